//! Settings by name, as flags and TOML files give them.

use super::{
    parse_cycles_per_octave, parse_hertz, parse_octaves, parse_sample_rate, parse_seconds, text,
};
use crate::{Error, Kymatio, Result, Settings};
use std::{collections::BTreeSet, path::Path};

/// Each setting's name, the name of its field, and the unit that the field's name implies.
const NAMES: [(&str, &str, &str); 14] = [
    ("transform", "transform", ""),
    ("analysis_rate", "sample_rate_hz", ""),
    ("window", "window_s", ""),
    ("hop", "hop_s", ""),
    ("transposition", "transposition_oct", "oct"),
    ("frequencies_per_octave", "frequencies_per_octave", ""),
    ("rates_per_octave", "rates_per_octave", ""),
    ("scales_per_octave", "scales_per_octave", ""),
    ("min_frequency", "min_frequency_hz", ""),
    ("max_frequency", "max_frequency_hz", ""),
    ("max_rate", "max_rate_hz", ""),
    ("max_scale", "max_scale_cpo", ""),
    ("scale_span", "scale_span_oct", "oct"),
    ("padding", "padding", ""),
];

/// The setting that a key stands for, and the unit of a bare number under that key.
fn look_up(key: &str) -> Result<(&'static str, &'static str)> {
    let spelling = key.trim().trim_start_matches('-').to_lowercase().replace('-', "_");
    let found = NAMES.iter().find(|(name, field, _)| spelling == *name || spelling == *field);
    found.map(|&(name, _, unit)| (name, if spelling == name { "" } else { unit })).ok_or_else(
        || {
            let names = NAMES.map(|(name, ..)| name).join(", ");
            Error::Settings(format!("there is no setting {key:?}; choose from {names}"))
        },
    )
}

/// The one name of the setting that a key stands for. An unknown key stands for itself.
pub(crate) fn setting_name(key: &str) -> &str {
    look_up(key).map_or(key, |(name, _)| name)
}

/// Sets one field from text, as in `apply_setting(&mut settings, "window", "500ms")`.
///
/// `key` is a flag's name (`max-rate` or `max_rate`) or a field's (`max_rate_hz`). The words
/// `none`, `auto` and `native` empty a field that is optional.
pub fn apply_setting(settings: &mut Settings, key: &str, value: &str) -> Result<()> {
    let (name, unit) = look_up(key)?;
    let unit = if value.parse::<f64>().is_ok() { unit } else { "" };
    let value = format!("{}{unit}", value.trim());
    assign(settings, name, &value).map_err(|cause| Error::Settings(format!("{key}: {cause}")))
}

fn assign(settings: &mut Settings, name: &str, value: &str) -> Result<()> {
    fn optional<T>(value: &str, parse: fn(&str) -> Result<T>) -> Result<Option<T>> {
        if matches!(value.to_lowercase().as_str(), "none" | "auto" | "native") {
            Ok(None)
        } else {
            parse(value).map(Some)
        }
    }
    let count = || {
        let count = value.strip_suffix(".0").unwrap_or(value).parse();
        count.map_err(|_| Error::Settings(format!("{value:?} is not a whole number")))
    };
    match name {
        "transform" => settings.transform = value.to_lowercase().parse()?,
        "analysis_rate" => settings.sample_rate_hz = optional(value, parse_sample_rate)?,
        "window" => settings.window_s = parse_seconds(value)?,
        "hop" => settings.hop_s = optional(value, parse_seconds)?,
        "transposition" => settings.transposition_oct = parse_octaves(value)?,
        "frequencies_per_octave" => settings.frequencies_per_octave = count()?,
        "rates_per_octave" => settings.rates_per_octave = count()?,
        "scales_per_octave" => settings.scales_per_octave = count()?,
        "min_frequency" => settings.min_frequency_hz = parse_hertz(value)?,
        "max_frequency" => settings.max_frequency_hz = optional(value, parse_hertz)?,
        "max_rate" => settings.max_rate_hz = optional(value, parse_hertz)?,
        "max_scale" => settings.max_scale_cpo = optional(value, parse_cycles_per_octave)?,
        "scale_span" => settings.scale_span_oct = optional(value, parse_octaves)?,
        "padding" => settings.padding = value.to_lowercase().parse()?,
        _ => unreachable!("every name in NAMES has an arm"),
    }
    Ok(())
}

/// Reads a TOML file whose keys are those of [`apply_setting`], over `base`. The key `preset`
/// replaces `base`; the key `kymatio` holds Kymatio's arguments, and stands alone.
pub fn read_settings(path: impl AsRef<Path>, base: &Settings) -> Result<Settings> {
    let text = text::read(path.as_ref())?.content;
    let table = text
        .parse()
        .map_err(|cause: toml::de::Error| Error::file(&path, cause.to_string().trim_end()))?;
    from_table(table, base).map_err(|error| error.in_file(&path))
}

fn from_table(mut table: toml::Table, base: &Settings) -> Result<Settings> {
    if table.is_empty() {
        return Err(Error::Settings("the file holds no settings".into()));
    }
    if let Some(arguments) = table.remove("kymatio") {
        if let Some(key) = table.keys().next() {
            return Err(Error::Settings(format!("`{key}` does not apply beside `kymatio`")));
        }
        return Ok(as_text("kymatio", &arguments)?.parse::<Kymatio>()?.into());
    }
    let mut settings = match table.remove("preset") {
        Some(name) => Settings::preset(as_text("preset", &name)?.to_lowercase().trim())?,
        None => base.clone(),
    };
    let mut seen = BTreeSet::new();
    for (key, value) in &table {
        let (name, _) = look_up(key)?;
        if !seen.insert(name) {
            return Err(Error::Settings(format!("`{name}` is set twice")));
        }
        apply_setting(&mut settings, key, &as_text(key, value)?)?;
    }
    Ok(settings)
}

fn as_text(key: &str, value: &toml::Value) -> Result<String> {
    match value {
        toml::Value::String(text) => Ok(text.clone()),
        toml::Value::Integer(number) => Ok(number.to_string()),
        toml::Value::Float(number) => Ok(number.to_string()),
        _ => Err(Error::Settings(format!("`{key}` should be a number or a quoted string"))),
    }
}
