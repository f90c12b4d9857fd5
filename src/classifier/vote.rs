//! The vote of a query's nearest points.

use crate::neighbors::Found;

/// How many neighbours vote, and how much each counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Vote {
    pub neighbors: usize,
    /// Each vote counts by the inverse of its distance.
    pub weighted: bool,
}

impl Vote {
    /// The nearest point decides alone.
    pub const NEAREST: Self = Self {
        neighbors: 1,
        weighted: false,
    };

    /// The label with the most votes among `nearest`. The lowest label wins a tie.
    /// `ballots` is scratch space, so that no table with a column for each class is needed.
    pub fn winner(self, nearest: &[Found], labels: &[u32], ballots: &mut Vec<(u32, f64)>) -> u32 {
        if let [(_, point)] = nearest {
            return labels[*point as usize];
        }
        ballots.clear();
        ballots.extend(self.ballots(nearest, labels));
        ballots.sort_by_key(|&(label, _)| label);
        let mut best = (0, f64::NEG_INFINITY);
        for same in ballots.chunk_by(|a, b| a.0 == b.0) {
            let total: f64 = same.iter().map(|&(_, weight)| weight).sum();
            if total > best.1 {
                best = (same[0].0, total);
            }
        }
        best.0
    }

    /// Writes each class's share of the vote into `shares`, which starts as zeros.
    pub fn shares(self, nearest: &[Found], labels: &[u32], shares: &mut [f64]) {
        let mut total = 0.0;
        for (label, weight) in self.ballots(nearest, labels) {
            shares[label as usize] += weight;
            total += weight;
        }
        shares.iter_mut().for_each(|share| *share /= total);
    }

    /// Weights are relative to the nearest point's, so that none overflows. As in scikit-learn,
    /// points at distance zero then vote alone.
    fn ballots(self, nearest: &[Found], labels: &[u32]) -> impl Iterator<Item = (u32, f64)> {
        let least = nearest[0].0;
        nearest.iter().map(move |&(distance, point)| {
            let is_discounted = self.weighted && distance > least;
            let weight = if is_discounted { least / distance } else { 1.0 };
            (labels[point as usize], weight)
        })
    }
}
