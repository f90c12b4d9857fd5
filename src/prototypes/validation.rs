//! Chooses a size by fitting on most rows and judging on the rest.

use rayon::prelude::*;

use super::context::FitContext;
use crate::data::sampling::by_class;
use crate::run::unless_late;
use crate::{Result, Stat};

/// A fold holds out one row in this many. Folds are run until `ENOUGH_ROWS` have been held out.
const FOLDS: usize = 5;
const ENOUGH_ROWS: usize = 4000;

/// A trial gets this share of the effort.
const TRIAL_EFFORT: f64 = 0.5;

/// "auto" goes up to one prototype for this many rows. On few rows it goes up to `SMALL_SIZE`, or
/// to half of them.
const ROWS_PER_PROTOTYPE: usize = 10;
const SMALL_SIZE: usize = 100;

/// "auto" ends after this many doublings without a clear gain. Below `PATIENT_SIZE` it goes on,
/// since a fine pattern may show no gain at all until there are enough prototypes for it.
const PATIENCE: usize = 2;
const PATIENT_SIZE: usize = 256;

/// With this many rows each, prototypes are too few to fit the noise.
pub const AMPLE_ROWS: usize = 30;

/// The rows to fit on and the rows to judge, each in ascending order.
pub struct Fold {
    pub train: Vec<u32>,
    pub validation: Vec<u32>,
}

/// Fits a size on a fold, and says of each held-out row whether it is right.
pub type Trial<'a> = dyn Fn(&Fold, usize, FitContext) -> Result<Vec<bool>> + Sync + 'a;

pub struct SizeSearch<'a> {
    trial: &'a Trial<'a>,
    folds: Vec<Fold>,
    /// Of the held-out rows, fold after fold; their sum is one.
    weights: Vec<f64>,
    rows: usize,
    classes: usize,
    context: FitContext,
    tried: Vec<(usize, Vec<bool>)>,
}

impl<'a> SizeSearch<'a> {
    pub fn new(
        labels: &[u32],
        weights: &[f32],
        classes: usize,
        trial: &'a Trial<'a>,
        mut context: FitContext,
    ) -> Self {
        // The only row of a class is never held out, so each fold trains on every class.
        let mut dealt = Vec::new();
        for rows in by_class(labels, classes)
            .iter()
            .filter(|rows| rows.len() > 1)
        {
            let start = dealt.len();
            dealt.extend_from_slice(rows);
            context.rng.shuffle(&mut dealt[start..]);
        }
        let count = (ENOUGH_ROWS * FOLDS)
            .div_ceil(labels.len())
            .min(FOLDS)
            .min(dealt.len());
        let fold = |at: usize| {
            let mut is_held = vec![false; labels.len()];
            (dealt[at..].iter().step_by(FOLDS)).for_each(|&row| is_held[row as usize] = true);
            let (validation, train) =
                (0..labels.len() as u32).partition(|&row| is_held[row as usize]);
            Fold { train, validation }
        };
        let folds: Vec<Fold> = (0..count).map(fold).collect();
        let validation = folds.iter().flat_map(|fold| &fold.validation);
        let validation = validation.map(|&row| f64::from(weights[row as usize]));
        let total = validation.clone().sum::<f64>().max(f64::MIN_POSITIVE);
        context.effort *= TRIAL_EFFORT;
        Self {
            weights: validation.map(|weight| weight / total).collect(),
            trial,
            folds,
            rows: labels.len(),
            classes,
            context,
            tried: Vec::new(),
        }
    }

    /// The smallest size that is within a standard error of the best. Sizes double from one for
    /// each class; where time runs out first, the choice is among those tried.
    pub fn smallest_good(&mut self) -> Result<usize> {
        let most = (self.rows / ROWS_PER_PROTOTYPE).max(SMALL_SIZE.min(self.rows / 2));
        let (mut size, mut stalls) = (self.classes, 0);
        while self.run(size)? {
            let last = self.tried.len() - 1;
            stalls = if self.first_good() == last {
                0
            } else {
                stalls + 1
            };
            let is_flawless = self.tried[last].1.iter().all(|&is_correct| is_correct);
            if size >= most || is_flawless || (stalls >= PATIENCE && size >= PATIENT_SIZE) {
                break;
            }
            size = if 5 * size / 2 >= most { most } else { 2 * size };
        }
        Ok(self
            .tried
            .get(self.first_good())
            .map_or(self.default_size(), |tried| tried.0))
    }

    /// `size`, or a third or a ninth of it where that is clearly more accurate, as on noisy labels.
    pub fn most_useful(&mut self, size: usize) -> Result<usize> {
        let sizes = [size, size / 3, size / 9];
        for (at, &size) in sizes.iter().enumerate() {
            if sizes[at.max(1)] < self.classes || !self.run(size)? || self.best() < at {
                break;
            }
        }
        let best = self.best();
        let is_clear = best > 0 && {
            let (gain, error) = self.compare(best, 0);
            gain > error
        };
        Ok(if is_clear { sizes[best] } else { size })
    }

    /// For each size tried: the size, its accuracy, and the standard error of its gap to the best.
    pub fn curve(&self) -> Stat {
        let point = |at: usize| {
            [
                self.tried[at].0 as f64,
                self.accuracy(at),
                self.compare(self.best(), at).1,
            ]
        };
        Stat::Table(3, (0..self.tried.len()).flat_map(point).collect())
    }

    /// For when nothing could be tried.
    fn default_size(&self) -> usize {
        self.classes.max(self.rows.isqrt())
    }

    /// Tries a size on all folds. Says whether there were rows and time for that.
    fn run(&mut self, size: usize) -> Result<bool> {
        if self.folds.is_empty() {
            return Ok(false);
        }
        let jobs: Vec<FitContext> = self
            .folds
            .iter()
            .map(|_| self.context.fork(|left| left))
            .collect();
        let folds = self.folds.par_iter().zip(jobs);
        let outcomes =
            folds.map(|(fold, context)| (self.trial)(fold, size.min(fold.train.len()), context));
        let outcomes = unless_late(outcomes.collect::<Result<Vec<_>>>())?;
        Ok(outcomes
            .map(|outcomes| self.tried.push((size, outcomes.concat())))
            .is_some())
    }

    fn accuracy(&self, at: usize) -> f64 {
        let rows = self.tried[at].1.iter().zip(&self.weights);
        rows.map(|(&is_correct, &weight)| if is_correct { weight } else { 0.0 })
            .sum()
    }

    /// How much more accurate one trial is than another, and the standard error of that.
    fn compare(&self, a: usize, b: usize) -> (f64, f64) {
        let rows = self.tried[a]
            .1
            .iter()
            .zip(&self.tried[b].1)
            .zip(&self.weights);
        let variance: f64 = rows
            .map(|((a, b), w)| if a == b { 0.0 } else { w * w })
            .sum();
        (self.accuracy(a) - self.accuracy(b), variance.sqrt())
    }

    /// The earliest of the most accurate trials.
    fn best(&self) -> usize {
        let better = |best, at| {
            if self.accuracy(at) > self.accuracy(best) {
                at
            } else {
                best
            }
        };
        (1..self.tried.len()).fold(0, better)
    }

    fn first_good(&self) -> usize {
        let best = self.best();
        let is_good = |&at: &usize| {
            let (gap, error) = self.compare(best, at);
            gap < error
        };
        (0..best).find(is_good).unwrap_or(best)
    }
}
