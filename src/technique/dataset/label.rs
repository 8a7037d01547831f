//! From what people write to the name of a technique.

use crate::formats::folded;
use std::collections::BTreeSet;

/// Other spellings, among them CBFdataset's.
const ALIASES: [(&str, &str); 12] = [
    ("acciacatura", "acciaccatura"),
    ("port", "portamento"),
    ("gliss", "glissando"),
    ("vib", "vibrato"),
    ("ft", "flutter-tongue"),
    ("flutter tongue", "flutter-tongue"),
    ("fluttertongue", "flutter-tongue"),
    ("flutter-tonguing", "flutter-tongue"),
    ("flutter tonguing", "flutter-tongue"),
    ("fluttertonguing", "flutter-tongue"),
    // What Sonic Visualiser calls things that nobody has named.
    ("new point", ""),
    ("new region", ""),
];

/// The technique that a label names, in lower case; empty if it names none.
pub fn technique_name(label: &str) -> String {
    let words: Vec<&str> = without_score(label).split_whitespace().collect();
    let name = folded(&words.join(" ")).replace(char::is_control, "");
    let alias = ALIASES.iter().find(|(alias, _)| *alias == name.trim_end_matches('.'));
    alias.map_or(name, |(_, name)| (*name).into())
}

/// Drops the `(rising, 1.25)` that detection adds, so that corrected output can be trained on.
fn without_score(label: &str) -> &str {
    let is_ours = |part: &str| matches!(part, "rising" | "falling") || part.parse::<f64>().is_ok();
    match label.strip_suffix(')').and_then(|rest| rest.rsplit_once(" (")) {
        Some((name, remark)) if remark.split(", ").all(is_ours) => name,
        _ => label,
    }
}

/// For a marker such as `vibrato_on` or `off_vibrato`, its technique and whether it is the start.
pub fn marker(label: &str) -> Option<(String, bool)> {
    const JOINS: [char; 3] = ['_', ' ', '-'];
    let label = label.to_lowercase();
    let last = label.rsplit_once(JOINS);
    let first = label.split_once(JOINS).map(|(word, name)| (name, word));
    [last, first, Some(("", &label))].into_iter().flatten().find_map(|(name, word)| match word {
        "on" | "onset" => Some((technique_name(name), true)),
        "off" | "offset" => Some((technique_name(name), false)),
        _ => None,
    })
}

/// Like [`marker`], among all the `markers` of a table. Techniques have names such as `hammer-on`
/// and `pull off`, so such a label marks a start or an end only if the other is marked too.
pub fn marker_among(label: &str, markers: &BTreeSet<(String, bool)>) -> Option<(String, bool)> {
    let (name, is_start) = marker(label)?;
    let is_guitar_word = matches!((&*name, is_start), ("hammer", true) | ("pull", false));
    let is_plain = !is_guitar_word
        && (name.is_empty() || label.contains('_') || label.to_lowercase().contains("set"));
    (is_plain || markers.contains(&(name.clone(), !is_start))).then_some((name, is_start))
}
