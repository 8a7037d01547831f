//! Writing notes out as sound.

use super::Library;
use crate::Result;
use crate::audio::{ReadOptions, Reader, SampleFormat, WavWriter};
use crate::job::{Kind, Output, Outputs, Task};
use std::path::{Path, PathBuf};

impl Library {
    /// Opens a note's sound: its recording, or its segment of that.
    ///
    /// # Panics
    /// If there is no such note.
    pub fn sound(&self, note: usize, task: &Task) -> Result<Reader> {
        let span = self.notes()[note].span().unwrap_or_default();
        task.open(self.file(note), &ReadOptions { span, ..ReadOptions::default() })
    }

    /// Writes lists of notes, such as the results of `queries`, into a folder as WAV files with their
    /// recordings' own rates and channels. The names are `01-NAME.wav` and so on, and with several
    /// lists `1-01-NAME.wav`. A note that cannot be read is reported, and the rest go on.
    ///
    /// # Panics
    /// If there is no such note.
    pub fn export(
        &self,
        lists: &[Vec<usize>],
        folder: &Path,
        queries: &[PathBuf],
        task: &Task,
    ) -> Result<Vec<PathBuf>> {
        let recordings = self.recordings().into_iter().map(|recording| recording.file());
        let mut outputs = Outputs::sparing(recordings.chain(queries.iter().cloned()));
        let mut claimed = Vec::new();
        for (list, notes) in lists.iter().enumerate() {
            let list = if lists.len() > 1 { format!("{}-", list + 1) } else { String::new() };
            let claim = |(&note, rank): (&usize, usize)| {
                let name = format!("{list}{rank:02}-{}.wav", self.export_name(note));
                Ok((note, outputs.claim(folder.join(name), Kind::Wav)?))
            };
            claimed.extend(notes.iter().zip(1..).map(claim).collect::<Result<Vec<_>>>()?);
        }
        let mut written = Vec::new();
        for (note, output) in claimed {
            match self.write_sound(note, &output, task) {
                Ok(()) => written.push(output.to_path_buf()),
                Err(error) => task.check().map(|()| task.fail(&error))?,
            }
        }
        Ok(written)
    }

    /// The recording's stem, short enough for any disk, and a segment's start.
    fn export_name(&self, note: usize) -> String {
        let file = self.file(note);
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let stem = &stem[..stem.floor_char_boundary(200)];
        let span = self.notes()[note].span();
        span.map_or_else(|| stem.into(), |span| format!("{stem}-{:.3}s", span.start_s()))
    }

    fn write_sound(&self, note: usize, output: &Output, task: &Task) -> Result<()> {
        let mut reader = self.sound(note, task)?;
        let (rate, channels) = (reader.sample_rate(), reader.channels());
        let mut writer = WavWriter::create(output, rate, channels, SampleFormat::Float32)?;
        while let Some(block) = reader.read_block()? {
            task.check()?;
            writer.write(&block)?;
        }
        writer.commit()
    }
}
