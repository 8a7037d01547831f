//! `timbrel seriate`.

use super::cutting::{Analysis, CutArgs, label, refuse_to_replace};
use crate::cli::common::{Bar, DeviceArgs, SettingsArgs, note, stdout};
use anyhow::{bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use rayon::prelude::*;
use std::{
    io::Write,
    path::{Path, PathBuf},
    process::ExitCode,
};
use timbrel::{
    Device, Plan, Settings,
    audio::Reader,
    batch::{InputFile, find_files},
    formats::parse_seconds,
    plot::{self, Figure, Style},
    structure::{self, Method, Profile, Segment, Seriation, Splicer, seriate},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// One recording, which is cut into segments; or several files or folders, taken whole
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// The WAV file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// One sweep along the main axis of variation (fiedler), or the smoothest steps (tsp)
    #[arg(long, default_value_t)]
    #[arg(value_parser = PossibleValuesParser::new(["fiedler", "tsp"])
        .try_map(|name| name.parse::<Method>()))]
    method: Method,

    /// How long neighbours overlap
    #[arg(long, value_name = "TIME", default_value = "20ms", value_parser = parse_seconds)]
    #[arg(allow_hyphen_values = true)]
    crossfade: f64,

    /// Draw the divergences between the pieces before and after, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    cuts: CutArgs,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

impl Arguments {
    fn check(&self, files: &[InputFile]) -> anyhow::Result<()> {
        Splicer::check_crossfade(self.crossfade)?;
        self.plot.as_ref().map(Figure::check_path).transpose()?;
        let is_wav = self.output.extension().is_some_and(|end| end.eq_ignore_ascii_case("wav"));
        ensure!(
            is_wav,
            "{}: the output is WAV, so its name must end in .wav",
            self.output.display()
        );
        ensure!(!files.is_empty(), "no recordings were found");
        Seriation::check_count(files.len())?;
        for output in self.plot.iter().chain([&self.output]) {
            files.iter().try_for_each(|file| refuse_to_replace(&file.path, output))?;
        }
        Ok(())
    }
}

