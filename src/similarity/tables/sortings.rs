//! Sounds by listeners: the group into which each listener put each sound.

use super::Judgments;
use crate::formats::{composed, folded};
use crate::{Error, Result};
use std::collections::HashMap;
use std::path::Path;

/// The most sounds times listeners.
const MAX_CELLS: usize = 20_000_000;

#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::similarity) struct Listener {
    pub name: String,
    /// For each sound, a place in `group_names`.
    pub groups: Vec<Option<usize>>,
    pub group_names: Vec<String>,
}

/// What one or more listeners made of some sounds. Not everyone need have sorted every sound.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sortings {
    pub(in crate::similarity) sounds: Vec<String>,
    pub(in crate::similarity) listeners: Vec<Listener>,
    pub(in crate::similarity) warnings: Vec<String>,
}

impl Sortings {
    /// The sounds that each listener has put in a group.
    pub fn from_judgments(judgments: &[Judgments]) -> Result<Self> {
        let mut all = Builder::default();
        for Judgments { listener, sounds } in judgments {
            for sound in sounds {
                if let Some(group) = sound.group {
                    all.add(&sound.path, listener, &group.to_string())?;
                }
            }
        }
        all.finish()
    }

    /// The sounds that somebody has sorted, in order of first appearance.
    pub fn sounds(&self) -> &[String] {
        &self.sounds
    }

    /// The listeners' names.
    pub fn listeners(&self) -> Vec<&str> {
        self.listeners.iter().map(|listener| listener.name.as_str()).collect()
    }

    /// What was odd about the files.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A subgroup of the listeners, with the sounds that they sorted.
    pub fn of_listeners(&self, names: &[String]) -> Result<Self> {
        let known = self.listeners();
        let resolve = |name: &String| {
            let loosely = || known.iter().find(|known| folded(known) == folded(name.trim()));
            known
                .iter()
                .find(|known| **known == composed(name))
                .or_else(loosely)
                .copied()
                .ok_or_else(|| {
                    Error::Settings(format!(
                        "there is no listener {name:?} among {}",
                        known.join(", ")
                    ))
                })
        };
        let chosen = names.iter().map(resolve).collect::<Result<Vec<&str>>>()?;
        let mut subgroup = Builder::default();
        subgroup.copy(self, |name| chosen.contains(&name))?;
        subgroup.finish()
    }

    pub(in crate::similarity) fn read_judgments(path: &Path) -> Result<Self> {
        let judgments = if path.is_dir() {
            Judgments::read_folder(path)?
        } else {
            vec![Judgments::read(path)?]
        };
        if judgments.is_empty() {
            let cause = "there are no judgments here; for folder names, give the word `folders`";
            return Err(Error::file(path, cause));
        }
        Self::from_judgments(&judgments).map_err(|error| error.in_file(path))
    }
}

#[derive(Default)]
pub(in crate::similarity) struct Builder {
    pub sortings: Sortings,
    sound_places: HashMap<String, usize>,
    pub listener_places: HashMap<String, usize>,
    group_places: HashMap<(usize, String), usize>,
}

impl Builder {
    pub fn add(&mut self, sound: &str, listener: &str, group: &str) -> Result<()> {
        let Sortings { sounds, listeners, .. } = &mut self.sortings;
        let (listener, group) = (&composed(listener), &composed(group));
        let row = *self.sound_places.entry(composed(sound)).or_insert_with(|| {
            sounds.push(sound.into());
            sounds.len() - 1
        });
        let column = *self.listener_places.entry(listener.into()).or_insert_with(|| {
            listeners.push(Listener { name: listener.into(), ..Listener::default() });
            listeners.len() - 1
        });
        if sounds.len() * listeners.len() > MAX_CELLS {
            return Err(Error::Signal(format!("sounds times listeners may not pass {MAX_CELLS}")));
        }
        let Listener { groups, group_names, .. } = &mut listeners[column];
        let place = *self.group_places.entry((column, group.into())).or_insert_with(|| {
            group_names.push(group.into());
            group_names.len() - 1
        });
        groups.resize(sounds.len(), None);
        match groups[row].replace(place).filter(|earlier| *earlier != place) {
            Some(earlier) => Err(Error::Signal(format!(
                "{sound:?} is in both {:?} and {group:?} under {listener:?}",
                group_names[earlier]
            ))),
            None => Ok(()),
        }
    }

    pub fn copy(&mut self, from: &Sortings, wanted: impl Fn(&str) -> bool) -> Result<()> {
        self.sortings.warnings.extend_from_slice(&from.warnings);
        let listeners: Vec<_> = from.listeners.iter().filter(|it| wanted(&it.name)).collect();
        for (row, sound) in from.sounds.iter().enumerate() {
            for listener in &listeners {
                if let Some(group) = listener.groups[row] {
                    self.add(sound, &listener.name, &listener.group_names[group])?;
                }
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Sortings> {
        let sounds = self.sortings.sounds.len();
        if sounds == 0 {
            return Err(Error::Signal("no sound has a label or a group".into()));
        }
        self.sortings.listeners.iter_mut().for_each(|it| it.groups.resize(sounds, None));
        Ok(self.sortings)
    }
}
