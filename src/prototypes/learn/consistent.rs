//! A whole fit of [`Size::Consistent`](crate::prototypes::Size::Consistent).
//!
//! Condensing sets the size to beat, says which rows cannot be covered, and is the last resort.

use super::candidate::Candidate;
use super::input::Input;
use super::margin::consistent::{self, Goal};
use super::margin::{Learner, Schedule};
use super::output::{Evaluation, Output};
use super::points::PrototypeMatrix;
use super::result::Prototypes;
use super::start::WarmStart;
use super::views::Views;
use crate::data::sampling::Quota;
use crate::prototypes::calibration::{Calibration, ClassDistances, Measure};
use crate::prototypes::context::FitContext;
use crate::prototypes::evaluation::{SafeRule, time_needed};
use crate::prototypes::options::{LearnOptions, Options};
use crate::prototypes::validation::Folds;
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
    let synthetic_rows = options.synthetic_rows;
    let goal = Goal {
        subset: &kept,
        ignored: &subset.ignored,
        synthetic_rows,
        shrinks: start.is_none(),
    };
    let mut outputs = Vec::new();
    if size > classes && context.effort > 0.0 {
        let views = Views::new(input, learning, (classes, 0), &stop)?;
        let first = start.map_or(size / SUBSET_ROWS_PER_POINT, |start| {
            start.labels.len() + start.lacking_classes(classes)
        });
        let first = Quota::free(classes.max(first), classes);
        let candidates = views.candidates(input, &first).concat();
        for (at, candidate) in candidates.iter().enumerate() {
            let searches_left = (candidates.len() - at) as u32;
            let searching = context.fork(|left| left.saturating_sub(checking) / searches_left);
            outputs.extend(search_smaller(candidate, goal, start, searching)?);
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
    let real = subset
        .ignored
        .iter()
        .copied()
        .filter(|&row| row >= synthetic_rows);
    let exempt: Vec<usize> = (0..synthetic_rows).chain(real).collect();
    for mut output in outputs {
        if let Some(evaluation) = output.repair(input, &exempt, size, &stop)? {
            return Prototypes::checked((output, evaluation), (input, options), stats, &stop);
        }
    }
    let evaluation = Evaluation {
        wrong: subset.ignored,
        rule: SafeRule::of(&input.data)?,
    };
    let exact = Output::of_rows(input, &subset.indices, true);
    Prototypes::checked((exact, evaluation), (input, options), stats, &stop)
}

/// Fewer prototypes than the goal's subset has rows, which are consistent in the working precision.
fn search_smaller(
    candidate: &Candidate<'_>,
    goal: Goal<'_>,
    given: Option<WarmStart<'_>>,
    mut context: FitContext,
) -> Result<Option<Output>> {
    let Candidate {
        input, view, rank, ..
    } = candidate;
    let mut first = context.fork(|left| left / 4);
    let state = if let Some(given) = given {
        candidate.warm_start(given, &mut first)?
    } else {
        let start = candidate.start(&input.all_rows, &mut first)?;
        candidate
            .train(&input.all_rows, start, Schedule::Whole, &mut first)?
            .state
    };
    let learner = Learner::new(&view.set, &input.all_rows, state, &mut context.rng);
    let learned = consistent::search(learner, goal, context)?;
    Ok(learned.map(|learned| Output::of_model(input, &view.scaling, &learned, rank.unwrap_or(0))))
}

/// Consistent prototypes get every training row right, so one fold repeats the whole fit.
pub fn calibrate_consistent(
    found: &Prototypes,
    input: &Input<'_>,
    learning: &LearnOptions,
    options: &Options,
    mut context: FitContext,
) -> Result<Calibration> {
    let folds = Folds::new(
        input.labels(),
        &input.weights,
        options.synthetic_rows,
        &mut context.rng,
    )
    .into_first();
    let Some(fold) = folds.folds.first() else {
        return Ok(Calibration::default());
    };
    let train = PrototypeMatrix::of_rows(input.rows, fold.train.iter().copied());
    let labels: Vec<u32> = fold
        .train
        .iter()
        .map(|&row| input.data.label(row))
        .collect();
    let (rows, plain) = (
        train.rows()?,
        Options {
            effort: options.effort / 2.0,
            seed: options.seed,
            ..Options::default()
        },
    );
    let learning = LearnOptions {
        learn_metric: found.map.is_some().into(),
        ..*learning
    };
    let trial = Input::new(&rows, &labels, input.is_cosine(), &plain).and_then(|part| {
        fit_consistent(
            &part,
            (&learning, &plain),
            None,
            context.fork(|left| left * 3 / 4).with_effort_times(0.5),
        )
    });
    // The fold may lack what the fit needs, such as a row with a direction.
    let trial = match trial {
        Err(Error::Invalid(_) | Error::TimedOut) => return Ok(Calibration::default()),
        trial => trial?,
    };
    let measured = |found: &Prototypes| {
        Measured(
            Output::new(
                input,
                found.points.clone(),
                found.labels.clone(),
                found.map.clone(),
            ),
            input,
        )
    };
    Calibration::cross_validated(
        &measured(found),
        (&folds, &[measured(&trial)]),
        input.labels(),
        options,
        &context.stop,
    )
}

struct Measured<'m>(Output, &'m Input<'m>);

impl Measure for Measured<'_> {
    fn class_distances(&self, rows: &[u32], stop: &Stop) -> Result<ClassDistances> {
        self.0.class_distances(self.1, rows, stop)
    }
}
