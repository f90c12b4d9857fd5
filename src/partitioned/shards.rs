//! Splits a stratified sample of partitioned rows into shards, without gathering the labels.
//!
//! One machine learns from a bounded number of mini-batches, however many rows there are. So the
//! prototypes are placed on the first shard, and then descend on all shards in turn. Summing
//! gradients over all partitions would instead take a pass for each of several hundred steps.
//!
//! Each shard has the class counts and the weights of the sampler. The shards share no row of a
//! common class, and a rare class has its rows in all of them.

use fastrand::Rng;

use crate::data::sampling::{Sample, by_class, class_counts, class_sizes};

/// A shard has this many rows, or `ROWS_PER_PROTOTYPE` for each prototype if that is more.
const SHARD_ROWS: usize = 50_000;
const ROWS_PER_PROTOTYPE: usize = 40;
const MAX_SHARDS: usize = 8;

/// So few rows make one shard, since half of them would lack whole clusters.
const FEW_ROWS: usize = 1000;

/// What every partition must know to find its rows of each shard.
pub struct Sharding {
    pub shards: usize,
    /// The rows of each class in all partitions, and in one shard.
    totals: Vec<usize>,
    counts: Vec<usize>,
}

impl Sharding {
    /// For `size` prototypes, or zero if that is not known, with at least `minimum` of each class.
    /// A shard has at most half of the rows, unless they are few or the prototypes need more.
    pub fn new(totals: Vec<usize>, size: usize, minimum: &[usize]) -> Self {
        let rows: usize = totals.iter().sum();
        let most = SHARD_ROWS.max(ROWS_PER_PROTOTYPE.saturating_mul(size));
        let shards = rows.div_ceil(most).max(1 + usize::from(rows > FEW_ROWS));
        let shard_rows = rows.div_ceil(shards).max(size);
        let per_prototype = (shard_rows / (2 * size.max(1))).clamp(1, ROWS_PER_PROTOTYPE);
        let minimum: Vec<usize> = (minimum.iter())
            .map(|count| count.saturating_mul(per_prototype))
            .collect();
        let weights: Vec<f64> = totals.iter().map(|&rows| rows as f64).collect();
        Self {
            shards: shards.min(MAX_SHARDS),
            counts: class_counts(shard_rows, &weights, &totals, &minimum),
            totals,
        }
    }

    /// The rows of one partition for each shard. `before` counts each class's rows in all earlier
    /// partitions.
    pub fn split(&self, labels: &[u32], before: &[usize], rng: &mut Rng) -> Vec<Sample> {
        let classes = self.totals.len();
        let sizes = class_sizes(labels.iter().copied(), classes);
        let mut shards = vec![Vec::new(); self.shards];
        for (class, rows) in by_class(labels, classes).iter().enumerate() {
            let (total, count) = (self.totals[class] as u128, self.counts[class] as u128);
            // Rounding the running total gives the partitions exactly `count` rows between them.
            let up_to = |rows: usize| (count * rows as u128).div_ceil(total.max(1)) as usize;
            let own = up_to(before[class] + sizes[class]) - up_to(before[class]);
            let mut rows = rows.to_vec();
            rng.shuffle(&mut rows);
            let mut next = rows.iter().cycle();
            let weight = total as f64 / count as f64;
            for shard in &mut shards {
                shard.extend(next.by_ref().take(own).map(|&row| (row, weight)));
            }
        }
        shards.into_iter().map(Sample::from_iter).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shard_has_a_rare_class_whole_and_the_weight_of_all_rows() {
        let labels: Vec<u32> = (0..9000).map(|row| u32::from(row % 300 == 7)).collect();
        let sharding = Sharding::new(vec![8970, 30], 10, &[]);
        let (mut before, mut rng) = (vec![0, 0], Rng::with_seed(0));
        let mut shards = vec![([0, 0], 0.0); sharding.shards];
        for part in labels.chunks(701) {
            for (shard, sample) in shards
                .iter_mut()
                .zip(sharding.split(part, &before, &mut rng))
            {
                assert!(sample.rows.is_sorted_by(|a, b| a < b));
                (sample.rows.iter()).for_each(|&row| shard.0[part[row as usize] as usize] += 1);
                shard.1 += sample.weights.iter().sum::<f64>();
            }
            part.iter().for_each(|&label| before[label as usize] += 1);
        }
        for (counts, weight) in shards {
            assert_eq!((counts, weight.round()), ([4470, 30], 9000.0));
        }
    }
}
