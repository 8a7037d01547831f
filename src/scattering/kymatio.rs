//! Kymatio's arguments.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// Kymatio's arguments. Parse them from text such as `"J=8, Q=(8,1), J_fr=3"`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Kymatio {}

impl std::str::FromStr for Kymatio {
    type Err = Error;
    fn from_str(_text: &str) -> Result<Self> {
        todo!()
    }
}
