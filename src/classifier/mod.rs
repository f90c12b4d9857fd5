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
//! let copy = Classifier::from_bytes(&model.to_bytes()?)?;
//! assert_eq!(copy.predict(&rows(&[2.0, 7.0, 30.0])?, &budget)?, [0, 1, 2]);
//! # Ok::<(), minsubset::Error>(())
//! ```

// Callable metrics, warm starts and streams without a first fit have only the binding as a caller.
#![cfg_attr(not(feature = "python"), allow(dead_code))]

pub(crate) mod c_export;
mod centres;
mod classes;
pub(crate) mod file;
pub(crate) mod fit;
pub(crate) mod index;
mod memory;
pub(crate) mod metric;
pub(crate) mod model;
pub(crate) mod partial_fit;
mod predict;
mod rank;
mod refusals;
mod report;
pub(crate) mod rows;
pub(crate) mod schema;
mod settings;
mod size;
mod state;
mod summary;
#[cfg(test)]
mod tests;
mod update;
pub(crate) mod vote;

pub use schema::Label;
pub use settings::{Method, Settings};
pub use state::Classifier;
