//! Cross-validation: fit on most rows, and score on the others.

use fastrand::Rng;
use rayon::prelude::*;

use super::calibration::class_distances::ClassDistances;
use crate::data::split::{Fold, Split};
use crate::fitting::FitContext;
use crate::space::Labelled;
use crate::{Result, Stop};

/// A fold holds out one row in this many. Folds are added until `ENOUGH_ROWS` are held out.
const FOLDS: usize = 5;
const ENOUGH_ROWS: usize = 2000;

/// Prototypes that can be scored on the training rows.
pub trait Predictor: Send + Sync {
    /// Whether they give each of these rows its label.
    fn are_correct(&self, rows: &[u32], stop: &Stop) -> Result<Vec<bool>>;

    fn class_distances(&self, rows: &[u32], stop: &Stop) -> Result<ClassDistances>;
}

/// One model for each fold, all with the same hyperparameters.
pub struct Trial<M> {
    pub models: Vec<M>,
    /// For each validation row, fold after fold.
    pub correct: Vec<bool>,
}

pub struct Folds {
    /// There are none if no row can be held out.
    pub folds: Vec<Fold>,
    /// Of the validation rows, fold after fold. Their sum is one.
    weights: Vec<f64>,
}

impl Folds {
    /// At most `most` folds. Where one is enough, it holds out an eighth of the rows, up to 20,000.
    pub fn new(data: &Labelled<'_>, weights: &[f32], most: usize, rng: &mut Rng) -> Self {
        let counts = |row: u32| weights[row as usize] > 0.0;
        let split = Split::new((&data.labels, data.classes), counts, rng);
        let rows = split.eligible();
        let count = (ENOUGH_ROWS * FOLDS).div_ceil(rows.max(1));
        let parts = FOLDS.max(rows / (rows / 8).clamp(ENOUGH_ROWS, 20_000));
        let folds: Vec<Fold> = split.folds(parts).take(count.min(most)).collect();
        let held_out = folds.iter().flat_map(|fold| &fold.validation);
        let held_out = held_out.map(|&row| f64::from(weights[row as usize]));
        let total: f64 = held_out.clone().sum();
        let weights = held_out.map(|weight| weight / total).collect();
        Self { folds, weights }
    }

    /// Whether rows are so many that one fold is enough. Its model is then nearly the final one.
    pub fn is_holdout(&self) -> bool {
        self.folds.len() == 1
    }

    /// Fits and scores each fold, which `fit` gets with its number. There is no trial if there are
    /// no folds, or if the time limit passes first.
    pub fn run<M: Predictor>(
        &self,
        context: &mut FitContext,
        fit: impl Fn(usize, &Fold, FitContext) -> Result<M> + Sync,
    ) -> Result<Option<Trial<M>>> {
        if self.folds.is_empty() {
            return Ok(None);
        }
        let stop = context.stop.clone();
        // A fit may use up its time, so it leaves some for the later folds and for scoring.
        let rounds = self.folds.len().div_ceil(rayon::current_num_threads()) as u32;
        let each = stop.remaining().unwrap_or_default() * 4 / (5 * rounds);
        let contexts: Vec<_> = self
            .folds
            .iter()
            .map(|_| context.fork(|left| left))
            .collect();
        let outcomes =
            (self.folds.par_iter().zip(contexts).enumerate()).map(|(at, (fold, mut context))| {
                stop.check()?;
                let model = fit(at, fold, context.fork(|left| left.min(each)))?;
                let correct = model.are_correct(&fold.validation, &stop)?;
                Ok((model, correct))
            });
        let outcomes =
            context.unless_late(outcomes.collect::<Result<(Vec<M>, Vec<Vec<bool>>)>>())?;
        Ok(outcomes.map(|(models, correct)| Trial {
            models,
            correct: correct.concat(),
        }))
    }

    /// The weighted share of the validation rows that are `correct`.
    pub fn accuracy(&self, correct: &[bool]) -> f64 {
        let rows = correct.iter().zip(&self.weights);
        rows.map(|(&is_correct, weight)| f64::from(is_correct) * weight)
            .sum()
    }

    /// How much more accurate `a` is than `b`, and the standard error of that.
    pub fn compare(&self, a: &[bool], b: &[bool]) -> (f64, f64) {
        paired_difference(a, b, self.weights.iter().copied())
    }
}

/// The weight of the rows that only `a` gets right, less that of those that only `b` gets right,
/// and the standard error of that.
pub fn paired_difference(a: &[bool], b: &[bool], weights: impl Iterator<Item = f64>) -> (f64, f64) {
    let (mut gain, mut variance) = (0.0, 0.0);
    for ((&a, &b), weight) in a.iter().zip(b).zip(weights) {
        let change = weight * (f64::from(a) - f64::from(b));
        gain += change;
        variance += change * change;
    }
    (gain, variance.sqrt())
}
