//! Cutting a recording, and writing its segments.

use super::analysis::Analysis;
use crate::audio::{Reader, SampleFormat, WavWriter};
use crate::job::{Kind, Output, Outputs, Task, listed};
use crate::structure::{Segment, Segmenter, Tape};
use crate::{Error, Result, Settings};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

impl Segmenter {
    /// Cuts a recording, and hands over each segment as soon as it is found.
    ///
    /// With `export`, each is first written into that folder as `NAME-0001.wav` and so on. With
    /// that or `keep_beside`, the sound is kept on a tape, which is given back.
    pub fn cut<E: From<Error>>(
        self,
        reader: Reader,
        settings: &Settings,
        export: Option<&Path>,
        keep_beside: Option<&Path>,
        task: &Task,
        mut visit: impl FnMut(&Segment) -> Result<(), E>,
    ) -> Result<Option<Tape>, E> {
        let mut parts = export.map(|folder| Parts::new(folder, reader.path())).transpose()?;
        let analysis = Analysis::new(reader, settings, task)?.go_live(&self);
        let beside = parts.as_ref().map(|parts| parts.path(1)).or(keep_beside.map(Into::into));
        let mut tape = beside.map(|output| analysis.tape_beside(&output)).transpose()?;
        analysis.segments(self, tape.as_mut(), |segment, tape| {
            if let Some((parts, tape)) = parts.as_mut().zip(tape) {
                parts.write(tape, &segment, task)?;
            }
            visit(&segment)
        })?;
        let left = parts.iter().flat_map(|parts| parts.claimed.values());
        let left = Vec::from_iter(left.map(|output| output.to_string_lossy()));
        let warning = listed("parts of an earlier run are still there", &left);
        warning.into_iter().for_each(|warning| task.warn(warning));
        Ok(tape)
    }
}

/// The files of the segments.
struct Parts {
    folder: PathBuf,
    name: String,
    outputs: Outputs,
    /// By number, those that were checked before the work and are not yet written.
    claimed: BTreeMap<usize, Output>,
    written: usize,
}

impl Parts {
    /// Nobody knows yet how many there will be, so every file that could be replaced is checked.
    fn new(folder: &Path, input: &Path) -> Result<Self> {
        let stem = input.file_stem().filter(|stem| *stem != "-");
        let name = stem.map_or("stdin".into(), |stem| stem.to_string_lossy().into_owned());
        let number = |entry: std::fs::DirEntry| {
            let file = entry.file_name().into_string().ok()?;
            let digits = file.strip_prefix(&name)?.strip_prefix('-')?.strip_suffix(".wav")?;
            digits.parse().ok().filter(|&number| number > 1 && digits == format!("{number:04}"))
        };
        let numbers: Vec<usize> =
            folder.read_dir().into_iter().flatten().flatten().filter_map(number).collect();
        let (outputs, claimed) = (Outputs::sparing([input]), BTreeMap::new());
        let mut parts = Self { folder: folder.into(), name, outputs, claimed, written: 0 };
        for number in numbers.into_iter().chain([1]) {
            let output = parts.outputs.claim(parts.path(number), Kind::Wav)?;
            parts.claimed.insert(number, output);
        }
        Ok(parts)
    }

    fn path(&self, number: usize) -> PathBuf {
        self.folder.join(format!("{}-{number:04}.wav", self.name))
    }

    fn write(&mut self, tape: &mut Tape, segment: &Segment, task: &Task) -> Result<()> {
        self.written += 1;
        let output = match self.claimed.remove(&self.written) {
            Some(output) => output,
            None => self.outputs.claim(self.path(self.written), Kind::Wav)?,
        };
        let (rate, channels) = (tape.sample_rate(), tape.channels());
        let mut writer = WavWriter::create(output, rate, channels, SampleFormat::Float32)?;
        for block in tape.play(segment.start_s, segment.end_s) {
            task.check()?;
            writer.write(&block?)?;
        }
        writer.commit()
    }
}
