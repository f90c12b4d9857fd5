//! Fits the coefficients of a calibration by maximum likelihood.
//!
//! A row's label comes from the softmax or, with a small chance, at random. Expectation
//! maximisation alternates between that chance and a Newton step on the softmax's two slopes.

use super::class_distances::{ClassDistances, gap, margin};
use crate::util::lists::Lists;

/// A row lists this many of its nearest classes. The others share their mean features.
const LISTED_CLASSES: usize = 12;

const ITERATIONS: usize = 40;

/// The fit ends when a step lowers the mean loss by less than this.
const TOLERANCE: f64 = 2e-5;

/// The slope of the margin stays within these, so that the nearest class is strictly the likeliest.
const MARGIN_SLOPES: [f64; 2] = [0.01, 1e4];

const MAX_SMOOTHING: f64 = 0.9;

/// The calibration error is taken over this many equal ranges of confidence.
const BINS: usize = 10;

/// The typical margin and gap of the second nearest class, under one model.
#[derive(Clone, Copy)]
pub struct Units {
    pub margin: f64,
    pub gap: f64,
}

impl Units {
    pub fn of(distances: &ClassDistances) -> Self {
        let exponent = 2.0 / distances.power;
        let (mut margins, mut gaps) = (0.0, Vec::new());
        for (row, winner) in distances.rows() {
            let others = (0..row.len()).filter(|&class| class != winner);
            let second = others.map(|class| row[class]).fold(f64::INFINITY, f64::min);
            if second.is_finite() && second > row[winner] {
                margins += margin(row[winner], second, exponent);
                gaps.push(gap(row[winner], second, exponent));
            }
        }
        // A gap has no bound, so an outlier would decide its mean.
        gaps.sort_unstable_by(f64::total_cmp);
        let usable = |unit: f64| if unit.is_normal() { unit } else { 1.0 };
        Self {
            margin: usable(margins / gaps.len() as f64),
            gap: usable(*gaps.get(gaps.len() / 2).unwrap_or(&1.0)),
        }
    }

