//! Rows grouped by class, and counts shared out among classes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use crate::util::lists::Lists;

/// The positions of each label.
pub fn by_class(labels: &[u32], classes: usize) -> Lists<u32> {
    Lists::group(classes, labels.iter().map(|&label| label as usize).zip(0..))
}

/// How often each label occurs.
pub fn class_sizes(labels: impl IntoIterator<Item = u32>, classes: usize) -> Vec<usize> {
    let mut sizes = vec![0; classes];
    labels
        .into_iter()
        .for_each(|label| sizes[label as usize] += 1);
    sizes
}

/// A random order that starts with a row of each class, and spreads each class evenly.
pub fn stratified_order(labels: &[u32], classes: usize, rng: &mut Rng) -> Vec<u32> {
    let mut keyed = Vec::with_capacity(labels.len());
    for rows in by_class(labels, classes).iter() {
        let mut rows = rows.to_vec();
        rng.shuffle(&mut rows);
        // The bits of floats that are not negative sort as the floats do.
        let key = |rank: usize| (rank as f64 / rows.len() as f64).to_bits();
        keyed.extend(rows.iter().enumerate().map(|(rank, &row)| (key(rank), row)));
    }
    keyed.sort_by_key(|entry| entry.0);
    keyed.into_iter().map(|entry| entry.1).collect()
}

/// Raises `counts` to a sum of `total`, in proportion to `claims` and no higher than `limits`.
pub fn apportion(
    total: usize,
    mut counts: Vec<usize>,
    claims: &[f64],
    limits: &[usize],
) -> Vec<usize> {
    let bid = |class: usize, count: usize| {
        let strength = claims[class] / (count as f64 + 0.5);
        (count < limits[class]).then_some((strength.to_bits(), Reverse(class)))
    };
    let mut bids: BinaryHeap<_> = (0..counts.len())
        .filter_map(|at| bid(at, counts[at]))
        .collect();
    for _ in counts.iter().sum()..total {
        let Some((_, Reverse(class))) = bids.pop() else {
            break;
        };
        counts[class] += 1;
        bids.extend(bid(class, counts[class]));
    }
    counts
}

/// How many prototypes there are to be, in all and at least of each class.
#[derive(Debug, Clone)]
pub struct Quota {
    pub total: usize,
    pub fewest: Vec<usize>,
}

impl Quota {
    /// At least one of each class.
    pub fn free(total: usize, classes: usize) -> Self {
        let fewest = vec![1; classes];
        Self { total, fewest }
    }

    /// Counts in proportion to the weight of each class among `rows`, which are labels and weights.
    pub fn in_proportion(&self, rows: impl Iterator<Item = (u32, f32)>) -> Vec<usize> {
        let (mut claims, mut limits) = (vec![0.0; self.fewest.len()], vec![0; self.fewest.len()]);
        for (label, weight) in rows {
            claims[label as usize] += f64::from(weight);
            limits[label as usize] += 1;
        }
        apportion(self.total, self.fewest.clone(), &claims, &limits)
    }
}

/// The earliest of `rows` that make up `counts` of each label.
pub fn firsts(rows: impl Iterator<Item = u32>, labels: &[u32], mut counts: Vec<usize>) -> Vec<u32> {
    let is_wanted = |&row: &u32| {
        let left = &mut counts[labels[row as usize] as usize];
        std::mem::replace(left, left.saturating_sub(1)) > 0
    };
    rows.filter(is_wanted).collect()
}
