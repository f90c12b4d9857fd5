//! Chooses the number of prototypes on held-out rows.
//!
//! Sizes are tried in ascending order, and each model starts from the one before. So the whole
//! search costs about as much as one fit for each fold.

use super::diagnostics::baseline::Baseline;
use super::validation::{Folds, Predictor, Trial};
use crate::data::sampling::class_sizes;
use crate::data::split::Fold;
use crate::fitting::FitContext;
use crate::space::Labelled;
use crate::{Result, Stat};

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

/// How firmly an update holds the present prototypes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Anchoring {
    /// The rows at hand say all that the prototypes know.
    #[default]
    Free,
    /// The prototypes stand for rows that are gone, which weigh against moving them.
    Anchored,
    /// Too little is new to move them.
    Frozen,
}

/// The sizes that a search may try.
#[derive(Debug, Clone, Copy)]
pub struct SizeRange {
    /// The prototypes that an update holds in place. Only those beyond them double.
    pub anchored: usize,
    pub least: usize,
    pub most: usize,
    pub rule: SizeRule,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SizeRule {
    /// The smallest size within so many standard errors of the best. Sizes double.
    Smallest(f64),
    /// The largest such size. Sizes grow threefold up to the most.
    Largest(f64),
    /// The least size, without a search.
    Least,
}

impl SizeRange {
    /// For an update, `given` has the labels of the present prototypes.
    ///
    /// The most is a tenth of the rows, or on few rows half of them, up to 100.
    pub fn new(data: &Labelled<'_>, given: &[u32], anchoring: Anchoring) -> Self {
        let (rows, classes) = (data.len(), data.classes);
        let (anchored, least) = match anchoring {
            Anchoring::Free => (0, classes),
            _ => {
                let [have, available] = [given, &data.labels]
                    .map(|labels| class_sizes(labels.iter().copied(), classes));
                let new: usize = Self::for_new_classes(&have, &available).iter().sum();
                (given.len(), given.len() + new)
            }
        };
        let most = (rows / 10).max(100.min(rows / 2));
        Self {
            anchored,
            least,
            most: most.max(least + anchored / 8),
            rule: match anchoring {
                Anchoring::Frozen => SizeRule::Least,
                // An anchored prototype is there for good, so more need stronger evidence.
                Anchoring::Anchored => SizeRule::Smallest(2.0),
                // The quick fits of the search understate what a larger size gains.
                Anchoring::Free => SizeRule::Smallest(0.5),
            },
        }
    }

    /// The first prototypes of each class that has none: as many as another has in the mean, but at
    /// most one for five of its `available` rows.
    pub fn for_new_classes(have: &[usize], available: &[usize]) -> Vec<usize> {
        let present = have.iter().filter(|&&count| count > 0).count();
        let mean = have.iter().sum::<usize>().div_ceil(present.max(1));
        let count = |(&have, rows): (&usize, &usize)| match have {
            0 => mean.min(rows / 5).max(1),
            _ => 0,
        };
        have.iter().zip(available).map(count).collect()
    }

    pub fn at_most(self, size: usize) -> Self {
        Self {
            anchored: self.anchored.min(size),
            least: self.least.min(size),
            most: self.most.min(size),
            ..self
        }
    }
}

/// Fits a size on a fold, from the model of the previous size if there is one.
pub type Grow<'a, M> = dyn Fn(&Fold, usize, Option<&M>, FitContext) -> Result<M> + Sync + 'a;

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
    trial: Trial<M>,
    accuracy: f64,
    /// See [`Baseline::rare_recall`].
    rare_recall: f64,
}

pub struct SizeSearch<'a, M> {
    folds: &'a Folds,
    baseline: &'a Baseline,
    grow: &'a Grow<'a, M>,
    tried: Vec<Tried<M>>,
}

impl<'a, M: Predictor> SizeSearch<'a, M> {
    pub fn new(folds: &'a Folds, baseline: &'a Baseline, grow: &'a Grow<'a, M>) -> Self {
        let tried = Vec::new();
        Self {
            folds,
            baseline,
            grow,
            tried,
        }
    }

