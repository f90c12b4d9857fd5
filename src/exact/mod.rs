//! Proven minima for any input, under the exact rule.
//!
//! [`minimum_consistent_subset`] uses one of the paper's solvers where the input has the structure
//! for it. Otherwise a search lowers the size while core-guided MaxSAT raises a lower bound,
//! until the two meet or time runs out.

mod choose;
mod critic;
mod encode;
mod ledger;
mod model;
mod oll;
mod packing;
mod patch;
mod probe;
mod proof;
mod ranks;
mod sat;
mod sites;
mod sweep;
#[cfg(test)]
mod tests;
mod wcnf;

pub use crate::portfolio::minimum_consistent_subset;
pub use choose::solve_near_linear;
pub(crate) use choose::{EVERY_SPECIAL, NEAR_LINEAR, solve_special};
pub(crate) use model::Model;
pub(crate) use patch::Patcher;
pub(crate) use proof::{Plan, prove};
pub(crate) use sites::largest_consistent;
pub use wcnf::{Dialect, MAX_WCNF_ROWS, Wcnf};

/// Called between the steps of a proof with a lower bound, which may be stale. An error stops it.
type Pulse<'a> = &'a mut dyn FnMut(usize) -> crate::Result<()>;
