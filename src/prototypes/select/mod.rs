//! Real rows as prototypes, under any distance.

mod checked;
mod epochs;
mod pool;
mod search;

use super::baseline::Baseline;
use super::calibration::Calibration;
use super::clusters::ClusterSearch;
use super::context::FitContext;
use super::evaluation::{SafeRule, time_needed};
use super::options::{Options, Size};
use super::recall::{LostCluster, Recall, Shortfall};
use super::recovery::{Recover, recover_clusters};
use super::rescaling::Outcome;
use super::size::{SizeChoice, SizeSearch, default_size, size_limit};
use super::validation::{Fold, Folds};
use crate::data::sampling::Quota;
use crate::neighbors::all_rows;
use crate::space::Labelled;
use crate::{Budget, Error, IgnoreReason, Result, Stat, Subset};
use checked::Checked;
use pool::Pool;
use search::Kept;

/// The share of the effort for each size that is tried.
const GROWTH_EFFORT: f64 = 0.12;

/// All folds of the calibration together get this share of the effort.
const TRIAL_EFFORT: f64 = 0.6;

/// Exactly [`Options::size`] rows, chosen so that the nearest of them labels new rows well.
///
/// [`Subset::ignored`] lists the rows that they get wrong under the safe rule. The search starts
/// from a stratified random sample, which is what no time or no effort gives, and never ends with a
/// higher weighted error than that. Without a time limit the answer does not depend on the number of
/// threads.
///
/// Each class keeps a row, unless every row of it coincides with more rows of another class and the
/// size is not given by class.
pub fn select_prototypes(
    data: &Labelled<'_>,
    options: &Options,
    budget: &Budget,
) -> Result<Subset> {
    Ok(select_rows(data, options, budget)?.subset)
}

/// Selected rows, and how they do on each class.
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
    Ok(select_and_check_scales(data, options, &[], false, budget)?.0)
}

/// As [`select_rows`], with the calibration of the result's probabilities. The search begins with
/// the rows `start`, which may be none, lack classes, or be more than the size asked for.
pub(crate) fn select_calibrated(
    data: &Labelled<'_>,
    options: &Options,
    start: &[u32],
    budget: &Budget,
) -> Result<(Selected, Calibration)> {
    select_and_check_scales(data, options, start, true, budget)
}

fn select_and_check_scales(
    data: &Labelled<'_>,
    options: &Options,
    start: &[u32],
    calibrates: bool,
    budget: &Budget,
) -> Result<(Selected, Calibration)> {
    let context = FitContext::new(options, budget);
    let (mut found, calibration) = select(data, options, start, calibrates, context)?;
    let outcome = Outcome {
        data,
        options,
        size: found.subset.indices.len(),
        wrong: &found.subset.ignored,
    };
    found.recall.scaling_gain = outcome.scaling_gain(budget, |data, options, context| {
        Ok(select(data, options, &[], false, context)?.0.subset.ignored)
    })?;
    Ok((found, calibration))
}

