//! The check of a fit: how much of each class the prototypes get right, and what they have lost.

use super::baseline::{is_separable, leave_one_out};
use super::clusters::Cluster;
use super::scales::ScalingGain;
use crate::data::sampling::by_class;
use crate::prototypes::evaluation::GRACE;
use crate::prototypes::options::Options;
use crate::run::unless_late;
use crate::space::Labelled;
use crate::{Result, Stat, Stop};

/// A class is lost if its recall is at most this, and at least `MIN_DROP` below the baseline's.
const LOW_RECALL: f64 = 0.5;
const MIN_DROP: f64 = 0.4;

/// The baseline's recall is estimated on at most this many rows of each class in doubt, and on
/// about `MAX_CHECKED` in all, but on at least `MIN_PER_CLASS` of a class that has them.
const MAX_PER_CLASS: usize = 64;
const MIN_PER_CLASS: usize = 8;
const MAX_CHECKED: usize = 1000;

/// An automatic size falls short if it is this much less accurate than the baseline.
const MAX_SHORTFALL: f64 = 0.04;

/// How the prototypes do on each class of the training rows.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Recall {
    /// The share of each class's rows that are right, by sample weight. NaN for a class without any.
    pub by_class: Vec<f64>,
    /// The classes that they mostly get wrong, though the nearest of all rows gets them right.
    pub lost_classes: Vec<u32>,
    /// The isolated clusters that they mostly get wrong, the largest first.
    pub lost_clusters: Vec<LostCluster>,
    /// After an update: the new classes that take far more rows of the first fit than they have.
    /// Those rows are gone, so this is an estimate.
    pub overlapping_classes: Vec<u32>,
    /// Only under [`Size::Auto`](crate::prototypes::Size::Auto).
    pub shortfall: Option<Shortfall>,
    /// Only under the Euclidean distance, without a learned metric.
    pub scaling_gain: Option<ScalingGain>,
}

/// Rows of one class that lie apart from all others, and that the prototypes get wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LostCluster {
    /// Their label.
    pub class: u32,
    /// How many they are.
    pub rows: usize,
}

impl LostCluster {
    /// Those of `clusters` that are isolated.
    pub(crate) fn among(clusters: &[Cluster]) -> Vec<Self> {
        let report = |cluster: &Cluster| Self {
            class: cluster.label,
            rows: cluster.rows.len(),
        };
        let isolated = clusters.iter().filter(|cluster| cluster.is_isolated);
        isolated.map(report).collect()
    }
}

/// The prototypes are clearly less accurate on their own training rows than the nearest other row is.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Shortfall {
    /// The weighted share of the rows that the prototypes get right.
    pub accuracy: f64,
    /// The same for the nearest other row, as estimated on a sample, less one standard error.
    pub baseline: f64,
}

impl Shortfall {
    /// `errors` is the weight of the wrong rows, out of `weights`.
    pub(crate) fn of(errors: f64, weights: &[f32], baseline: f64) -> Option<Self> {
        let accuracy = 1.0 - errors / weights.iter().map(|&w| f64::from(w)).sum::<f64>();
        (accuracy + MAX_SHORTFALL < baseline).then_some(Self { accuracy, baseline })
    }
}

impl Recall {
    /// `wrong` has the misclassified rows in ascending order, and `weights` are those of the loss.
    /// If there is no time for the baseline, every class of low recall counts as lost.
    pub(crate) fn check(
        data: &Labelled<'_>,
        wrong: &[usize],
        (options, weights): (&Options, &[f32]),
        stop: &Stop,
    ) -> Result<Self> {
        let mut totals = vec![[0.0; 2]; data.classes];
        let mut add = |row: usize, side: usize| {
            totals[data.labels[row] as usize][side] += options.sample_weight(row)
        };
        (0..data.len()).for_each(|row| add(row, 0));
        wrong.iter().for_each(|&row| add(row, 1));
        let by_class_recall: Vec<f64> = totals
            .iter()
            .map(|[all, wrong]| 1.0 - wrong / all)
            .collect();

        let doubtful: Vec<usize> = (0..data.classes)
            .filter(|&class| by_class_recall[class] <= LOW_RECALL)
            .collect();
        let mut recall = Self {
            by_class: by_class_recall,
            ..Self::default()
        };
        if doubtful.is_empty() {
            return Ok(recall);
        }
        let each = (MAX_CHECKED / doubtful.len()).clamp(MIN_PER_CLASS, MAX_PER_CLASS);
        let groups = by_class(&data.labels, data.classes);
        let mut checked = Vec::new();
        for class in doubtful {
            let counts = |row: &u32| weights[*row as usize] > 0.0;
            let rows: Vec<u32> = groups[class].iter().copied().filter(counts).collect();
            let count = rows.len().min(each);
            checked.extend((0..count).map(|at| rows[at * rows.len() / count]));
        }
        let correct = unless_late(leave_one_out(
            data,
            weights,
            &checked,
            &stop.share(|left| left + GRACE),
        ))?;
        let correct = correct.unwrap_or_else(|| vec![true; checked.len()]);
        let outcomes: Vec<(u32, bool)> = checked
            .iter()
            .map(|&row| data.label(row))
            .zip(correct)
            .collect();
        for of_class in outcomes.chunk_by(|a, b| a.0 == b.0) {
            let hits = of_class.iter().filter(|outcome| outcome.1).count();
            let (class, baseline) = (of_class[0].0, hits as f64 / of_class.len() as f64);
            if is_separable(hits, of_class.len())
                && baseline - recall.by_class[class as usize] >= MIN_DROP
            {
                recall.lost_classes.push(class);
            }
        }
        Ok(recall)
    }

    /// Takes over what `fit` has found out beside the recall of each class, for the same prototypes.
    pub(crate) fn adopt_findings(&mut self, fit: Self) {
        *self = Self {
            by_class: std::mem::take(&mut self.by_class),
            lost_classes: std::mem::take(&mut self.lost_classes),
            ..fit
        };
    }

    pub(crate) fn stat(&self) -> (&'static str, Stat) {
        ("recall", Stat::Table(1, self.by_class.clone()))
    }
}
