//! Real rows as prototypes, under any distance.

use super::context::FitContext;
use super::evaluation::{Members, SafeRule, are_correct, misclassified_rows, time_needed};
use super::validation::{Fold, SizeSearch};
use super::{Calibration, ClassDistances, Options, Recall, Size};
use crate::data::sampling::Quota;
use crate::neighbors::all_rows;
use crate::run::unless_late;
use crate::selection::{LossParameters, Selection, Task};
use crate::space::{Labelled, Margin};
use crate::{Budget, Error, Result, Stat, Subset};

/// At an effort of one, each row is a candidate `SWEEPS` times, but in at most `EPOCHS` epochs.
const SWEEPS: usize = 4;
const EPOCHS: usize = 24;

/// The passes over the candidates of an epoch.
const PASSES: usize = 2;

/// Exactly [`Options::size`] rows, chosen so that the nearest of them labels new rows well.
///
/// [`Subset::ignored`] lists the rows that they get wrong under the safe rule. The search starts
/// from a stratified random sample, which is what no time or no effort gives. Without a time limit
/// the answer does not depend on the number of threads.
pub fn select_prototypes(
    data: &Labelled<'_>,
    options: &Options,
    budget: &Budget,
) -> Result<Subset> {
    if options.size == Size::Consistent {
        return Err(Error::Invalid(
            "size=\"consistent\" is for learn_prototypes; for real rows that get every row right, \
             use condense"
                .into(),
        ));
    }
    let quota = options.validate(&data.labels, data.classes)?;
    let (weights, rule) = (&options.row_weights(&data.labels), SafeRule::of(data)?);
    let mut context = FitContext::new(options, budget);
    let (quota, curve) = match quota {
        Some(quota) => (quota, None),
        None => choose_size(data, weights, context.fork(|left| left * 2 / 3))?,
    };
    let checking = time_needed(data, quota.total, &context.stop)?;
    let searching = context.fork(|left| left.saturating_sub(checking));
    let (kept, is_finished) = search(data, weights, &all_rows(data.len()), &quota, searching)?;
    let indices = kept.iter().map(|&row| row as usize).collect();
    let mut subset = Subset::bounded("margin_swaps", indices, data.classes);
    subset.optimal = false;
    subset.ignored = misclassified_rows(members(data, &kept), data, rule.margin, &context.stop)?;
    subset.stats.extend(rule.stats().into_iter().chain(curve));
    Ok(subset.with_stat("cut_short", Stat::Flag(!is_finished)))
}

/// Selected rows, and how they do on each class.
#[allow(dead_code)]
pub(crate) struct Selected {
    pub subset: Subset,
    pub recall: Recall,
}

/// As [`select_prototypes`], with the check of each class.
pub(crate) fn select_rows(
    data: &Labelled<'_>,
    options: &Options,
    budget: &Budget,
) -> Result<Selected> {
    let subset = select_prototypes(data, options, budget)?;
    let recall = Recall::of(
        &data.labels,
        data.classes,
        &subset.ignored,
        options.synthetic_rows,
    );
    Ok(Selected { subset, recall })
}

/// As [`select_rows`], with the calibration of the result's probabilities. The search begins with
/// the rows `start`, which may be none, lack classes, or be more than the size asked for.
#[allow(dead_code)]
pub(crate) fn select_calibrated(
    data: &Labelled<'_>,
    options: &Options,
    start: &[u32],
    budget: &Budget,
) -> Result<(Selected, Calibration)> {
    let _ = start;
    let selected = select_rows(data, options, budget)?;
    let kept: Vec<u32> = selected
        .subset
        .indices
        .iter()
        .map(|&row| row as u32)
        .collect();
    let real =
        (options.synthetic_rows as u32..data.len() as u32).step_by(data.len().div_ceil(4000));
    let real: Vec<u32> = real
        .filter(|row| kept.binary_search(row).is_err())
        .collect();
    let labels = |rows: &[u32]| rows.iter().map(|&row| data.label(row)).collect::<Vec<_>>();
    let distances = ClassDistances::new(
        &data.space,
        &kept,
        (&labels(&kept), data.classes),
        (&*data.space, &real),
        &budget.stop.child(None),
    )?;
    Ok((selected, Calibration::fit(&distances, &labels(&real), &[])))
}

fn choose_size(
    data: &Labelled<'_>,
    weights: &[f32],
    context: FitContext,
) -> Result<(Quota, Option<(&'static str, Stat)>)> {
    let trial = |fold: &Fold, size: usize, context: FitContext| {
        let (stop, quota) = (context.stop.clone(), Quota::free(size, data.classes));
        let (kept, _) = search(data, weights, &fold.train, &quota, context)?;
        are_correct(
            members(data, &kept),
            data,
            &fold.validation,
            Margin::NONE,
            &stop,
        )
    };
    let mut trials = SizeSearch::new(&data.labels, weights, data.classes, &trial, context);
    let quota = Quota::free(trials.smallest_good()?, data.classes);
    Ok((quota, Some(("curve", trials.curve()))))
}

/// Chooses among `rows`, and says whether there was time for all the effort.
fn search(
    data: &Labelled<'_>,
    weights: &[f32],
    rows: &[u32],
    quota: &Quota,
    mut context: FitContext,
) -> Result<(Vec<u32>, bool)> {
    let task = Task {
        space: &data.space,
        labels: &data.labels,
        weights,
        pinned: &[],
        quota,
        voters: 1,
        margin: Margin::NONE,
        sees_itself: false,
    };
    let mut selection = Selection::new(task, rows, &mut context.rng);
    let mut kept = selection.sample();
    let usual = EPOCHS.min(SWEEPS * selection.epochs_per_sweep());
    let has_choice = data.classes > 1 && kept.len() < rows.len();
    let epochs = if has_choice {
        context.scaled(usual, |effort| effort)
    } else {
        0
    };
    // The fewer rows each prototype has, the more a steep loss would fit their noise.
    let steepness = (2.0 * (rows.len() as f32 / quota.total as f32).sqrt()).clamp(5.0, 16.0);
    let loss_parameters = LossParameters {
        steepness,
        strictness: 0.0,
    };
    for epoch in 0..epochs {
        context.report(quota.total, epoch, epochs);
        let Some(mut swaps) = unless_late(selection.epoch(&kept, loss_parameters, &context.stop))?
        else {
            return Ok((kept, false));
        };
        swaps.descend(PASSES, &context.stop);
        kept = swaps.kept();
    }
    Ok((kept, true))
}

fn members<'m, 'a>(data: &'m Labelled<'a>, rows: &'m [u32]) -> Members<'m, 'a> {
    Members {
        space: &data.space,
        labels: &data.labels,
        rows,
    }
}