    /// If time runs out, the choice is among the sizes tried, if any.
    pub fn run(
        mut self,
        range: SizeRange,
        context: &mut FitContext,
    ) -> Result<Option<SizeChoice<M>>> {
        let choice = match range.rule {
            SizeRule::Least => None,
            SizeRule::Largest(errors) => {
                let smaller = |size: &usize| Some(size / 3).filter(|&size| size >= range.least);
                let mut sizes = Vec::from_iter(std::iter::successors(Some(range.most), smaller));
                while let Some(size) = sizes.pop()
                    && self.try_size(size, context)?
                {}
                self.good(errors).pop()
            }
            SizeRule::Smallest(errors) => {
                // A gain of under a standard error is no reason to try more sizes.
                self.try_doubling(range, errors.max(1.0), context)?;
                let is_far_below =
                    |best: &Tried<M>| best.accuracy + FAR_BELOW < self.baseline.accuracy;
                match self.tried.get(self.best()).is_some_and(is_far_below) {
                    true => self.good(errors).pop(),
                    false => self.good(errors).first().copied(),
                }
            }
        };
        let point = |(at, tried): (usize, &Tried<M>)| {
            [tried.size as f64, tried.accuracy, self.gap_to_best(at).1]
        };
        let curve = Stat::Table(3, self.tried.iter().enumerate().flat_map(point).collect());
        let chosen = choice.map(|choice| self.tried.swap_remove(choice));
        Ok(chosen.map(|Tried { size, trial, .. }| SizeChoice {
            size,
            models: trial.models,
            curve,
        }))
    }

    fn try_doubling(
        &mut self,
        range: SizeRange,
        errors: f64,
        context: &mut FitContext,
    ) -> Result<()> {
        let (mut size, mut stalls) = (range.least, 0);
        while self.try_size(size, context)? {
            let (added, chosen) = (size - range.anchored, self.good(errors)[0]);
            let is_slight = match &self.tried[..] {
                [.., before, last] if added > LARGE_SIZE => {
                    let needed = SLIGHT_GAIN * (added as f64 / LARGE_SIZE as f64).sqrt();
                    last.accuracy < before.accuracy + needed
                }
                _ => false,
            };
            let is_gain = chosen == self.tried.len() - 1 && !is_slight;
            stalls = if is_gain { 0 } else { stalls + 1 };
            if size >= range.most || self.is_exhausted(range, chosen, stalls) {
                break;
            }
            let step = added.max(range.anchored / 2).max(1);
            size = if size + 3 * step / 2 >= range.most {
                range.most
            } else {
                size + step
            };
        }
        Ok(())
    }

    /// Whether larger sizes are unlikely to help. A fine pattern shows no gain until there are
    /// enough prototypes for it, so the search goes on while the baseline is clearly better.
    fn is_exhausted(&self, range: SizeRange, chosen: usize, stalls: usize) -> bool {
        let (best, last) = (&self.tried[self.best()], &self.tried[self.tried.len() - 1]);
        let has_rare = self.tried[chosen].rare_recall + RARE_TOLERANCE >= 1.0;
        if has_rare && !last.trial.correct.contains(&false) {
            return true;
        }
        let meets_baseline =
            best.accuracy + BASELINE_SLACK * stalls as f64 >= self.baseline.accuracy;
        if last.size - range.anchored >= LARGE_SIZE {
            return meets_baseline && stalls >= if has_rare { 1 } else { PATIENCE };
        }
        // Under a learned metric the baseline can be far too low, so no gain at all is suspect too.
        meets_baseline && has_rare && (chosen > 0 || range.anchored > 0) && stalls >= PATIENCE
    }

    /// Says whether there were rows and time for it.
    fn try_size(&mut self, size: usize, context: &mut FitContext) -> Result<bool> {
        let previous = self.tried.last().map(|tried| &tried.trial.models);
        let grow = |at: usize, fold: &Fold, context| {
            (self.grow)(fold, size, previous.map(|models| &models[at]), context)
        };
        let Some(trial) = self.folds.run(context, grow)? else {
            return Ok(false);
        };
        self.tried.push(Tried {
            size,
            accuracy: self.folds.accuracy(&trial.correct),
            rare_recall: (self.baseline)
                .rare_recall(&trial.models[0], &context.stop.child(None))?,
            trial,
        });
        Ok(true)
    }

    /// In accuracy, and the standard error of that.
    fn gap_to_best(&self, at: usize) -> (f64, f64) {
        let correct = |at: usize| &self.tried[at].trial.correct;
        self.folds.compare(correct(self.best()), correct(at))
    }

    /// The earliest of the most accurate trials.
    fn best(&self) -> usize {
        let is_better =
            |at: usize, best: usize| self.tried[at].accuracy > self.tried[best].accuracy;
        (1..self.tried.len()).fold(0, |best, at| if is_better(at, best) { at } else { best })
    }

    /// The trials within so many standard `errors` of the best that, among those, are as good as
    /// any on rare classes.
    fn good(&self, errors: f64) -> Vec<usize> {
        let mut good: Vec<usize> = (0..self.tried.len()).collect();
        good.retain(|&at| {
            let (gap, error) = self.gap_to_best(at);
            gap <= errors * error
        });
        let highest = good
            .iter()
            .map(|&at| self.tried[at].rare_recall)
            .fold(0.0, f64::max);
        good.retain(|&at| self.tried[at].rare_recall + RARE_TOLERANCE >= highest);
        good
    }
}
