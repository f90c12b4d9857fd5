//! Probabilities from margins: a softmax over each class's margin against the nearest class, with
//! one steepness that is fitted on held-out rows (temperature scaling, in Guo and others' term).

use crate::data::sampling::by_class;
use crate::neighbors::{Engine, Nearest, Neighbor, all_rows};
use crate::space::{Shared, Space};
use crate::{Error, Result, Stop, memory};

/// The steepness is sought between these.
const STEEPNESS: [f64; 2] = [0.1, 1e4];

/// The calibration error is taken over this many equal ranges of confidence.
const BINS: usize = 10;

/// For each query, each class's margin: zero for the nearest class, and at most one.
pub struct ClassMargins {
    margins: Vec<f64>,
    classes: usize,
}

/// How well probabilities did on rows with known labels.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// What the margins are multiplied by.
    pub steepness: f64,
    /// The mean of minus the logarithm of the true label's probability.
    pub log_loss: f64,
    /// The mean gap between confidence and accuracy, over ten ranges of confidence.
    pub error: f64,
}

impl ClassMargins {
    /// `members` are rows of `space`, with `labels` below `classes`. Of members at one distance
    /// the earlier row is nearer, so the likeliest class is that of the nearest neighbour.
    pub fn new(
        space: &Shared<'_>,
        members: &[u32],
        (labels, classes): (&[u32], usize),
        queries: &dyn Space,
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
        let rows = all_rows(queries.len());
        let mut margins = memory::filled(f64::INFINITY, rows.len().saturating_mul(classes))?;
        let mut winners: Vec<Option<(Neighbor, usize)>> = memory::filled(None, rows.len())?;
        let groups = by_class(labels, classes);
        for (class, group) in groups
            .iter()
            .enumerate()
            .filter(|group| !group.1.is_empty())
        {
            let group: Vec<u32> = group.iter().map(|&at| members[at as usize]).collect();
            let finish = |_, near: Nearest| near.into_sorted()[0];
            let found = Engine::new(space, &group, stop)?.map(
                queries,
                &rows,
                stop,
                |_| Nearest::new(1),
                finish,
            )?;
            for ((row, winner), near) in margins.chunks_mut(classes).zip(&mut winners).zip(found) {
                row[class] = near.distance();
                *winner = Some(winner.map_or((near, class), |best| best.min((near, class))));
            }
        }
        for (row, (_, winner)) in margins
            .chunks_mut(classes)
            .zip(winners.into_iter().flatten())
        {
            to_margins(row, winner, 2.0 / space.power());
        }
        Ok(Self { margins, classes })
    }

    /// The probability of each class, query after query.
    pub fn probabilities(mut self, steepness: f64) -> Vec<f64> {
        (self.margins.chunks_mut(self.classes)).for_each(|row| softmax(row, steepness));
        self.margins
    }

    /// Fits the steepness to the queries' true `labels`, of which there is at least one.
    pub fn calibrate(self, labels: &[u32]) -> Calibration {
        // The log loss is convex in the steepness, so bisect on the sign of its slope.
        let [mut low, mut high] = STEEPNESS;
        while high > 1.001 * low {
            let middle = (low * high).sqrt();
            *(if self.slope(labels, middle) < 0.0 {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        let classes = self.classes;
        let (mut log_loss, mut gaps) = (0.0, [0.0; BINS]);
        for (row, &label) in self.probabilities(low).chunks(classes).zip(labels) {
            let (own, top) = (row[label as usize], row.iter().copied().fold(0.0, f64::max));
            log_loss -= own.max(f64::EPSILON).ln();
            gaps[((top * BINS as f64) as usize).min(BINS - 1)] +=
                top - f64::from(u8::from(own == top));
        }
        Calibration {
            steepness: low,
            log_loss: log_loss / labels.len() as f64,
            error: gaps.iter().map(|gap| gap.abs()).sum::<f64>() / labels.len() as f64,
        }
    }

    /// As in Platt's scaling, the labels are doubted as if one more row had been wrong, so that a
    /// few rows that are all right do not make for certainty.
    fn slope(&self, labels: &[u32], steepness: f64) -> f64 {
        let doubt = 1.0 / (labels.len() + 2) as f64;
        let mut shares = vec![0.0; self.classes];
        let slope = |(row, &label): (&[f64], &u32)| {
            shares.copy_from_slice(row);
            softmax(&mut shares, steepness);
            let expected: f64 = shares
                .iter()
                .zip(row)
                .map(|(share, margin)| share * margin)
                .sum();
            let rivals = (0..row.len()).filter(|&class| class != label as usize);
            let rival = rivals.map(|class| row[class]).fold(1.0, f64::min);
            (1.0 - doubt) * row[label as usize] + doubt * rival - expected
        };
        self.margins
            .chunks(self.classes)
            .zip(labels)
            .map(slope)
            .sum()
    }
}

/// Turns distances, whose `exponent`-th powers are squares, into margins against the winner's.
fn to_margins(distances: &mut [f64], winner: usize, exponent: f64) {
    const TIE: f64 = 1e-12;
    let least = distances[winner];
    for distance in distances.iter_mut() {
        let ratio = if *distance > least {
            (least / *distance).powf(exponent)
        } else {
            1.0
        };
        *distance = ((1.0 - ratio) / (1.0 + ratio)).max(TIE);
    }
    distances[winner] = 0.0;
}

fn softmax(margins: &mut [f64], steepness: f64) {
    margins
        .iter_mut()
        .for_each(|margin| *margin = (-steepness * *margin).exp());
    let total: f64 = margins.iter().sum();
    margins.iter_mut().for_each(|share| *share /= total);
}
