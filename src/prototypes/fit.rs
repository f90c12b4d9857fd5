//! One fit of learned or of selected prototypes: prepare, split, choose, train, calibrate, report.

use std::time::Duration;

use super::calibration::Calibration;
use super::diagnostics::baseline::Baseline;
use super::diagnostics::clusters::{Cluster, ClusterSearch};
use super::diagnostics::recall::{LostCluster, Recall, Shortfall};
use super::evaluation::{Errors, GRACE, time_needed};
use super::metric::columns::spread_rows;
use super::options::{Options, Size};
use super::size::{AMPLE_ROWS, SizeRange, SizeRule, SizeSearch};
use super::validation::{Folds, Predictor, Trial, paired_difference};
use crate::data::sampling::Quota;
use crate::data::split::Fold;
use crate::fitting::{FitContext, Schedule};
use crate::neighbors::all_rows;
use crate::run::unless_late;
use crate::space::Labelled;
use crate::{Result, Stat, Stop};

/// A trial's cost is its share of errors, plus these multiples of its log loss, which is less noisy,
/// and of the share of rare classes that it misses, which errors hardly show.
const LOG_LOSS_WEIGHT: f64 = 0.25;
const RARE_WEIGHT: f64 = 0.1;

/// One way to find prototypes, with all its hyperparameters but the size.
pub trait Trainer: Sync + Clone {
    type Fitted: Predictor + Clone;

    /// Whether a model may be smaller than the size asked for, and be padded with duplicates.
    const PADS: bool;

    /// Those for [`Size::Auto`].
    fn sizes(&self) -> SizeRange;

    /// Fits the quota to `rows`, from a model of any size or else from a start of its own. Without
    /// effort it only makes that start. Unless it is quick, it gives a model at any time limit.
    fn train(
        &self,
        rows: &[u32],
        quota: &Quota,
        from: Option<&Self::Fitted>,
        schedule: Schedule,
        context: FitContext,
    ) -> Result<Self::Fitted>;

    /// The caller's own prototypes, if there are any, with enough others for each class.
    fn given(&self, quota: &Quota, context: FitContext) -> Result<Option<Self::Fitted>>;

    /// Another trainer that may improve on this one's model of this size.
    fn second_stage(&self, _size: usize) -> Option<Self> {
        None
    }

    /// With a prototype for each cluster, less the least useful ones beyond the quota. If it
    /// `searches`, the others also move.
    fn with_clusters(
        &self,
        fitted: &Self::Fitted,
        clusters: &[Cluster],
        quota: &Quota,
        searches: bool,
        context: &mut FitContext,
    ) -> Result<Self::Fitted>;

    /// On all rows. It finishes even past the time limit.
    fn errors(&self, fitted: &Self::Fitted, stop: &Stop) -> Result<Errors>;
}

/// The rows of a fit, and what every trainer shares.
pub struct Fit<'f> {
    data: &'f Labelled<'f>,
    options: &'f Options,
    /// The caller's, with a mean of one.
    weights: &'f [f32],
    pub folds: Folds,
    pub baseline: Baseline,
}

/// Prototypes with their errors on all rows.
#[derive(Clone)]
pub struct Checked<M> {
    pub fitted: M,
    pub errors: Errors,
}

/// What a fit gives.
pub struct FitResult<M> {
    pub checked: Checked<M>,
    pub calibration: Calibration,
    pub recall: Recall,
    pub stats: Vec<(&'static str, Stat)>,
}

/// Hyperparameters, and what is known of them.
struct Choice<T: Trainer> {
    /// They train in turn.
    stages: Vec<T>,
    quota: Quota,
    /// The model that the search for a size left on each fold, if there was a search.
    grown: Vec<T::Fitted>,
    curve: Option<Stat>,
    trial: Option<Trial<T::Fitted>>,
}

impl<'f> Fit<'f> {
    pub fn new(
        data: &'f Labelled<'f>,
        options: &'f Options,
        weights: &'f [f32],
        context: &mut FitContext,
    ) -> Result<Self> {
        let folds = Folds::new(data, weights, usize::MAX, &mut context.rng);
        let (mut estimating, mut baseline) = (context.fork(|left| left / 8), None);
        if data.classes > 1 && (options.size == Size::Auto || Baseline::has_rare_class(data)) {
            let estimate = Baseline::estimate(data, weights, &mut estimating.rng, &estimating.stop);
            baseline = context.unless_late(estimate)?;
        }
        let baseline = baseline.unwrap_or_default();
        Ok(Self {
            data,
            options,
            weights,
            folds,
            baseline,
        })
    }

