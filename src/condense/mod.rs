//! Small consistent subsets of real data, in any dimension.
//!
//! [`condense_in`](crate::condense_in) is the usual way in. [`Condenser`] runs the same search a
//! step at a time.
//!
//! 1. `preprocess` removes duplicates, degenerate rows and, on request, noise.
//! 2. `construct` grows a consistent subset and prunes it.
//! 3. `search` shrinks it by swaps.
//!
//! `incremental` holds the state between those steps. In all of them, a *friend* of a row has its
//! label and an *enemy* has another. A row's *voters* are its k nearest kept rows.

mod construct;
mod incremental;
mod kept_neighbors;
mod options;
mod preprocess;
mod problem;
mod search;
#[cfg(test)]
mod tests;
mod vote;

pub use crate::space::OnConflict;
pub(crate) use incremental::anytime::Anytime;
pub use incremental::audit::audit;
pub use incremental::condenser::Condenser;
pub use options::{MAX_NEIGHBORS, Options};
pub(crate) use preprocess::far_from_origin::is_far_from_origin;
pub(crate) use preprocess::preprocess;
