//! Chooses the number of prototypes on held-out rows.
//!
//! Sizes are tried in ascending order, and each model starts from the one before. So the whole
//! search costs about as much as one fit for each fold.

use super::baseline::Baseline;
use super::context::FitContext;
use super::validation::{Fold, Folds, Predictor};
use crate::{Result, Stat};

/// An automatic size is at most one prototype for this many rows. On few rows it is at most
/// `SMALL_SIZE`, or half of them.
const ROWS_PER_PROTOTYPE: usize = 10;
const SMALL_SIZE: usize = 100;

/// The search ends after this many doublings without a clear gain, or after one from `LARGE_SIZE` on.
const PATIENCE: usize = 2;
const LARGE_SIZE: usize = 256;

/// Beyond `LARGE_SIZE`, a doubling that gains less than this is not worth another. It grows
/// with the root of the size.
const SLIGHT_GAIN: f64 = 0.001;

/// The baseline comes from a small sample, and may be out of reach. So each doubling without a gain
/// lowers the accuracy that the search insists on by this much.
const BASELINE_SLACK: f64 = 0.004;

/// Where the best size is this far below the baseline, the folds are too small to tell sizes apart.
/// The largest good size is then chosen, since it is the most like keeping all rows.
const FAR_BELOW: f64 = 0.05;

/// A smaller size is as good only if its recall of rare classes is within this of the best.
const RARE_TOLERANCE: f64 = 0.04;

/// With this many rows each, prototypes are too few to fit the noise.
pub const AMPLE_ROWS: usize = 30;

/// Fits a size on a fold, from the model of the previous size if there is one.
pub type Grow<'a, M> = dyn Fn(&Fold, usize, Option<&M>, FitContext) -> Result<M> + Sync + 'a;

/// The largest automatic size.
pub fn size_limit(rows: usize, classes: usize) -> usize {
    (rows / ROWS_PER_PROTOTYPE)
        .max(SMALL_SIZE.min(rows / 2))
        .max(classes)
}

/// The size for when none could be tried.
pub fn default_size(rows: usize, classes: usize) -> usize {
    classes.max(rows.isqrt())
}

/// The outcome of a search.
pub struct SizeChoice<M> {
    pub size: usize,
    /// The model of that size for each fold.
    pub models: Vec<M>,
    /// For each size tried: the size, its accuracy, and the standard error of its gap to the best.
    pub curve: Stat,
}

struct Tried<M> {
    size: usize,
    models: Vec<M>,
    correct: Vec<bool>,
    accuracy: f64,
    /// See [`Baseline::rare_recall`].
    rare_recall: f64,
}

pub struct SizeSearch<'a, M> {
    folds: &'a Folds,
    baseline: &'a Baseline,
    grow: &'a Grow<'a, M>,
    context: FitContext,
    /// A size is as good as the best within this many standard errors.
    tolerance: f64,
    tried: Vec<Tried<M>>,
}

impl<'a, M: Predictor> SizeSearch<'a, M> {
    pub fn new(
        folds: &'a Folds,
        baseline: &'a Baseline,
        grow: &'a Grow<'a, M>,
        context: FitContext,
    ) -> Self {
        Self {
            folds,
            baseline,
            grow,
            context,
            tolerance: 1.0,
            tried: Vec::new(),
        }
    }

    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The smallest size that is as good as the best, within noise. Sizes double from `least` up to
    /// `most`. If time runs out, the choice is among those tried, if any.
    pub fn smallest_good(mut self, least: usize, most: usize) -> Result<Option<SizeChoice<M>>> {
        let (mut size, mut stalls) = (least, 0);
        while self.try_size(size)? {
            let is_slight = match &self.tried[..] {
                [.., before, last] => {
                    let needed = SLIGHT_GAIN * (size as f64 / LARGE_SIZE as f64).sqrt();
                    size > LARGE_SIZE && last.accuracy < before.accuracy + needed
                }
                _ => false,
            };
            let is_gain = self.first_good() == self.tried.len() - 1 && !is_slight;
            stalls = if is_gain { 0 } else { stalls + 1 };
            if size >= most || self.is_exhausted(size, stalls) {
                break;
            }
            size = if 5 * size / 2 >= most { most } else { 2 * size };
        }
        let is_far_below = |best: &Tried<M>| best.accuracy + FAR_BELOW < self.baseline.accuracy;
        let choice = match self.tried.get(self.best()).is_some_and(is_far_below) {
            true => self.last_good(self.tolerance),
            false => self.first_good(),
        };
        Ok(self.into_choice(choice))
    }

    /// For a budget of bytes: the largest size that is about as good as the best. Sizes grow
    /// threefold from about `least` to `most`.
    pub fn most_accurate(mut self, least: usize, most: usize) -> Result<Option<SizeChoice<M>>> {
        let mut sizes: Vec<usize> = std::iter::successors(Some(most), |size| {
            Some(size / 3).filter(|&size| size >= least)
        })
        .collect();
        while let Some(size) = sizes.pop()
            && self.try_size(size)?
        {}
        let choice = self.last_good(0.5);
        Ok(self.into_choice(choice))
    }

