//! Minimum consistent subsets: the fewest labelled rows that keep the nearest-neighbour rule right.
//!
//! A subset is *consistent* when every row has a kept row of its own label that is strictly nearer
//! than every kept row of another.
//!
//! - [`condense()`] finds a small one for any data, fast.
//! - [`minimum_consistent_subset`] finds a smallest one, with a proof.
//! - [`solvers`] and [`cone`] hold the algorithms of Biniaz et al. for special inputs.
//! - [`prototypes`] are for accuracy on new rows instead: learned points, or selected rows.
//! - [`is_consistent`] and [`violations`] check a subset exactly.
//! - Their forms that end in `_in` take any [`space`]: sparse rows, bits, a table, a function.
//!
//! Parallel work runs in the current rayon pool, and a [`Budget`] limits or cancels it.
//!
//! ```
//! use minsubset::{Budget, Dataset, Options, condense};
//!
//! let coords = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 5.0, 5.0, 6.0, 5.0];
//! let data = Dataset::new(&coords, 2, &[0, 0, 0, 1, 1])?;
//! let subset = condense(&data, &Options::default(), &Budget::default())?;
//! assert_eq!((subset.indices.len(), subset.optimal), (2, true));
//! # Ok::<(), minsubset::Error>(())
//! ```

#![warn(missing_docs)]

mod error;
mod run;
mod util;

mod data;

pub mod geometry;

pub mod space;

pub mod neighbors;

pub mod cone;

mod consistency;

pub mod solvers;

mod selection;

pub mod condense;

pub mod exact;

mod portfolio;

pub mod prototypes;

#[cfg(feature = "python")]
mod python;

pub use condense::Options;
pub use consistency::{is_consistent, is_consistent_in, violations, violations_in};
pub use data::dataset::{Dataset, MAX_MAGNITUDE, MAX_ROWS, Points};
pub use data::storage;
pub use data::subset::{IgnoreReason, Stat, Subset};
pub use error::{Error, Result};
pub use portfolio::{
    condense, condense_in, minimum_consistent_subset, minimum_consistent_subset_in,
};
pub use run::{Budget, Stop};
pub use space::{Metric, Places};
use util::memory;
