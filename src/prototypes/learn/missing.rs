//! Learning from rows with missing values, for prediction under [`NanEuclidean`](crate::Distance::NanEuclidean).
//!
//! Training sees a copy in which each gap has the mean of the row's nearest neighbours, as in
//! Troyanskaya et al., "Missing value estimation methods for DNA microarrays". The labels play no
//! part in that, or held-out rows would look easier than new ones. The prototypes have no gaps, so
//! a query is compared with all of them on the same columns. What they get wrong is found on the
//! rows as given.

use super::input::Input;
use super::output::Output;
use super::result::Prototypes;
use crate::neighbors::{Engine, Nearest, all_rows};
use crate::prototypes::calibration::Calibration;
use crate::prototypes::options::{LearnMetric, LearnOptions, Options, Size};
use crate::run::unless_late;
use crate::space::Labelled;
use crate::storage::{Matrix, Rows, Values};
use crate::{Budget, InputError, Result, Stop, memory};

/// A gap gets the mean of the first `DONORS` that have its column, among the row's `NEIGHBORS`
/// nearest in a sample of `SAMPLE_ROWS`.
const DONORS: usize = 5;
const NEIGHBORS: usize = 32;
const SAMPLE_ROWS: usize = 3000;

/// Gives `learn` the rows of `input` without gaps, and checks its prototypes on the rows as given.
pub fn learn_on_imputed(
    input: &Input<'_>,
    options: &Options,
    budget: &Budget,
    learn: impl FnOnce(&Rows<'_>, &Options) -> Result<(Prototypes, Calibration)>,
) -> Result<(Prototypes, Calibration)> {
    // A row without any value would be the mean of all classes.
    let mut weighted = options.clone();
    for row in input.data.space.degenerate_rows().zero {
        weighted.sample_weights.resize(input.data.len(), 1.0);
        weighted.sample_weights[row as usize] = 0.0;
    }
    let filled = match input.rows {
        Rows::Dense(matrix) if matrix.check_complete().is_err() => {
            let stop = &budget.stop.share(|left| left / 4);
            Rows::Dense(impute(matrix, &input.data, options.seed, stop)?)
        }
        rows => rows.view(),
    };
    let (found, calibration) = learn(&filled, &weighted)?;
    let output = Output::new(input, found.points, found.labels, None);
    let errors = output.errors(input, &budget.stop)?;
    let mut checked =
        Prototypes::checked(input, (output, errors), options, found.stats, &budget.stop)?;
    checked.recall.adopt_findings(found.recall);
    Ok((checked, calibration))
}

pub fn check_options(learning: &LearnOptions, options: &Options) -> Result<()> {
    let option = if learning.cosine {
        "the cosine distance"
    } else if learning.learn_metric != LearnMetric::No {
        "learn_metric"
    } else if learning.max_bytes.is_some() {
        "max_bytes"
    } else if options.size == Size::Consistent {
        "Size::Consistent"
    } else {
        return Ok(());
    };
    let option = option.into();
    Err(InputError::NeedsCompleteRows { option }.into())
}

/// `matrix` without gaps; `data` has the same rows. Where no neighbour has a column, or the time
/// has run out, a gap gets the column's mean.
fn impute(
    matrix: &Matrix<'_>,
    data: &Labelled<'_>,
    seed: u64,
    stop: &Stop,
) -> Result<Matrix<'static>> {
    let (space, dims) = (&*data.space, matrix.dims());
    memory::ensure(12 * matrix.values().len())?;
    let mut values = matrix.values().scaled(0..matrix.values().len(), 1.0);
    let means: Vec<f64> = (0..dims)
        .map(|column| mean(values.iter().copied().skip(column).step_by(dims)).unwrap_or(0.0))
        .collect();

    let mut sample = all_rows(matrix.len());
    fastrand::Rng::with_seed(seed).shuffle(&mut sample);
    sample.truncate(SAMPLE_ROWS);
    let mut incomplete = all_rows(matrix.len());
    incomplete.retain(|&row| values[matrix.span(row)].iter().any(|value| value.is_nan()));
    let engine = Engine::new(&data.space, &sample, stop)?;
    let fill = |row: u32, near: Nearest| {
        let mut near = near.into_sorted();
        near.retain(|other| space.length(other.distance()).is_finite());
        let near: Vec<_> = near.iter().map(|other| matrix.row(other.row)).collect();
        let mut own = matrix.row(row).into_owned();
        for (column, value) in own.iter_mut().enumerate().filter(|(_, v)| v.is_nan()) {
            let donated = near.iter().map(|other| other[column]);
            *value = mean(donated.filter(|v| !v.is_nan()).take(DONORS)).unwrap_or(f64::NAN);
        }
        own
    };
    for rows in incomplete.chunks(4096) {
        let found = engine.map(space, rows, stop, |_| Nearest::new(NEIGHBORS), fill);
        for (&row, own) in rows.iter().zip(unless_late(found)?.unwrap_or_default()) {
            values[matrix.span(row)].copy_from_slice(&own);
        }
    }
    for (value, &mean) in values.iter_mut().zip(means.iter().cycle()) {
        if value.is_nan() {
            *value = mean;
        }
    }
    // The prototypes take the precision of the rows.
    let values = match matrix.values().is_single() {
        true => Values::F32(values.iter().map(|&value| value as f32).collect()),
        false => Values::F64(values.into()),
    };
    Matrix::new("X", values, dims)
}

/// Of the values that are not NaN. That of equal values is their very value.
fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let present = (1_u32..).zip(values.filter(|value| !value.is_nan()));
    let step = |(_, mean): (u32, f64), (count, value): (u32, f64)| {
        (count, mean + (value - mean) / f64::from(count))
    };
    present.reduce(step).map(|(_, mean)| mean)
}
