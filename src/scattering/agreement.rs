//! How closely devices agree on a signal.

use super::{Coefficients, Plan};
use crate::{Device, Result};
use rand::{RngExt, SeedableRng};

/// The noise under which gradients are compared, relative to the signal's peak: −60 dB.
const DITHER: f32 = 1e-3;

/// One device's relative L2 errors against another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Agreement {
    /// In the coefficients of orders 0, 1 and 2, where the plan has them.
    pub by_order: [Option<f64>; 3],
    /// In the gradient of the coefficients' energy.
    pub gradient: f64,
}

impl Agreement {
    /// Runs `signal` forward and backward on `reference` and on each of `others`.
    ///
    /// Faint noise is added first. In a band that holds nothing but rounding errors, z/|z| is
    /// arbitrary, and no two devices would give the same gradient.
    pub fn measure(
        plan: &Plan,
        signal: &[f32],
        reference: &Device,
        others: &[Device],
    ) -> Result<Vec<Self>> {
        let mut random = rand_pcg::Pcg64::seed_from_u64(0);
        let level = DITHER * signal.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let signal: Vec<f32> =
            signal.iter().map(|sample| sample + level * random.random_range(-1.0..1.0)).collect();
        let run = |device: &Device| -> Result<(Coefficients, Vec<f32>)> {
            let trace = plan.trace(&[&signal], device)?;
            let coefficients = trace.coefficients()[0].clone();
            let gradient = trace.backward(&[coefficients.values()])?.remove(0);
            Ok((coefficients, gradient))
        };
        let expected = run(reference)?;
        let compare = |device| {
            let found = run(device)?;
            let in_order = |order: u8| {
                let rows = found
                    .0
                    .rows()
                    .zip(expected.0.rows())
                    .filter(|((path, _), _)| path.order == order);
                relative_error(rows.map(|((_, found), (_, expected))| (found, expected)))
            };
            let gradient = relative_error([(&found.1[..], &expected.1[..])]).unwrap_or(0.0);
            Ok(Self { by_order: [0, 1, 2].map(in_order), gradient })
        };
        others.iter().map(compare).collect()
    }
}

fn relative_error<'a>(rows: impl IntoIterator<Item = (&'a [f32], &'a [f32])>) -> Option<f64> {
    let pairs = rows.into_iter().flat_map(|(found, expected)| found.iter().zip(expected));
    let squares =
        pairs.map(|(&a, &b)| ((f64::from(a) - f64::from(b)).powi(2), f64::from(b).powi(2)));
    let (miss, size) = squares.reduce(|sum, next| (sum.0 + next.0, sum.1 + next.1))?;
    Some((miss / size.max(f64::MIN_POSITIVE)).sqrt())
}
