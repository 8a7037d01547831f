//! Each listener's dots, kept on disk as judgments.

use super::catalogue::{Catalogue, Id};
use super::lock;
use crate::similarity::{Judgments, Placement};
use crate::{Error, Result};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use xxhash_rust::xxh3::xxh3_64;

const GROUPS: u32 = 20;
const LONGEST_NAME: usize = 100;

/// A listener's name, checked.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Listener(String);

impl Listener {
    pub fn new(name: &str) -> Result<Self> {
        let name = name.trim();
        if !(1..=LONGEST_NAME).contains(&name.chars().count()) || name.contains(char::is_control) {
            let rule = format!("a listener's name has 1 to {LONGEST_NAME} printable characters");
            return Err(Error::Signal(rule));
        }
        Ok(Self(name.to_owned()))
    }

    pub fn name(&self) -> &str {
        &self.0
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Dot {
    id: Id,
    x: f64,
    y: f64,
    group: Option<u32>,
}

pub(super) struct Sortings {
    pub folder: PathBuf,
    catalogue: Arc<Catalogue>,
    offered: Vec<usize>,
    /// Whether the offer is somebody's list, which then holds for returning listeners too.
    listed: bool,
    writing: Mutex<()>,
}

impl Sortings {
    pub fn new(
        folder: PathBuf,
        catalogue: Arc<Catalogue>,
        offered: Vec<usize>,
        listed: bool,
    ) -> Self {
        Self { folder, catalogue, offered, listed, writing: Mutex::default() }
    }

    /// The dots as the listener left them, or as they first lie.
    pub fn dots(&self, listener: &Listener) -> Result<Vec<Dot>> {
        let shown = self.shown(listener, &self.stored(listener)?);
        let dot = |Placement { path, x, y, group, .. }| Dot { id: Id::of(path), x, y, group };
        Ok(shown.into_iter().map(dot).collect())
    }

    /// Writes changed dots into the listener's file, and leaves all else in it as it was.
    /// So two tabs do not undo each other, and nothing is lost when the list changes.
    pub fn change(&self, listener: &Listener, dots: &[Dot]) -> Result<()> {
        let on_square = |dot: &Dot| [dot.x, dot.y].iter().all(|place| (0.0..=1.0).contains(place));
        let coloured = |dot: &Dot| dot.group.is_none_or(|group| (1..=GROUPS).contains(&group));
        if !dots.iter().all(|dot| on_square(dot) && coloured(dot)) {
            return Err(Error::Signal(format!(
                "a dot lies from 0 to 1, in a group from 1 to {GROUPS}"
            )));
        }
        let _writing = lock(&self.writing);
        let mut judgments = self.stored(listener)?;
        let changed = dots.iter().filter_map(|dot| {
            let path = self.catalogue.path(self.catalogue.find(dot.id)?);
            Some(Placement::new(path, dot.x, dot.y, dot.group))
        });
        let mut places: HashMap<String, usize> =
            judgments.sounds.iter().map(|sound| sound.path.clone()).zip(0..).collect();
        for sound in self.shown(listener, &judgments).into_iter().chain(changed) {
            let place = *places.entry(sound.path.clone()).or_insert(judgments.sounds.len());
            match judgments.sounds.get_mut(place) {
                Some(old) => *old = sound,
                None => judgments.sounds.push(sound),
            }
        }
        judgments.write(&self.folder).map(drop)
    }

    /// What is on disk, which for a newcomer is no sounds.
    pub fn stored(&self, listener: &Listener) -> Result<Judgments> {
        let file = Judgments::file_in(&self.folder, listener.name());
        match file.try_exists().map_err(|cause| Error::io(&file, cause))? {
            true => Judgments::read(&file),
            false => Ok(Judgments::new(listener.name(), Vec::new())),
        }
    }

    fn shown(&self, listener: &Listener, stored: &Judgments) -> Vec<Placement> {
        let library = &self.catalogue.library;
        let present = stored.sounds.iter().filter(|sound| library.find(&sound.path).is_some());
        // The default offer changes with the library, but work that has begun keeps its sounds.
        if !self.listed && present.clone().next().is_some() {
            return present.cloned().collect();
        }
        let moved: HashMap<&str, &Placement> = present.map(|sound| (&*sound.path, sound)).collect();
        let latest = |first: Placement| moved.get(&*first.path).copied().cloned().unwrap_or(first);
        self.scattered(listener).into_iter().map(latest).collect()
    }

    /// Random places that follow from the name alone. Each is the roomiest of a few tries, so
    /// that no dot hides another.
    fn scattered(&self, listener: &Listener) -> Vec<Placement> {
        let mut random = Pcg64Mcg::seed_from_u64(xxh3_64(listener.name().as_bytes()));
        let mut notes = self.offered.clone();
        notes.shuffle(&mut random);
        let mut placed: Vec<Placement> = Vec::new();
        for note in notes {
            let room = |[x, y]: [f64; 2]| {
                placed
                    .iter()
                    .map(|dot| (dot.x - x).powi(2) + (dot.y - y).powi(2))
                    .fold(2.0, f64::min)
            };
            let mut place = || f64::from(random.random_range(100..=9_900_u32)) / 1e4;
            let tries = (0..20).map(|_| [place(), place()]).map(|point| (point, room(point)));
            let [x, y] = tries.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default().0;
            placed.push(Placement::new(self.catalogue.path(note), x, y, None));
        }
        placed
    }
}