    /// With the best of the `trainers`. Unless it `calibrates`, the calibration is the default. The
    /// prototypes are the same either way.
    pub fn run<T: Trainer>(
        &self,
        trainers: Vec<T>,
        calibrates: bool,
        mut context: FitContext,
    ) -> Result<FitResult<T::Fitted>> {
        let Self {
            data,
            options,
            weights,
            ..
        } = *self;
        let tuning = context.fork(|left| left * 2 / 3);
        let choice = self.choose(trainers, calibrates, tuning)?;
        let checking = time_needed(data, choice.quota.total, &context.stop)?;
        let checked = self.train(&choice, context.fork(|left| left.saturating_sub(checking)))?;

        let trainer = &choice.stages[choice.stages.len() - 1];
        let most = Quota::free(trainer.sizes().most.max(choice.quota.total), data.classes);
        let most = options.quota(data.classes).unwrap_or(most);
        let search = ClusterSearch::for_fit(data, weights, options);
        let (checked, clusters) = recover_clusters(trainer, checked, search, &most, &mut context)?;

        let trial = choice.trial.as_ref().filter(|_| calibrates);
        let models = trial.map_or(&[][..], |trial| &trial.models);
        let calibration = self.calibrate(&checked.fitted, models, &context.stop)?;

        let seeks_accuracy = options.size == Size::Auto
            && options.effort > 0.0
            && trainer.sizes().rule != SizeRule::Least;
        let shortfall = Shortfall::of(checked.errors.weight, weights, self.baseline.accuracy);
        let recall = Recall {
            lost_clusters: LostCluster::among(&clusters),
            shortfall: shortfall.filter(|_| seeks_accuracy),
            ..Recall::check(
                data,
                &checked.errors.wrong,
                (options, weights),
                &context.stop,
            )?
        };
        let mut stats = vec![("cut_short", Stat::Flag(context.is_cut_short()))];
        stats.extend(choice.curve.map(|curve| ("curve", curve)));
        Ok(FitResult {
            checked,
            calibration,
            recall,
            stats,
        })
    }

    /// The size for each trainer, and then the best of them, with or without its second stage.
    fn choose<T: Trainer>(
        &self,
        trainers: Vec<T>,
        calibrates: bool,
        mut context: FitContext,
    ) -> Result<Choice<T>> {
        let (count, mut choices) = (trainers.len(), Vec::new());
        for (at, trainer) in trainers.into_iter().enumerate() {
            let mut context = context.fork(share(count - at));
            let mut choice = self.choose_size(trainer.clone(), context.fork(share(2)))?;
            let second = trainer.second_stage(choice.quota.total);
            let second = second.filter(|_| context.effort > 0.0);
            let resumes = self.folds.is_holdout()
                && context.effort > 0.0
                && trainer.sizes().rule != SizeRule::Least;
            if count > 1 || second.is_some() || calibrates || resumes {
                let trying = context.fork(share(1 + usize::from(second.is_some())));
                choice.trial =
                    self.cross_validate(&trainer, &choice.quota, &choice.grown, trying)?;
            }
            let second = match (second, &choice.trial) {
                (Some(second), Some(first)) => Some(Choice {
                    trial: self.cross_validate(&second, &choice.quota, &first.models, context)?,
                    stages: vec![trainer, second],
                    quota: choice.quota.clone(),
                    grown: choice.grown.clone(),
                    curve: choice.curve.clone(),
                }),
                _ => None,
            };
            choices.extend([choice].into_iter().chain(second));
        }
        let best = self.best_trial(choices.iter().map(|choice| &choice.trial), &context.stop)?;
        Ok(choices.swap_remove(best))
    }