    pub fn mean(all: &[Self]) -> Self {
        let mean = |unit: fn(&Self) -> f64| all.iter().map(unit).sum::<f64>() / all.len() as f64;
        Self {
            margin: mean(|units| units.margin),
            gap: mean(|units| units.gap),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Coefficients {
    /// Of the margin and of the gap, in their units.
    pub slopes: [f64; 2],
    pub smoothing: f64,
}

/// The margin and the gap that some classes have for a row.
#[derive(Clone, Copy, Default)]
struct Features {
    values: [f64; 2],
    classes: f64,
}

struct HeldOutRow {
    /// Of the true class.
    truth: [f64; 2],
    /// Of the nearest other class.
    rival: [f64; 2],
    is_correct: bool,
    /// The number of classes that have a prototype.
    classes: f64,
    weight: f64,
}

/// Rows with known labels, as seen by models that were not fitted to them.
pub struct HeldOut {
    rows: Vec<HeldOutRow>,
    features: Lists<Features>,
}

impl Default for HeldOut {
    fn default() -> Self {
        Self {
            rows: Vec::new(),
            features: Lists::new(),
        }
    }
}

/// The loss at some coefficients, with its derivatives by the slopes.
#[derive(Default)]
struct Derivatives {
    loss: f64,
    gradient: [f64; 2],
    /// The two diagonal entries, and the one off the diagonal.
    hessian: [f64; 3],
    /// The share of the labels that are put down to chance.
    smoothing: f64,
}

impl HeldOut {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Leaves out the rows of weight zero, and those whose class has no prototype or no rival.
    pub fn extend(
        &mut self,
        distances: &ClassDistances,
        units: Units,
        labels: &[u32],
        weights: &[f64],
    ) {
        const MAX_GAP: f64 = 1e6;
        let exponent = 2.0 / distances.power;
        for (at, ((row, winner), &label)) in distances.rows().zip(labels).enumerate() {
            let features = |distance: f64| {
                let gap = gap(row[winner], distance, exponent) / units.gap;
                [
                    margin(row[winner], distance, exponent) / units.margin,
                    gap.min(MAX_GAP),
                ]
            };
            let (own, weight) = (row[label as usize], *weights.get(at).unwrap_or(&1.0));
            let mut nearest: Vec<f64> = row.iter().copied().filter(|d| d.is_finite()).collect();
            if own.is_infinite() || nearest.len() < 2 || weight <= 0.0 {
                continue;
            }
            nearest.sort_unstable_by(f64::total_cmp);
            let is_correct = winner == label as usize;
            self.rows.push(HeldOutRow {
                truth: features(own),
                rival: features(nearest[usize::from(is_correct)]),
                is_correct,
                classes: nearest.len() as f64,
                weight,
            });
            let (listed, others) = nearest.split_at(nearest.len().min(LISTED_CLASSES));
            // The farther classes go in runs of doubling length, each at its median.
            let mut list: Vec<Features> = (listed.iter())
                .map(|&d| Features {
                    values: features(d),
                    classes: 1.0,
                })
                .collect();
            let (mut rest, mut length) = (others, LISTED_CLASSES / 2);
            while let Some(run) = rest
                .split_off(..length.min(rest.len()))
                .filter(|run| !run.is_empty())
            {
                list.push(Features {
                    values: features(run[(run.len() - 1) / 2]),
                    classes: run.len() as f64,
                });
                length *= 2;
            }
            self.features.push(&list);
        }
    }

    /// Unless it `fits_all`, only the slope of the margin is fitted and the others are zero.
    pub fn fit(&self, fits_all: bool) -> Coefficients {
        let mut fitted = Coefficients {
            slopes: [3.0, 0.0],
            smoothing: if fits_all { 0.01 } else { 0.0 },
        };
        let mut current = self.evaluate(fitted);
        for _ in 0..ITERATIONS {
            let step = newton_step(&current, fitted.slopes, fits_all);
            let smoothing = current.smoothing.min(MAX_SMOOTHING);
            let better = [1.0, 0.25, 0.05, 0.0].into_iter().find_map(|length| {
                let [margin, gap] = [0, 1].map(|at| fitted.slopes[at] + length * step[at]);
                let slopes = [
                    margin.clamp(MARGIN_SLOPES[0], MARGIN_SLOPES[1]),
                    gap.max(0.0),
                ];
                let next = Coefficients { slopes, smoothing };
                Some((next, self.evaluate(next))).filter(|(_, next)| next.loss < current.loss)
            });
            let Some((next, evaluation)) = better else {
                break;
            };
            let gain = current.loss - evaluation.loss;
            (fitted, current) = (next, evaluation);
            if gain < TOLERANCE * current.loss.min(1.0).sqrt() {
                break;
            }
        }
        fitted
    }

    /// The log loss, and the expected calibration error.
    pub fn score(&self, fitted: Coefficients) -> (f64, f64) {
        let (mut log_loss, mut gaps, mut total) = (0.0, [0.0; BINS], 0.0);
        for (row, features) in self.rows.iter().zip(self.features.iter()) {
            let probability = |odds: f64| fitted.probability(odds, row, features);
            let top = probability(1.0);
            log_loss -= row.weight * probability(fitted.odds(row.truth)).max(f64::EPSILON).ln();
            gaps[((top * BINS as f64) as usize).min(BINS - 1)] +=
                row.weight * (top - f64::from(row.is_correct));
            total += row.weight;
        }
        (
            log_loss / total,
            gaps.iter().map(|gap| gap.abs()).sum::<f64>() / total,
        )
    }

    /// As in Platt's scaling, the labels are doubted as if one more row had been wrong, so that a
    /// few rows that are all right do not make for certainty.
    fn evaluate(&self, fitted: Coefficients) -> Derivatives {
        let doubt = 1.0 / (self.len() + 2) as f64;
        let total: f64 = self.rows.iter().map(|row| row.weight).sum();
        let mut result = Derivatives::default();
        for (row, features) in self.rows.iter().zip(self.features.iter()) {
            let (mut sum, mut first, mut second) = (0.0, [0.0; 2], [0.0; 3]);
            for &Features {
                values: [a, b],
                classes,
            } in features
            {
                let odds = classes * fitted.odds([a, b]);
                sum += odds;
                first = [first[0] + odds * a, first[1] + odds * b];
                second = [
                    second[0] + odds * a * a,
                    second[1] + odds * b * b,
                    second[2] + odds * a * b,
                ];
            }
            let [a, b] = first.map(|moment| moment / sum);
            let covariance = [
                second[0] / sum - a * a,
                second[1] / sum - b * b,
                second[2] / sum - a * b,
            ];
            for (target, share) in [(row.truth, 1.0 - doubt), (row.rival, doubt)] {
                let weight = share * row.weight / total;
                let by_softmax =
                    ((1.0 - fitted.smoothing) * fitted.odds(target) / sum).max(f64::MIN_POSITIVE);
                let probability = by_softmax + fitted.smoothing / row.classes;
                let responsibility = by_softmax / probability;
                result.loss -= weight * probability.ln();
                result.smoothing += weight * (1.0 - responsibility);
                result.gradient[0] += weight * responsibility * (target[0] - a);
                result.gradient[1] += weight * responsibility * (target[1] - b);
                for (entry, covariance) in result.hessian.iter_mut().zip(covariance) {
                    *entry += weight * responsibility * covariance;
                }
            }
        }
        result
    }
}

impl Coefficients {
    /// Of a class with these `odds`, for a row whose classes have these `features`.
    fn probability(self, odds: f64, row: &HeldOutRow, features: &[Features]) -> f64 {
        let sum: f64 = (features.iter())
            .map(|of| of.classes * self.odds(of.values))
            .sum();
        (1.0 - self.smoothing) * odds / sum + self.smoothing / row.classes
    }

    /// Of a class with these features, against the nearest class.
    fn odds(self, [margin, gap]: [f64; 2]) -> f64 {
        (-self.slopes[0] * margin - self.slopes[1] * gap).exp()
    }
}

/// Newton's step on the slopes. One that would cross its lower bound goes just to the bound.
fn newton_step(at: &Derivatives, slopes: [f64; 2], fits_gap: bool) -> [f64; 2] {
    const RIDGE: f64 = 1e-6;
    let [margin, gap, mixed] = at.hessian;
    let diagonal = [margin, gap].map(|entry| entry.max(0.0) * (1.0 + RIDGE) + 1e-300);
    let given_other =
        |own: usize, other_step: f64| -(at.gradient[own] + mixed * other_step) / diagonal[own];
    if !fits_gap {
        return [given_other(0, 0.0), 0.0];
    }
    let determinant = diagonal[0] * diagonal[1] - mixed * mixed;
    let gap_step = (mixed * at.gradient[0] - diagonal[0] * at.gradient[1]) / determinant;
    let gap_step = if gap_step.is_finite() {
        gap_step.max(-slopes[1])
    } else {
        0.0
    };
    let (margin_step, least) = (given_other(0, gap_step), MARGIN_SLOPES[0] - slopes[0]);
    if margin_step >= least {
        [margin_step, gap_step]
    } else {
        [least, given_other(1, least).max(-slopes[1])]
    }
}
