//! A fit of a given or an automatic size, with the hyperparameters chosen on held-out rows.

use super::input::Input;
use super::learner::{Learned, Learner};
use super::output::Output;
use super::result::Prototypes;
use super::start::WarmStart;
use super::views::Views;
use crate::data::sampling::Quota;
use crate::fitting::{FitContext, LossKind, Schedule, Shortlist};
use crate::prototypes::calibration::Calibration;
use crate::prototypes::fit::{Checked, Fit, FitResult, Trainer, share};
use crate::prototypes::metric::columns::spread_rows;
use crate::prototypes::options::{LearnOptions, Options};
use crate::prototypes::select::{GivenRows, select};
use crate::prototypes::size::AMPLE_ROWS;
use crate::{Result, Stat, Stop};

pub fn fit_tuned(
    input: &Input<'_>,
    (learning, options): (&LearnOptions, &Options),
    start: Option<WarmStart<'_>>,
    calibrates: bool,
    mut context: FitContext,
) -> Result<(Prototypes, Calibration)> {
    let fit = Fit::new(&input.data, options, &input.weights, &mut context)?;
    let weights = fit.baseline.raise_rare_classes(&input.data, &input.weights);
    let size = options.quota(input.data.classes).map(|quota| quota.total);
    let views = Views::new(input, weights, learning, (size, start), &context.stop)?;
    let mut learners = Vec::new();
    for shapes in views.learners(input, size, start) {
        learners.push(choose_shape(&fit, shapes, options, context.fork(share(8)))?);
    }
    let FitResult {
        checked,
        calibration,
        mut recall,
        mut stats,
    } = fit.run(learners, calibrates, context.fork(|left| left))?;

    let Learner {
        rank,
        allowance,
        loss,
        ..
    } = checked.fitted.learner;
    // Under a budget of bytes, the caller has chosen to give up accuracy.
    recall.shortfall = recall.shortfall.filter(|_| allowance.is_none());
    let may_select = rank.is_none() && allowance.is_none() && options.effort > 0.0;
    if may_select
        && (recall.shortfall.is_some() || is_beyond_single_precision(&checked, &context.stop)?)
    {
        let selecting = context.fork(|left| left);
        let (selected, calibration) = select(
            &input.data,
            options,
            GivenRows::default(),
            calibrates,
            selecting,
        )?;
        let output = Output::of_rows(input, &selected.subset.indices, false);
        let errors = output.errors(input, &context.stop)?;
        if errors.weight < checked.errors.weight {
            let mut stats = Vec::from(size_and_loss(output.labels.len(), LossKind::Margin));
            let is_shared = |stat: &(&str, Stat)| ["curve", "cut_short"].contains(&stat.0);
            stats.extend(selected.subset.stats.into_iter().filter(is_shared));
            let found = Prototypes::new(input, (output, errors), selected.recall, stats);
            return Ok((found, calibration));
        }
    }
    stats.extend(size_and_loss(checked.fitted.codebook.len(), loss));
    let found = Prototypes::new(
        input,
        (checked.fitted.output(), checked.errors),
        recall,
        stats,
    );
    Ok((found, calibration))
}

/// Among shapes of a rounded map, by a short run on the likelihood, which trains with rounding.
fn choose_shape<'v>(
    fit: &Fit<'_>,
    mut shapes: Vec<Learner<'v>>,
    options: &Options,
    mut context: FitContext,
) -> Result<Learner<'v>> {
    let (count, mut trials) = (shapes.len(), Vec::new());
    for (at, shape) in shapes.iter().enumerate().filter(|_| count > 1) {
        let (shape, data) = (shape.with_loss(LossKind::Likelihood), &shape.input.data);
        let size = shape
            .sizes()
            .most
            .min(data.len() / AMPLE_ROWS)
            .max(data.classes);
        let quota = options
            .quota(data.classes)
            .unwrap_or(Quota::free(size, data.classes));
        let effort = 0.5 / fit.folds.folds.len().max(1) as f64;
        let context = &mut context.fork(share(count - at)).with_effort_times(effort);
        trials.push(fit.folds.run(context, |_, fold, context| {
            shape.train(&fold.train, &quota, None, Schedule::Shortened, context)
        })?);
    }
    Ok(shapes.swap_remove(fit.best_trial(trials.iter(), &context.stop)?))
}

/// Whether the detail of one row in a hundred is too fine for the rows' range, as where clusters lie
/// very far apart. Selected rows are measured in double precision, and may then do better.
fn is_beyond_single_precision(
    Checked { fitted, errors }: &Checked<Learned<'_>>,
    stop: &Stop,
) -> Result<bool> {
    let set = &fitted.learner.view.set;
    let rows: Vec<u32> = spread_rows(set.len(), 2000).collect();
    let mut wrong = rows.clone();
    wrong.retain(|&row| errors.wrong.binary_search(&(row as usize)).is_ok());
    let lists = fitted.map_shortlists(&wrong, &stop.child(None), |list| *list)?;
    let is_unresolved = |&(&row, list): &(&u32, &Shortlist)| {
        list.is_correct()
            || list.mean_distance() < 1e-10 * set.rows.row(row as usize).squared_norm()
    };
    Ok(100 * wrong.iter().zip(&lists).filter(is_unresolved).count() > rows.len())
}

fn size_and_loss(size: usize, loss: LossKind) -> [(&'static str, Stat); 2] {
    [
        ("effective_size", Stat::Count(size)),
        ("likelihood_loss", Stat::Flag(loss == LossKind::Likelihood)),
    ]
}
