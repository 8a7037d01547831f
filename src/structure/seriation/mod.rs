//! Ordering sounds so that neighbours resemble each other.

mod divergences;
mod fiedler;
mod ring;
mod tour;

use super::Profile;
use crate::{Error, Result};
use divergences::Divergences;
use std::{fmt, str::FromStr};

/// How [`seriate`] finds its order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Sorts along the main axis of variation: one sweep, which may have rough steps.
    Fiedler,
    /// Finds a short open travelling-salesman path: smooth steps, which may wander.
    #[default]
    Tsp,
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found =
            [Self::Fiedler, Self::Tsp].into_iter().find(|method| method.to_string() == name);
        found.ok_or_else(|| {
            Error::Settings(format!("there is no method {name:?}; choose fiedler or tsp"))
        })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Fiedler => "fiedler",
            Self::Tsp => "tsp",
        })
    }
}

/// An order, with the Jensen–Shannon divergences that led to it.
///
/// ```
/// use timbrel::structure::{Method, Profile, seriate};
///
/// let (dull, bright, between) = ([9.0, 1.0], [1.0, 9.0], [5.0, 5.0]);
/// let profiles = [Profile::new(&dull)?, Profile::new(&bright)?, Profile::new(&between)?];
/// assert_eq!(seriate(&profiles, Method::Tsp)?.order(), [0, 2, 1]);
/// # Ok::<(), timbrel::Error>(())
/// ```
pub struct Seriation {
    order: Vec<usize>,
    divergences: Divergences,
}

impl Seriation {
    /// The most items that can be ordered, since every pair is compared.
    pub const MAX_ITEMS: usize = 5000;

    /// Refuses a number of items that [`seriate`] would, before the work of analysing them.
    pub fn check_count(items: usize) -> Result<()> {
        if (1..=Self::MAX_ITEMS).contains(&items) {
            return Ok(());
        }
        let most = Self::MAX_ITEMS;
        Err(Error::Signal(format!("seriation takes from 1 to {most} pieces, not {items}")))
    }

    /// The items' indices, first to last. Of the two ends, the one given earlier comes first.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// The divergence between two items, from 0 to 1 bit.
    ///
    /// # Panics
    /// If there is no such item.
    pub fn divergence(&self, one: usize, other: usize) -> f64 {
        assert!(one.max(other) < self.order.len(), "there is no item {}", one.max(other));
        self.divergences.between(one, other)
    }

    /// The sum of the divergences between neighbours in the order given, in bits.
    pub fn length_before(&self) -> f64 {
        self.divergences.path_length(&Vec::from_iter(0..self.order.len()))
    }

    /// The same sum in the order found.
    pub fn length_after(&self) -> f64 {
        self.divergences.path_length(&self.order)
    }
}

impl fmt::Debug for Seriation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Seriation").field("order", &self.order).finish_non_exhaustive()
    }
}

/// Orders profiles so that neighbours resemble each other. The same input gives the same order.
pub fn seriate(profiles: &[Profile], method: Method) -> Result<Seriation> {
    Seriation::check_count(profiles.len())?;
    if profiles.iter().any(|profile| profile.shares().len() != profiles[0].shares().len()) {
        return Err(Error::Signal("profiles with different paths cannot be compared".into()));
    }
    let divergences = Divergences::new(profiles);
    let mut order = match method {
        _ if profiles.len() < 3 => (0..profiles.len()).collect(),
        Method::Fiedler => fiedler::order(&divergences)?,
        Method::Tsp => tour::order(&divergences),
    };
    if order.first() > order.last() {
        order.reverse();
    }
    Ok(Seriation { order, divergences })
}
