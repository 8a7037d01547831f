//! Segmentation as the three commands ask for it.

use crate::cli::common::{Bar, interrupted};
use anyhow::ensure;
use std::path::Path;
use timbrel::{
    Device, Error, Padding, Plan, Settings,
    audio::Reader,
    formats::{parse_seconds, same_file},
    structure::{Analyser, Frame, Segment, SegmentOptions, Segmenter, Tape},
};

const HEADING: &str = "Segmentation";
/// How much of a pipe is analysed at a time.
const LIVE_BLOCK_S: f64 = 1.0;
/// What the reader of a pipe may hold back.
const PIPE_DELAY_S: f64 = 0.05;

#[derive(clap::Args)]
#[group(skip)]
pub struct CutArgs {
    /// The gain that a cut must pass, in bits times seconds; lower cuts more [default: 0.35]
    #[arg(long, value_name = "BITS", help_heading = HEADING, allow_negative_numbers = true)]
    threshold: Option<f64>,

    /// Make exactly N segments, once all the sound has been read
    #[arg(long, value_name = "N", help_heading = HEADING, conflicts_with = "threshold")]
    count: Option<usize>,

    /// The shortest segment [default: 1s]
    #[arg(long, value_name = "TIME", help_heading = HEADING, allow_hyphen_values = true)]
    #[arg(value_parser = parse_seconds)]
    min_length: Option<f64>,
}

impl CutArgs {
    pub fn any_given(&self) -> bool {
        self.threshold.is_some() || self.count.is_some() || self.min_length.is_some()
    }

    pub fn segmenter(&self) -> timbrel::Result<Segmenter> {
        let mut options = SegmentOptions::default();
        options.threshold_bits = self.threshold.unwrap_or(options.threshold_bits);
        options.count = self.count;
        options.min_length_s = self.min_length.unwrap_or(options.min_length_s);
        Segmenter::new(&options)
    }
}

/// A recording on its way through a transform.
pub struct Analysis {
    pub plan: Plan,
    reader: Reader,
    analyser: Analyser,
}

impl Analysis {
    pub fn new(reader: Reader, settings: &Settings, device: &Device) -> timbrel::Result<Self> {
        let plan = Plan::new(settings, settings.analysis_rate(reader.sample_rate()))?;
        let analyser = Analyser::new(&plan, device, reader.sample_rate(), reader.channels());
        let analyser = analyser.map_err(|error| error.in_file(reader.path()))?;
        Ok(Self { plan, reader, analyser })
    }

    /// For a pipe, trades work for promptness and tells the most seconds by which a cut is late.
    pub fn go_live(mut self, segmenter: &Segmenter) -> (Self, Option<f64>) {
        let settings = self.plan.settings();
        let waits_for_the_end = settings.padding == Padding::Wrap || settings.kymatio.is_some();
        let is_live = self.reader.progress().is_none() && !waits_for_the_end;
        let Some(delay_s) = segmenter.delay_s().filter(|_| is_live) else {
            return (self, None);
        };
        self.analyser = self.analyser.with_block_seconds(LIVE_BLOCK_S);
        let delay_s = delay_s + self.analyser.delay_s() + PIPE_DELAY_S;
        (self, Some(delay_s))
    }

    pub fn tape_beside(&self, output: &Path) -> timbrel::Result<Tape> {
        Tape::beside(output, self.reader.sample_rate(), self.reader.channels())
    }

    /// Hands over each frame, by when its sound is on the tape.
    pub fn frames(
        mut self,
        bar: Option<&Bar>,
        mut tape: Option<&mut Tape>,
        mut visit: impl FnMut(&Frame, Option<&mut Tape>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let in_file = |error: Error, reader: &Reader| error.in_file(reader.path());
        while let Some(block) = self.reader.read_block()? {
            ensure!(!interrupted(), Error::Interrupted);
            if let Some(tape) = &mut tape {
                tape.record(&block)?;
            }
            let frames =
                self.analyser.push(&block).map_err(|error| in_file(error, &self.reader))?;
            frames.iter().try_for_each(|frame| visit(frame, tape.as_deref_mut()))?;
            if let Some((bar, fraction)) = bar.zip(self.reader.progress()) {
                bar.set(fraction, "");
            }
        }
        let frames = self.analyser.finish().map_err(|error| in_file(error, &self.reader))?;
        frames.iter().try_for_each(|frame| visit(frame, tape.as_deref_mut()))
    }

    /// Hands over each segment as soon as it is found.
    pub fn segments(
        self,
        mut segmenter: Segmenter,
        mut tape: Option<&mut Tape>,
        mut visit: impl FnMut(Segment, Option<&mut Tape>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let path = self.reader.path().to_owned();
        let bar = self.reader.progress().map(|_| Bar::new("Segmenting"));
        let mut visit = |segment, tape: Option<&mut Tape>| match &bar {
            Some(bar) => bar.suspend(|| visit(segment, tape)),
            None => visit(segment, tape),
        };
        self.frames(bar.as_ref(), tape.as_deref_mut(), |frame, tape| {
            segmenter.push(frame)?.map_or(Ok(()), |segment| visit(segment, tape))
        })?;
        let rest = segmenter.finish().map_err(|error| error.in_file(path))?;
        rest.into_iter().try_for_each(|segment| visit(segment, tape.as_deref_mut()))
    }
}

/// A segment's label: its number, counted from 1, and whether it is silent.
pub fn label(number: usize, segment: &Segment) -> String {
    if segment.silent { format!("{number} silence") } else { number.to_string() }
}

pub fn refuse_to_replace(input: &Path, output: &Path) -> anyhow::Result<()> {
    ensure!(!same_file(input, output), "{}: writing it would replace an input", output.display());
    Ok(())
}
