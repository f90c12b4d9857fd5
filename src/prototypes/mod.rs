//! Prototypes: as accurate on new rows as can be, for their number.
//!
//! [`learn_prototypes`] places points itself, and [`select_prototypes`] chooses real rows. Both
//! minimise a smooth function of each row's margin, since a count of training errors overfits.
//!
//! ```
//! use minsubset::prototypes::{Learning, Options, Size, learn_prototypes};
//! use minsubset::storage::{Matrix, Rows, Values};
//! use minsubset::Budget;
//!
//! let coords = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 5.0, 5.0, 6.0, 5.0];
//! let rows = Rows::Dense(Matrix::new("X", Values::F64(coords[..].into()), 2)?);
//! let mut options = Options::default();
//! options.size = Size::Count(2);
//! let labels = [0, 0, 0, 1, 1];
//! let found = learn_prototypes(&rows, &labels, Learning::default(), &options, &Budget::default())?;
//! assert_eq!((found.labels, found.ignored), (vec![0, 1], vec![]));
//! # Ok::<(), minsubset::Error>(())
//! ```

mod job;
mod learn;
mod options;
mod probability;
mod select;
#[cfg(test)]
mod tests;
mod trials;
mod verdict;

pub use learn::{
    Learning, LinearMap, Placed, Prototypes, Scaling, Stage, learn_prototypes, refine_prototypes,
};
pub use options::{Options, Size};
pub use probability::{Calibration, ClassMargins};
pub use select::select_prototypes;
