//! Probabilities from the distance to each class's nearest prototype.
//!
//! Each class gets a penalty that is zero for the nearest class and grows with its distance. The
//! probabilities are a softmax of the penalties (temperature scaling, in Guo and others' term), so
//! the likeliest class is always the predicted one.

use crate::data::sampling::by_class;
use crate::neighbors::{Engine, Nearest, Neighbor};
use crate::space::{Shared, Space};
use crate::{Error, Result, Stop, memory};

/// The steepness is sought between these.
const STEEPNESS: [f64; 2] = [0.1, 1e4];

/// The calibration error is taken over this many equal ranges of confidence.
const BINS: usize = 10;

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

    /// Fits to rows that the prototypes were not fitted to. `labels` has the true label of each,
    /// and `weights` what each counts for, or nothing if they count the same.
    pub(crate) fn fit(distances: &ClassDistances, labels: &[u32], weights: &[f64]) -> Self {
        if labels.is_empty() {
            return Self::default();
        }
        let with = |steepness| Self {
            steepness,
            ..Self::default()
        };
        let [mut low, mut high] = STEEPNESS;
        while high > 1.01 * low {
            let middle = (low * high).sqrt();
            let [at, above] = [middle, 1.001 * middle]
                .map(|steepness| with(steepness).scored(distances, labels, weights).log_loss);
            *(if above < at { &mut low } else { &mut high }) = middle;
        }
        with(low).scored(distances, labels, weights)
    }

    /// The same probabilities, with their log loss and error on these rows.
    pub(crate) fn scored(
        self,
        distances: &ClassDistances,
        labels: &[u32],
        weights: &[f64],
    ) -> Self {
        let (mut log_loss, mut gaps, mut total) = (0.0, [0.0; BINS], 0.0);
        let mut shares = vec![0.0; distances.classes];
        for (row, ((of_row, winner), &label)) in distances.rows().zip(labels).enumerate() {
            shares.copy_from_slice(of_row);
            self.probabilities(&mut shares, winner, distances.power);
            let (weight, top) = (*weights.get(row).unwrap_or(&1.0), shares[winner]);
            log_loss -= weight * shares[label as usize].max(f64::EPSILON).ln();
            gaps[((top * BINS as f64) as usize).min(BINS - 1)] +=
                weight * (top - f64::from(winner == label as usize));
            total += weight;
        }
        Self {
            log_loss: log_loss / total,
            error: gaps.iter().map(|gap| gap.abs()).sum::<f64>() / total,
            rows: labels.len(),
            ..self
        }
    }
}

/// A class's margin against the nearest class: from zero to one. The `exponent`-th powers of the
/// distances are squares.
fn margin(least: f64, distance: f64, exponent: f64) -> f64 {
    let ratio = if distance > least {
        (least / distance).powf(exponent)
    } else {
        1.0
    };
    (1.0 - ratio) / (1.0 + ratio)
}

fn gap(least: f64, distance: f64, exponent: f64) -> f64 {
    (distance.powf(exponent) - least.powf(exponent)).max(0.0)
}

/// For each query, the distance to each class's nearest prototype, and the nearest class.
pub(crate) struct ClassDistances {
    /// Query after query; infinite for a class without a prototype.
    pub distances: Vec<f64>,
    pub winners: Vec<u32>,
    pub classes: usize,
    /// As [`Space::power`].
    pub power: f64,
}

impl ClassDistances {
    /// `members` are rows of `space`, with `labels` below `classes`. Of members at one distance
    /// the earlier row is nearer, so the winner is the class of the nearest neighbour.
    pub fn new(
        space: &Shared<'_>,
        members: &[u32],
        (labels, classes): (&[u32], usize),
        (queries, rows): (&dyn Space, &[u32]),
        stop: &Stop,
    ) -> Result<Self> {
        if members.is_empty()
            || labels.len() != members.len()
            || labels.iter().any(|&label| label as usize >= classes)
        {
            return Err(Error::Invalid(format!(
                "each prototype needs a label below {classes}"
            )));
        }
        let mut distances = memory::filled(f64::INFINITY, rows.len().saturating_mul(classes))?;
        let mut winners: Vec<Option<(Neighbor, u32)>> = memory::filled(None, rows.len())?;
        let groups = by_class(labels, classes);
        for (class, group) in (0..).zip(groups.iter()).filter(|group| !group.1.is_empty()) {
            let group: Vec<u32> = group.iter().map(|&at| members[at as usize]).collect();
            let finish = |_, near: Nearest| near.into_sorted()[0];
            let engine = Engine::new(space, &group, stop)?;
            let found = engine.map(queries, rows, stop, |_| Nearest::new(1), finish)?;
            let of_rows = distances.chunks_mut(classes).zip(&mut winners);
            for ((of_row, winner), near) in of_rows.zip(found) {
                of_row[class as usize] = near.distance();
                *winner = Some(winner.map_or((near, class), |best| best.min((near, class))));
            }
        }
        Ok(Self {
            distances,
            winners: winners.iter().flatten().map(|winner| winner.1).collect(),
            classes,
            power: space.power(),
        })
    }

    /// The probability of each class, query after query.
    pub fn into_probabilities(mut self, calibration: &Calibration) -> Vec<f64> {
        for (row, &winner) in self.distances.chunks_mut(self.classes).zip(&self.winners) {
            calibration.probabilities(row, winner as usize, self.power);
        }
        self.distances
    }

    fn rows(&self) -> impl Iterator<Item = (&[f64], usize)> {
        let winners = self.winners.iter().map(|&winner| winner as usize);
        self.distances.chunks(self.classes).zip(winners)
    }
}
