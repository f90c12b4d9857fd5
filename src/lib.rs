//! Minimum consistent subsets: the fewest labelled rows that keep the nearest-neighbour rule right.
//!
//! A subset is *consistent* when every row has a kept row of its own label that is strictly nearer
//! than every kept row of another.
//!
//! - [`condense_in`] finds a small one for any data, fast.
//! - [`minimum_consistent_subset_in`] finds a smallest one, with a proof.
//! - [`solvers`] and [`cone`] hold the algorithms of Biniaz et al. for special inputs.
//! - [`prototypes`] are for accuracy on new rows instead: learned points, or selected rows.
//! - [`is_consistent_in`] and [`violations_in`] check a subset exactly.
//!
//! The input is a [`Labelled`]: rows, their labels and a [`Distance`]. The rows may be dense or
//! sparse, a table of distances, or any other [`space`].
//!
//! Parallel work runs in the current rayon pool, and a [`Budget`] limits or cancels it.
//!
//! ```
//! use minsubset::{Budget, Distance, Labelled, Options, condense_in};
//!
//! let coords = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 5.0, 5.0, 6.0, 5.0];
//! let data = Labelled::dense(&coords, 2, &[0, 0, 0, 1, 1], Distance::Euclidean)?;
//! let subset = condense_in(&data, &Options::default(), &Budget::default())?;
//! assert_eq!((subset.indices.len(), subset.optimal), (2, true));
//! # Ok::<(), minsubset::Error>(())
//! ```

#![warn(missing_docs)]

mod error;

mod util;

mod run;

mod data;

pub mod geometry;

pub mod space;

pub mod neighbors;

pub mod cone;

mod consistency;

pub mod solvers;

mod fitting;

mod selection;

pub mod condense;

pub mod exact;

mod portfolio;

pub mod prototypes;

pub mod classifier;

#[cfg_attr(
    not(feature = "python"),
    allow(dead_code, reason = "Dask is the only caller")
)]
mod partitioned;

#[cfg(feature = "python")]
mod python;

mod compat;

#[doc(hidden)]
#[allow(deprecated)]
pub use compat::{Dataset, Places, condense, is_consistent, minimum_consistent_subset, violations};
pub use condense::Options;
pub use consistency::{is_consistent_in, violations_in};
pub use data::limits::{MAX_MAGNITUDE, MAX_ROWS};
pub use data::points::Points;
pub use data::storage;
pub use data::subset::{IgnoreReason, Stat, Subset};
pub use error::{Error, ErrorKind, InputError, Result};
pub use portfolio::{certified_minimum_in, condense_in, minimum_consistent_subset_in};
pub use run::{Budget, Stop};
#[doc(hidden)]
#[allow(deprecated)]
pub use space::Metric;
pub use space::{Distance, Labelled};
use util::memory;
