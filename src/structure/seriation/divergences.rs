//! The Jensen–Shannon divergence between every two profiles.

use crate::structure::Profile;
use rayon::prelude::*;

/// Independent running sums, so that the compiler may use vector instructions.
const LANES: usize = 16;

/// A symmetric table in bits, from 0 (the same) to 1 (no path in common).
pub(super) struct Divergences {
    values: Vec<f32>,
    count: usize,
}

impl Divergences {
    /// There must be a profile, and all must have the same paths.
    pub fn new(profiles: &[Profile]) -> Self {
        let count = profiles.len();
        let shares: Vec<&[f32]> = profiles.iter().map(Profile::shares).collect();
        let entropies: Vec<f64> = shares.iter().map(|item| mixed_entropy(item, item)).collect();
        let mut values = vec![0.0; count * count];
        values.par_chunks_mut(count).enumerate().for_each(|(row, values)| {
            for (column, value) in values[..row].iter_mut().enumerate() {
                let apart = (entropies[row] + entropies[column]) / 2.0;
                *value = (mixed_entropy(shares[row], shares[column]) - apart).max(0.0) as f32;
            }
        });
        for row in 0..count {
            for column in 0..row {
                values[column * count + row] = values[row * count + column];
            }
        }
        Self { values, count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn between(&self, one: usize, other: usize) -> f64 {
        f64::from(self.values[one * self.count + other])
    }

    /// The sum over neighbours in `order`.
    pub fn path_length(&self, order: &[usize]) -> f64 {
        order.windows(2).fold(0.0, |length, pair| length + self.between(pair[0], pair[1]))
    }
}

/// The entropy in bits of the mean of two distributions.
fn mixed_entropy(one: &[f32], other: &[f32]) -> f64 {
    let term = |one: f32, other: f32| weighted_log(0.5 * (one + other));
    let (one, one_rest) = one.as_chunks::<LANES>();
    let (other, other_rest) = other.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (one, other) in one.iter().zip(other) {
        for lane in 0..LANES {
            sums[lane] += term(one[lane], other[lane]);
        }
    }
    let rest = one_rest.iter().zip(other_rest).map(|(&one, &other)| term(one, other));
    -sums.into_iter().chain(rest).map(f64::from).sum::<f64>()
}

/// x·log₂x for x ≥ 0, to single precision. The standard logarithm does not vectorise.
#[inline(always)]
fn weighted_log(value: f32) -> f32 {
    // Centring the mantissa on 1 makes four terms of the series for artanh enough.
    const LOWEST_MANTISSA: i32 = std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32;
    let bits = value.to_bits() as i32;
    let exponent = (bits - LOWEST_MANTISSA) >> 23;
    let mantissa = f32::from_bits((bits - (exponent << 23)) as u32);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    let artanh = ratio * (1.0 + square * (1.0 / 3.0 + square * (0.2 + square * (1.0 / 7.0))));
    value * (exponent as f32 + 2.0 * std::f32::consts::LOG2_E * artanh)
}
