//! Times the engine on standard workloads.

use super::{Kymatio, Plan, Settings};
use crate::{Device, Error, Result};
use rand::{RngExt, SeedableRng};
use serde::Serialize;
use std::time::{Duration, Instant};

const RATE: u32 = 44_100;
/// A name, a length, one of our presets or else Kymatio's arguments, and about how many times as
/// long as the first it takes.
const WORKLOADS: [(&str, usize, &str, f64); 6] = [
    ("timbre", RATE as usize, "timbre", 1.0),
    ("loss", 1 << 15, "J=12, Q=(8,2), J_fr=3, Q_fr=2", 7.0),
    ("short", 1 << 14, "J=11, Q=(12,1), J_fr=4", 2.0),
    ("note", 1 << 16, "J=13, Q=(12,1), J_fr=4", 7.0),
    ("metamer", 10 * RATE as usize, "metamer", 7.0),
    ("long", 60 * RATE as usize, "timbre", 45.0),
];
/// What follows the name of a workload that is timed with its backward pass.
const GRADIENT: &str = "+gradient";

/// How long one workload takes on one device, with its set-up left out.
///
/// ```no_run
/// for (workload, _) in timbrel::Timing::workloads() {
///     let timing = timbrel::Timing::measure(&workload, &timbrel::Device::cpu())?;
///     println!("{workload}: {} s", timing.seconds);
/// }
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Timing {
    /// One of [`Timing::workloads`].
    pub workload: String,
    /// The name of the device.
    pub device: String,
    /// The best of the runs that fit in half a second, or of one.
    pub seconds: f64,
    /// The length of the noise that is scattered, at 44.1 kHz.
    pub sound_seconds: f64,
    /// On a GPU, the dispatches of one run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dispatches: Option<u64>,
    /// On a GPU, the global memory that those dispatches read and write.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes_moved: Option<u64>,
}

impl Timing {
    /// The workloads' names, each with about how many times as long as the first it takes.
    pub fn workloads() -> impl Iterator<Item = (String, f64)> {
        WORKLOADS.iter().flat_map(|&(name, _, _, size)| {
            [(name.to_owned(), size), (format!("{name}{GRADIENT}"), 3.4 * size)]
        })
    }

    /// Runs a workload at least twice, but on a software adapter, whose times mean little, once.
    pub fn measure(workload: &str, device: &Device) -> Result<Self> {
        let name = workload.strip_suffix(GRADIENT).unwrap_or(workload);
        let Some(&(_, samples, settings, _)) = WORKLOADS.iter().find(|each| each.0 == name) else {
            let known = Self::workloads().map(|(name, _)| name).collect::<Vec<_>>().join(", ");
            return Err(Error::Settings(format!(
                "there is no workload {workload:?}; choose {known}"
            )));
        };
        let settings = match settings.contains('=') {
            true => settings.parse::<Kymatio>()?.into(),
            false => Settings::preset(settings)?,
        };
        let (plan, signal) = (Plan::new(&settings, RATE)?, noise(samples));
        let lap = || {
            if name == workload {
                return plan.scatter(&signal, device).map(drop);
            }
            let trace = plan.trace(&[&signal], device)?;
            let pull = trace.coefficients()[0].values().to_vec();
            trace.backward(&[pull]).map(drop)
        };
        let (first, counts) = counted(&plan, samples, device, || laps(Duration::ZERO, lap));
        let seconds = match first? {
            first if device.is_software() => first,
            _ => laps(Duration::from_millis(500), lap)?,
        };
        Ok(Self {
            workload: workload.into(),
            device: device.to_string(),
            seconds,
            sound_seconds: samples as f64 / f64::from(RATE),
            dispatches: counts.map(|[dispatches, _]| dispatches),
            bytes_moved: counts.map(|[_, bytes]| bytes),
        })
    }
}

/// What `work` gives, and on a GPU its dispatches and the bytes that they move.
#[cfg_attr(not(feature = "gpu"), expect(unused_variables))]
fn counted<T>(
    plan: &Plan,
    samples: usize,
    device: &Device,
    work: impl Fn() -> T,
) -> (T, Option<[u64; 2]>) {
    #[cfg(feature = "gpu")]
    if device.uses_gpu() {
        let largest = (2 * samples).max(plan.paths().len() * plan.frame_times(samples).len());
        let (result, counts) = crate::kernels::gpu::measure(largest, work);
        return (result, Some(counts));
    }
    (work(), None)
}

pub(super) fn noise(samples: usize) -> Vec<f32> {
    let mut random = rand_pcg::Pcg64::seed_from_u64(0);
    (0..samples).map(|_| random.random_range(-0.5..0.5)).collect()
}

/// The seconds of the best lap after one to warm up.
pub(super) fn best_lap(time: Duration, lap: impl Fn() -> Result<()>) -> Result<f64> {
    lap().and_then(|()| laps(time, lap))
}

/// The seconds of the best of the laps that fit in `time`, or of one.
fn laps(time: Duration, lap: impl Fn() -> Result<()>) -> Result<f64> {
    let (start, mut best) = (Instant::now(), Duration::MAX);
    loop {
        let before = Instant::now();
        lap()?;
        best = best.min(before.elapsed());
        if start.elapsed() >= time {
            return Ok(best.as_secs_f64());
        }
    }
}
