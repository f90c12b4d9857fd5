//! A fitted nearest-neighbour classifier, over condensed rows or prototypes.
//!
//! ```
//! use minsubset::classifier::{Classifier, Method};
//! use minsubset::storage::{Matrix, Rows, Values};
//! use minsubset::{Budget, Distance, Labelled, Options};
//!
//! let rows = |values: &'static [f64]| Matrix::new("X", Values::F64(values.into()), 1).map(Rows::Dense);
//! let budget = Budget::default();
//! let data = Labelled::dense(&[0.0, 1.0, 8.0, 9.0], 1, &[0, 0, 1, 1], Distance::Euclidean)?;
//! let mut model = Classifier::fit(&data, Method::Condense(Options::default()), &budget)?;
//! model.partial_fit(&rows(&[20.0])?, &[2], &[], &budget)?;
//! assert_eq!(model.predict(&rows(&[2.0, 7.0, 30.0])?, &budget)?, [0, 1, 2]);
//! # Ok::<(), minsubset::Error>(())
//! ```

pub(crate) mod c_export;
mod detector;
mod estimator;
pub(crate) mod index;
mod k_means;
pub(crate) mod model;
pub(crate) mod summary;
#[cfg(test)]
mod tests;
pub(crate) mod update;
pub(crate) mod vote;

pub use estimator::{Classifier, Method, Settings};