/// Unless it `calibrates`, the calibration is the default. The rows are the same either way.
pub(super) fn select(
    data: &Labelled<'_>,
    options: &Options,
    start: &[u32],
    calibrates: bool,
    mut context: FitContext,
) -> Result<(Selected, Calibration)> {
    if options.size == Size::Consistent {
        return Err(Error::Invalid(
            "Size::Consistent is for learned prototypes; for real rows that get every row right, use condense_in".into(),
        ));
    }
    options.validate(&data.labels, data.classes)?;
    let (weights, rule, stop) = (
        options.row_weights(&data.labels),
        SafeRule::of(data)?,
        context.stop.clone(),
    );
    let pool = Pool::new(data, &weights, options, &stop.child(None))?;
    let folds = Folds::new(
        (&data.labels, data.classes),
        &weights,
        options.synthetic_rows,
        &mut context.rng,
    );
    let (mut sizing, mut trying) = (context.fork(|left| left / 2), context.fork(|left| left));
    let (found, baseline) = match options.size {
        Size::Auto => choose_size(&pool, &folds, &mut sizing)?,
        _ => (None, Baseline::default()),
    };
    let size = found
        .as_ref()
        .map_or(default_size(data.len(), data.classes), |found| found.size)
        .min(pool.useful_rows());
    let quota = options
        .quota(data.classes)
        .unwrap_or(Quota::free(size, data.classes));
    let grown = |fold: usize| {
        found
            .as_ref()
            .map_or(&[][..], |found| &found.models[fold].rows)
    };

    // A single fold does most of the work, and the search then resumes on all rows.
    let resumes = folds.is_holdout() && start.is_empty() && options.effort > 0.0;
    let mut trial = None;
    if calibrates || resumes {
        let (effort, time) = if resumes {
            (0.7, 0.5)
        } else {
            (TRIAL_EFFORT / folds.folds.len() as f64, 0.25)
        };
        let mut trying = trying
            .fork(|left| left.mul_f64(time))
            .with_effort_times(effort);
        trial = folds.run(&mut trying, |at, fold, context| {
            pool.search(&fold.train, &quota, grown(at), context)
        })?;
    }
    let checking = time_needed(data, quota.total, &stop)?;
    let searching = context.fork(|left| left.saturating_sub(2 * checking));
    let rows = all_rows(data.len());
    let first = pool.start(&rows, &quota, start, searching.clone())?;
    let kept = match trial.as_ref().filter(|_| resumes) {
        Some(trial) => pool.search(
            &rows,
            &quota,
            &trial.models[0].rows,
            searching.with_effort_times(0.3),
        )?,
        None if start.is_empty() && options.effort > 0.0 => {
            pool.search(&rows, &quota, grown(0), searching)?
        }
        None => pool.search(&rows, &quota, start, searching)?,
    };
    let quota = pool.candidates(&rows, &quota).1;
    let mut checked = Checked::new((&pool, &quota), kept, rule, &stop)?;
    if first.rows != checked.kept.rows && !checked.wrong().is_empty() {
        let first = Checked::new((&pool, &quota), first, rule, &stop)?;
        if first.errors() < checked.errors() {
            checked = first;
        }
    }
    let most = match options.size {
        Size::Auto => size_limit(data.len(), data.classes),
        _ => quota.total,
    };
    let search = ClusterSearch::for_fit(data, &weights, options);
    let (checked, clusters) = recover_clusters(checked, search, most, &mut context)?;
    let (kept, wrong) = (&checked.kept, checked.wrong());

    let models = trial
        .as_ref()
        .filter(|_| calibrates)
        .map_or(&[][..], |trial| &trial.models);
    let calibration = Calibration::cross_validated(
        kept,
        (&folds, models),
        (&data.labels, data.classes),
        options,
        &stop,
    )?;
    let recall = Recall {
        lost_clusters: LostCluster::among(&clusters),
        shortfall: Shortfall::of(checked.errors(), &weights, baseline.accuracy)
            .filter(|_| options.effort > 0.0),
        ..Recall::check(data, wrong, (options, &weights), &stop)?
    };
    let mut subset =
        to_subset(kept, wrong, rule).with_stat("cut_short", Stat::Flag(context.is_cut_short()));
    subset.stats.extend([recall.stat()]);
    if options.size == Size::Auto {
        subset.stats.insert(
            "curve",
            found.map_or(Stat::Table(3, Vec::new()), |found| found.curve),
        );
    }
    Ok((Selected { subset, recall }, calibration))
}

fn choose_size<'p>(
    pool: &'p Pool<'p>,
    folds: &Folds,
    context: &mut FitContext,
) -> Result<(Option<SizeChoice<Kept<'p>>>, Baseline)> {
    let Pool { data, weights, .. } = *pool;
    let estimate = Baseline::estimate(
        data,
        weights,
        &mut context.rng,
        &context.stop.share(|left| left / 4),
    );
    let baseline = context.unless_late(estimate)?.unwrap_or_default();
    let grow = |fold: &Fold, size: usize, previous: Option<&Kept<'p>>, context: FitContext| {
        let previous = previous
            .filter(|_| context.effort > 0.0)
            .map_or(&[][..], |kept| &kept.rows);
        pool.search(
            &fold.train,
            &Quota::free(size, data.classes),
            previous,
            context.with_effort_times(GROWTH_EFFORT),
        )
    };
    let search = SizeSearch::new(folds, &baseline, &grow, context.clone());
    let found = search.smallest_good(data.classes, size_limit(data.len(), data.classes))?;
    Ok((found, baseline))
}

fn to_subset(kept: &Kept<'_>, wrong: &[usize], rule: SafeRule) -> Subset {
    let indices = kept.rows.iter().map(|&row| row as usize).collect();
    let wrong: Vec<u32> = wrong.iter().map(|&row| row as u32).collect();
    let mut subset = Subset::bounded("margin_swaps", indices, kept.data.classes);
    subset.optimal = false;
    (subset.with_ignored(IgnoreReason::Misclassified, &wrong))
        .with_range_flags(rule.is_far_from_origin, rule.margin.overflows)
}
