//! Released names of [`prototypes`](crate::prototypes) that are no longer the way in.

use crate::neighbors::all_rows;
use crate::prototypes::{
    Calibration, ClassDistances, LearnMetric, LearnOptions, Options, Prototypes, learn,
};
use crate::space::{Shared, Space};
use crate::storage::Rows;
use crate::{Budget, Result, Stop};

#[deprecated(note = "use `PrototypeMatrix`")]
#[doc(hidden)]
pub type Placed = crate::prototypes::PrototypeMatrix;

/// The distance that prototypes are learned for.
#[deprecated(note = "use `LearnOptions`")]
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Learning {
    /// Only the direction of a row counts. Otherwise the distance is Euclidean.
    pub cosine: bool,
    /// Learn a linear map as well, in whose image the distance is Euclidean.
    pub metric: bool,
}

/// As [`learn`].
#[deprecated(note = "use `learn`")]
#[doc(hidden)]
pub fn learn_prototypes(
    rows: &Rows<'_>,
    labels: &[u32],
    Learning { cosine, metric }: Learning,
    options: &Options,
    budget: &Budget,
) -> Result<Prototypes> {
    let learning = LearnOptions {
        cosine,
        learn_metric: LearnMetric::from(metric),
        ..LearnOptions::default()
    };
    learn(rows, labels, &learning, options, budget)
}

/// For each query, each class's margin: zero for the nearest class, and at most one.
#[deprecated(note = "use `classifier`, which calibrates as it fits")]
#[doc(hidden)]
pub struct ClassMargins(ClassDistances);

impl ClassMargins {
    /// `members` are rows of `space`, with `labels` below `classes`.
    pub fn new(
        space: &Shared<'_>,
        members: &[u32],
        labels: (&[u32], usize),
        queries: &dyn Space,
        stop: &Stop,
    ) -> Result<Self> {
        let rows = all_rows(queries.len());
        ClassDistances::new(space, members, labels, (queries, &rows), stop).map(Self)
    }

    /// The probability of each class, query after query.
    pub fn probabilities(self, steepness: f64) -> Vec<f64> {
        self.0.into_probabilities(&Calibration {
            steepness,
            ..Calibration::default()
        })
    }

    /// Fits the steepness to the queries' true `labels`, of which there is at least one.
    pub fn calibrate(self, labels: &[u32]) -> Calibration {
        Calibration::fit_steepness(&self.0, labels)
    }
}
