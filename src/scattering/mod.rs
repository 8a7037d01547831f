//! From settings to a plan, and through the graph to coefficients with their paths.
//!
//! A convention (`native` or `kymatio`) turns settings into a `Design`, which is data and holds
//! for any length. `blocks` cuts a signal into blocks, and `graph` is the design at one length.

mod agreement;
mod automatic;
mod blocks;
mod chunks;
mod coefficients;
mod design;
mod filterbanks;
mod first_order;
mod flow;
mod frequency_filters;
mod graph;
mod kymatio;
mod layout;
mod linearisation;
mod native;
mod plan;
mod pyramid;
mod run;
mod select;
mod settings;
mod stream;
mod tensors;
#[cfg(test)]
mod tests;
mod timing;
mod trace;
mod tuning;

pub use agreement::Agreement;
pub use coefficients::{Coefficients, ScatteringPath};
pub(crate) use filterbanks::{Axis, Filterbank};
pub(crate) use first_order::FirstOrder;
pub use kymatio::{Kymatio, KymatioFilter, KymatioRow, Unaveraged};
pub use plan::Plan;
pub(crate) use run::download;
pub use settings::{Padding, Settings, Transform};
pub use stream::Stream;
pub use timing::Timing;
pub use trace::Trace;
