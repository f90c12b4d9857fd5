//! Trains labelled points, and a linear map in front of them, in single precision.
//!
//! There is one of each part. [`k_means()`] gives the start. [`Training::descend`] is the loop, which
//! takes the margin or the likelihood as its loss, and moves all values with Adam. A [`Schedule`]
//! alternates that loop with adding and removing points, which no gradient can do.

mod adam;
pub mod balance;
mod codebook;
pub mod consistent;
mod context;
mod descent;
mod evaluation;
mod k_means;
pub mod kernel;
mod likelihood;
mod margin;
mod projection;
mod resize;
mod rounding;
mod rows;
mod schedule;
mod search;
mod shortlist;
pub mod smooth;
mod stray;
#[cfg(test)]
mod tests;
mod training_set;

pub use codebook::{Anchor, Codebook};
pub use context::FitContext;
pub use descent::Training;
pub use k_means::k_means;
pub use projection::{initial_map, project};
pub use resize::prune;
pub use rounding::{Grid, Grids, Precision, Rounded};
pub use rows::{Row, WorkingRows};
pub use schedule::{LossKind, Schedule, likelihood_steps};
pub use shortlist::Shortlist;
pub use stray::move_strays;
pub use training_set::{TrainingSet, most_entries};
