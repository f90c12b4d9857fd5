//! Finds out whether the scales of the columns have cost a fit its accuracy.
//!
//! A wide column hides a narrow one from the distance. That may be what the caller wants, and it often
//! does no harm. So where the scales differ much, a short second fit decides. It is of the same kind, on
//! half of a standardised sample, and is judged on the other half. It has fewer rows and less effort than
//! the first, which has also seen that half, so only the scales can explain a clear gain.

use fastrand::Rng;

use crate::data::sampling::Sampler;
use crate::data::split::Split;
use crate::fitting::FitContext;
use crate::prototypes::evaluation::weight_of;
use crate::prototypes::metric::scaling::standardised;
use crate::prototypes::options::{Options, Size};
use crate::prototypes::validation::paired_difference;
use crate::run::unless_late;
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::util::positions::{pick, without_gaps};
use crate::{Budget, Result, memory};

/// Scales differ much from this ratio on.
const MIN_RATIO: f64 = 10.0;

/// The sample is a dense copy. If it would have more values, there is no check.
const MAX_VALUES: usize = 2_000_000;

/// The sample has this many rows, or eight for each class.
const ROWS: usize = 2000;

/// The most effort of the second fit.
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

/// For a fit of some `size` that gets the rows `wrong` wrong, in ascending order. `refit` gives the
/// rows that another fit gets wrong. There is no finding without effort or time, or under a distance
/// that is not Euclidean.
pub fn scaling_gain(
    data: &Labelled<'_>,
    options: &Options,
    (size, wrong): (usize, &[usize]),
    budget: &Budget,
    refit: impl FnOnce(&Labelled<'_>, &Options, FitContext) -> Result<Vec<usize>>,
) -> Result<Option<ScalingGain>> {
    let Some((rows, Distance::Euclidean)) = data.source() else {
        return Ok(None);
    };
    let (count, dims) = (ROWS.max(8 * data.classes), rows.shape().1);
    let weights = options.row_weights(&data.labels);
    if !(2..=MAX_VALUES / count).contains(&dims)
        || options.effort == 0.0
        || weight_of(wrong, &weights) < MIN_GAIN * weights.len() as f64
        || unless_late(budget.check())?.is_none()
    {
        return Ok(None);
    }
    let sampler = Sampler {
        weights: &weights.into_iter().map(f64::from).collect::<Vec<_>>(),
        ..Sampler::new(&data.labels, data.classes)
    };
    let rng = &mut Rng::with_seed(options.seed);
    let sample = sampler.draw(count, rng);
    memory::ensure(4 * sample.rows.len() * dims * size_of::<f64>())?;
    let (labels, classes) = without_gaps(&pick(&data.labels, &sample.rows));
    let (matrix, units) = standardised(rows, &sample.rows, (&labels, classes.len()));
    let half = Split::new((&labels, classes.len()), |_| true, rng)
        .folds(2)
        .next();
    let (Some(widest_column), Some(half), 2..) = (widest_if_uneven(&units), half, classes.len())
    else {
        return Ok(None);
    };

    let mut sample_weights = sample.weights.clone();
    (half.validation.iter()).for_each(|&at| sample_weights[at as usize] = 0.0);
    let options = Options {
        size: Size::Count(size.min(labels.len() / 10).max(classes.len())),
        sample_weights,
        effort: options.effort.min(EFFORT),
        seed: options.seed,
        ..Options::default()
    };
    let scaled = Labelled::from_rows(Rows::Dense(matrix), &labels, Distance::Euclidean)?;
    // With its own progress, which nobody watches.
    let context = options.context(&budget.stop.share(|left| left).into());
    let Some(still_wrong) = unless_late(refit(&scaled, &options, context))? else {
        return Ok(None);
    };

    let are_right = |rows: &[u32], wrong: &[usize]| -> Vec<bool> {
        rows.iter()
            .map(|&row| wrong.binary_search(&(row as usize)).is_err())
            .collect()
    };
    let before = are_right(&pick(&sample.rows, &half.validation), wrong);
    let after = are_right(&half.validation, &still_wrong);
    let weights = pick(&sample.weights, &half.validation);
    let (gain, error) = paired_difference(&after, &before, weights.iter().copied());
    let total: f64 = weights.iter().sum();
    let right: f64 = weights
        .iter()
        .zip(before)
        .map(|(weight, is_right)| weight * f64::from(is_right))
        .sum();
    let is_clear = gain > (MIN_GAIN * total).max(STANDARD_ERRORS * error);
    Ok(is_clear.then(|| ScalingGain {
        accuracy: right / total,
        standardised: (right + gain) / total,
        widest_column,
    }))
}

/// The column with the largest unit, if some column that varies has a far smaller one.
fn widest_if_uneven(units: &[f64]) -> Option<usize> {
    let widest = (0..units.len()).max_by(|&a, &b| units[a].total_cmp(&units[b]))?;
    let is_hidden = |&unit: &f64| unit > 0.0 && MIN_RATIO * unit <= units[widest];
    units.iter().any(is_hidden).then_some(widest)
}
