//! What a file of labels matched, and what it left out.

use super::Labels;
use crate::job::{Task, counted, listed};
use crate::similarity::Library;
use std::collections::BTreeSet;

impl Labels {
    /// Tells a task how many notes matched, and every name, label and side of `split` that did not.
    pub fn account(&self, library: &Library, split: Option<&str>, task: &Task) {
        self.warnings().iter().for_each(|warning| task.warn(warning));
        let listeners = match self.listeners().len() {
            0 | 1 => String::new(),
            count => format!(", by {count} listeners"),
        };
        let files = counted(library.len(), "file");
        task.note(format_args!("{} of {files} matched{listeners}", self.matched()));
        let nothing = |noun, names: Vec<&str>| {
            listed(&format!("{} matched nothing", counted(names.len(), noun)), &names)
        };
        let outside = split.map(|column| self.outside_split(library, column)).unwrap_or_default();
        let warnings = [
            nothing("name", self.unmatched()),
            nothing("label", self.unused()),
            listed("rows that are neither train nor test are left out", &outside),
        ];
        warnings.into_iter().flatten().for_each(|warning| task.warn(warning));
    }

    /// How many of the library's notes have a label or a grade.
    pub fn matched(&self) -> usize {
        let mut matched = vec![false; self.notes];
        self.pairs.iter().flat_map(|pair| pair.notes).for_each(|note| matched[note] = true);
        for listener in &self.sortings.listeners {
            let groups = self.spread(&listener.groups);
            matched.iter_mut().zip(groups).for_each(|(seen, group)| *seen |= group.is_some());
        }
        matched.into_iter().filter(|seen| *seen).count()
    }

    /// The files or sounds that were named and match no note.
    pub fn unmatched(&self) -> Vec<&str> {
        let named = self.sortings.sounds.iter().zip(&self.reaches);
        named.filter(|(_, reach)| !reach.is_found()).map(|(name, _)| name.as_str()).collect()
    }

    /// The labels that no note got, where there is one column of them.
    pub fn unused(&self) -> Vec<&str> {
        let [listener] = &self.sortings.listeners[..] else { return Vec::new() };
        let used: BTreeSet<usize> = self.spread(&listener.groups).into_iter().flatten().collect();
        let names = listener.group_names.iter().enumerate();
        names.filter(|(group, _)| !used.contains(group)).map(|(_, name)| name.as_str()).collect()
    }
}
