//! How coefficients are compared.

use crate::{Error, Result};
use serde::Deserialize;

const MOST_SUBSETS: usize = 64;

/// What is done to a coefficient S before it is compared, so that faint ones count too.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Compression {
    /// S itself.
    None,
    /// log(1 + S / knee).
    Log,
    /// (S + knee) to this power, which is over 0 and at most 1.
    Power(f32),
}

/// How the differences become one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Norm {
    /// The mean of their sizes.
    L1,
    /// The root of the mean of their squares.
    L2,
    /// The mean of their squares.
    Squared,
}

/// The options of a [`Loss`](super::Loss). Start from the default and assign to the fields.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    /// The default is the logarithm.
    pub compression: Compression,
    /// Where the compression bends, in units in which a target's coefficients are about 1.
    pub knee: f32,
    /// The default is L1.
    pub norm: Norm,
    /// Whether both sounds are divided by the target's root mean square, or by −60 dB if that is
    /// more. The default is true.
    pub normalize: bool,
    /// Whether the mid and side of stereo sounds are compared as well as left and right.
    pub mid_side: bool,
    /// The rates are dealt in turn into this many subsets, of which a comparison may take one.
    pub rate_subsets: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            compression: Compression::Log,
            knee: 0.1,
            norm: Norm::L1,
            normalize: true,
            mid_side: false,
            rate_subsets: 1,
        }
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<()> {
        let Self { knee, rate_subsets, .. } = *self;
        let cause = match self.compression {
            Compression::Power(power) if !(power > 0.0 && power <= 1.0) => {
                format!("the compression's power is {power}; give one over 0 and at most 1")
            }
            _ if !(1e-9..=1e9).contains(&knee) => {
                format!("the knee is {knee}; give a number from 1e-9 to 1e9")
            }
            _ if !(1..=MOST_SUBSETS).contains(&rate_subsets) => {
                format!("{rate_subsets} subsets of rates were asked for; give 1 to {MOST_SUBSETS}")
            }
            _ if rate_subsets > 1 && self.norm == Norm::L2 => {
                "the root in the l2 norm would bias a subset of the rates; take l1 or squared"
                    .into()
            }
            _ => return Ok(()),
        };
        Err(Error::Settings(cause))
    }

    /// A compressed coefficient and the slope there. It is odd, since order 0 has a sign.
    pub(super) fn compress(&self, value: f64) -> (f64, f64) {
        let (size, knee) = (value.abs(), f64::from(self.knee));
        let (compressed, slope) = match self.compression {
            Compression::None => (size, 1.0),
            Compression::Log => ((size / knee).ln_1p(), (size + knee).recip()),
            Compression::Power(power) => {
                let power = f64::from(power);
                let raised = (size + knee).powf(power);
                (raised - knee.powf(power), power * raised / (size + knee))
            }
        };
        (compressed.copysign(value), slope)
    }

    /// What one difference adds to the norm, before any root, and the slope there.
    pub(super) fn penalty(&self, difference: f64) -> (f64, f64) {
        match self.norm {
            Norm::L1 if difference == 0.0 => (0.0, 0.0),
            Norm::L1 => (difference.abs(), difference.signum()),
            Norm::L2 | Norm::Squared => (difference * difference, 2.0 * difference),
        }
    }
}
