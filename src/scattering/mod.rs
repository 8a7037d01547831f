//! From settings to a plan, and through the graph to coefficients with their paths.

mod coefficients;
mod kymatio;
mod plan;
mod settings;

pub use coefficients::{Coefficients, ScatteringPath};
pub use kymatio::Kymatio;
#[allow(unused_imports)]
pub(crate) use plan::{Axis, Filterbank};
pub use plan::{Plan, Stream, Trace};
pub use settings::{Padding, Settings, Transform};
