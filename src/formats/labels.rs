//! Audacity's label tracks. [`Table`](super::Table) reads them.

use std::io::{self, Write};

/// Writes one line of a label track. Tabs and line breaks in `text` become spaces.
pub fn write_label(mut out: impl Write, start_s: f64, end_s: f64, text: &str) -> io::Result<()> {
    writeln!(out, "{start_s:.6}\t{end_s:.6}\t{}", text.replace(char::is_control, " "))
}
