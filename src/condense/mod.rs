//! Small consistent subsets of real data, in any dimension.
//!
//! [`condense_in`](crate::condense_in) is the usual way in. [`Condenser`] runs the same search a step
//! at a time.

mod anytime;
mod audit;
mod cap;
mod condenser;
mod doubts;
mod edit;
mod frontier;
mod grow;
mod options;
mod origin;
mod problem;
mod prune;
mod remote;
mod roster;
mod search;
mod setup;
mod table;
#[cfg(test)]
mod tests;
mod vote;
mod weighted;

pub use crate::space::OnConflict;
pub(crate) use anytime::Anytime;
pub use audit::audit;
pub use condenser::Condenser;
pub use options::{MAX_NEIGHBORS, Options};
pub(crate) use remote::is_hopeless;
pub(crate) use setup::preprocess;