    /// `size`, or a third or a ninth of it where that is clearly more accurate, as on noisy labels.
    pub fn most_useful(mut self, least: usize, size: usize) -> Result<Option<SizeChoice<M>>> {
        if size / 3 < least {
            return Ok(None);
        }
        for size in [size / 9, size / 3, size] {
            if size >= least && !self.try_size(size)? {
                return Ok(None);
            }
        }
        let (best, last) = (self.best(), self.tried.len() - 1);
        let (gain, error) = self.compare(best, last);
        let keeps_rare =
            self.tried[best].rare_recall + RARE_TOLERANCE >= self.tried[last].rare_recall;
        Ok(self.into_choice(if gain > error && keeps_rare {
            best
        } else {
            last
        }))
    }

    /// Whether larger sizes are unlikely to help. A fine pattern shows no gain until there are
    /// enough prototypes for it, so the search goes on while the baseline is clearly better.
    fn is_exhausted(&self, size: usize, stalls: usize) -> bool {
        let (best, last) = (&self.tried[self.best()], &self.tried[self.tried.len() - 1]);
        let has_rare = self.tried[self.first_good()].rare_recall + RARE_TOLERANCE >= 1.0;
        if has_rare && last.correct.iter().all(|&is_correct| is_correct) {
            return true;
        }
        let meets_baseline =
            best.accuracy + BASELINE_SLACK * stalls as f64 >= self.baseline.accuracy;
        if size >= LARGE_SIZE {
            return meets_baseline && stalls >= if has_rare { 1 } else { PATIENCE };
        }
        // Under a learned metric the baseline can be far too low, so no gain at all is suspect too.
        meets_baseline && has_rare && self.first_good() > 0 && stalls >= PATIENCE
    }

    /// Says whether there were rows and time for it.
    fn try_size(&mut self, size: usize) -> Result<bool> {
        let previous = self.tried.last().map(|tried| &tried.models);
        let grow = |at: usize, fold: &Fold, context| {
            let previous = previous.map(|models| &models[at]);
            (self.grow)(fold, size.min(fold.train.len()), previous, context)
        };
        let Some(trial) = self.folds.run(&mut self.context, grow)? else {
            return Ok(false);
        };
        self.tried.push(Tried {
            size,
            accuracy: self.folds.accuracy(&trial.correct),
            rare_recall: self
                .baseline
                .rare_recall(&trial.models[0], &self.context.stop.child(None))?,
            models: trial.models,
            correct: trial.correct,
        });
        Ok(true)
    }

    fn into_choice(mut self, choice: usize) -> Option<SizeChoice<M>> {
        let point = |at: usize| {
            [
                self.tried[at].size as f64,
                self.tried[at].accuracy,
                self.compare(self.best(), at).1,
            ]
        };
        let curve = Stat::Table(3, (0..self.tried.len()).flat_map(point).collect());
        let tried = self.tried.drain(..).nth(choice)?;
        Some(SizeChoice {
            size: tried.size,
            models: tried.models,
            curve,
        })
    }

    fn compare(&self, a: usize, b: usize) -> (f64, f64) {
        self.folds
            .compare(&self.tried[a].correct, &self.tried[b].correct)
    }

    /// The earliest of the most accurate trials.
    fn best(&self) -> usize {
        let is_better =
            |at: usize, best: usize| self.tried[at].accuracy > self.tried[best].accuracy;
        (1..self.tried.len()).fold(0, |best, at| if is_better(at, best) { at } else { best })
    }

    /// The last trial within so many standard `errors` of the best, and as good as any on rare classes.
    fn last_good(&self, errors: f64) -> usize {
        let rarest = (self.tried.iter().map(|tried| tried.rare_recall)).fold(0.0, f64::max);
        let is_good = |&at: &usize| {
            let (gap, error) = self.compare(self.best(), at);
            gap <= errors * error && self.tried[at].rare_recall + RARE_TOLERANCE >= rarest
        };
        (0..self.tried.len())
            .rfind(is_good)
            .unwrap_or(self.first_good())
    }

    /// The earliest trial that is as accurate as the best and, among those, as good on rare classes.
    fn first_good(&self) -> usize {
        let best = self.best();
        let is_accurate = |&at: &usize| {
            let (gap, error) = self.compare(best, at);
            gap <= self.tolerance * error
        };
        let mut accurate = (0..self.tried.len()).filter(is_accurate);
        let rare_recall = |at: usize| self.tried[at].rare_recall;
        let highest = accurate.clone().map(rare_recall).fold(0.0, f64::max);
        accurate
            .find(|&at| rare_recall(at) + RARE_TOLERANCE >= highest)
            .unwrap_or(best)
    }
}
