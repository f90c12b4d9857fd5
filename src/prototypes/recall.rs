//! The check of a fit: how much of each class the prototypes get right.

use std::time::Duration;

use super::baseline::{SEPARABLE_RECALL, leave_one_out};
use super::options::Options;
use crate::data::sampling::by_class;
use crate::run::unless_late;
use crate::space::Labelled;
use crate::{Result, Stat, Stop};

/// A class is lost if its recall is below this, and at least `MIN_DROP` below the baseline's.
const LOW_RECALL: f64 = 0.5;
const MIN_DROP: f64 = 0.4;

/// The baseline's recall is estimated on at most this many rows of each class in doubt, and on
/// about `MAX_CHECKED` in all, but on at least `MIN_PER_CLASS` of a class that has them.
const MAX_PER_CLASS: usize = 64;
const MIN_PER_CLASS: usize = 8;
const MAX_CHECKED: usize = 1000;

/// The check may outlast a time limit by this much.
const GRACE: Duration = Duration::from_millis(300);

/// How the prototypes do on each class of the training rows.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Recall {
    /// The share of each class's rows that are right, by sample weight. NaN for a class without any.
    pub by_class: Vec<f64>,
    /// The classes that they mostly get wrong, though the nearest of all rows gets them right.
    pub lost_classes: Vec<u32>,
}

impl Recall {
    /// `wrong` has the misclassified rows in ascending order, and `weights` are those of the loss.
    /// If there is no time for the baseline, every class of low recall counts as lost.
    pub(super) fn check(
        data: &Labelled<'_>,
        wrong: &[usize],
        (options, weights): (&Options, &[f32]),
        stop: &Stop,
    ) -> Result<Self> {
        let is_real = |&row: &u32| row as usize >= options.synthetic_rows;
        let mut totals = vec![[0.0; 2]; data.classes];
        let mut add = |row: usize, side: usize| {
            totals[data.labels[row] as usize][side] += options.sample_weight(row)
        };
        (options.synthetic_rows..data.len()).for_each(|row| add(row, 0));
        (wrong.iter().filter(|&&row| row >= options.synthetic_rows)).for_each(|&row| add(row, 1));
        let by_class_recall: Vec<f64> = totals
            .iter()
            .map(|[all, wrong]| 1.0 - wrong / all)
            .collect();

        let doubtful: Vec<usize> = (0..data.classes)
            .filter(|&class| by_class_recall[class] < LOW_RECALL)
            .collect();
        let mut recall = Self {
            by_class: by_class_recall,
            lost_classes: Vec::new(),
        };
        if doubtful.is_empty() {
            return Ok(recall);
        }
        let each = (MAX_CHECKED / doubtful.len()).clamp(MIN_PER_CLASS, MAX_PER_CLASS);
        let groups = by_class(&data.labels, data.classes);
        let mut checked = Vec::new();
        for class in doubtful {
            let counts = |row: &u32| is_real(row) && weights[*row as usize] > 0.0;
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
            // Two rows that are each other's nearest neighbour may be so by chance.
            if hits > 2
                && baseline >= SEPARABLE_RECALL
                && baseline - recall.by_class[class as usize] >= MIN_DROP
            {
                recall.lost_classes.push(class);
            }
        }
        Ok(recall)
    }

    pub(super) fn stat(&self) -> (&'static str, Stat) {
        ("recall", Stat::Table(1, self.by_class.clone()))
    }
}
