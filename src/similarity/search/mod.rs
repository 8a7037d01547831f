//! Queries against a library, by sound or by note.

mod distances;
mod missing;
mod scan;

pub use distances::{Distances, TableFormat};
pub(super) use scan::HEAD;

use super::features::{Extractor, SILENT, read_note, trimmed};
use super::metadata::union;
use super::moments::late_starts;
use super::{Library, Matrix, Model};
use crate::audio::{ReadOptions, Reader, Span};
use crate::formats::folded;
use crate::job::Task;
use crate::{Device, Error, Result};
use scan::Scan;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// The axes of a map come from at most this many notes, evenly spread.
const MAP_NOTES: usize = 500;

/// What a query asks for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchOptions {
    /// The number of neighbours, 5 by default.
    pub count: usize,
    /// Columns of the metadata and their values, in any case. A note must match every column
    /// named, in any one of the values given for it.
    pub filters: Vec<(String, String)>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self { count: 5, filters: Vec::new() }
    }
}

/// One result of a search.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbor {
    /// Its number in the library.
    pub note: usize,
    /// Its Euclidean distance from the query in the metric's space.
    pub distance: f32,
}

/// A library under one metric. Cloning it is cheap.
#[derive(Clone)]
pub struct Searcher {
    library: Library,
    model: Model,
    device: Device,
    extractor: Arc<OnceLock<Extractor>>,
}

impl Searcher {
    /// With no model, distances are between the library's own standardised features. A model
    /// trained end to end may first have to [analyse the library again](Model::prepare).
    pub fn prepare(library: &Library, model: Option<&Model>, task: &Task) -> Result<Self> {
        let model = model.cloned().unwrap_or_else(|| Model::untrained(library));
        let library = model.prepared(library, task)?;
        Ok(Self { library, model, device: task.device().clone(), extractor: Arc::default() })
    }

    /// The nearest notes to a span of a file or, if there is no such file, of the library's note
    /// with that path. A span counts from the start of the recording, even for a segment.
    pub fn by_path(
        &self,
        query: &Path,
        span: Option<Span>,
        options: &SearchOptions,
        task: &Task,
    ) -> Result<Vec<Neighbor>> {
        let name = query.to_str().filter(|_| !query.exists());
        let own = name.and_then(|name| self.library.find(name));
        let found = match (own, span) {
            (Some(note), None) => self.by_note(note, options)?,
            _ => {
                let of_recording =
                    || self.library.notes().iter().position(|it| Some(it.recording()) == name);
                let path = own
                    .or_else(of_recording)
                    .map_or_else(|| query.into(), |note| self.library.file(note));
                let reading = ReadOptions { span: span.unwrap_or_default(), ..Default::default() };
                self.by_recording(task.open(path, &reading)?, options)?
            }
        };
        if found.is_empty() {
            task.warn("no note in the library meets the conditions");
        }
        Ok(found)
    }

    /// The nearest other notes to one of the library's, nearest first.
    pub fn by_note(&self, note: usize, options: &SearchOptions) -> Result<Vec<Neighbor>> {
        let query = self.model.compression.applied(self.library.vectors(&[note])?);
        self.nearest(&[query.into_values()], Some(note), options)
    }

    /// The nearest notes to a recording, or to the span of it that `reader` gives.
    pub fn by_recording(&self, reader: Reader, options: &SearchOptions) -> Result<Vec<Neighbor>> {
        let path = reader.path().to_owned();
        let sound = read_note(reader)?;
        let query = self.query(&sound.samples, sound.sample_rate);
        self.nearest(&query.map_err(|error| error.in_file(path))?, None, options)
    }

    /// The nearest notes to a sound at any sample rate. Silence around it does not count.
    pub fn by_samples(
        &self,
        samples: &[f32],
        sample_rate: u32,
        options: &SearchOptions,
    ) -> Result<Vec<Neighbor>> {
        self.nearest(&self.query(samples, sample_rate)?, None, options)
    }

    /// Notes in the metric's space, one row each.
    pub fn embed(&self, notes: &[usize]) -> Result<Matrix> {
        self.model.embed(&self.library, notes)
    }

    /// Every note's place on the two principal axes of the metric's space.
    pub fn map(&self) -> Result<Vec<[f32; 2]>> {
        let notes = Vec::from_iter(0..self.library.len());
        if notes.is_empty() {
            return Ok(Vec::new());
        }
        let sample = notes.iter().copied().step_by(notes.len().div_ceil(MAP_NOTES));
        let (_, axes) = self.embed(&Vec::from_iter(sample))?.centered().principal_axes()?;
        let plane = Matrix::from_fn(2, axes.columns(), |axis, at| {
            if axis < axes.rows() { axes.row(axis)[at] } else { 0.0 }
        });
        let mut places = Vec::with_capacity(notes.len());
        for block in notes.chunks(4096) {
            places.extend_from_slice(self.embed(block)?.project(&plane).values().as_chunks().0);
        }
        Ok(places)
    }

