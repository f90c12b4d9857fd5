//! Keeps many rows that are safely right from outweighing a few that are wrong.
//!
//! The smooth step never quite reaches zero. Next to a small cluster, that tail of a large cell's
//! rows adds up to more than the cluster's errors, and would push its prototype away or have it
//! removed. So a cell's tail counts for at most a few times the weight of the enemy's cell. Rows that
//! are wrong, or nearly so, keep their whole weight.

use super::smooth::step_slope;

/// A cell's tail counts in full up to this many times the weight of the enemy's cell.
const MAX_RATIO: f32 = 4.0;

/// Each cell is credited with this many more rows, so that one odd row is no cluster.
const PRIOR_ROWS: f32 = 2.0;

/// The tail starts at about the reciprocal of this margin.
const TAIL_STEEPNESS: f32 = 40.0;

/// All tails together count for at most this many times the errors and `SPARE_ERRORS`.
const TAIL_PER_ERROR: f32 = 2.0;
const SPARE_ERRORS: f32 = 10.0;

/// The weight of each prototype's cell: the rows of which it is the nearest friend.
pub struct CellWeights {
    weights: Vec<f32>,
    /// What `PRIOR_ROWS` of each prototype's class weigh.
    priors: Vec<f32>,
}

impl CellWeights {
    /// For each prototype, `row_weights` has the mean weight of a row of its class.
    pub fn new(row_weights: impl Iterator<Item = f32>) -> Self {
        let priors: Vec<f32> = row_weights.map(|weight| PRIOR_ROWS * weight).collect();
        Self {
            weights: vec![0.0; priors.len()],
            priors,
        }
    }

    /// Adds rows, each as its nearest friend and its weight, that are this `share` of all rows.
    pub fn add(&mut self, rows: impl Iterator<Item = (usize, f32)>, share: f32) {
        rows.for_each(|(friend, weight)| self.weights[friend] += weight);
        (self.weights.iter_mut().zip(&self.priors))
            .for_each(|(weight, prior)| *weight += share * prior);
    }

    /// The factor on the tail of a row with these nearest prototypes, from zero to one. The caller
    /// has made the friend's class `emphasis` times as heavy as the enemy's, and that is not undone.
    #[inline(always)]
    pub fn tail_factor(&self, friend: usize, enemy: usize, emphasis: f32) -> f32 {
        (MAX_RATIO * emphasis.max(1.0) * self.weights[enemy] / self.weights[friend]).min(1.0)
    }
}

/// A further factor on all tails, so that where errors are few they decide which prototypes stay.
/// `tail` and `errors` are sums over this `share` of the rows.
pub fn overall_tail_factor(tail: f32, errors: f32, share: f32) -> f32 {
    (TAIL_PER_ERROR * (errors + SPARE_ERRORS * share) / tail).min(1.0)
}

/// The mean weight of a row of each class; one for a class without rows.
pub fn mean_weights(labels: &[u32], weights: &[f32], classes: usize) -> Vec<f32> {
    let mut sums = vec![(0.0_f64, 0.0); classes];
    for (&label, &weight) in labels.iter().zip(weights) {
        let (sum, count) = &mut sums[label as usize];
        (*sum, *count) = (*sum + f64::from(weight), *count + 1.0);
    }
    let mean = |(sum, count)| {
        if count > 0.0 {
            (sum / count) as f32
        } else {
            1.0
        }
    };
    sums.into_iter().map(mean).collect()
}

/// The factor on the loss, or on its slope, at this margin.
#[inline(always)]
pub fn discount(tail_factor: f32, margin: f32) -> f32 {
    if tail_factor >= 1.0 || margin >= 0.0 {
        return 1.0;
    }
    tail_factor + (1.0 - tail_factor) * step_slope(TAIL_STEEPNESS * margin)
}
