//! The rows that each epoch of swaps scores, and the candidates that it tries.

use fastrand::Rng;

use crate::data::sampling::{Sampler, class_counts, class_sizes, firsts, stratified_order};
use crate::fitting::balance::mean_weights;
use crate::selection::{
    CANDIDATES_PER_KEPT, LossParameters, MIN_CANDIDATES, MIN_SCORED, Neighbors, SCORED_PER_KEPT,
    Swaps, Task,
};
use crate::{Result, Stop};

/// One candidate in this many is a row that is wrong, so that rare classes and small clusters get
/// their turn.
const WRONG_ONE_IN: usize = 4;

pub struct Epochs<'t, 'a> {
    pub task: Task<'t, 'a>,
    /// How many rows the loss stands for.
    pub rows: usize,
    /// The candidates, in a random stratified order.
    order: Vec<u32>,
    is_candidate: Vec<bool>,
    /// How many of `order` have had their turn, counting repeats.
    taken: usize,
    /// A sample with a floor for each class, in ascending order, and its weights.
    scored: Vec<u32>,
    weights: Vec<f32>,
    /// Of a row of each class.
    mean_weights: Vec<f32>,
}

impl<'t, 'a> Epochs<'t, 'a> {
    /// The loss is that of `rows`, which are in ascending order. `candidates` can meet the quota.
    pub fn new(task: Task<'t, 'a>, rows: &[u32], candidates: &[u32], rng: &mut Rng) -> Self {
        let classes = task.quota.fewest.len();
        let order = stratified_order(&labels_of(task, candidates), classes, rng);
        let mut is_candidate = vec![false; task.labels.len()];
        candidates
            .iter()
            .for_each(|&row| is_candidate[row as usize] = true);
        let (scored, weights) = draw(
            task,
            rows,
            MIN_SCORED.max(SCORED_PER_KEPT * task.quota.total),
            rng,
        );
        Self {
            task,
            rows: rows.len(),
            order: order.iter().map(|&at| candidates[at as usize]).collect(),
            is_candidate,
            taken: 0,
            scored,
            weights,
            mean_weights: mean_weights(task.labels, task.weights, classes),
        }
    }

    /// The candidates among `from`, and random ones for what the quota lacks: a floor for each class,
    /// and the rest in proportion to its weight. There may be more than the quota.
    pub fn complete(&self, from: &[u32]) -> Vec<u32> {
        let (
            Task {
                labels,
                weights,
                quota,
                ..
            },
            classes,
        ) = (self.task, self.mean_weights.len());
        let mut kept: Vec<u32> = from
            .iter()
            .copied()
            .filter(|&row| self.is_candidate[row as usize])
            .collect();
        kept.sort_unstable();
        kept.dedup();
        let have = class_sizes(labels_of(self.task, &kept), classes);
        let least: Vec<usize> = have
            .iter()
            .zip(&quota.fewest)
            .map(|(&have, &fewest)| have.max(fewest))
            .collect();
        let (available, mut totals) = (
            class_sizes(labels_of(self.task, &self.order), classes),
            vec![0.0; classes],
        );
        (self.order.iter()).for_each(|&row| {
            totals[labels[row as usize] as usize] += f64::from(weights[row as usize])
        });
        let counts = match least.iter().sum::<usize>() >= quota.total {
            true => least,
            false => class_counts(quota.total, &totals, &available, &least),
        };
        let others = self
            .order
            .iter()
            .filter(|row| kept.binary_search(row).is_err());
        firsts(kept.iter().chain(others).copied(), labels, counts)
    }

    /// `kept` and further rows, `size` in all if there are enough: the next in turn.
    pub fn extend(&mut self, kept: &[u32], size: usize, rng: &mut Rng) -> Vec<u32> {
        let mut more = self.next_candidates(kept, &[], rng);
        more.truncate(size.saturating_sub(kept.len()));
        [kept, &more].concat()
    }

    /// The epochs in which each candidate has its turn once.
    pub fn per_sweep(&self) -> usize {
        self.order.len().div_ceil(self.per_epoch())
    }

    /// The next rows in turn and some of those that are `wrong`, but none that is `kept`.
    pub fn next_candidates(&mut self, kept: &[u32], wrong: &[u32], rng: &mut Rng) -> Vec<u32> {
        let count = self.per_epoch().min(self.order.len());
        let mut next = draw(self.task, wrong, count / WRONG_ONE_IN, rng).0;
        next.extend((self.taken..self.taken + count).map(|at| self.order[at % self.order.len()]));
        self.taken += count;
        let mut is_open = self.is_candidate.clone();
        kept.iter().for_each(|&row| is_open[row as usize] = false);
        next.retain(|&row| std::mem::take(&mut is_open[row as usize]));
        next
    }

    pub fn swaps(
        &self,
        kept: &[u32],
        candidates: &[u32],
        (loss, class_weights): (LossParameters, &[f64]),
        stop: &Stop,
    ) -> Result<Swaps<'t, 'a>> {
        let neighbors = Neighbors::find(
            self.task,
            (&self.scored, &self.weights),
            kept,
            candidates,
            stop,
        )?;
        let mut swaps = Swaps::new(self.task, neighbors, kept.len(), loss);
        swaps.balance(&self.mean_weights, class_weights);
        Ok(swaps)
    }

    /// That of the rows `kept`, with no tail discounted, so that selections can be compared.
    pub fn loss(&self, kept: &[u32], loss: LossParameters, stop: &Stop) -> Result<i64> {
        let neighbors = Neighbors::find(self.task, (&self.scored, &self.weights), kept, &[], stop)?;
        Ok(Swaps::new(self.task, neighbors, kept.len(), loss).loss())
    }

    pub fn wrong_rows(&self, swaps: &Swaps<'_, '_>) -> Vec<u32> {
        swaps.wrong_rows().map(|at| self.scored[at]).collect()
    }

    fn per_epoch(&self) -> usize {
        MIN_CANDIDATES.max(CANDIDATES_PER_KEPT * self.task.quota.total)
    }
}

fn labels_of(task: Task<'_, '_>, rows: &[u32]) -> Vec<u32> {
    rows.iter().map(|&row| task.labels[row as usize]).collect()
}

/// About `size` of `rows`, in their order, with the weights that they stand for.
fn draw(task: Task<'_, '_>, rows: &[u32], size: usize, rng: &mut Rng) -> (Vec<u32>, Vec<f32>) {
    let labels = labels_of(task, rows);
    let weights: Vec<f64> = rows
        .iter()
        .map(|&row| task.weights[row as usize].into())
        .collect();
    let sampler = Sampler {
        weights: &weights,
        ..Sampler::new(&labels, task.quota.fewest.len())
    };
    let sample = sampler.draw(size, rng);
    (sample.rows.iter().zip(sample.weights))
        .map(|(&at, weight)| (rows[at as usize], weight as f32))
        .unzip()
}
