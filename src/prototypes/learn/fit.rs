//! A whole fit of a given or an automatic size: tune, train, and check the result.

use super::candidate::{Candidate, Fitted, Loss};
use super::checked::Checked;
use super::columns::spread_rows;
use super::input::Input;
use super::margin::Schedule;
use super::output::Output;
use super::result::Prototypes;
use super::start::WarmStart;
use super::tuning::{Choice, Tuner, final_effort};
use super::views::Views;
use super::working::Shortlist;
use crate::data::sampling::Quota;
use crate::prototypes::calibration::Calibration;
use crate::prototypes::clusters::ClusterSearch;
use crate::prototypes::context::FitContext;
use crate::prototypes::evaluation::{time_needed, weight_of};
use crate::prototypes::options::{LearnOptions, Options, Size};
use crate::prototypes::recall::{LostCluster, Shortfall};
use crate::prototypes::recovery::{Recover, recover_clusters};
use crate::prototypes::select::select;
use crate::prototypes::size::size_limit;
use crate::prototypes::validation::{Folds, Predictor, paired_difference};
use crate::{Result, Stat, Stop};

/// The trained model is compared with its start, and checked for rounding, on this many rows.
const CHECKED_ROWS: usize = 2000;

/// Unless it is better there by this many standard errors, the two are compared on all rows.
const CLEAR_GAIN: f64 = 4.0;

/// Single precision cannot tell prototypes apart at squared distances below this share of a row's
/// squared length. It has failed if that holds for `UNRESOLVED_SHARE` of the rows.
const RESOLUTION: f32 = 1e-10;
const UNRESOLVED_SHARE: f64 = 0.01;

pub struct Fit<'f> {
    pub input: &'f Input<'f>,
    pub learning: &'f LearnOptions,
    pub options: &'f Options,
    pub start: Option<WarmStart<'f>>,
    /// Otherwise the calibration is the default. The prototypes are the same either way.
    pub calibrates: bool,
}

