//! The file names of Studio On Line: `instrument[+mute]-technique-pitch-dynamic[-more]`.

/// The parts of a name. The technique may hold hyphens; the pitch or the dynamic may be absent.
#[derive(Debug, PartialEq)]
pub(in crate::similarity) struct SolName<'a> {
    /// Instrument, mute and technique as they stand in the name.
    pub family: &'a str,
    instrument: &'a str,
    mute: Option<&'a str>,
    technique: &'a str,
    pitch: Option<&'a str>,
    dynamic: Option<&'a str>,
}

impl<'a> SolName<'a> {
    pub const COLUMNS: [&'static str; 5] = ["instrument", "mute", "technique", "pitch", "dynamic"];

    /// Reads the last part of a path, with or without its extension.
    pub fn parse(path: &'a str) -> Option<Self> {
        let name = stem(path.rsplit('/').next()?);
        let (player, rest) = name.split_once('-')?;
        let words: Vec<&str> = rest.split('-').collect();
        // The first word is always the technique's, even if it reads as a dynamic, like `fp`.
        let end = 1 + words[1..].iter().position(|word| is_pitch(word) || is_dynamic(word))?;
        let technique = &rest[..words[..end].iter().map(|word| word.len() + 1).sum::<usize>() - 1];
        let (instrument, mute) =
            player.split_once('+').map_or((player, None), |(a, b)| (a, Some(b)));
        let pitch = Some(words[end]).filter(|word| is_pitch(word));
        let dynamic = words.get(end + usize::from(pitch.is_some())).copied();
        let family = &name[..player.len() + 1 + technique.len()];
        let dynamic = dynamic.filter(|word| is_dynamic(word));
        (!instrument.is_empty() && !technique.is_empty()).then_some(Self {
            family,
            instrument,
            mute,
            technique,
            pitch,
            dynamic,
        })
    }

    pub fn field(&self, column: &str) -> Option<&'a str> {
        match column {
            "instrument" => Some(self.instrument),
            "mute" => self.mute,
            "technique" => Some(self.technique),
            "pitch" => self.pitch,
            "dynamic" => self.dynamic,
            _ => None,
        }
    }
}

/// A path without what looks like an extension.
pub(super) fn stem(path: &str) -> &str {
    let is_extension = |text: &str| {
        (2..=4).contains(&text.len())
            && text.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
    };
    path.rsplit_once('.').filter(|(_, last)| is_extension(last)).map_or(path, |(stem, _)| stem)
}

/// `C4`, `A#3`, `Bb2`, a quarter tone such as `C4+`, several joined by `_`, or `N` for none.
fn is_pitch(word: &str) -> bool {
    let single = |note: &str| {
        let Some(rest) = note.strip_prefix(|letter| ('A'..='G').contains(&letter)) else {
            return false;
        };
        matches!(rest.trim_matches(['#', 'b', '+', 'q']).as_bytes(), [b'0'..=b'9'])
    };
    word == "N" || word.split('_').all(single)
}

/// `mf`, `pp`, or a change such as `ppff`.
fn is_dynamic(word: &str) -> bool {
    word.ends_with(['p', 'f']) && word.chars().all(|letter| "pmf_".contains(letter))
}
