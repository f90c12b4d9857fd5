//! Finds out whether the scales of the columns have cost a fit its accuracy.
//!
//! A wide column hides a narrow one from the distance. That may be what the caller wants, and it often
//! does no harm. So where the scales differ much, a short second fit decides. It is of the same kind, on
//! half of a standardised sample, and is judged on the other half. It has fewer rows and less effort than
//! the first, which has also seen that half, so only the scales can explain a clear gain.

use fastrand::Rng;

use super::context::FitContext;
use super::evaluation::weight_of;
use super::learn::standardised;
use super::options::{Options, Size};
use super::validation::paired_difference;
use crate::data::sampling::{Sample, Sampler};
use crate::run::unless_late;
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::util::positions::{pick, without_gaps};
use crate::{Budget, Result, memory};

/// Scales differ much from this ratio on.
const MIN_RATIO: f64 = 10.0;

/// The sample is a dense copy. If it would have more values, there is no check.
const MAX_VALUES: usize = 2_000_000;

/// The sample has this many rows, or `ROWS_PER_CLASS` for each class.
const ROWS: usize = 2000;
const ROWS_PER_CLASS: usize = 8;

/// The second fit has at most a prototype for this many rows of the sample, and at most `EFFORT`.
const ROWS_PER_PROTOTYPE: usize = 10;
const EFFORT: f64 = 0.2;

/// A clear gain in accuracy is this large, and this many standard errors. The caller may have chosen the
/// scales, so the evidence must be strong. With equal weights, it takes a gain of over 25 rows.
const MIN_GAIN: f64 = 0.05;
const STANDARD_ERRORS: f64 = 5.0;

/// Prototypes of standardised columns would be clearly more accurate.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ScalingGain {
    /// The weighted share of a sample of the rows that the prototypes get right.
    pub accuracy: f64,
    /// The same for prototypes that were fitted to other rows, with standardised columns.
    pub standardised: f64,
    /// The position of the column with the largest spread.
    pub widest_column: usize,
}

/// A finished fit, which gets the rows `wrong` wrong. They are in ascending order.
pub struct Outcome<'o> {
    pub data: &'o Labelled<'o>,
    pub options: &'o Options,
    pub size: usize,
    pub wrong: &'o [usize],
}

impl Outcome<'_> {
    /// `refit` gives the rows that another fit gets wrong. There is no finding without effort or time,
    /// or under a distance that is not Euclidean.
    pub fn scaling_gain(
        &self,
        budget: &Budget,
        refit: impl FnOnce(&Labelled<'_>, &Options, FitContext) -> Result<Vec<usize>>,
    ) -> Result<Option<ScalingGain>> {
        let Some((rows, Distance::Euclidean)) = self.data.source() else {
            return Ok(None);
        };
        let weights = self.options.row_weights(&self.data.labels);
        let (size, dims) = (ROWS.max(ROWS_PER_CLASS * self.data.classes), rows.shape().1);
        if !(2..=MAX_VALUES / size).contains(&dims)
            || self.options.effort == 0.0
            || weight_of(self.wrong, &weights) < MIN_GAIN * weights.len() as f64
            || unless_late(budget.check())?.is_none()
        {
            return Ok(None);
        }
        let sample = self.draw(size, &weights);
        memory::ensure(4 * sample.rows.len() * dims * size_of::<f64>())?;
        let (labels, classes) = without_gaps(&pick(&self.data.labels, &sample.rows));
        if classes.len() < 2 {
            return Ok(None);
        }
        let (matrix, units) = standardised(rows, &sample.rows, (&labels, classes.len()));
        let Some(widest_column) = widest_if_uneven(&units) else {
            return Ok(None);
        };

        let is_held_out = every_second_of_each_class(&labels, classes.len());
        let weights_of = |held_out: bool| {
            let pairs = sample.weights.iter().zip(&is_held_out);
            pairs.map(move |(weight, &is_held_out)| weight * f64::from(is_held_out == held_out))
        };
        let size = self.size.min(labels.len() / ROWS_PER_PROTOTYPE);
        let options = Options {
            size: Size::Count(size.max(classes.len())),
            sample_weights: weights_of(false).collect(),
            effort: self.options.effort.min(EFFORT),
            seed: self.options.seed,
            ..Options::default()
        };
        let data = Labelled::from_rows(Rows::Dense(matrix), &labels, Distance::Euclidean)?;
        // With its own progress, which nobody watches.
        let context = FitContext::new(&options, &budget.stop.share(|left| left).into());
        let Some(wrong) = unless_late(refit(&data, &options, context))? else {
            return Ok(None);
        };

        let was_right = |&row: &u32| self.wrong.binary_search(&(row as usize)).is_err();
        let before: Vec<bool> = sample.rows.iter().map(was_right).collect();
        let is_right = |at: usize| wrong.binary_search(&at).is_err();
        let after: Vec<bool> = (0..labels.len()).map(is_right).collect();
        let (gain, error) = paired_difference(&after, &before, weights_of(true));
        let total: f64 = weights_of(true).sum();
        let right = (weights_of(true).zip(&before)).filter(|pair| *pair.1);
        let right: f64 = right.map(|pair| pair.0).sum();
        let is_clear = gain > (MIN_GAIN * total).max(STANDARD_ERRORS * error);
        Ok(is_clear.then(|| ScalingGain {
            accuracy: right / total,
            standardised: (right + gain) / total,
            widest_column,
        }))
    }

    /// Of real rows only.
    fn draw(&self, size: usize, weights: &[f32]) -> Sample {
        let mut weights: Vec<f64> = weights.iter().map(|&weight| weight.into()).collect();
        weights[..self.options.synthetic_rows].fill(0.0);
        let sampler = Sampler {
            weights: &weights,
            ..Sampler::new(&self.data.labels, self.data.classes)
        };
        sampler.draw(size, &mut Rng::with_seed(self.options.seed))
    }
}

/// The column with the largest unit, if some column that varies has a far smaller one.
fn widest_if_uneven(units: &[f64]) -> Option<usize> {
    let widest = (0..units.len()).max_by(|&a, &b| units[a].total_cmp(&units[b]))?;
    let is_hidden = |&unit: &f64| unit > 0.0 && MIN_RATIO * unit <= units[widest];
    units.iter().any(is_hidden).then_some(widest)
}

/// Marks the second, fourth and so on of each class's rows. So every class keeps an unmarked row.
fn every_second_of_each_class(labels: &[u32], classes: usize) -> Vec<bool> {
    let mut is_second = vec![true; classes];
    let next = |&label: &u32| {
        is_second[label as usize] ^= true;
        is_second[label as usize]
    };
    labels.iter().map(next).collect()
}