/// The order found, and the fields that name each piece in the order given.
type Ordered = (Seriation, Vec<String>);

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let settings = arguments.settings.over(structure::settings())?;
    let found = find_files(&arguments.inputs, false);
    found.problems.iter().for_each(|problem| note(format_args!("timbrel: {problem}")));
    arguments.check(&found.files)?;
    let device = arguments.device.open()?;
    let (ordered, complete) = match &arguments.inputs[..] {
        [only] if !only.is_dir() => (join_segments(only, arguments, &settings, &device)?, true),
        _ => {
            let ordered = join_files(&found.files, arguments, &settings, &device)?;
            let complete = ordered.1.len() == found.files.len() && found.problems.is_empty();
            (ordered, complete)
        }
    };
    report(&ordered, arguments)?;
    Ok(if complete { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn join_segments(
    input: &Path,
    arguments: &Arguments,
    settings: &Settings,
    device: &Device,
) -> anyhow::Result<Ordered> {
    let segmenter = arguments.cuts.segmenter()?;
    let analysis = Analysis::new(Reader::open(input)?, settings, device)?;
    let mut tape = analysis.tape_beside(&arguments.output)?;
    let mut segments: Vec<Segment> = Vec::new();
    analysis.segments(segmenter, Some(&mut tape), |segment, _| {
        if let Err(error) = Seriation::check_count(segments.len() + 1) {
            bail!("{}: {error}; raise --threshold or give --count", input.display());
        }
        segments.push(segment);
        Ok(())
    })?;
    let profiles: Vec<Profile> = segments.iter().map(|segment| segment.profile.clone()).collect();
    let seriation = seriate(&profiles, arguments.method)?;
    let in_order: Vec<&Segment> = seriation.order().iter().map(|&index| &segments[index]).collect();
    let (rate, channels) = (tape.sample_rate(), tape.channels());
    let mut splicer = Splicer::create(&arguments.output, rate, channels, arguments.crossfade)?;
    splicer.add_segments(&mut tape, &in_order)?;
    splicer.commit()?;
    let name = |(segment, number): (&Segment, usize)| {
        format!("{}\t{:.6}\t{:.6}", label(number, segment), segment.start_s, segment.end_s)
    };
    Ok((seriation, segments.iter().zip(1..).map(name).collect()))
}

/// A file that could be read to its end.
struct Piece<'a> {
    /// Its place among the files found, from 1.
    number: usize,
    path: &'a Path,
    sample_rate: u32,
    channels: usize,
}

fn join_files(
    files: &[InputFile],
    arguments: &Arguments,
    settings: &Settings,
    device: &Device,
) -> anyhow::Result<Ordered> {
    ensure!(
        !arguments.cuts.any_given(),
        "several files are taken whole, so they cannot be segmented"
    );
    let piped = files.iter().any(|file| !file.path.is_file());
    ensure!(!piped, "several files are each read twice, so none can be a pipe");
    // Files can only be compared on one plan, so "native" means the first file's rate.
    let first = files.iter().find_map(|file| Reader::open(&file.path).ok());
    let rate = settings.analysis_rate(first.map_or(44_100, |reader| reader.sample_rate()));
    let (pieces, profiles) = analyse(files, &Plan::new(settings, rate)?, device);
    let rate = pieces.iter().map(|piece| piece.sample_rate).max();
    let Some((rate, channels)) = rate.zip(pieces.iter().map(|piece| piece.channels).max()) else {
        bail!("none of the files could be read");
    };
    let seriation = seriate(&profiles, arguments.method)?;
    let mut splicer = Splicer::create(&arguments.output, rate, channels, arguments.crossfade)?;
    for &index in seriation.order() {
        splicer.add_recording(Reader::open(pieces[index].path)?)?;
    }
    splicer.commit()?;
    let name = |piece: &Piece| {
        format!("{}\t{}", piece.number, piece.path.to_string_lossy().replace(char::is_control, " "))
    };
    Ok((seriation, pieces.iter().map(name).collect()))
}

/// Reports the files that fail, and goes on without them.
fn analyse<'a>(
    files: &'a [InputFile],
    plan: &Plan,
    device: &Device,
) -> (Vec<Piece<'a>>, Vec<Profile>) {
    let one = |&(file, number): &(&'a InputFile, usize)| -> timbrel::Result<_> {
        let reader = Reader::open(&file.path)?;
        let (sample_rate, channels) = (reader.sample_rate(), reader.channels());
        let profile = Profile::of_recording(reader, plan, device)?;
        Ok((Piece { number, path: &file.path, sample_rate, channels }, profile))
    };
    let bar = Bar::new("Analysing");
    let mut analysed = (Vec::new(), Vec::new());
    // A few at a time: a thread that waits within one file would otherwise open ever more.
    for group in Vec::from_iter(files.iter().zip(1..)).chunks(4 * rayon::current_num_threads()) {
        for outcome in group.par_iter().map(one).collect::<Vec<_>>() {
            match outcome {
                Ok(piece) => analysed.extend([piece]),
                Err(error) => bar.suspend(|| note(format_args!("timbrel: {error}"))),
            }
        }
        bar.set(group[group.len() - 1].1 as f64 / files.len() as f64, "");
    }
    analysed
}

fn report((seriation, names): &Ordered, arguments: &Arguments) -> anyhow::Result<()> {
    if let Some(path) = &arguments.plot {
        let style = Style::titled(format!("Seriation by {}", arguments.method));
        let divergence = |one, other| seriation.divergence(one, other);
        plot::ordering(divergence, seriation.order(), "Divergence (bits)", &style)?.save(path)?;
    }
    let mut out = stdout();
    seriation.order().iter().try_for_each(|&index| writeln!(out, "{}", names[index]))?;
    let (before, after) = (seriation.length_before(), seriation.length_after());
    Ok(writeln!(out, "# path length: {before:.4} bits before, {after:.4} bits after")?)
}
