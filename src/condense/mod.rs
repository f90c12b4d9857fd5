//! Small consistent subsets of real data, in any dimension.
//!
//! [`condense_in`](crate::condense_in) is the usual way in. [`Condenser`] runs the same search a step
//! at a time.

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
pub(crate) use preprocess::far_from_origin::is_hopeless;
pub(crate) use preprocess::preprocess;
