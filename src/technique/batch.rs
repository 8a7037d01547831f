//! Detection in many recordings, and its files.

use super::listing::{Format, Listing};
use super::{Detection, Model};
use crate::job::{InputFile, Kind, Output, Outputs, Task, counted};
use crate::{Error, Result};
use std::io::Write;
use std::path::{Path, PathBuf};

/// Draws what was found in a recording, under a title.
/// [`plot::techniques`](crate::plot::techniques) is one.
type Draw = fn(&Path, &Detection, &str, &Output, &Task) -> Result<()>;

/// The options of [`Model::detect_all`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DetectOptions {
    /// A folder in which each recording gets `NAME.techniques.txt`, `.csv` or `.json`.
    pub output: Option<PathBuf>,
    /// How to write the events.
    pub format: Format,
    /// What draws `NAME.techniques.png`, in that folder or else the current one.
    pub plot: Option<Draw>,
}

impl Model {
    /// Finds the techniques in recordings and folders of them. Unless the options name a folder,
    /// the events go to `out`. A recording that fails does not stop the others.
    pub fn detect_all(
        &self,
        inputs: &[PathBuf],
        options: &DetectOptions,
        out: impl Write,
        task: &Task,
    ) -> Result<()> {
        let files = task.find(inputs, false)?.files;
        let (lists, figures) = options.claim(&files)?;
        let unsent = |cause| Error::io("the list of events", cause);
        let shared = options.output.is_none().then(|| Listing::begin(out, options.format));
        let mut shared = shared.transpose().map_err(unsent)?;
        task.begin("listening");
        for (at, file) in files.iter().enumerate() {
            let found = task.step(at, files.len(), || {
                self.detect_in(task.open(&file.path, &Default::default())?, task)
            });
            if let Some((listing, found)) = shared.as_mut().zip(found.as_ref().ok()) {
                listing.add(&file.path.to_string_lossy(), found).map_err(unsent)?;
            }
            let end = (at + 1) as f64 / files.len() as f64;
            let save = |found| options.save(file, &found, lists.get(at), figures.get(at), task);
            match task.part(end..end, || found.and_then(save)) {
                Ok(summary) => task.note(summary),
                Err(Error::Interrupted) => return Err(Error::Interrupted),
                Err(error) => task.fail(&error),
            }
        }
        shared.map(Listing::end).transpose().map(drop).map_err(unsent)
    }
}

impl DetectOptions {
    /// Each file's list and figure, or none of a kind that was not asked for.
    fn claim(&self, files: &[InputFile]) -> Result<(Vec<Output>, Vec<Output>)> {
        let refuse = |cause: &str| Err(Error::Settings(cause.into()));
        if files.len() > 1 && self.output.is_none() && self.format == Format::Labels {
            return refuse("a label track belongs to one recording, and there are several");
        }
        if self.plot.is_some() && files.iter().any(|file| !file.path.is_file()) {
            return refuse("a plot reads the recording twice, which a pipe does not allow");
        }
        let folder = self.output.as_deref().unwrap_or(Path::new(""));
        let mut outputs = Outputs::sparing(files.iter().map(|file| &file.path));
        let mut claim = |wanted: bool, extension: &str, kind| {
            // The name differs from that of an annotation, which a result must never replace.
            let ending = format!("techniques.{extension}");
            let name = |file: &InputFile| folder.join(file.relative.with_extension(&ending));
            let files = files.iter().filter(|_| wanted);
            outputs.claim_each(files.map(|file| (&*file.path, name(file))), kind)
        };
        let lists = claim(self.output.is_some(), self.format.extension(), Kind::Events)?;
        Ok((lists, claim(self.plot.is_some(), "png", Kind::Figure)?))
    }

    /// Writes the files that were asked for, and returns a line that says what was done.
    fn save(
        &self,
        file: &InputFile,
        found: &Detection,
        list: Option<&Output>,
        figure: Option<&Output>,
        task: &Task,
    ) -> Result<String> {
        let mut summary =
            format!("{}: {}", file.path.display(), counted(found.events.len(), "event"));
        if let Some(list) = list {
            let text = Listing::begin(Vec::new(), self.format).and_then(|mut listing| {
                listing.add(&file.path.to_string_lossy(), found).and_then(|()| listing.end())
            });
            list.write(text.map_err(|cause| Error::io(list, cause))?)?;
            summary += &format!(", listed in {}", list.display());
        }
        if let Some((figure, draw)) = figure.zip(self.plot) {
            draw(&file.path, found, &file.name(), figure, task)?;
            summary += &format!(", drawn in {}", figure.display());
        }
        Ok(summary)
    }
}
