//! Ordering a recording's segments, or several files, and joining them.

use super::analysis::Analysis;
use crate::job::{InputFile, Kind, Output, Outputs, Task, runner::in_groups};
use crate::structure::{
    self, Method, Profile, Segment, SegmentOptions, Segmenter, Seriation, Splicer, seriate,
};
use crate::{Error, Plan, Result, Settings};
use std::path::{Path, PathBuf};

const FILES_PER_THREAD: usize = 4;

/// The options of [`Seriation::join`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SeriateOptions {
    /// The transform; by default [`structure::settings`].
    pub settings: Settings,
    /// Where to cut a single recording. Several files are taken whole, and allow only `None`.
    pub cuts: Option<SegmentOptions>,
    /// How to find the order.
    pub method: Method,
    /// How long neighbours overlap, in seconds.
    pub crossfade_s: f64,
}

impl Default for SeriateOptions {
    fn default() -> Self {
        let (settings, method) = (structure::settings(), Method::default());
        Self { settings, cuts: None, method, crossfade_s: 0.02 }
    }
}

/// One of the things that were ordered.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Piece {
    /// Its place among the segments, or among the files that were found, from 1.
    pub number: usize,
    /// The recording.
    pub file: PathBuf,
    /// The part of it, unless it was taken whole.
    pub segment: Option<Segment>,
}

impl Seriation {
    /// Orders the segments of one recording, or else several files and folders, and writes them as
    /// one WAV file. The order refers to the pieces that come with it.
    pub fn join(
        inputs: &[PathBuf],
        output: &Path,
        options: &SeriateOptions,
        task: &Task,
    ) -> Result<(Self, Vec<Piece>)> {
        Splicer::check_crossfade(options.crossfade_s)?;
        let files = task.find(inputs, false)?.files;
        Self::check_count(files.len())?;
        let output = Outputs::sparing(files.iter().map(|it| &it.path)).claim(output, Kind::Wav)?;
        let (seriation, pieces, splicer) = match inputs {
            [only] if !only.is_dir() => join_segments(only, &output, options, task)?,
            _ => join_files(&files, &output, options, task)?,
        };
        task.check()?;
        splicer.commit()?;
        Ok((seriation, pieces))
    }
}

fn join_segments(
    input: &Path,
    output: &Output,
    options: &SeriateOptions,
    task: &Task,
) -> Result<(Seriation, Vec<Piece>, Splicer)> {
    let segmenter = Segmenter::new(&options.cuts.unwrap_or_default())?;
    let analysis = Analysis::new(task.open(input, &Default::default())?, &options.settings, task)?;
    let (mut tape, mut segments) = (analysis.tape_beside(output)?, Vec::new());
    analysis.segments(segmenter, Some(&mut tape), |segment, _| {
        segments.push(segment);
        let counted = Seriation::check_count(segments.len());
        counted.map_err(|error| Error::file(input, format!("{error}; cut it less finely")))
    })?;
    let profiles = Vec::from_iter(segments.iter().map(|segment| segment.profile.clone()));
    let seriation = seriate(&profiles, options.method)?;
    let in_order = Vec::from_iter(seriation.order().iter().map(|&index| &segments[index]));
    let (rate, channels) = (tape.sample_rate(), tape.channels());
    let mut splicer = Splicer::create(output, rate, channels, options.crossfade_s)?;
    splicer.add_segments(&mut tape, &in_order)?;
    let piece = |(segment, number)| Piece { number, file: input.into(), segment: Some(segment) };
    Ok((seriation, segments.into_iter().zip(1..).map(piece).collect(), splicer))
}

fn join_files(
    files: &[InputFile],
    output: &Output,
    options: &SeriateOptions,
    task: &Task,
) -> Result<(Seriation, Vec<Piece>, Splicer)> {
    let refuse = |cause: &str| Err(Error::Settings(cause.into()));
    if options.cuts.is_some() {
        return refuse("several files are taken whole, so they cannot be segmented");
    }
    if files.iter().any(|file| !file.path.is_file()) {
        return refuse("several files are each read twice, so none can be a pipe");
    }
    let (opener, device, settings) = (task.opener(), task.device(), &options.settings);
    let open = |path: &Path| opener.open(path, &Default::default());
    // Files can only be compared on one plan, so "native" means the first file's rate.
    let first_rate = files.iter().find_map(|file| Some(open(&file.path).ok()?.sample_rate()));
    let plan = Plan::new(settings, settings.analysis_rate(first_rate.unwrap_or(44_100)))?;
    let analyse = |at: usize| -> Result<_> {
        let reader = open(&files[at].path)?;
        Ok((reader.sample_rate(), reader.channels(), Profile::of_recording(reader, &plan, device)?))
    };
    let (mut pieces, mut profiles, mut rate, mut channels) = (Vec::new(), Vec::new(), 0, 0);
    for (outcome, number) in in_groups(files.len(), FILES_PER_THREAD, analyse).flatten().zip(1..) {
        match outcome {
            Ok((own_rate, own_channels, profile)) => {
                (rate, channels) = (own_rate.max(rate), own_channels.max(channels));
                pieces.push(Piece { number, file: files[number - 1].path.clone(), segment: None });
                profiles.push(profile);
            }
            Err(error) => task.fail(&error),
        }
        task.count("analysing", number, files.len())?;
    }
    if pieces.is_empty() {
        return refuse("none of the files could be read");
    }
    let seriation = seriate(&profiles, options.method)?;
    let mut splicer = Splicer::create(output, rate, channels, options.crossfade_s)?;
    for (done, &index) in seriation.order().iter().enumerate() {
        task.count("joining", done, pieces.len())?;
        splicer.add_recording(open(&pieces[index].file)?)?;
    }
    Ok((seriation, pieces, splicer))
}