    /// The [library's metadata](Library::metadata) of a note, and what the model's labels added.
    pub fn metadata(&self, note: usize) -> BTreeMap<String, String> {
        let added = self.model.annotations.metadata.columns.iter();
        let added = added.filter_map(|name| Some((name.clone(), self.field(note, name)?.into())));
        self.library.metadata(note).into_iter().chain(added).collect()
    }

    /// Refuses options that no query could meet.
    pub fn check(&self, options: &SearchOptions) -> Result<()> {
        if options.count == 0 {
            return Err(Error::Settings("ask for at least one neighbour".into()));
        }
        for column in options.filters.iter().map(|(column, _)| folded(column)) {
            if (0..self.library.len()).all(|note| self.field(note, &column).is_none()) {
                let added = &self.model.annotations.metadata.columns;
                let known = union(self.library.columns().iter().chain(added)).join(", ");
                return Err(Error::Settings(format!(
                    "no note has a {column:?}; the columns are {known}"
                )));
            }
        }
        Ok(())
    }

    fn field(&self, note: usize, column: &str) -> Option<&str> {
        let added = self.model.annotations.get(&self.library.notes()[note].path, column);
        added.or_else(|| self.library.field(note, column))
    }

    fn has_segments(&self) -> bool {
        self.library.notes().iter().any(|note| note.span().is_some())
    }

    /// A sound's compressed vector and then, for segments, those of the sound from later starts.
    fn query(&self, samples: &[f32], sample_rate: u32) -> Result<Vec<Vec<f32>>> {
        let extractor = match self.extractor.get() {
            Some(extractor) => extractor,
            None => {
                Extractor::new(&self.model.features).map(|it| self.extractor.get_or_init(|| it))?
            }
        };
        let note = trimmed(samples, sample_rate, extractor.sample_rate)?;
        let note = note.ok_or_else(|| Error::Signal(SILENT.into()))?;
        let rate = extractor.sample_rate;
        let starts = if self.has_segments() { late_starts(&note, rate) } else { Vec::new() };
        let later =
            starts.into_iter().filter_map(|at| trimmed(&note[at..], rate, rate).transpose());
        let mut readings = later.collect::<Result<Vec<_>>>()?;
        readings.insert(0, note);
        let mut queries = extractor.rows(readings, self.model.description, &self.device)?;
        for query in &mut queries {
            if query.len() != self.library.width() {
                return Err(Error::file(
                    self.library.path(),
                    "its vectors do not fit its settings",
                ));
            }
            self.model.compression.apply_in_place(query);
            missing::fill(query, sample_rate, &self.library, &self.model)?;
        }
        Ok(queries)
    }

    fn nearest(
        &self,
        queries: &[Vec<f32>],
        left_out: Option<usize>,
        options: &SearchOptions,
    ) -> Result<Vec<Neighbor>> {
        self.check(options)?;
        let mut filters: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for (column, value) in &options.filters {
            filters.entry(folded(column)).or_default().push(folded(value));
        }
        let notes = self.library.notes();
        let allowed = |note: usize| {
            let is_query =
                left_out.is_some_and(|it| it == note || notes[it].overlaps(&notes[note]));
            let value = |column: &str| folded(self.field(note, column).unwrap_or(""));
            !is_query && filters.iter().all(|(name, any)| any.contains(&value(name)))
        };
        // Segments may overlap, and only the nearest reading of each stretch is listed.
        let is_cut = self.has_segments();
        let mut asked = options.count.saturating_mul(if is_cut { 8 } else { 1 });
        loop {
            let mut found = Vec::new();
            for (reading, query) in queries.iter().enumerate() {
                let scan = Scan { library: &self.library, model: &self.model, query, ignored: &[] };
                let suits = |note: usize| reading == 0 || notes[note].span().is_some();
                found.extend(scan.nearest(asked, &|note| suits(note) && allowed(note))?);
            }
            found.sort_by(|a, b| a.0.total_cmp(&b.0));
            found.truncate(asked);
            let mut listed: Vec<Neighbor> = Vec::new();
            for &(squared, note) in &found {
                let repeats = |nearer: &Neighbor| notes[nearer.note].overlaps(&notes[note]);
                if listed.len() < options.count && !(is_cut && listed.iter().any(repeats)) {
                    listed.push(Neighbor { note, distance: squared.sqrt() });
                }
            }
            if listed.len() == options.count || found.len() < asked {
                return Ok(listed);
            }
            asked *= 4;
        }
    }
}
