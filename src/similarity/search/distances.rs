//! The distances between all of a library's notes, or their map, for other tools.

use super::Searcher;
use crate::formats::{AtomicFile, CsvWriter, npy};
use crate::job::{Kind, Output, Task};
use crate::similarity::matrix::squared_distance;
use crate::similarity::{Library, Matrix};
use crate::{Error, Result};
use rayon::prelude::*;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Their matrix takes 1.6 GB.
const MOST_NOTES: usize = 20_000;

/// How [`Distances`] are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableFormat {
    /// A header, and each note's name before its row.
    #[default]
    Csv,
    /// A NumPy array of float32, in the order of the library's notes.
    Npy,
    /// What FluCoMa's DataSet loads: `{"cols": 2, "data": {"NAME": [0.1, 0.2]}}`.
    Json,
}

named!(TableFormat, "format", Csv = "csv", Npy = "npy", Json = "json");

impl TableFormat {
    /// The format that a file's ending names.
    pub fn of_path(path: &Path) -> Result<Self> {
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let unknown = "the name must end in .csv, .npy or .json, unless a format is given";
        ending.parse().map_err(|_| Error::file(path, unknown))
    }

    /// The kind under which to [claim](crate::job::Outputs::claim) such a file.
    pub fn kind(self) -> Kind {
        if self == Self::Npy { Kind::Archive } else { Kind::Distances }
    }
}

/// A row for each note: its distance to every note, or its place on the map.
///
/// ```no_run
/// use timbrel::similarity::{Distances, Library, Model, Searcher, TableFormat};
///
/// let task = timbrel::job::Task::new(&timbrel::Device::cpu());
/// let library = Library::open("notes.library".as_ref())?;
/// let searcher = Searcher::prepare(&library, Some(&Model::builtin(&library)?), &task)?;
/// Distances::matrix(&searcher)?.write(std::io::stdout(), TableFormat::Csv, &task)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Distances {
    library: Library,
    /// In the metric's space, or on the map.
    points: Matrix,
    is_map: bool,
}

impl Distances {
    /// The distances that a search reports, between all pairs of at most 20,000 notes.
    pub fn matrix(searcher: &Searcher) -> Result<Self> {
        let (library, count) = (searcher.library.clone(), searcher.library.len());
        if count > MOST_NOTES {
            let cause = format!(
                "it has {count} notes, and a matrix takes {MOST_NOTES}; a map has no limit"
            );
            return Err(Error::file(library.path(), cause));
        }
        Ok(Self { points: searcher.embed(&Vec::from_iter(0..count))?, library, is_map: false })
    }

    /// The [map](Searcher::map).
    pub fn map(searcher: &Searcher) -> Result<Self> {
        let points = Matrix::from_rows(searcher.map()?.into_flattened(), 2);
        Ok(Self { points, library: searcher.library.clone(), is_map: true })
    }

    /// Every row in turn. They are computed as they are asked for.
    pub fn rows(&self) -> impl Iterator<Item = Vec<f32>> {
        self.points.each_row().map(|point| {
            if self.is_map {
                return point.to_vec();
            }
            let others = self.points.values().par_chunks(point.len()).with_min_len(1024);
            others.map(|other| squared_distance(point, other).sqrt()).collect()
        })
    }

    /// Writes a file, which appears whole or not at all.
    pub fn save(&self, output: &Output, format: TableFormat, task: &Task) -> Result<()> {
        let mut file = AtomicFile::create(output)?;
        let written = self.write(&mut file, format, task);
        task.check()?;
        written.map_err(|cause| Error::io(output, cause))?;
        file.commit()
    }

    /// Writes to a stream. If the task is stopped, the error wraps [`Error::Interrupted`].
    pub fn write(&self, out: impl Write, format: TableFormat, task: &Task) -> io::Result<()> {
        let names = Vec::from_iter(self.library.notes().iter().map(|note| &*note.path));
        let columns = if self.is_map { &["x", "y"][..] } else { &names };
        let mut rows = self.rows().enumerate().map(|(note, row)| {
            task.count("writing", note, names.len()).map(|()| (note, row)).map_err(io::Error::other)
        });
        let mut out = BufWriter::with_capacity(1 << 16, out);
        match format {
            TableFormat::Csv => {
                let mut table = CsvWriter::new(&mut out);
                table.row(["note"].iter().chain(columns))?;
                for row in rows {
                    let (note, row) = row?;
                    table.text(names[note])?;
                    row.iter().try_for_each(|value| table.number(value))?;
                    table.end_row()?;
                }
                table.finish()?;
            }
            TableFormat::Npy => {
                out.write_all(&npy::header_for::<f32>(&[names.len(), columns.len()]))?;
                rows.try_for_each(|row| out.write_all(bytemuck::cast_slice(&row?.1)))?;
            }
            TableFormat::Json => {
                write!(out, "{{\"cols\": {}, \"data\": {{", columns.len())?;
                for row in rows {
                    let (note, row) = row?;
                    let (name, row) =
                        (serde_json::json!(names[note]), serde_json::to_string(&row)?);
                    write!(out, "{}\n  {name}: {row}", if note == 0 { "" } else { "," })?;
                }
                writeln!(out, "\n}}}}")?;
            }
        }
        out.flush()
    }
}
