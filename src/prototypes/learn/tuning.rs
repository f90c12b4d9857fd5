//! Chooses the hyperparameters on held-out rows. For each view it chooses the shape of a rounded map
//! and then the size. Last it chooses among the views and the two losses.

use std::time::Duration;

use super::candidate::{Candidate, Fitted, Loss};
use super::margin::Schedule;
use super::working::Learned;
use crate::prototypes::baseline::Baseline;
use crate::prototypes::calibration::Calibration;
use crate::prototypes::context::FitContext;
use crate::prototypes::options::{Options, Size};
use crate::prototypes::size::{AMPLE_ROWS, SizeSearch, default_size, size_limit};
use crate::prototypes::validation::{Fold, Folds, Trial};
use crate::{Result, Stat, Stop};

/// On fewer rows than this, steps are so cheap that the final fit takes up to four times as many.
const AMPLE_WORK: f64 = 6000.0;

/// A trial's cost is its share of errors, plus these multiples of its log loss, which is less noisy,
/// and of the share of rare classes that it misses, which errors hardly show.
const LOG_LOSS_WEIGHT: f64 = 0.25;
const RARE_WEIGHT: f64 = 0.1;

/// The trial of a shape has this share of the effort, and at most one point for `AMPLE_ROWS` rows.
const SHAPE_EFFORT: f64 = 0.5;

/// A metric learns more slowly than points do, so quick fits understate what a larger size gains
/// with one. A smaller size must then be within this many standard errors of the best.
const METRIC_TOLERANCE: f64 = 0.5;

/// On so few rows, the most points that a budget allows would fit the noise. A metric also does better
/// from a fresh start than from the search's, which the smallest sizes have flattened.
const FEW_ROWS: usize = 1000;

/// The factor on the effort of the final fit.
pub fn final_effort(rows: usize) -> f64 {
    (AMPLE_WORK / rows as f64).clamp(1.0, 4.0)
}

/// The factor on the effort of a quick fit in the search for a size. Many held-out rows show even
/// the slight errors of a hasty fit, which more points would hide. So few points among many rows get
/// more steps, which cost little beside a pass over the rows.
fn growth_effort(rows: usize, size: usize) -> f64 {
    const MANY_ROWS: usize = 20_000;
    const ROWS_PER_POINT: usize = 200;
    (rows as f64 / MANY_ROWS.max(ROWS_PER_POINT * size) as f64).clamp(1.0, 25.0)
}

/// A candidate, and what is known of it.
#[derive(Clone)]
pub struct Choice<'v> {
    pub candidate: Candidate<'v>,
    /// The model that the search for its size left on each fold, if there was a search.
    pub grown: Vec<Learned>,
    pub curve: Option<Stat>,
    /// Its cross-validation.
    pub trial: Option<Trial<Fitted<'v>>>,
}

pub struct Tuner<'t> {
    pub folds: &'t Folds,
    pub options: &'t Options,
    /// Whether the choice must have a trial, even if there is only one candidate.
    pub needs_trial: bool,
}

