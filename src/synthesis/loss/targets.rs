//! What sounds are compared with: other sounds, or their stored coefficients.

use super::{Loss, Sounds};
use crate::{Device, Error, Result};
use xxhash_rust::xxh3::xxh3_64;

/// A quieter target is taken to be this loud: −60 dB.
pub const LEAST_LEVEL: f32 = 1e-3;
/// A record starts with its signature and its sound's level.
const HEADER: usize = 2;
/// Part of the signature, to be raised whenever a record's meaning changes.
const VERSION: u32 = 1;

/// One target for each sound, or one for them all.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Targets<'a> {
    /// With the sounds' channels and length.
    Sounds(Sounds<'a>),
    /// What [`Loss::coefficients`] gave for such sounds.
    Coefficients(&'a [f32]),
}

/// One target's stored coefficients.
pub struct Record<'a> {
    pub level: f32,
    /// For each window, `[views, paths, frames]`.
    pub windows: Vec<&'a [f32]>,
}

impl Loss {
    /// Scatters targets once, for any number of comparisons. It gives a record of one size for
    /// each, end to end, which only a loss with the same plans, `mid_side` and `normalize` takes.
    pub fn coefficients(&self, targets: Sounds, device: &Device) -> Result<Vec<f32>> {
        let (views, signature) = (self.views(targets)?, self.signature(targets));
        let header = |sound| vec![signature, self.level(sound)];
        let mut records: Vec<Vec<f32>> = targets.each().map(header).collect();
        for window in &self.windows {
            let all = targets.scatter(&window.whole.plan, self.options.mid_side, false, device)?;
            for (record, own) in records.iter_mut().zip(all.coefficients().chunks(views)) {
                own.iter().for_each(|view| record.extend_from_slice(view.values()));
            }
        }
        Ok(records.concat())
    }

    /// Reads the records that [`Loss::coefficients`] gave for targets shaped like `sounds`.
    pub(super) fn records<'a>(&self, stored: &'a [f32], sounds: Sounds) -> Result<Vec<Record<'a>>> {
        let (views, signature) = (self.views(sounds)?, self.signature(sounds));
        let size =
            |window: &super::Window| views * window.weights.len() * window.frames(sounds.samples);
        let sizes: Vec<usize> = self.windows.iter().map(size).collect();
        let total = HEADER + sizes.iter().sum::<usize>();
        let read = |record: &'a [f32]| {
            if record.len() != total || record[0] != signature {
                return Err(Error::Signal(format!(
                    "the target's coefficients were not made with these settings from {} channels \
                     by {} samples; compute them again",
                    sounds.channels, sounds.samples
                )));
            }
            let mut rest = &record[HEADER..];
            let windows = sizes.iter().filter_map(|&size| rest.split_off(..size)).collect();
            Ok(Record { level: record[1], windows })
        };
        stored.chunks(total).map(read).collect()
    }

    /// What a sound and its target are both divided by.
    pub(super) fn level(&self, target: &[f32]) -> f32 {
        if !self.options.normalize {
            return 1.0;
        }
        let energy: f64 = target.iter().map(|&sample| f64::from(sample).powi(2)).sum();
        ((energy / target.len() as f64).sqrt() as f32).max(LEAST_LEVEL)
    }

    /// A whole number that stands for all that a record depends on, and that an `f32` holds.
    fn signature(&self, sounds: Sounds) -> f32 {
        let plans = self.windows.iter().map(|window| &window.whole.plan);
        let plans: Vec<_> = plans.map(|plan| (plan.settings(), plan.sample_rate())).collect();
        let (shape, options) = ([sounds.channels, sounds.samples], &self.options);
        let facts = serde_json::json!([VERSION, plans, shape, options.mid_side, options.normalize]);
        (xxh3_64(facts.to_string().as_bytes()) >> 40) as f32
    }
}
