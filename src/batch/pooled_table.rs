//! One table for a whole batch.

use crate::{
    Error, Result,
    formats::{AtomicFile, CsvWriter, Features, path_name},
    job::{Output, Task},
};
use std::{io, path::PathBuf};

/// `rows` are each recording's name and its features file.
pub(super) fn write(
    table: &Output,
    rows: impl Iterator<Item = (String, PathBuf)>,
    task: &Task,
) -> Result<()> {
    let failed = |cause| Error::io(table, cause);
    let mut csv = CsvWriter::new(AtomicFile::create(table)?);
    let mut first: Option<(String, Vec<String>)> = None;
    for (name, path) in rows {
        task.check()?;
        let features = Features::read(&path)?;
        let columns = columns(&features);
        match &first {
            None => {
                csv.row(&columns).map_err(failed)?;
                first = Some((name.clone(), columns));
            }
            Some((other, header)) if *header != columns => {
                return Err(Error::file(
                    table,
                    format!(
                        "{name} and {other} have different paths, so they cannot share a table; \
                     analyse them at one sample rate"
                    ),
                ));
            }
            Some(_) => {}
        }
        write_rows(&mut csv, &name, &features).map_err(failed)?;
    }
    csv.finish().map_err(failed)?.commit()
}

fn columns(features: &Features) -> Vec<String> {
    let keys = &["file", "channel"][..1 + usize::from(features.signal.separate_channels)];
    let paths = features.channels[0].paths().iter().map(path_name);
    keys.iter().map(ToString::to_string).chain(paths).collect()
}

fn write_rows(csv: &mut CsvWriter<AtomicFile>, name: &str, features: &Features) -> io::Result<()> {
    for (channel, coefficients) in features.channels.iter().enumerate() {
        csv.text(name)?;
        if features.signal.separate_channels {
            csv.number(channel)?;
        }
        coefficients.mean().iter().try_for_each(|value| csv.number(format_args!("{value:e}")))?;
        csv.end_row()?;
    }
    Ok(())
}