impl Fit<'_> {
    pub fn run(&self, mut context: FitContext) -> Result<(Prototypes, Calibration)> {
        let Self { input, options, .. } = *self;
        let (classes, stop) = (input.data.classes, context.stop.clone());
        let quota = options
            .quota(classes)
            .unwrap_or(Quota::free(classes, classes));
        let views = Views::new(
            input,
            self.learning,
            (
                quota.total,
                self.start.map_or(0, |start| start.spent_bytes()),
            ),
            &stop,
        )?;
        let folds = Folds::new(
            input.labels(),
            &input.weights,
            options.synthetic_rows,
            &mut context.rng,
        );
        let resumes = folds.is_holdout() && self.start.is_none() && options.effort > 0.0;
        let tuner = Tuner {
            folds: &folds,
            options,
            needs_trial: self.calibrates || resumes,
        };
        let mut tuning = context.fork(|left| if resumes { left * 3 / 4 } else { left * 3 / 5 });
        let (choice, baseline) = tuner.choose(views.candidates(input, &quota), &mut tuning)?;

        let (size, most) = match options.size {
            Size::Auto => {
                let limit = size_limit(options.real_rows(input.data.len()), classes);
                (
                    choice.candidate.quota.total,
                    choice.candidate.most_points(limit),
                )
            }
            _ => (quota.total, quota.total),
        };
        let checking = time_needed(&input.data, size, &stop)?;
        let (start, trained) = self.train(
            &choice,
            resumes,
            context.fork(|left| left.saturating_sub(checking)),
        )?;
        let (checked, is_trained) = self.better_of(trained, start, size, &stop)?;
        let search = ClusterSearch::for_fit(&input.data, &input.weights, options);
        let (checked, clusters) = recover_clusters(checked, search, most, &mut context)?;
        let Candidate { loss, quota, .. } = &checked.fitted.candidate;
        let mut stats = size_and_loss(quota.total, *loss == Loss::Likelihood && is_trained);
        stats.extend(choice.curve.clone().map(|curve| ("curve", curve)));

        // Under a budget of bytes or without effort, the caller has chosen to give up accuracy.
        let seeks_accuracy =
            options.size == Size::Auto && self.learning.max_bytes.is_none() && options.effort > 0.0;
        let shortfall = Shortfall::of(checked.errors(), &input.weights, baseline.accuracy);
        let shortfall = shortfall.filter(|_| seeks_accuracy);
        if self.may_select(&checked)
            && (shortfall.is_some() || self.is_beyond_single_precision(&checked, &stop)?)
            && let Some(selected) = self.select_if_better(checked.errors(), &mut context)?
        {
            return Ok(selected);
        }
        let calibration =
            self.calibrate((&checked.fitted, is_trained), choice, &folds, &mut context)?;
        stats.push(("cut_short", Stat::Flag(context.is_cut_short())));
        let checked = (checked.output, checked.evaluation);
        let mut found = Prototypes::checked(checked, (input, options), stats, &stop)?;
        found.recall.lost_clusters = LostCluster::among(&clusters);
        found.recall.shortfall = shortfall;
        Ok((found, calibration))
    }

    /// Calibrates `fitted` on the folds' models. They are trained only if it is.
    fn calibrate<'v>(
        &self,
        (fitted, is_trained): (&Fitted<'v>, bool),
        Choice {
            candidate, trial, ..
        }: Choice<'v>,
        folds: &Folds,
        context: &mut FitContext,
    ) -> Result<Calibration> {
        let mut trial = trial.filter(|_| self.calibrates);
        if trial.is_some() && !is_trained && self.start.is_none() {
            // The start has won, so the trained models of the folds say nothing about it.
            let of_starts = folds.run(context, |_, fold, mut context| {
                let start = candidate.start(&fold.train, &mut context)?;
                candidate.finish(&fold.train, start, &mut context)
            })?;
            trial = of_starts.or(trial);
        }
        let models = trial.as_ref().map_or(&[][..], |trial| &trial.models);
        let (labels, stop) = (self.input.labels(), &context.stop);
        Calibration::cross_validated(fitted, (folds, models), labels, self.options, stop)
    }

    /// Whether real rows could take the place of these prototypes.
    fn may_select(&self, checked: &Checked<'_>) -> bool {
        let candidate = &checked.fitted.candidate;
        candidate.rank.is_none() && candidate.allowance.is_none() && self.options.effort > 0.0
    }

    /// Selected rows, if their errors weigh less than `errors`.
    fn select_if_better(
        &self,
        errors: f64,
        context: &mut FitContext,
    ) -> Result<Option<(Prototypes, Calibration)>> {
        let Self { input, options, .. } = *self;
        let selecting = context.fork(|left| left);
        let (selected, calibration) =
            select(&input.data, options, &[], self.calibrates, selecting)?;
        let output = Output::of_rows(input, &selected.subset.indices, false);
        let evaluation = output.evaluate(input, &context.stop)?;
        if weight_of(&evaluation.wrong, &input.weights) >= errors {
            return Ok(None);
        }
        let mut stats = size_and_loss(output.labels.len(), false);
        let is_shared = |stat: &(&str, Stat)| ["curve", "cut_short"].contains(&stat.0);
        stats.extend(selected.subset.stats.into_iter().filter(is_shared));
        let mut found =
            Prototypes::checked((output, evaluation), (input, options), stats, &context.stop)?;
        found.recall.adopt_findings(selected.recall);
        Ok(Some((found, calibration)))
    }

    /// The model that no effort would give, and the trained one.
    fn train<'v>(
        &self,
        choice: &Choice<'v>,
        resumes: bool,
        mut context: FitContext,
    ) -> Result<(Fitted<'v>, Fitted<'v>)> {
        let (candidate, rows) = (&choice.candidate, &self.input.all_rows);
        context.report(candidate.quota.total, 0, 1);
        let mut starting = context.fork(|left| left / 2);
        let start = match self.start {
            Some(given) => candidate.warm_start(given, &mut starting)?,
            None => candidate.start(rows, &mut starting)?,
        };
        let resumed = choice.trial.as_ref().map(|trial| &trial.models[0].state);
        let resumed = resumed.filter(|state| resumes && state.model.len() == start.model.len());
        let grown = choice
            .grown
            .first()
            .filter(|_| self.start.is_none() && context.effort > 0.0);
        let mut training = context.with_effort_times(final_effort(rows.len()));
        let mut from = resumed.or(grown).unwrap_or(&start).clone();
        if resumed.is_none() && candidate.loss == Loss::Likelihood {
            // As in its trial, the margin first decides how many prototypes go where.
            from = candidate
                .for_margin()
                .train(
                    rows,
                    from,
                    Schedule::Whole,
                    &mut training.fork(|left| left / 2),
                )?
                .state;
        }
        let schedule = if resumed.is_some() {
            Schedule::Resumed
        } else {
            Schedule::Whole
        };
        let mut trained = candidate.train(rows, from, schedule, &mut training)?;
        // At a size that is only just enough, training can lose a cluster that the search had found.
        if let Some(grown) = grown.filter(|grown| grown.model.len() == start.model.len()) {
            let grown =
                candidate
                    .for_loss(Loss::Margin)
                    .finish(rows, grown.clone(), &mut starting)?;
            let (checked, stop) = (self.checked_rows(), &starting.stop.child(None));
            let before = grown.are_correct(&checked, stop)?;
            if self.is_clearly_better(&checked, &before, &trained.are_correct(&checked, stop)?) {
                trained = grown;
            }
        }
        Ok((candidate.finish(rows, start, &mut starting)?, trained))
    }

    /// The model with the lower weighted error on the training rows, with `size` prototypes, and
    /// whether it is the trained one.
    fn better_of<'v>(
        &self,
        trained: Fitted<'v>,
        start: Fitted<'v>,
        size: usize,
        stop: &Stop,
    ) -> Result<(Checked<'v>, bool)> {
        let trained = Checked::new(trained, size, stop)?;
        if self.options.effort == 0.0 || trained.wrong().is_empty() {
            return Ok((trained, true));
        }
        let rows = self.checked_rows();
        let is_correct = |&row: &u32| trained.wrong().binary_search(&(row as usize)).is_err();
        let now: Vec<bool> = rows.iter().map(is_correct).collect();
        let before = start.are_correct(&rows, &stop.child(None))?;
        // Uneven weights may all lie outside the sample.
        let is_even =
            self.options.class_weights.is_empty() && self.options.sample_weights.is_empty();
        if is_even && self.is_clearly_better(&rows, &now, &before) {
            return Ok((trained, true));
        }
        let start = Checked::new(start, size, stop)?;
        Ok(match start.errors() < trained.errors() {
            true => (start, false),
            false => (trained, true),
        })
    }

    /// Whether the rows' detail is too fine for their range, as where clusters lie very far apart.
    /// Selected rows are measured in double precision, and may then do better.
    fn is_beyond_single_precision(&self, checked: &Checked<'_>, stop: &Stop) -> Result<bool> {
        let Checked {
            fitted, evaluation, ..
        } = checked;
        if evaluation.wrong.is_empty() {
            return Ok(false);
        }
        let (rows, set) = (self.checked_rows(), &fitted.candidate.view.set);
        let lists = fitted.map_shortlists(&rows, &stop.child(None), |list| *list)?;
        let is_unresolved = |&(&row, list): &(&u32, &Shortlist)| {
            let sum = list.friends.distances[0] + list.enemies.distances[0];
            let is_wrong = evaluation.wrong.binary_search(&(row as usize)).is_ok();
            is_wrong
                && (list.is_correct()
                    || sum < RESOLUTION * set.rows.row(row as usize).squared_norm())
        };
        let unresolved = rows.iter().zip(&lists).filter(is_unresolved).count();
        Ok(unresolved as f64 > UNRESOLVED_SHARE * rows.len() as f64)
    }

    /// `a` and `b` say which of `rows` two models get right.
    fn is_clearly_better(&self, rows: &[u32], a: &[bool], b: &[bool]) -> bool {
        let weights = rows
            .iter()
            .map(|&row| self.input.weights[row as usize].into());
        let (gain, error) = paired_difference(a, b, weights);
        gain > CLEAR_GAIN * error
    }

    fn checked_rows(&self) -> Vec<u32> {
        spread_rows(self.input.data.len(), CHECKED_ROWS).collect()
    }
}

fn size_and_loss(size: usize, by_likelihood: bool) -> Vec<(&'static str, Stat)> {
    vec![
        ("effective_size", Stat::Count(size)),
        ("likelihood_loss", Stat::Flag(by_likelihood)),
    ]
}
