//! Segmentation as the three commands ask for it.

use timbrel::formats::parse_seconds;
use timbrel::structure::{Segment, SegmentOptions, Segmenter};

const HEADING: &str = "Segmentation";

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
    /// `None` if no flag was given.
    pub fn options(&self) -> Option<SegmentOptions> {
        let mut options = SegmentOptions::default();
        options.threshold_bits = self.threshold.unwrap_or(options.threshold_bits);
        options.count = self.count;
        options.min_length_s = self.min_length.unwrap_or(options.min_length_s);
        (self.threshold.or(self.min_length).is_some() || self.count.is_some()).then_some(options)
    }

    pub fn segmenter(&self) -> timbrel::Result<Segmenter> {
        Segmenter::new(&self.options().unwrap_or_default())
    }
}

/// A segment's label: its number, counted from 1, and whether it is silent.
pub fn label(number: usize, segment: &Segment) -> String {
    if segment.silent { format!("{number} silence") } else { number.to_string() }
}
