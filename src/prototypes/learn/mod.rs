//! Prototypes that are placed freely.
//!
//! ```text
//! input --views--> learners --fit--> output, checked in double precision
//! ```
//!
//! Training works on one single-precision copy of the rows for each view.

mod consistent;
mod importance;
mod input;
mod learner;
mod missing;
mod output;
mod points;
mod refine;
mod result;
mod start;
mod tuned;
mod views;

use super::calibration::Calibration;
use super::diagnostics::scales::scaling_gain;
use super::options::{LearnOptions, Options, Size};
use crate::fitting::FitContext;
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::{Budget, Result};
use consistent::{calibrate_consistent, fit_consistent};
use input::Input;
pub use points::PrototypeMatrix;
#[cfg(feature = "python")]
pub(crate) use refine::recover_prototypes;
pub use refine::{Stage, refine_prototypes};
pub use result::Prototypes;
pub(crate) use start::WarmStart;
use tuned::fit_tuned;

/// Places [`Options::size`] prototypes so that the nearest of them labels new rows well.
///
/// The result's weighted error on the training rows is no higher than that of the k-means that it
/// starts from. A time limit cuts the work short. Without one, the answer does not depend on the
/// number of threads.
pub fn learn(
    rows: &Rows<'_>,
    labels: &[u32],
    learning: &LearnOptions,
    options: &Options,
    budget: &Budget,
) -> Result<Prototypes> {
    Ok(learn_from((rows, labels), learning, options, None, false, budget)?.0)
}

/// As [`learn`], from a `start` if there is one. Unless it `calibrates`, the calibration is the
/// default.
pub(crate) fn learn_from(
    (rows, labels): (&Rows<'_>, &[u32]),
    learning: &LearnOptions,
    options: &Options,
    start: Option<WarmStart<'_>>,
    calibrates: bool,
    budget: &Budget,
) -> Result<(Prototypes, Calibration)> {
    let (rows, mut learning, mut options) = (&rows.view(), *learning, options.clone());
    if learning.missing_values {
        missing::check_options(&learning, &options)?;
        learning.missing_values = false;
        let input = Input::new(rows, labels, Distance::NanEuclidean, &options)?;
        return missing::learn_on_imputed(&input, &options, budget, |filled, options| {
            learn_from(
                (filled, labels),
                &learning,
                options,
                start,
                calibrates,
                budget,
            )
        });
    }
    let earlier = start.and_then(|start| start.mapped_by);
    learning.validate(rows.shape().1, &options.size)?;
    let input = &Input::new(rows, labels, learning.distance(), &options)?;
    if let Some(start) = start {
        start.adapt((&mut learning, &mut options), &input.data, rows.shape().1)?;
    }
    let (asked, mut context) = ((&learning, &options), options.context(budget));
    let (mut found, calibration) = if options.size == Size::Consistent {
        let fitting = context.fork(|left| if calibrates { left * 3 / 4 } else { left });
        let found = fit_consistent(input, asked, start, fitting)?;
        let calibration = calibrates.then(|| calibrate_consistent(&found, input, asked, context));
        (found, calibration.transpose()?.unwrap_or_default())
    } else {
        fit_tuned(input, asked, start, calibrates, context)?
    };
    match earlier {
        Some(earlier) => found.adopt_map(earlier),
        None if found.is_in_given_scales() => {
            let result = (found.labels.len(), &found.ignored[..]);
            found.recall.scaling_gain =
                scaling_gain(&input.data, &options, result, budget, wrong_without_metric)?;
        }
        None => {}
    }
    Ok((found, calibration))
}

/// The rows that plain prototypes get wrong.
fn wrong_without_metric(
    data: &Labelled<'_>,
    options: &Options,
    context: FitContext,
) -> Result<Vec<usize>> {
    let (rows, distance) = data.source().expect("the caller has made it of rows");
    let input = Input::new(rows, &data.labels, distance, options)?;
    let (found, _) = fit_tuned(
        &input,
        (&LearnOptions::default(), options),
        None,
        false,
        context,
    )?;
    Ok(found.ignored)
}
