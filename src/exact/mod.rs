//! Proven minima for any input, under the exact rule.
//!
//! [`minimum_consistent_subset_in`](crate::minimum_consistent_subset_in) uses one of the paper's
//! solvers where the input has the structure for it. Otherwise a search lowers the size while
//! core-guided MaxSAT raises a lower bound, until the two meet or time runs out.
//!
//! In this module a *point* is a distinct row. The *friends* of a point have its label, and its
//! *enemies* have another. A *core* is a set of points, or of terms of the objective, of which
//! every consistent subset makes one true.

mod certificate;
mod chain;
mod check;
mod choose;
mod core_log;
mod derivation;
mod encode;
mod lazy;
mod limits;
mod literal;
mod lns;
mod model;
mod neighbor_lists;
mod objective;
mod oll;
mod packing;
mod points;
mod probe;
mod proof;
mod propagation;
mod sat;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod wcnf;

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::{minimum_consistent_subset, solve_near_linear};
pub use certificate::MAX_CERTIFIED_ROWS;
pub(crate) use certificate::{Capacity, Certificate, Logger};
pub(crate) use check::check_consistent;
pub(crate) use choose::{EVERY_SPECIAL, NEAR_LINEAR, solve_special};
pub(crate) use core_log::NoLog;
pub(crate) use limits::Limits;
pub(crate) use lns::NeighborhoodSearch;
pub(crate) use model::ClauseModel;
pub(crate) use points::largest_consistent;
pub(crate) use proof::prove;
pub use wcnf::{Dialect, MAX_WCNF_ROWS, Wcnf};
