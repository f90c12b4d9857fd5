//! Real rows as prototypes, under any distance.

mod epochs;
mod pool;
mod search;
mod selector;

use super::calibration::Calibration;
use super::diagnostics::recall::Recall;
use super::diagnostics::scales::scaling_gain;
use super::fit::{Fit, FitResult};
use super::options::{Options, Size};
use crate::fitting::FitContext;
use crate::space::Labelled;
use crate::{Budget, IgnoreReason, InputError, Result, Subset};
use pool::Pool;
pub(crate) use selector::GivenRows;
use selector::Selector;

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
    Ok(
        select_rows(data, options, GivenRows::default(), false, budget)?
            .0
            .subset,
    )
}

/// Selected rows, and how they do on each class.
#[derive(Debug, Clone)]
pub(crate) struct Selected {
    pub subset: Subset,
    pub recall: Recall,
}

/// As [`select_prototypes`], from `given` rows. Unless it `calibrates`, the calibration is the
/// default.
pub(crate) fn select_rows(
    data: &Labelled<'_>,
    options: &Options,
    given: GivenRows<'_>,
    calibrates: bool,
    budget: &Budget,
) -> Result<(Selected, Calibration)> {
    let (mut found, calibration) =
        select(data, options, given, calibrates, options.context(budget))?;
    let refit = |data: &Labelled<'_>, options: &Options, context| {
        let (found, _) = select(data, options, GivenRows::default(), false, context)?;
        Ok(found.subset.ignored)
    };
    let Subset {
        indices, ignored, ..
    } = &found.subset;
    found.recall.scaling_gain =
        scaling_gain(data, options, (indices.len(), ignored), budget, refit)?;
    Ok((found, calibration))
}

pub(super) fn select(
    data: &Labelled<'_>,
    options: &Options,
    given: GivenRows<'_>,
    calibrates: bool,
    mut context: FitContext,
) -> Result<(Selected, Calibration)> {
    if options.size == Size::Consistent {
        return Err(InputError::ConsistentSelection.into());
    }
    options.validate(&data.labels, data.classes)?;
    let weights = options.row_weights(&data.labels);
    let fit = Fit::new(data, options, &weights, &mut context)?;
    let raised = fit.baseline.raise_rare_classes(data, &weights);
    let pool = Pool::new(data, &raised, options, &context.stop.child(None))?;
    let selector = Selector::new(&pool, &weights, given)?;
    let FitResult {
        checked,
        calibration,
        recall,
        stats,
    } = fit.run(vec![selector], calibrates, context)?;

    let indices = checked
        .fitted
        .rows
        .iter()
        .map(|&row| row as usize)
        .collect();
    let wrong: Vec<u32> = checked.errors.wrong.iter().map(|&row| row as u32).collect();
    let rule = checked.errors.rule;
    let mut subset = Subset::bounded("margin_swaps", indices, data.classes)
        .with_ignored(IgnoreReason::Misclassified, &wrong)
        .with_range_flags(rule.is_far_from_origin, rule.margin.overflows);
    subset.optimal = false;
    subset
        .stats
        .extend(stats.into_iter().chain([recall.stat()]));
    Ok((Selected { subset, recall }, calibration))
}
