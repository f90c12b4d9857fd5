//! Probabilities from the distance to each class's nearest prototype.
//!
//! Each class gets a penalty that is zero for the nearest class and grows with its distance. The
//! probabilities are a softmax of the penalties (temperature scaling, in Guo and others' term), so
//! the likeliest class is always the predicted one. A penalty has two terms. The margin is a ratio of
//! distances, which suits data whose density varies. The gap between squared distances is the
//! log-odds of Gaussian classes, and suits classes that overlap.
//!
//! Rows that a model was fitted to would make it overconfident, so the coefficients are fitted to
//! the validation rows of cross-validation. Margins shrink as prototypes move apart, so they are
//! first divided by each model's typical margin, which carries the fit over to the final model.

pub mod class_distances;
mod held_out;

use fastrand::Rng;

use class_distances::{ClassDistances, gap, margin};
use held_out::{Coefficients, HeldOut, Units};

use super::evaluation::GRACE;
use super::options::Options;
use super::validation::{Folds, Predictor};
use crate::run::unless_late;
use crate::space::Labelled;
use crate::{Result, Stop};

/// A model's units are measured on this many of its training rows.
const UNIT_ROWS: usize = 500;

/// Calibration takes at most this many validation rows of a fold, and at most `MAX_CELLS` distances.
const MAX_ROWS: usize = 8000;
const MAX_CELLS: usize = 1 << 23;

/// How distances become probabilities, and how well those did on held-out rows.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// What a class's margin against the nearest class is multiplied by.
    pub steepness: f64,
    /// What the gap between the two classes' squared distances is multiplied by.
    pub gap_steepness: f64,
    /// The share of the probability that is spread evenly, as mislabelled rows require.
    pub smoothing: f64,
    /// The mean of minus the logarithm of the true label's probability. NaN without `rows`.
    pub log_loss: f64,
    /// The mean gap between confidence and accuracy, over ten ranges of confidence. NaN without
    /// `rows`.
    pub error: f64,
    /// The number of held-out rows.
    pub rows: usize,
}

/// For when no row can be held out.
impl Default for Calibration {
    fn default() -> Self {
        Self {
            steepness: 10.0,
            gap_steepness: 0.0,
            smoothing: 0.0,
            log_loss: f64::NAN,
            error: f64::NAN,
            rows: 0,
        }
    }
}

impl Calibration {
    /// Turns the distance to each class's nearest prototype into that class's probability.
    ///
    /// The distances are as a space of this [`power`](Space::power) gives them. A class without a
    /// prototype is infinitely far, and gets zero. `winner`, the predicted class, gets the most.
    pub(crate) fn probabilities(&self, distances: &mut [f64], winner: usize, power: f64) {
        const TIE: f64 = 1e-12;
        let (least, exponent) = (distances[winner], 2.0 / power);
        let present = distances.iter().filter(|d| d.is_finite()).count();
        let (mut total, is_absent) = (0.0, -1.0);
        for (class, value) in distances.iter_mut().enumerate() {
            if class != winner && value.is_infinite() {
                *value = is_absent;
                continue;
            }
            let mut penalty = self.steepness * margin(least, *value, exponent).max(TIE);
            if self.gap_steepness > 0.0 {
                penalty += self.gap_steepness * gap(least, *value, exponent);
            }
            *value = if class == winner {
                1.0
            } else {
                (-penalty).exp()
            };
            total += *value;
        }
        let even = self.smoothing / present.max(1) as f64;
        for value in distances {
            *value = match *value == is_absent {
                true => 0.0,
                false => (1.0 - self.smoothing) * (*value / total) + even,
            };
        }
    }

    /// Fits only the steepness, to rows with these true `labels` that the prototypes were not fitted to.
    pub(crate) fn fit_steepness(distances: &ClassDistances, labels: &[u32]) -> Self {
        let (units, mut held_out) = (Units::of(distances), HeldOut::default());
        held_out.extend(distances, units, labels, &[]);
        Self::of(&held_out, held_out.fit(false), units)
    }

    /// For `model`, from a model of each fold with the same hyperparameters. It is the default if
    /// there are none, or if the time limit passes.
    pub(super) fn cross_validated<M: Predictor>(
        model: &M,
        (folds, fold_models): (&Folds, &[M]),
        data: &Labelled<'_>,
        options: &Options,
        stop: &Stop,
    ) -> Result<Self> {
        let (labels, classes) = (&data.labels, data.classes);
        if fold_models.is_empty() || classes == 1 {
            return Ok(Self::default());
        }
        let stop = &stop.share(|left| left + GRACE);
        let mut rng = Rng::with_seed(options.seed);
        let mut at_most = |count: usize, rows: &[u32]| {
            let mut rows =
                rng.choose_multiple(rows.iter().copied(), count.min(MAX_CELLS / classes).max(1));
            rows.sort_unstable();
            rows
        };
        let mut calibrate = || {
            let (mut held_out, mut final_units) = (HeldOut::default(), Vec::new());
            let truth = |rows: &[u32]| -> (Vec<u32>, Vec<f64>) {
                let of = |&row: &u32| (labels[row as usize], options.sample_weight(row as usize));
                rows.iter().map(of).unzip()
            };
            for (fold, fold_model) in folds.folds.iter().zip(fold_models) {
                let reference = at_most(UNIT_ROWS, &fold.train);
                let units = Units::of(&fold_model.class_distances(&reference, stop)?);
                final_units.push(Units::of(&model.class_distances(&reference, stop)?));
                let rows = at_most(MAX_ROWS, &fold.validation);
                let (labels, weights) = truth(&rows);
                held_out.extend(
                    &fold_model.class_distances(&rows, stop)?,
                    units,
                    &labels,
                    &weights,
                );
            }
            Ok(Self::of(
                &held_out,
                held_out.fit(true),
                Units::mean(&final_units),
            ))
        };
        Ok(unless_late(calibrate())?.unwrap_or_default())
    }

    fn of(held_out: &HeldOut, fitted: Coefficients, units: Units) -> Self {
        if held_out.len() == 0 {
            return Self::default();
        }
        let (log_loss, error) = held_out.score(fitted);
        Self {
            steepness: fitted.slopes[0] / units.margin,
            gap_steepness: fitted.slopes[1] / units.gap,
            smoothing: fitted.smoothing,
            log_loss,
            error,
            rows: held_out.len(),
        }
    }
}

impl ClassDistances {
    /// The probability of each class, query after query.
    pub fn into_probabilities(mut self, calibration: &Calibration) -> Vec<f64> {
        for (row, &winner) in self.distances.chunks_mut(self.classes).zip(&self.winners) {
            calibration.probabilities(row, winner as usize, self.power);
        }
        self.distances
    }
}
