//! A whole fit of [`Size::Consistent`](crate::prototypes::Size::Consistent).
//!
//! Condensing sets the size to beat, says which rows cannot be covered, and is the last resort.

use super::input::Input;
use super::learner::Learner;
use super::output::Output;
use super::result::Prototypes;
use super::start::WarmStart;
use super::views::Views;
use crate::data::sampling::Quota;
use crate::fitting::consistent::{self, Goal};
use crate::fitting::{FitContext, Schedule, Training};
use crate::prototypes::calibration::Calibration;
use crate::prototypes::calibration::class_distances::ClassDistances;
use crate::prototypes::evaluation::{Errors, SafeRule, time_needed, weight_of};
use crate::prototypes::fit::Trainer;
use crate::prototypes::options::{LearnOptions, Options};
use crate::prototypes::validation::{Folds, Predictor};
use crate::storage::take;
use crate::util::positions::pick;
use crate::{Budget, Error, Result, Stat, Stop};

/// The search starts with one prototype for this many rows of the consistent subset.
const SUBSET_ROWS_PER_POINT: usize = 5;

/// Where both are allowed, the result is the smaller of those with and without a metric. From a
/// `start`, it is the first consistent model that the search finds, so that an update changes little.
pub fn fit_consistent(
    input: &Input<'_>,
    (learning, options): (&LearnOptions, &Options),
    start: Option<WarmStart<'_>>,
    mut context: FitContext,
) -> Result<Prototypes> {
    let given = start.filter(|start| !start.labels.is_empty());
    let condensing = crate::Options {
        effort: options.effort,
        seed: options.seed,
        ..Default::default()
    };
    let (stop, budget) = (
        context.stop.clone(),
        Budget::from(context.stop.share(|left| left / 4)),
    );
    let subset = crate::condense_in(&input.data, &condensing, &budget)?;
    let (size, classes) = (subset.indices.len(), input.data.classes);
    let checking = time_needed(&input.data, size, &stop)?;
    let kept: Vec<u32> = subset.indices.iter().map(|&row| row as u32).collect();
    let goal = Goal {
        subset: &kept,
        ignored: &subset.ignored,
        shrinks: given.is_none(),
    };
    let mut outputs = Vec::new();
    if size > classes && context.effort > 0.0 {
        let views = Views::new(input, input.weights.clone(), learning, (None, None), &stop)?;
        let first = given.map_or(size / SUBSET_ROWS_PER_POINT, |start| {
            start.labels.len() + start.lacking_classes(classes)
        });
        let first = Quota::free(classes.max(first), classes);
        let learners: Vec<_> = views.learners(input, None, start).flatten().collect();
        for (at, learner) in learners.iter().enumerate() {
            let searches_left = (learners.len() - at) as u32;
            let searching = context.fork(|left| left.saturating_sub(checking) / searches_left);
            outputs.extend(search_smaller(learner, &first, goal, searching)?);
        }
    }
    outputs.sort_by_key(|output| output.labels.len());
    outputs.push(Output::of_rows(input, &subset.indices, false));

    let mut stats = subset.stats;
    stats
        .retain(|name, _| !["history", "epochs", "far_from_origin", "out_of_range"].contains(name));
    stats.insert("condensed_size", Stat::Count(size));
    stats.insert(
        "cut_short",
        Stat::Flag(context.is_cut_short() || subset.flags.late),
    );
    for mut output in outputs {
        if let Some(errors) = output.repair(input, &subset.ignored, size, &stop)? {
            return Prototypes::checked(input, (output, errors), options, stats, &stop);
        }
    }
    let errors = Errors {
        weight: weight_of(&subset.ignored, &input.weights),
        wrong: subset.ignored,
        rule: SafeRule::of(&input.data)?,
    };
    let exact = Output::of_rows(input, &subset.indices, true);
    Prototypes::checked(input, (exact, errors), options, stats, &stop)
}

/// Fewer prototypes than the goal's subset has rows, which are consistent in the working precision.
/// The search starts from the `first` quota.
fn search_smaller(
    learner: &Learner<'_>,
    first: &Quota,
    goal: Goal<'_>,
    mut context: FitContext,
) -> Result<Option<Output>> {
    let Learner { input, view, .. } = learner;
    let (rows, mut starting) = (&input.all_rows, context.fork(|left| left / 4));
    let start = match learner.given(first, starting.fork(|left| left))? {
        Some(given) => given,
        None => learner.train(rows, first, None, Schedule::Whole, starting)?,
    };
    let training = Training::new(&view.set, rows, start.codebook, &mut context.rng);
    let found = consistent::search(training, goal, context)?;
    Ok(found.map(|codebook| Output::of_codebook(input, &view.scaling, &codebook)))
}

/// Consistent prototypes get every training row right, so one fold repeats the whole fit.
pub fn calibrate_consistent(
    found: &Prototypes,
    input: &Input<'_>,
    (learning, options): (&LearnOptions, &Options),
    mut context: FitContext,
) -> Result<Calibration> {
    let folds = Folds::new(&input.data, &input.weights, 1, &mut context.rng);
    let Some(fold) = folds.folds.first() else {
        return Ok(Calibration::default());
    };
    let (rows, labels) = (
        take(input.rows, &fold.train)?,
        pick(&input.data.labels, &fold.train),
    );
    let plain = Options {
        effort: options.effort / 2.0,
        seed: options.seed,
        ..Options::default()
    };
    let learning = LearnOptions {
        learn_metric: found.map.is_some().into(),
        ..*learning
    };
    let trying = context.fork(|left| left * 3 / 4).with_effort_times(0.5);
    let trial = Input::new(&rows, &labels, input.distance, &plain)
        .and_then(|part| fit_consistent(&part, (&learning, &plain), None, trying));
    // The fold may lack what the fit needs, such as a row with a direction.
    let trial = match trial {
        Err(Error::Invalid(_) | Error::TimedOut) => return Ok(Calibration::default()),
        trial => trial?,
    };
    let [found, trial] = [found.clone(), trial]
        .map(|own| OnRows(Output::new(input, own.points, own.labels, own.map), input));
    Calibration::cross_validated(
        &found,
        (&folds, &[trial]),
        &input.data,
        options,
        &context.stop,
    )
}

/// Prototypes, and the rows to score them on.
struct OnRows<'m>(Output, &'m Input<'m>);

impl Predictor for OnRows<'_> {
    fn are_correct(&self, rows: &[u32], stop: &Stop) -> Result<Vec<bool>> {
        let winners = self.class_distances(rows, stop)?.winners;
        Ok(rows
            .iter()
            .zip(winners)
            .map(|(&row, winner)| self.1.data.label(row) == winner)
            .collect())
    }

    fn class_distances(&self, rows: &[u32], stop: &Stop) -> Result<ClassDistances> {
        self.0.class_distances(self.1, rows, stop)
    }
}
