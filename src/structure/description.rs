//! Scattering to text: the paths by falling energy.

use super::Frame;
use crate::{Error, Plan, Result, ScatteringPath, Transform};
use std::fmt;

const MILLION: u32 = 1_000_000;

/// One path's part of a sound's energy. It displays as a line of tab-separated fields: the share,
/// frequency, rate and scale, and for spiral scattering the scale across octaves.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Share {
    /// The share in parts per million.
    pub parts_per_million: u32,
    /// The path.
    pub path: ScatteringPath,
    transform: Transform,
}

impl fmt::Display for Share {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ScatteringPath { order, frequency_hz, rate_hz, scale_cpo, octave_scale_cpo } =
            self.path;
        let has_scales = !matches!(self.transform, Transform::Time | Transform::Scalogram);
        let field = |applies: bool, value: f64| if applies { brief(value) } else { String::new() };
        write!(
            out,
            "{}\t{}\t{}\t{}",
            self.parts_per_million,
            field(order > 0, frequency_hz),
            field(order > 1, rate_hz),
            field(order > 0 && has_scales, scale_cpo)
        )?;
        if self.transform == Transform::Spiral {
            write!(out, "\t{}", field(order > 1, octave_scale_cpo))?;
        }
        Ok(())
    }
}

/// Three decimals at most, and no trailing zeros.
fn brief(value: f64) -> String {
    // Adding 0 turns −0 into 0.
    ((value * 1e3).round() / 1e3 + 0.0).to_string()
}

/// The energy of each path, summed over the frames that it is given.
///
/// ```no_run
/// use timbrel::{Device, Settings, job::Task, structure::Description};
///
/// let (settings, task) = (Settings::default(), Task::new(&Device::cpu()));
/// let description = Description::of_recording("violin.flac".as_ref(), &settings, &task)?;
/// description.shares().iter().take(3).for_each(|share| println!("{share}"));
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Description {
    plan: Plan,
    energies: Vec<f64>,
}

impl Description {
    /// Starts with no energy.
    pub fn new(plan: &Plan) -> Self {
        Self { plan: plan.clone(), energies: vec![0.0; plan.paths().len()] }
    }

    /// Adds a frame of the same plan.
    pub fn add(&mut self, frame: &Frame) -> Result<()> {
        self.add_within(frame, frame.start_s, frame.end_s)
    }

    /// Adds the part of a frame that lies between two times in seconds.
    pub fn add_within(&mut self, frame: &Frame, start_s: f64, end_s: f64) -> Result<()> {
        if frame.energies().len() != self.energies.len() {
            return Err(Error::Signal("the frame comes from another plan".into()));
        }
        let part =
            (frame.end_s.min(end_s) - frame.start_s.max(start_s)) / (frame.end_s - frame.start_s);
        if part > 0.0 && !frame.silent {
            let terms = self.energies.iter_mut().zip(frame.energies());
            terms.for_each(|(sum, energy)| *sum += part * energy);
        }
        Ok(())
    }

    /// Every path by falling energy, or none for silence. The shares add up to exactly a million:
    /// those with the largest remainders are the ones rounded up.
    pub fn shares(&self) -> Vec<Share> {
        let total: f64 = self.energies.iter().sum();
        if total == 0.0 {
            return Vec::new();
        }
        let exact: Vec<f64> = self.energies.iter().map(|energy| energy / total * 1e6).collect();
        let mut parts: Vec<u32> = exact.iter().map(|&share| share as u32).collect();
        let mut order: Vec<usize> = (0..exact.len()).collect();
        order.sort_by(|&one, &other| exact[other].fract().total_cmp(&exact[one].fract()));
        let missing = MILLION.saturating_sub(parts.iter().sum());
        order.iter().take(missing as usize).for_each(|&path| parts[path] += 1);
        order.sort_by(|&one, &other| exact[other].total_cmp(&exact[one]));
        let (paths, transform) = (self.plan.paths(), self.plan.settings().transform);
        let share =
            |row: usize| Share { parts_per_million: parts[row], path: paths[row], transform };
        order.into_iter().map(share).collect()
    }
}
