//! Prototypes that are placed freely.
//!
//! ```text
//! input --views--> candidates --tuning--> choice --fit--> output, checked in double precision
//!                  each: k_means -> margin or likelihood -> stray -> quantize
//! ```
//!
//! Training works on one single-precision copy of the rows for each view.

mod candidate;
mod checked;
mod columns;
mod consistent;
mod fit;
mod importance;
mod input;
mod k_means;
mod likelihood;
mod linear_map;
mod margin;
mod missing;
mod output;
mod points;
mod quantize;
mod refine;
mod result;
mod scaling;
mod start;
mod stray;
mod tuning;
mod views;
mod working;

use super::calibration::Calibration;
use super::context::FitContext;
use super::options::{LearnMetric, LearnOptions, Options, Size};
use super::rescaling::Outcome;
use crate::space::Labelled;
use crate::storage::Rows;
use crate::{Budget, Result};
use consistent::{calibrate_consistent, fit_consistent};
use fit::Fit;
use input::Input;
pub use linear_map::LinearMap;
use missing::learn_with_missing_values;
pub use points::PrototypeMatrix;
pub use quantize::{Levels, Quantization};
#[cfg(feature = "python")]
pub(crate) use refine::recover_prototypes;
pub use refine::{Stage, refine_prototypes};
pub use result::Prototypes;
pub use scaling::Scaling;
pub(super) use scaling::standardised;
pub(crate) use start::WarmStart;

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
    Ok(run((rows, labels), learning, options, None, false, budget)?.0)
}

/// As [`learn`], from given prototypes if there are any.
#[cfg(feature = "python")]
pub(crate) fn learn_from(
    rows: &Rows<'_>,
    labels: &[u32],
    learning: &LearnOptions,
    options: &Options,
    start: Option<WarmStart<'_>>,
    budget: &Budget,
) -> Result<Prototypes> {
    Ok(run((rows, labels), learning, options, start, false, budget)?.0)
}

/// As [`learn`], with the calibration of the result's probabilities.
pub(crate) fn learn_calibrated(
    rows: &Rows<'_>,
    labels: &[u32],
    learning: &LearnOptions,
    options: &Options,
    start: Option<WarmStart<'_>>,
    budget: &Budget,
) -> Result<(Prototypes, Calibration)> {
    run((rows, labels), learning, options, start, true, budget)
}

fn run(
    (rows, labels): (&Rows<'_>, &[u32]),
    learning: &LearnOptions,
    options: &Options,
    start: Option<WarmStart<'_>>,
    calibrates: bool,
    budget: &Budget,
) -> Result<(Prototypes, Calibration)> {
    if learning.missing_values {
        let data = (rows, labels);
        return learn_with_missing_values(data, learning, options, start, calibrates, budget);
    }
    let earlier = start.and_then(|start| start.mapped_by);
    let learning = &match earlier {
        Some(_) => LearnOptions {
            cosine: false,
            learn_metric: LearnMetric::No,
            n_components: None,
            ..*learning
        },
        None => *learning,
    };
    learning.validate(rows.shape().1, &options.size)?;
    let rows = &rows.view();
    let input = &Input::new(rows, labels, learning.cosine, options)?;
    start
        .map(|start| start.validate(rows.shape().1, input.data.classes))
        .transpose()?;
    let adapted = start
        .map(|start| start.adapt(learning, options, &input.data))
        .transpose()?;
    let (learning, options) = adapted
        .as_ref()
        .map_or((learning, options), |(learning, options)| {
            (learning, options)
        });
    let mut context = FitContext::new(options, budget);
    let (mut found, calibration) = if options.size == Size::Consistent {
        let fitting = context.fork(|left| if calibrates { left * 3 / 4 } else { left });
        let found = fit_consistent(input, (learning, options), start, fitting)?;
        let calibration =
            calibrates.then(|| calibrate_consistent(&found, input, learning, options, context));
        (found, calibration.transpose()?.unwrap_or_default())
    } else {
        Fit {
            input,
            learning,
            options,
            start,
            calibrates,
        }
        .run(context)?
    };
    if earlier.is_none() && found.is_in_given_scales() {
        let outcome = Outcome {
            data: &input.data,
            options,
            size: found.labels.len(),
            wrong: &found.ignored,
        };
        found.recall.scaling_gain = outcome.scaling_gain(budget, wrong_after_plain_fit)?;
    }
    if let Some(earlier) = earlier {
        found.map.clone_from(&earlier.map);
        found.variances.clone_from(&earlier.variances);
        if let (Some(levels), Some(earlier)) = (&mut found.quantization, &earlier.quantization) {
            levels.map.clone_from(&earlier.map);
        }
    }
    Ok((found, calibration))
}

/// The rows that prototypes without a metric get wrong.
fn wrong_after_plain_fit(
    data: &Labelled<'_>,
    options: &Options,
    context: FitContext,
) -> Result<Vec<usize>> {
    let (rows, _) = data.source().expect("the caller has made it of rows");
    let fit = Fit {
        input: &Input::new(rows, &data.labels, false, options)?,
        learning: &LearnOptions::default(),
        options,
        start: None,
        calibrates: false,
    };
    Ok(fit.run(context)?.0.ignored)
}
