//! Rows with a distance. Each kind of space has a file. The later layers see only row numbers and
//! distances.
//!
//! A kind implements the four traits in `roles.rs`, which together make a [`Space`], and gets a
//! name in [`Distance`]. Other crates implement [`Space`] directly. Algorithms hold it as a trait
//! object, so they are compiled once. Dispatch stays out of the inner loops because an engine asks
//! for the [`Shape`] once, and then works on its own copy or on whole batches.
//!
//! ```
//! use minsubset::space::{Distance, Labelled};
//! use minsubset::storage::{Matrix, Rows, Values};
//! use minsubset::{Budget, Options, condense_in};
//!
//! let bits: [u8; 12] = [1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1, 1];
//! let rows = Rows::Dense(Matrix::new("X", Values::U8(bits[..].into()), 4)?);
//! let data = Labelled::from_rows(rows, vec![0, 0, 1], Distance::Jaccard)?;
//! assert_eq!(condense_in(&data, &Options::default(), &Budget::default())?.indices.len(), 2);
//! # Ok::<(), minsubset::Error>(())
//! ```

mod axes;
mod bits;
mod callable;
mod cosine;
mod degenerate;
mod dense;
mod deprecated;
mod distance;
mod duplicates;
mod incomplete;
mod interface;
mod labelled;
mod norm;
mod overlap;
mod part;
mod precomputed;
mod probe;
mod roles;
mod rounding;
mod sketch;
mod sparse;
mod sphere;
mod sums;

pub use callable::{CACHE_BYTES, Callable, Measure};
pub use degenerate::DegenerateRows;
pub(crate) use dense::{Dense, magnified};
pub use distance::Distance;
pub(crate) use distance::Form;
pub(crate) use duplicates::majority_row;
pub use duplicates::{DuplicateGroups, OnConflict};
pub use interface::{Shared, Space};
pub use labelled::Labelled;
pub use norm::Norm;
pub(crate) use norm::larger;
pub use overlap::Overlap;
pub(crate) use part::{gather, is_cheap_to_copy, part};
pub use probe::{Probe, Shape};
pub use rounding::{Margin, Rounding};
pub(crate) use sketch::sketched;

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::Places;
#[doc(hidden)]
#[allow(deprecated)]
pub use deprecated::{Metric, Outcasts};
