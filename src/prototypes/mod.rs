//! Prototypes: as accurate on new rows as can be, for their number.
//!
//! [`learn()`] places points itself, and [`select_prototypes`] chooses real rows. Both
//! minimise a smooth function of each row's margin, since a count of training errors overfits.
//!
//! ```
//! use minsubset::prototypes::{LearnOptions, Options, Size, learn};
//! use minsubset::storage::{Matrix, Rows, Values};
//! use minsubset::Budget;
//!
//! let coords = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 5.0, 5.0, 6.0, 5.0];
//! let rows = Rows::Dense(Matrix::new("X", Values::F64(coords[..].into()), 2)?);
//! let mut options = Options::default();
//! options.size = Size::Count(2);
//! let labels = [0, 0, 0, 1, 1];
//! let found = learn(&rows, &labels, &LearnOptions::default(), &options, &Budget::default())?;
//! assert_eq!((found.labels, found.ignored), (vec![0, 1], vec![]));
//! # Ok::<(), minsubset::Error>(())
//! ```

mod budget;
mod calibration;
mod diagnostics;
mod evaluation;
mod fit;
mod learn;
mod metric;
mod options;
mod select;
mod size;
#[cfg(test)]
mod tests;
mod validation;

pub use budget::{Levels, Quantization};
pub use calibration::Calibration;
pub(crate) use calibration::class_distances::ClassDistances;
pub(crate) use diagnostics::clusters::ClusterSearch;
pub use diagnostics::recall::{LostCluster, Recall, Shortfall};
pub use diagnostics::scales::ScalingGain;
#[cfg(feature = "python")]
pub(crate) use learn::recover_prototypes;
pub use learn::{PrototypeMatrix, Prototypes, Stage, learn, refine_prototypes};
pub(crate) use learn::{WarmStart, learn_from};
pub use metric::{LinearMap, Scaling};
pub use options::{LearnMetric, LearnOptions, Options, Size};
#[cfg(feature = "python")]
pub(crate) use select::Selected;
pub use select::select_prototypes;
pub(crate) use select::{GivenRows, select_rows};
pub(crate) use size::Anchoring;

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::{ClassMargins, Learning, Placed, learn_prototypes};