    /// For an automatic size, and where the size asked for might fit the noise.
    fn choose_size<T: Trainer>(&self, trainer: T, mut context: FitContext) -> Result<Choice<T>> {
        let (rows, classes, mut range) = (self.data.len(), self.data.classes, trainer.sizes());
        let may_overfit = T::PADS && classes > 1 && context.effort > 0.0 && range.anchored == 0;
        match self.options.size {
            Size::Auto => {}
            Size::Count(size) if may_overfit && size * AMPLE_ROWS > rows && size / 3 >= classes => {
                (range.least, range.most) = (classes.max(size / 9), size);
                range.rule = SizeRule::Largest(1.0);
            }
            _ => range.rule = SizeRule::Least,
        }
        let grow = |fold: &Fold, size: usize, from: Option<&T::Fitted>, context: FitContext| {
            let quota = Quota::free(size.min(range.anchored + fold.train.len()), classes);
            let from = from.filter(|_| context.effort > 0.0);
            trainer.train(&fold.train, &quota, from, Schedule::Quick, context)
        };
        let found = SizeSearch::new(&self.folds, &self.baseline, &grow).run(range, &mut context)?;
        // A search that was cut short has not seen the size that was asked for.
        let found = found.filter(|_| self.options.size == Size::Auto || !context.is_cut_short());
        let untried = match range.anchored {
            0 => rows.isqrt().min(range.most).max(range.least),
            _ => range.least,
        };
        let untried = self
            .options
            .quota(classes)
            .unwrap_or(Quota::free(untried, classes));
        let no_curve = (self.options.size == Size::Auto).then(|| Stat::Table(3, Vec::new()));
        let (quota, grown, curve) = found.map_or((untried, Vec::new(), no_curve), |found| {
            (
                Quota::free(found.size, classes),
                found.models,
                Some(found.curve),
            )
        });
        let (stages, trial) = (vec![trainer], None);
        Ok(Choice {
            stages,
            quota,
            grown,
            curve,
            trial,
        })
    }

    /// A single fold gets the whole effort, since the last training resumes its model. Several folds
    /// together get about as much as that training. Each starts `from` its own model, if it has one.
    fn cross_validate<T: Trainer>(
        &self,
        trainer: &T,
        quota: &Quota,
        from: &[T::Fitted],
        context: FitContext,
    ) -> Result<Option<Trial<T::Fitted>>> {
        let (schedule, effort) = match self.folds.folds.len() {
            0 | 1 => (Schedule::Shortened, 1.0),
            folds => (Schedule::Whole, 1.0 / folds as f64),
        };
        self.folds.run(
            &mut context.with_effort_times(effort),
            |at, fold, context| {
                let from = from.get(at).filter(|_| context.effort > 0.0);
                trainer.train(&fold.train, quota, from, schedule, context)
            },
        )
    }

