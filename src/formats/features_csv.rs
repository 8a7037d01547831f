//! Coefficients as CSV.

use super::{AtomicFile, CsvWriter, kind::Kind, spool::Spool};
use crate::{Error, Result, ScatteringPath};
use std::{io, path::Path};

const COLUMNS: [&str; 4] = ["frequency_hz", "rate_hz", "scale_cpo", "octave_scale_cpo"];

fn fields(path: &ScatteringPath) -> [f64; 4] {
    [path.frequency_hz, path.rate_hz, path.scale_cpo, path.octave_scale_cpo]
}

pub(super) fn write(spool: &Spool, output: &Path, spiral: bool) -> Result<()> {
    let has_channels = spool.complete_channels()? > 1;
    let columns = &COLUMNS[..3 + usize::from(spiral)];
    let failed = |cause| Error::io(output, cause);
    let mut csv = CsvWriter::new(AtomicFile::of_kind(output, Kind::FeaturesCsv)?);
    let mut header = || -> io::Result<()> {
        let names = has_channels.then_some(&"channel").into_iter().chain(&["order"]).chain(columns);
        names.into_iter().try_for_each(|name| csv.text(name))?;
        spool.times.iter().try_for_each(|time| csv.number((time * 1e6).round() / 1e6))?;
        csv.end_row()
    };
    header().map_err(failed)?;
    let mut line = |channel: usize, path: &ScatteringPath, row: &[f32]| -> io::Result<()> {
        if has_channels {
            csv.number(channel)?;
        }
        csv.number(path.order)?;
        fields(path)[..columns.len()].iter().try_for_each(|field| csv.number(field))?;
        row.iter().try_for_each(|value| csv.number(format_args!("{value:e}")))?;
        csv.end_row()
    };
    spool.for_each_row(|channel, path, row| line(channel, path, row).map_err(failed))?;
    csv.finish().map_err(failed)?.commit_unsynced()
}

/// A column's name for a path, such as `s2_f440_r8_s-0.5`.
pub(crate) fn path_name(path: &ScatteringPath) -> String {
    let [frequency, rate, scale, octave] =
        fields(path).map(|field| (field * 1e4).round() / 1e4 + 0.0);
    let name = format!("s{}_f{frequency}_r{rate}_s{scale}", path.order);
    if octave == 0.0 { name } else { format!("{name}_o{octave}") }
}
