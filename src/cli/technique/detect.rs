//! `timbrel technique detect`.

use super::listing::{Format, Listing};
use crate::cli::common::{Bar, DeviceArgs, counted, note, stdout, warn};
use anyhow::{anyhow, bail};
use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    process::ExitCode,
};
use timbrel::{
    Device,
    audio::{CANCELLATION_WARNING, Reader},
    batch::{InputFile, find_files},
    formats::write_atomically,
    plot::{Scalogram, Span, Style},
    technique::{Detection, Model},
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Recordings, or folders to search for them; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// A model from `technique train` [default: the built-in one, trained on synthetic sound]
    #[arg(long, value_name = "MODEL")]
    model: Option<PathBuf>,

    /// Write NAME.techniques.txt (or .csv, .json) here for each recording, instead of to
    /// standard output
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,

    /// How to write the events
    #[arg(long, value_enum, default_value = "labels")]
    format: Format,

    /// Also draw them over a scalogram, as NAME.techniques.png in DIR or the current folder
    #[arg(long)]
    plot: bool,

    /// Look for this technique only; repeat it for more
    #[arg(long = "technique", value_name = "NAME")]
    techniques: Vec<String>,

    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let model = arguments.model.as_ref().map_or_else(Model::starter, Model::load)?;
    let model = model.only(&arguments.techniques)?;
    let found = find_files(&arguments.inputs, false);
    found.problems.iter().for_each(|problem| note(format_args!("timbrel: {problem}")));
    arguments.check(&found.files)?;
    let (device, bar) = (arguments.device.open()?, Bar::new("Listening"));
    let shared = arguments.output.is_none().then(|| Listing::begin(stdout(), arguments.format));
    let (mut shared, mut failures) = (shared.transpose()?, found.problems.len());
    for (done, file) in found.files.iter().enumerate() {
        let progress = |share| bar.set((done as f64 + share) / found.files.len() as f64, "");
        let detected = Reader::open(&file.path)
            .and_then(|reader| model.detect_file(reader, &device, progress));
        if let Ok(detection) = &detected {
            if detection.cancelled {
                bar.suspend(|| {
                    warn(format_args!("{}: {CANCELLATION_WARNING}", file.path.display()))
                });
            }
            if let Some(listing) = &mut shared {
                bar.suspend(|| listing.add(&file.path.to_string_lossy(), detection))?;
            }
        }
        match detected.map_err(Into::into).and_then(|found| arguments.save(file, &found, &device)) {
            Ok(summary) => bar.suspend(|| note(summary)),
            Err(error) => {
                failures += 1;
                bar.suspend(|| note(format_args!("timbrel: {error:#}")));
            }
        }
    }
    drop(bar);
    shared.map(Listing::end).transpose()?;
    Ok(if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Arguments {
    fn check(&self, files: &[InputFile]) -> anyhow::Result<()> {
        if files.is_empty() {
            bail!("no recording was found");
        }
        if files.len() > 1 && self.output.is_none() && self.format == Format::Labels {
            bail!("a label track belongs to one recording; give -o DIR, or --format csv or json");
        }
        if self.plot && files.iter().any(|file| !file.path.is_file()) {
            bail!("--plot reads a recording twice, which a pipe does not allow; save it first");
        }
        if let Some(folder) = self.output.as_ref().filter(|folder| folder.is_file()) {
            bail!("{}: this is a file, and -o takes a folder", folder.display());
        }
        let mut writers = BTreeMap::new();
        for file in files.iter().filter(|_| self.output.is_some() || self.plot) {
            if let Some(other) = writers.insert(self.result_path(file, "*"), &file.path) {
                let (first, second) = (other.display(), file.path.display());
                bail!(
                    "the results of {first} and {second} would have one name; rename one of them"
                );
            }
        }
        Ok(())
    }

    /// The name differs from that of an annotation, which a result must never replace.
    fn result_path(&self, file: &InputFile, extension: &str) -> PathBuf {
        let folder = self.output.as_deref().unwrap_or(Path::new(""));
        folder.join(file.relative.with_extension(format!("techniques.{extension}")))
    }

    /// Writes the files that were asked for, and returns a line that says what was done.
    fn save(&self, file: &InputFile, found: &Detection, device: &Device) -> anyhow::Result<String> {
        let mut summary =
            format!("{}: {}", file.path.display(), counted(found.events.len(), "event"));
        if self.output.is_some() {
            let mut listing = Listing::begin(Vec::new(), self.format)?;
            listing.add(&file.path.to_string_lossy(), found)?;
            let path = self.result_path(file, self.format.extension());
            write_atomically(&path, listing.end()?)?;
            summary += &format!(", listed in {}", path.display());
        }
        if self.plot {
            let spans = found
                .events
                .iter()
                .map(|event| Span::new(event.start_s, event.end_s, &event.technique));
            let scalogram = Scalogram::of_file(&file.path, found.duration_s, device)?;
            let figure = scalogram.figure(&spans.collect::<Vec<_>>(), &Style::titled(file.name()));
            let path = self.result_path(file, "png");
            figure.map_err(|error| anyhow!(error.in_file(&file.path)))?.save(&path)?;
            summary += &format!(", drawn in {}", path.display());
        }
        Ok(summary)
    }
}
