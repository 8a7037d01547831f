//! The one way in which a user's choices change settings.

use crate::formats::{apply_setting, read_settings, setting_name};
use crate::{Error, Kymatio, Result, Settings};
use std::path::PathBuf;

/// What a user said about the transform, to be laid over the settings that a job would take by
/// itself. Whatever it does not mention stays.
///
/// ```
/// use timbrel::{Settings, job::Overlay};
///
/// let mut overlay = Overlay::default();
/// overlay.set("window", "250ms");
/// let mut settings = Settings::preset("metamer")?;
/// let overlaid = overlay.over(settings.clone())?;
/// settings.window_s = 0.25;
/// assert_eq!(overlaid, settings);
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Overlay {
    /// A preset to start from instead.
    pub preset: Option<String>,
    /// A TOML file, as [`read_settings`] takes it.
    pub file: Option<PathBuf>,
    /// Kymatio's arguments, which stand alone.
    pub kymatio: Option<String>,
    fields: Vec<(String, String)>,
}

impl Overlay {
    /// Sets one field, as [`apply_setting`] does. Errors spell `key` as it is spelt here.
    pub fn set(&mut self, key: &str, value: &str) {
        self.fields.retain(|(other, _)| setting_name(other) != setting_name(key));
        self.fields.push((key.into(), value.into()));
    }

    /// Whether it changes nothing.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The fields over the preset, the file or Kymatio's arguments, or else over `base`.
    pub fn over(&self, base: Settings) -> Result<Settings> {
        let mut settings = match (&self.kymatio, &self.preset, &self.file) {
            (None, None, None) => base,
            (Some(arguments), None, None) => arguments.parse::<Kymatio>()?.into(),
            (None, Some(name), None) => Settings::preset(name)?,
            (None, None, Some(path)) => read_settings(path, &base)?,
            _ => {
                return Err(Error::Settings(
                    "give only one of preset, settings and kymatio".into(),
                ));
            }
        };
        for (key, value) in &self.fields {
            if settings.kymatio.is_some() {
                let cause = "does not apply in Kymatio's convention; leave one of them out";
                return Err(Error::Settings(format!("{key} {cause}")));
            }
            apply_setting(&mut settings, key, value)?;
        }
        Ok(settings)
    }

    /// The key and the value with which the setting `name` was given, if it was.
    pub(crate) fn field(&self, name: &str) -> Option<(&str, &str)> {
        let found = self.fields.iter().find(|(key, _)| setting_name(key) == name);
        found.map(|(key, value)| (&**key, &**value))
    }

    /// Whether it says anything about another setting than `name`.
    pub(crate) fn goes_beyond(&self, name: &str) -> bool {
        let mut rest = self.clone();
        rest.fields.retain(|(key, _)| setting_name(key) != name);
        !rest.is_empty()
    }
}
