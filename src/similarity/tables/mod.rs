//! What people have written about sounds, by the sounds' names. Nothing here knows of a library.

mod details;
mod judgments;
mod matcher;
mod sheet;
mod sol;
mod sortings;

pub use judgments::{Judgments, Placement};
pub use sortings::Sortings;

pub(super) use details::Details;
pub(crate) use matcher::Matcher;
pub(super) use sheet::{Grade, Sheet};
pub(super) use sol::SolName;
pub(super) use sortings::Builder;
