//! Writing sounds, reports and the table of stimuli.

use crate::audio::{SampleFormat, WavWriter};
use crate::job::{Output, Task};
use crate::synthesis::{Outcome, Report, Sound};
use crate::{Device, Error, Result};
use std::path::PathBuf;

const REPORT_VERSION: u32 = 1;
/// The peak to which integer samples are turned down.
const CEILING: f32 = 0.999;

pub(super) fn sample_bytes(format: SampleFormat) -> usize {
    match format {
        SampleFormat::Int16 => 2,
        SampleFormat::Int24 => 3,
        _ => 4,
    }
}

/// Nothing is ever clipped: floats keep their peaks, and integers are turned down.
pub(super) fn sound(path: &Output, sound: &Sound, format: SampleFormat, task: &Task) -> Result<()> {
    let (peak, name) = (sound.peak()?, path.display());
    let gain = if format == SampleFormat::Float32 { 1.0 } else { (CEILING / peak).min(1.0) };
    if gain < 1.0 {
        task.warn(format_args!(
            "{name} was turned down by {:.2} dB so as not to clip",
            -20.0 * gain.log10()
        ));
    } else if peak > 1.0 {
        task.warn(format_args!(
            "{name} peaks {:.2} dB above full scale; its samples are intact, but a player may clip",
            20.0 * peak.log10()
        ));
    }
    let mut writer = WavWriter::create(path, sound.sample_rate(), sound.channels(), format)?;
    for chunk in sound.chunks() {
        let mut chunk = chunk?;
        chunk.iter_mut().flatten().for_each(|sample| *sample *= gain);
        writer.write(&chunk)?;
    }
    writer.commit()
}

pub(super) fn report(path: &Output, outcome: &Outcome, device: &Device) -> Result<()> {
    #[derive(serde::Serialize)]
    struct File<'a> {
        version: u32,
        device: String,
        #[serde(flatten)]
        report: &'a Report,
        earlier_passes: &'a [Report],
    }
    let file = File {
        version: REPORT_VERSION,
        device: device.kind().to_string(),
        report: &outcome.report,
        earlier_passes: &outcome.earlier_passes,
    };
    path.write(
        serde_json::to_string_pretty(&file).map_err(|cause| Error::file(path, cause))? + "\n",
    )
}

pub(super) fn table(path: &Output, stimuli: &[(PathBuf, Report)]) -> Result<()> {
    let settings = ["file", "transform", "window_s", "transposition_oct", "optimizer", "seed"];
    let results = ["iterations", "error", "first_order_error", "second_order_error", "seconds"];
    path.write_csv(|table| {
        table.row(settings.into_iter().chain(results).chain(["stray"]))?;
        for (file, report) in stimuli {
            table.text(file.file_name().unwrap_or_default().to_string_lossy())?;
            table.text(report.settings.transform.to_string())?;
            table.number(report.settings.window_s)?;
            table.number(report.settings.transposition_oct)?;
            table.text(report.optimizer.to_string())?;
            table.number(report.seed)?;
            table.number(report.iterations.last().map_or(0, |last| last.iteration))?;
            for error in [report.error.overall, report.error.first_order, report.error.second_order]
            {
                table.number(format_args!("{error:.6}"))?;
            }
            table.number(format_args!("{:.2}", report.seconds))?;
            table.number(report.stray)?;
            table.end_row()?;
        }
        Ok(())
    })
}
