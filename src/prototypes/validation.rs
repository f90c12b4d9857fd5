//! Stratified cross-validation: fit on most rows, and score on the others.

use fastrand::Rng;
use rayon::prelude::*;

use super::context::FitContext;
use crate::data::sampling::by_class;
use crate::{Result, Stop};

/// A fold holds out one row in this many. Folds are added until `ENOUGH_ROWS` are held out.
const FOLDS: usize = 5;
const ENOUGH_ROWS: usize = 2000;

/// Where one fold is enough, it holds out one row in this many, within `HOLDOUT_ROWS`.
const HOLDOUT_ONE_IN: usize = 8;
const HOLDOUT_ROWS: [usize; 2] = [ENOUGH_ROWS, 20_000];

/// The rows to fit on and the rows to score, each in ascending order.
pub struct Fold {
    pub train: Vec<u32>,
    pub validation: Vec<u32>,
}

/// A fitted model that can be scored.
pub trait Predictor: Send + Sync {
    /// Whether it gives each of these training rows its label.
    fn are_correct(&self, rows: &[u32], stop: &Stop) -> Result<Vec<bool>>;
}

/// One model for each fold, all with the same hyperparameters.
#[derive(Clone)]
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
    /// Never holds out the first `synthetic` rows, a row of weight zero, or a class's only row.
    pub fn new(
        (labels, classes): (&[u32], usize),
        weights: &[f32],
        synthetic: usize,
        rng: &mut Rng,
    ) -> Self {
        let is_eligible = |&row: &u32| row as usize >= synthetic && weights[row as usize] > 0.0;
        let mut eligible = Vec::new();
        for rows in by_class(labels, classes).iter() {
            let mut rows: Vec<u32> = rows.iter().copied().filter(is_eligible).collect();
            rng.shuffle(&mut rows);
            if rows.len() > 1 {
                eligible.extend(rows);
            }
        }
        let rows = eligible.len();
        let count = (ENOUGH_ROWS * FOLDS)
            .div_ceil(rows.max(1))
            .min(FOLDS)
            .min(rows);
        let stride = match count {
            1 => FOLDS.max(rows / (rows / HOLDOUT_ONE_IN).clamp(HOLDOUT_ROWS[0], HOLDOUT_ROWS[1])),
            _ => FOLDS,
        };
        let fold = |first: usize| {
            let mut is_held_out = vec![false; labels.len()];
            for &row in eligible[first..].iter().step_by(stride) {
                is_held_out[row as usize] = true;
            }
            let (validation, train) =
                (0..labels.len() as u32).partition(|&row| is_held_out[row as usize]);
            Fold { train, validation }
        };
        let folds: Vec<Fold> = (0..count).map(fold).collect();
        let held_out = folds.iter().flat_map(|fold| &fold.validation);
        let held_out = held_out.map(|&row| f64::from(weights[row as usize]));
        let total: f64 = held_out.clone().sum();
        Self {
            weights: held_out.map(|weight| weight / total).collect(),
            folds,
        }
    }

    /// Only the first fold, for fits that are too slow to repeat.
    pub fn into_first(mut self) -> Self {
        self.folds.truncate(1);
        self.weights
            .truncate(self.folds.first().map_or(0, |fold| fold.validation.len()));
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
        self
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
        let contexts: Vec<FitContext> = self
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
