//! Segments on standard output, each as soon as it is known.

use super::cuts::label;
use crate::cli::common::stdout;
use std::io::{self, Write};
use timbrel::{formats::write_label, structure::Segment};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Audacity labels: start, end and name
    Labels,
    /// A table with a header
    Csv,
    /// One array, with an object on each line
    Json,
}

/// `number` counts from 1. The last segment, which no cut ends, closes the listing.
pub fn print(format: Format, number: usize, segment: &Segment) -> io::Result<()> {
    let Segment { start_s, end_s, silent, gain_bits, .. } = segment;
    let gain = gain_bits.map(|gain| format!("{gain:.4}"));
    let mut out = stdout();
    match format {
        Format::Labels => write_label(out, *start_s, *end_s, &label(number, segment)),
        Format::Csv => {
            if number == 1 {
                writeln!(out, "segment,start_s,end_s,silent,gain_bits")?;
            }
            writeln!(out, "{number},{start_s:.6},{end_s:.6},{silent},{}", gain.unwrap_or_default())
        }
        Format::Json => {
            let opening = if number == 1 { "[\n" } else { "" };
            let (gain, closing) = gain.as_deref().map_or(("null", "\n]"), |gain| (gain, ","));
            let times = format!(r#""start_s": {start_s:.6}, "end_s": {end_s:.6}"#);
            let rest = format!(r#""silent": {silent}, "gain_bits": {gain}"#);
            writeln!(out, r#"{opening}  {{"segment": {number}, {times}, {rest}}}{closing}"#)
        }
    }
}
