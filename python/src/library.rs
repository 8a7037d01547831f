//! Libraries, models and search.

use crate::{
    convert::{self, Floats, OrRaise, PathFields},
    files, learning, work,
};
use pyo3::{buffer::PyBuffer, exceptions::PyValueError, prelude::*};
use std::{collections::BTreeMap, path::PathBuf};
use timbrel::similarity::{self, Distances, IndexOptions, Neighbor, SearchOptions};

#[pyclass(frozen, module = "timbrel._native")]
pub struct Library(similarity::Library);

#[pymethods]
impl Library {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        work::run(py, |_| similarity::Library::open(&path)).map(Self)
    }

    fn names(&self) -> Vec<&str> {
        self.0.notes().iter().map(|note| note.path.as_str()).collect()
    }

    fn files(&self) -> Vec<PathBuf> {
        (0..self.0.len()).map(|note| self.0.file(note)).collect()
    }

    fn spans(&self) -> Vec<Option<(f64, f64)>> {
        self.0.notes().iter().map(times).collect()
    }

    fn export(
        &self,
        py: Python<'_>,
        notes: Vec<String>,
        folder: PathBuf,
        queries: Vec<PathBuf>,
    ) -> PyResult<Vec<PathBuf>> {
        let find = |name: &String| {
            let unknown = || PyValueError::new_err(format!("the library has no note {name:?}"));
            self.0.find(name).ok_or_else(unknown)
        };
        let notes = notes.iter().map(find).collect::<PyResult<_>>()?;
        work::job(py, "cpu", false, |task| self.0.export(&[notes], &folder, &queries, task))
    }

    fn metadata(&self) -> Vec<BTreeMap<String, String>> {
        (0..self.0.len()).map(|note| self.0.metadata(note)).collect()
    }

    fn features(&self) -> PyResult<String> {
        convert::to_json(self.0.features())
    }

    fn paths(&self) -> Vec<PathFields> {
        convert::path_fields(self.0.paths())
    }

    fn vectors(&self, py: Python<'_>) -> PyResult<Floats> {
        learning::floats(py, &work::run(py, |_| self.0.vectors(&Vec::from_iter(0..self.0.len())))?)
    }
}

fn times(note: &similarity::Note) -> Option<(f64, f64)> {
    note.span().and_then(|span| Some((span.start_s(), span.end_s()?)))
}

#[pyclass(frozen, module = "timbrel._native")]
pub struct Model(similarity::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        work::run(py, |_| similarity::Model::open(&path)).map(Self)
    }

    /// A file, `builtin` or `none`, or else the library's own choice.
    #[staticmethod]
    fn named(py: Python<'_>, name: Option<PathBuf>, library: &Library) -> PyResult<Option<Self>> {
        Ok(work::run(py, |_| similarity::Model::named(name.as_deref(), &library.0))?.map(Self))
    }

    /// The features, the training, the compression and the description, as JSON.
    fn description(&self) -> PyResult<String> {
        convert::to_json(&(
            self.0.features(),
            self.0.summary(),
            self.0.compression(),
            self.0.description(),
        ))
    }

    fn components(&self, py: Python<'_>) -> PyResult<Option<Floats>> {
        self.0.components().map(|matrix| learning::floats(py, matrix)).transpose()
    }
}

#[derive(FromPyObject)]
enum Query {
    Note(usize),
    /// With its span, and whether to salvage it.
    File(PathBuf, Option<String>, bool),
    Samples(PyBuffer<f32>, u32),
}

/// The note's name, its file, its distance, its metadata and its times.
type NeighborFields = (String, PathBuf, f32, BTreeMap<String, String>, Option<(f64, f64)>);

#[pyclass(frozen, module = "timbrel._native")]
pub struct Searcher {
    /// Boxed, since a device needs more alignment than Python gives its objects.
    searcher: Box<similarity::Searcher>,
    library: similarity::Library,
}

#[pymethods]
impl Searcher {
    #[new]
    fn new(
        py: Python<'_>,
        library: &Library,
        model: Option<&Model>,
        device: &str,
    ) -> PyResult<Self> {
        let (library, model) = (library.0.clone(), model.map(|model| &model.0));
        let searcher = work::job(py, device, false, |task| {
            similarity::Searcher::prepare(&library, model, task).map(Box::new)
        })?;
        Ok(Self { searcher, library })
    }

    fn search(
        &self,
        py: Python<'_>,
        query: Query,
        count: usize,
        filters: Vec<(String, String)>,
    ) -> PyResult<Vec<NeighborFields>> {
        let (searcher, mut options) = (&self.searcher, SearchOptions::default());
        (options.count, options.filters) = (count, filters);
        let found = match query {
            Query::Note(note) => work::run(py, |_| searcher.by_note(note, &options)),
            Query::File(path, span, salvage) => work::job(py, "cpu", salvage, |task| {
                searcher.by_recording(task.open(path, &files::reading(span.as_deref())?)?, &options)
            }),
            Query::Samples(samples, rate) => {
                let samples = samples.to_vec(py)?;
                work::run(py, |_| searcher.by_samples(&samples, rate, &options))
            }
        }?;
        let fields = |Neighbor { note, distance, .. }| {
            let (entry, file) = (&self.library.notes()[note], self.library.file(note));
            (entry.path.clone(), file, distance, searcher.metadata(note), times(entry))
        };
        Ok(found.into_iter().map(fields).collect())
    }

    fn distances(&self, py: Python<'_>, map: bool) -> PyResult<Floats> {
        let rows = work::job(py, "cpu", false, |task| {
            let table = if map { Distances::map } else { Distances::matrix }(&self.searcher)?;
            table.rows().map(|row| task.check().map(|()| row)).collect::<Result<Vec<_>, _>>()
        })?;
        convert::floats(py, rows.iter().map(Vec::as_slice))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct IndexRequest {
    inputs: Vec<PathBuf>,
    output: PathBuf,
    features: Option<String>,
    settings: files::Keywords,
    salvage: bool,
    shard: String,
    metadata: Option<PathBuf>,
    prune: bool,
    segments: Option<bool>,
    description: Option<String>,
    builtin: Option<bool>,
    device: String,
}

#[pyfunction]
pub fn index(py: Python<'_>, request: IndexRequest) -> PyResult<()> {
    let mut options = IndexOptions::default();
    options.kind = request.features.map(|kind| kind.parse()).transpose().or_raise()?;
    (options.settings, options.shard) =
        (request.settings.into(), request.shard.parse().or_raise()?);
    (options.metadata, options.prune) = (request.metadata, request.prune);
    (options.segments, options.builtin) = (request.segments, request.builtin);
    options.description = request.description.map(|it| it.parse()).transpose().or_raise()?;
    work::job(py, &request.device, request.salvage, |task| {
        similarity::Library::index(&request.inputs, &request.output, &options, task).map(drop)
    })
}

#[pyfunction]
pub fn merge(py: Python<'_>, parts: Vec<PathBuf>, output: PathBuf) -> PyResult<()> {
    work::run(py, |_| similarity::Library::merge(&parts, &output).map(drop))
}