    /// The position of the best of some trials; zero if there are none.
    pub fn best_trial<'t, M: Predictor + 't>(
        &self,
        trials: impl Iterator<Item = &'t Option<Trial<M>>>,
        stop: &Stop,
    ) -> Result<usize> {
        let trials = trials
            .enumerate()
            .filter_map(|(at, trial)| Some((at, trial.as_ref()?)));
        let trials: Vec<_> = trials.collect();
        let (mut costs, mut log_losses) = (Vec::new(), Vec::new());
        for (_, Trial { models, correct }) in trials.iter().filter(|_| trials.len() > 1) {
            let missed = 1.0 - self.baseline.rare_recall(&models[0], &stop.child(None))?;
            costs.push(1.0 - self.folds.accuracy(correct) + RARE_WEIGHT * missed);
            // The log loss knows nothing of class weights.
            if self.options.class_weights.is_empty() {
                log_losses.push(self.calibrate(&models[0], models, stop)?.log_loss);
            }
        }
        if log_losses.iter().all(|loss| loss.is_finite()) {
            (costs.iter_mut().zip(log_losses))
                .for_each(|(cost, loss)| *cost += LOG_LOSS_WEIGHT * loss);
        }
        let best = (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        Ok(trials.get(best.unwrap_or(0)).map_or(0, |trial| trial.0))
    }

    /// On all rows. The result is the start itself, if that has the lower weighted error.
    fn train<T: Trainer>(
        &self,
        choice: &Choice<T>,
        mut context: FitContext,
    ) -> Result<Checked<T::Fitted>> {
        let Choice { stages, quota, .. } = choice;
        let (rows, last) = (&all_rows(self.data.len()), &stages[stages.len() - 1]);
        context.report(quota.total, 0, 1);
        let mut starting = context.fork(share(2)).with_effort_times(0.0);
        let given = stages[0].given(quota, starting.fork(|left| left))?;
        let start = stages[0].train(rows, quota, given.as_ref(), Schedule::Whole, starting)?;

        let is_fresh = given.is_none();
        let held_out = choice
            .trial
            .as_ref()
            .filter(|_| self.folds.is_holdout() && is_fresh);
        let trained = match held_out {
            _ if context.effort == 0.0 => start.clone(),
            Some(trial) => {
                let from = Some(&trial.models[0]);
                last.train(
                    rows,
                    quota,
                    from,
                    Schedule::Resumed,
                    context.fork(|left| left),
                )?
            }
            None => {
                let mut fitted = choice
                    .grown
                    .first()
                    .filter(|_| is_fresh)
                    .unwrap_or(&start)
                    .clone();
                for (at, stage) in stages.iter().enumerate() {
                    let context = context.fork(share(stages.len() - at));
                    fitted = stage.train(rows, quota, Some(&fitted), Schedule::Whole, context)?;
                }
                fitted
            }
        };
        let stop = &context.stop.child(None);
        let trained = Checked::new(last, trained, stop)?;
        if context.effort == 0.0
            || trained.errors.wrong.is_empty()
            || self.clearly_beats(&trained, &start, stop)?
        {
            return Ok(trained);
        }
        let start = Checked::new(&stages[0], start, stop)?;
        Ok(if start.errors.weight < trained.errors.weight {
            start
        } else {
            trained
        })
    }

    /// By four standard errors on a sample, which spares a pass over all rows. Uneven weights may
    /// all lie outside a sample, so they never pass.
    fn clearly_beats<M: Predictor>(
        &self,
        checked: &Checked<M>,
        other: &M,
        stop: &Stop,
    ) -> Result<bool> {
        if !self.options.class_weights.is_empty() || !self.options.sample_weights.is_empty() {
            return Ok(false);
        }
        let rows: Vec<u32> = spread_rows(self.data.len(), 2000).collect();
        let is_correct = |&row: &u32| checked.errors.wrong.binary_search(&(row as usize)).is_err();
        let own: Vec<bool> = rows.iter().map(is_correct).collect();
        let theirs = other.are_correct(&rows, stop)?;
        let (gain, error) = paired_difference(&own, &theirs, std::iter::repeat(1.0));
        Ok(gain > 4.0 * error)
    }

    fn calibrate<M: Predictor>(
        &self,
        fitted: &M,
        of_folds: &[M],
        stop: &Stop,
    ) -> Result<Calibration> {
        Calibration::cross_validated(
            fitted,
            (&self.folds, of_folds),
            self.data,
            self.options,
            stop,
        )
    }
}

impl<M> Checked<M> {
    pub fn new<T: Trainer<Fitted = M>>(trainer: &T, fitted: M, stop: &Stop) -> Result<Self> {
        let errors = trainer.errors(&fitted, stop)?;
        Ok(Self { fitted, errors })
    }
}

/// Gives each lost cluster a prototype, where that lowers the weighted error. Also gives the clusters
/// that stay lost; none if there is no time to look for them.
///
/// No loss over a sample can do this: beside stray labels, a dozen wrong rows in one place look like
/// any other dozen. Only their neighbours among all rows tell them apart.
pub fn recover_clusters<T: Trainer>(
    trainer: &T,
    mut best: Checked<T::Fitted>,
    mut search: ClusterSearch<'_, '_>,
    most: &Quota,
    context: &mut FitContext,
) -> Result<(Checked<T::Fitted>, Vec<Cluster>)> {
    let stop = &context.stop.share(|left| left + GRACE);
    let mut still_lost = unless_late(search.lost(&best.errors.wrong, stop))?.unwrap_or_default();
    // A prototype for one cluster may cost another its own, so a trial goes on from a worse model.
    let (mut trial, mut lost, mut failures) = (best.clone(), still_lost.clone(), 0);
    for _ in 0..4 {
        if lost.is_empty() || context.effort == 0.0 || failures == 2 {
            break;
        }
        // The others may be chance clumps, whose prototypes would spoil the trial.
        if lost.iter().any(|cluster| cluster.is_isolated) {
            lost.retain(|cluster| cluster.is_isolated);
        }
        let next = (context.stop.check()).and_then(|()| {
            trainer.with_clusters(&trial.fitted, &lost, most, failures > 0, context)
        });
        let Some(next) = context.unless_late(next)? else {
            break;
        };
        trial = Checked::new(trainer, next, stop)?;
        let is_recovered = |cluster: &Cluster| cluster.is_recovered(&trial.errors.wrong);
        lost.retain(|cluster| !is_recovered(cluster));
        lost = unless_late(search.lost(&trial.errors.wrong, stop))?.unwrap_or(lost);
        failures += 1;
        if trial.errors.weight < best.errors.weight && still_lost.iter().any(is_recovered) {
            (best, still_lost, failures) = (trial.clone(), lost.clone(), 0);
        }
    }
    Ok((best, still_lost))
}

/// An equal share of the time left, among so many steps.
pub fn share(steps: usize) -> impl Fn(Duration) -> Duration {
    move |left| left / steps as u32
}
