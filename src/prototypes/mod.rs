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

mod baseline;
mod calibration;
mod clusters;
pub(crate) mod context;
mod evaluation;
mod learn;
mod neighbor_graph;
mod options;
mod recall;
mod recovery;
mod rescaling;
mod select;
mod size;
#[cfg(test)]
mod tests;
mod validation;

pub use calibration::Calibration;
pub(crate) use calibration::ClassDistances;
pub(crate) use clusters::{Cluster, ClusterSearch};
pub use learn::{
    Levels, LinearMap, PrototypeMatrix, Prototypes, Quantization, Scaling, Stage, learn,
    refine_prototypes,
};
pub(crate) use learn::{WarmStart, learn_calibrated};
#[cfg(feature = "python")]
pub(crate) use learn::{learn_from, recover_prototypes};
pub use options::{LearnMetric, LearnOptions, Options, Size};
pub use recall::{LostCluster, Recall, Shortfall};
pub use rescaling::ScalingGain;
pub use select::select_prototypes;
#[cfg(feature = "python")]
pub(crate) use select::select_rows;
pub(crate) use select::{Selected, select_calibrated};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::{ClassMargins, Learning, Placed, learn_prototypes};
