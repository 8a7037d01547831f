//! The ways in which a recording cannot be read, and their wording.

use crate::Error;

/// Ends each error that [`ReadOptions::salvage`](super::ReadOptions::salvage) turns into a warning.
pub(super) const SALVAGEABLE: &str = "the rest can be salvaged";

/// Whether this error is of a recording that is cut short or damaged, and of which
/// [`ReadOptions::salvage`](super::ReadOptions::salvage) would read the rest.
pub fn can_salvage(error: &Error) -> bool {
    matches!(error, Error::File { cause, .. } if cause.ends_with(SALVAGEABLE))
}