impl Tuner<'_> {
    /// The best of the candidates of each view. Each has the quota asked for, or one prototype for
    /// each class. Also the baseline, if the choice needed it.
    pub fn choose<'v>(
        &self,
        views: Vec<Vec<Candidate<'v>>>,
        context: &mut FitContext,
    ) -> Result<(Choice<'v>, Baseline)> {
        let (mut sizing, mut trying) = (context.fork(|left| left / 2), context.fork(|left| left));
        let (input, count) = (views[0][0].input, views.len());
        let mut baseline = Baseline::default();
        if input.data.classes > 1
            && (self.options.size == Size::Auto || Baseline::has_rare_class(&input.data))
        {
            let estimate = Baseline::estimate(
                &input.data,
                &input.weights,
                &mut sizing.rng,
                &sizing.stop.share(|left| left / 4),
            );
            baseline = sizing.unless_late(estimate)?.unwrap_or_default();
        }
        let mut choices = Vec::new();
        for (at, shapes) in views.into_iter().enumerate() {
            let mut sizing = sizing.fork(share(count - at));
            let candidate = self.choose_shape(shapes, &baseline, sizing.fork(|left| left / 2))?;
            choices.push(self.choose_size(candidate, &baseline, sizing)?);
        }
        let tries_likelihood =
            |choice: &Choice<'_>| context.effort > 0.0 && choice.candidate.suits_likelihood();
        if count == 1 && !self.needs_trial && !tries_likelihood(&choices[0]) {
            return Ok((choices.swap_remove(0), baseline));
        }
        let mut tried = Vec::new();
        for (at, mut choice) in choices.into_iter().enumerate() {
            let (mut trying, tries_both) =
                (trying.fork(share(count - at)), tries_likelihood(&choice));
            choice.trial =
                self.cross_validate(&choice, trying.fork(share(1 + usize::from(tries_both))))?;
            let second = if tries_both {
                self.with_likelihood(&choice, trying)?
            } else {
                None
            };
            tried.extend([choice].into_iter().chain(second));
        }
        let best = self.cheapest(
            tried.iter().map(|choice| &choice.trial),
            &baseline,
            &context.stop,
        )?;
        Ok((tried.swap_remove(best), baseline))
    }

    /// Among shapes of a rounded map, by a short run on the likelihood, which trains with rounding.
    fn choose_shape<'v>(
        &self,
        mut shapes: Vec<Candidate<'v>>,
        baseline: &Baseline,
        mut context: FitContext,
    ) -> Result<Candidate<'v>> {
        let (count, mut trials) = (shapes.len(), Vec::new());
        let effort = SHAPE_EFFORT / self.folds.folds.len().max(1) as f64;
        for (at, shape) in shapes.iter().enumerate().filter(|_| count > 1) {
            let mut shape = shape.for_loss(Loss::Likelihood);
            if self.options.size == Size::Auto {
                shape = shape.with_size(shape.most_points(shape.view.set.len() / AMPLE_ROWS));
            }
            let mut context = context.fork(share(count - at)).with_effort_times(effort);
            trials.push(self.folds.run(&mut context, |_, fold, mut context| {
                let start = shape.start(&fold.train, &mut context)?;
                shape.train(&fold.train, start, Schedule::Shortened, &mut context)
            })?);
        }
        Ok(shapes.swap_remove(self.cheapest(trials.iter(), baseline, &context.stop)?))
    }

    /// For an automatic size, and where the size asked for might fit the noise.
    fn choose_size<'v>(
        &self,
        candidate: Candidate<'v>,
        baseline: &Baseline,
        context: FitContext,
    ) -> Result<Choice<'v>> {
        let (rows, classes) = (candidate.view.set.len(), candidate.view.set.classes);
        let (growing, most) = (
            candidate.for_margin(),
            candidate.most_points(size_limit(self.options.real_rows(rows), classes)),
        );
        let grow =
            |fold: &Fold, size: usize, previous: Option<&Fitted<'v>>, context: FitContext| {
                let mut context = context.with_effort_times(growth_effort(rows, size));
                let previous = previous.map(|fitted| &fitted.state);
                growing
                    .with_size(size)
                    .grow(&fold.train, previous, &mut context)
            };
        let may_overfit = classes > 1 && context.effort > 0.0;
        let search = match candidate.rank {
            None => SizeSearch::new(self.folds, baseline, &grow, context),
            Some(_) => SizeSearch::new(
                self.folds,
                baseline,
                &grow,
                context.with_effort_times(final_effort(rows)),
            )
            .with_tolerance(METRIC_TOLERANCE),
        };
        let found = match self.options.size {
            Size::Auto if candidate.allowance.is_some() && rows > FEW_ROWS => {
                search.most_accurate(classes, most)?
            }
            Size::Auto => search.smallest_good(classes, most)?,
            Size::Count(size) if may_overfit && size * AMPLE_ROWS > rows => {
                search.most_useful(classes, size)?
            }
            _ => None,
        };
        let Some(found) = found else {
            let is_auto = self.options.size == Size::Auto;
            let candidate = if is_auto {
                candidate.with_size(default_size(rows, classes).min(most))
            } else {
                candidate
            };
            let curve = is_auto.then(|| Stat::Table(3, Vec::new()));
            return Ok(Choice {
                candidate,
                grown: Vec::new(),
                curve,
                trial: None,
            });
        };
        let is_whole = found
            .models
            .iter()
            .all(|fitted| fitted.state.model.len() == found.size);
        let keeps_models = is_whole && (candidate.rank.is_none() || rows > FEW_ROWS);
        let mut candidate = candidate.with_size(found.size);
        if let (Size::Count(size), Some(allowance)) = (&self.options.size, &mut candidate.allowance)
        {
            allowance.pad_to(*size);
        }
        Ok(Choice {
            candidate,
            grown: (found.models.into_iter().filter(|_| keeps_models))
                .map(|fitted| fitted.state)
                .collect(),
            curve: Some(found.curve),
            trial: None,
        })
    }

    fn cross_validate<'v>(
        &self,
        choice: &Choice<'v>,
        context: FitContext,
    ) -> Result<Option<Trial<Fitted<'v>>>> {
        self.run_trial(
            &choice.candidate,
            context,
            |at, fold, context| match choice.grown.get(at) {
                Some(grown) => Ok(grown.clone()),
                None => choice.candidate.start(&fold.train, context),
            },
        )
    }

    /// The same choice, with each fold's model trained further on the likelihood.
    fn with_likelihood<'v>(
        &self,
        choice: &Choice<'v>,
        context: FitContext,
    ) -> Result<Option<Choice<'v>>> {
        let Some(Trial { models, .. }) = &choice.trial else {
            return Ok(None);
        };
        let candidate = choice.candidate.for_loss(Loss::Likelihood);
        let trial = self.run_trial(&candidate, context, |at, _, _| Ok(models[at].state.clone()))?;
        Ok(trial.is_some().then(|| Choice {
            candidate,
            grown: choice.grown.clone(),
            curve: choice.curve.clone(),
            trial,
        }))
    }

    /// A single fold gets the whole effort, since the final fit resumes its model. Several folds
    /// together get about as much as the final fit.
    fn run_trial<'v>(
        &self,
        candidate: &Candidate<'v>,
        context: FitContext,
        start: impl Fn(usize, &Fold, &mut FitContext) -> Result<Learned> + Sync,
    ) -> Result<Option<Trial<Fitted<'v>>>> {
        let (schedule, effort) = match self.folds.is_holdout() {
            true => (Schedule::Shortened, 1.0),
            false => (
                Schedule::Whole,
                final_effort(candidate.view.set.len()) / self.folds.folds.len() as f64,
            ),
        };
        self.folds.run(
            &mut context.with_effort_times(effort),
            |at, fold, mut context| {
                let start = start(at, fold, &mut context)?;
                candidate.train(&fold.train, start, schedule, &mut context)
            },
        )
    }

    /// The position of the best of some trials; zero if there are none.
    fn cheapest<'a, 'v: 'a>(
        &self,
        trials: impl Iterator<Item = &'a Option<Trial<Fitted<'v>>>>,
        baseline: &Baseline,
        stop: &Stop,
    ) -> Result<usize> {
        let trials: Vec<_> = trials
            .enumerate()
            .filter_map(|(at, trial)| Some((at, trial.as_ref()?)))
            .collect();
        if trials.len() < 2 {
            return Ok(trials.first().map_or(0, |trial| trial.0));
        }
        let (mut costs, mut log_losses) = (Vec::new(), Vec::new());
        for (_, Trial { models, correct }) in &trials {
            let missed = 1.0 - baseline.rare_recall(&models[0], &stop.child(None))?;
            costs.push(1.0 - self.folds.accuracy(correct) + RARE_WEIGHT * missed);
            // The log loss knows nothing of class weights.
            if self.options.class_weights.is_empty() {
                let labels = models[0].candidate.input.labels();
                log_losses.push(
                    Calibration::cross_validated(
                        &models[0],
                        (self.folds, models),
                        labels,
                        self.options,
                        stop,
                    )?
                    .log_loss,
                );
            }
        }
        if log_losses.iter().all(|loss| loss.is_finite()) {
            (costs.iter_mut().zip(log_losses))
                .for_each(|(cost, loss)| *cost += LOG_LOSS_WEIGHT * loss);
        }
        let best = (0..trials.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        Ok(best.map_or(0, |best| trials[best].0))
    }
}

/// An equal share of the time left, among so many steps.
fn share(steps: usize) -> impl Fn(Duration) -> Duration {
    move |left| left / steps as u32
}
