//! The search for a fixed number of real rows, in any space. `select_prototypes` runs it on a
//! smooth loss, and `max_size` steepens that into a count of errors.
//!
//! It makes eager swaps, as Schubert and Rousseeuw's FasterPAM does: one pass over the rows near a
//! candidate prices it against every removal. In place of a table of all distances it works in
//! epochs. Each draws a few candidates for every kept row, and each row lists only those that are
//! about as near as its nearest kept rows. Memory is linear in the rows.

mod lists;
mod sides;
mod swaps;
mod task;
#[cfg(test)]
mod tests;

use fastrand::Rng;

use crate::data::sampling::{firsts, stratified_order};
use crate::{Result, Stop};
pub use lists::Neighbors;
pub use swaps::{LossParameters, Swaps};
pub use task::Task;

/// An epoch has this many candidates for each kept row, and at least `MIN_CANDIDATES`.
pub const CANDIDATES_PER_KEPT: usize = 8;
pub const MIN_CANDIDATES: usize = 64;

/// The loss is summed over this many rows for each kept row, and at least `MIN_SCORED`.
pub const SCORED_PER_KEPT: usize = 20;
pub const MIN_SCORED: usize = 30_000;

/// A choice that is fitted to fewer rows than this can be worse than chance.
const MIN_CURSORY: usize = 2000;

/// Deals out the candidates, epoch after epoch.
#[derive(Clone)]
pub struct Selection<'t, 'a> {
    task: Task<'t, 'a>,
    /// The rows that take part, in a stratified order.
    order: Vec<u32>,
    /// How many candidates have been dealt.
    dealt: usize,
    /// How many an epoch has.
    candidates: usize,
    scored: Vec<u32>,
}

impl<'t, 'a> Selection<'t, 'a> {
    /// Only `rows` take part. They hold the pinned rows, and enough to meet the quota.
    pub fn new(task: Task<'t, 'a>, rows: &[u32], rng: &mut Rng) -> Self {
        let labels: Vec<u32> = rows.iter().map(|&row| task.labels[row as usize]).collect();
        let mut order = stratified_order(&labels, task.quota.fewest.len(), rng);
        order.iter_mut().for_each(|at| *at = rows[*at as usize]);
        let total = task.quota.total;
        Self {
            scored: scored(task, &order, MIN_SCORED.max(SCORED_PER_KEPT * total)),
            candidates: MIN_CANDIDATES.max(CANDIDATES_PER_KEPT * total),
            task,
            order,
            dealt: 0,
        }
    }

    /// One whose epochs have `breadth` candidates for each kept row and judge few rows; none
    /// unless they are far cheaper than the epochs of this one.
    pub fn cursory(&self, breadth: usize) -> Option<Self> {
        let candidates = breadth * self.task.quota.total;
        let rows = MIN_CURSORY.max(4 * candidates);
        (3 * rows <= self.scored.len()).then(|| Self {
            scored: scored(self.task, &self.order, rows),
            candidates,
            // The rows of `sample` come first.
            dealt: candidates,
            ..self.clone()
        })
    }

    /// A stratified random choice.
    pub fn sample(&self) -> Vec<u32> {
        let Task {
            labels,
            weights,
            pinned,
            quota,
            ..
        } = self.task;
        let mut quota = quota.clone();
        let pinned_labels = pinned.iter().map(|&row| labels[row as usize]);
        let pins = crate::data::sampling::class_sizes(pinned_labels, quota.fewest.len());
        (quota.fewest.iter_mut().zip(pins)).for_each(|(fewest, pins)| *fewest = pins.max(*fewest));
        let rows = self.order.iter().map(|&row| row as usize);
        let counts = quota.in_proportion(rows.map(|row| (labels[row], weights[row])));
        let free = self
            .order
            .iter()
            .filter(|row| pinned.binary_search(row).is_err());
        firsts(pinned.iter().chain(free).copied(), labels, counts)
    }

    /// Prepares swaps between `kept` and the next candidates.
    pub fn epoch(
        &mut self,
        kept: &[u32],
        loss_parameters: LossParameters,
        stop: &Stop,
    ) -> Result<Swaps<'t, 'a>> {
        let mut is_kept = vec![false; self.task.labels.len()];
        kept.iter().for_each(|&row| is_kept[row as usize] = true);
        let count = self.candidates.min(self.order.len());
        let next = (self.dealt..self.dealt + count).map(|at| self.order[at % self.order.len()]);
        let candidates: Vec<u32> = next.filter(|&row| !is_kept[row as usize]).collect();
        self.dealt += count;
        let weights: Vec<f32> = self
            .scored
            .iter()
            .map(|&row| self.task.weights[row as usize])
            .collect();
        let neighbors =
            Neighbors::find(self.task, (&self.scored, &weights), kept, &candidates, stop)?;
        Ok(Swaps::new(
            self.task,
            neighbors,
            kept.len(),
            loss_parameters,
        ))
    }
}

/// The first `most` rows of `order` that count in the loss, in ascending order.
fn scored(task: Task<'_, '_>, order: &[u32], most: usize) -> Vec<u32> {
    let counted = order
        .iter()
        .filter(|&&row| task.weights[row as usize] > 0.0);
    let mut rows: Vec<u32> = counted.take(most).copied().collect();
    rows.sort_unstable();
    rows
}
