//! Swaps within one epoch's pool. The cost of removing each kept row is held up to date, in whole
//! numbers so that it cannot drift.

mod row_loss;
mod schedules;

use std::collections::BTreeSet;

pub use self::row_loss::LossParameters;
use self::row_loss::{RowLoss, UNIT};
use super::lists::{Entry, Neighbors};
use super::task::Task;
use crate::data::sampling::class_sizes;
use crate::fitting::balance::{CellWeights, overall_tail_factor};
use crate::util::lists::Lists;

/// Changes to the costs of removal, of which few are not zero.
struct Changes {
    amounts: Vec<Option<i64>>,
    slots: Vec<u32>,
}

impl Changes {
    #[inline]
    fn add(&mut self, holders: &[Entry], amount: i64) {
        for holder in holders {
            *self.amounts[holder.slot as usize].get_or_insert_with(|| {
                self.slots.push(holder.slot);
                0
            }) += amount;
        }
    }

    fn pop(&mut self) -> Option<(u32, i64)> {
        let slot = self.slots.pop()?;
        Some((slot, self.amounts[slot as usize].take()?))
    }
}

pub struct Swaps<'t, 'a> {
    task: Task<'t, 'a>,
    loss_parameters: LossParameters,
    neighbors: Neighbors,
    /// For each slot, the lists that hold it, with its key there.
    listed_in: Lists<(u32, f32)>,
    /// The start of each list among the kept rows: those that decide, and the next.
    nearest_kept: NearestKept,
    row_losses: Vec<RowLoss>,
    weights: Vec<f32>,
    /// See [`balance`](crate::fitting::balance).
    tail_factors: Vec<f32>,
    /// For each slot that is kept, the cost of removing it.
    costs: Vec<Option<i64>>,
    /// The same for those that are not pinned, cheapest first.
    cheapest: BTreeSet<(i64, u32)>,
    changes: Changes,
    counts: Vec<usize>,
    errors: i64,
    work: usize,
}

struct NearestKept {
    ranks: [usize; 2],
    entries: Vec<Entry>,
}

impl NearestKept {
    #[inline]
    fn span(&self, row: usize, side: usize) -> std::ops::Range<usize> {
        let start = (2 * row + side) * (self.ranks[0] + 1);
        start..start + self.ranks[side] + 1
    }

    /// The entries that decide, and the keys of the last of them and of the next.
    #[inline]
    fn of(&self, row: usize, side: usize) -> (&[Entry], [f32; 2]) {
        let (front, rank) = (&self.entries[self.span(row, side)], self.ranks[side]);
        (&front[..rank], [front[rank - 1].key, front[rank].key])
    }
}

impl<'t, 'a> Swaps<'t, 'a> {
    /// The first `kept` slots are kept.
    pub fn new(
        task: Task<'t, 'a>,
        neighbors: Neighbors,
        kept: usize,
        loss_parameters: LossParameters,
    ) -> Self {
        let Neighbors {
            pool,
            weights,
            lists,
        } = &neighbors;
        let (rows, slots, ranks) = (weights.len(), pool.len() + 1, task.ranks());
        let listings = (0..lists.len()).flat_map(|list| {
            let listed = &lists[list][..lists[list].len() - 1];
            (listed.iter()).map(move |entry| (entry.slot as usize, (list as u32, entry.key)))
        });
        let labels = pool[..kept].iter().map(|&row| task.labels[row as usize]);
        let mut swaps = Self {
            task,
            loss_parameters,
            listed_in: Lists::group(slots, listings),
            nearest_kept: NearestKept {
                ranks,
                entries: vec![Entry::default(); 2 * rows * (ranks[0] + 1)],
            },
            row_losses: vec![RowLoss::default(); rows],
            weights: weights.clone(),
            tail_factors: vec![1.0; rows],
            costs: vec![None; slots],
            cheapest: BTreeSet::new(),
            changes: Changes {
                amounts: vec![None; slots],
                slots: Vec::new(),
            },
            counts: class_sizes(labels, task.quota.fewest.len()),
            errors: 0,
            work: 0,
            neighbors,
        };
        (0..kept as u32).for_each(|slot| swaps.set_cost(slot, Some(0)));
        (0..rows).for_each(|row| swaps.rescore(row));
        swaps.apply_changes();
        swaps
    }

    /// Discounts the tails of the loss, as [`balance`](crate::fitting::balance) explains. `mean_weights` has the
    /// mean weight of a row of each class, and `class_weights` the caller's weights, if any.
    pub fn balance(&mut self, mean_weights: &[f32], class_weights: &[f64]) {
        let (rows, slots) = (0..self.weights.len(), 0..self.neighbors.pool.len() as u32);
        // The slot after the last stands for all that are not listed.
        let mut cells = CellWeights::new(
            slots
                .map(|slot| mean_weights[self.label(slot)])
                .chain([1.0]),
        );
        let nearest = |row: usize, side: usize| self.nearest_kept.of(row, side).0[0].slot as usize;
        cells.add(
            rows.clone().map(|row| (nearest(row, 0), self.weights[row])),
            1.0,
        );
        let class_weight = |slot: usize| {
            let label = self
                .neighbors
                .pool
                .get(slot)
                .map(|&row| self.task.labels[row as usize]);
            label
                .and_then(|label| class_weights.get(label as usize))
                .copied()
        };
        let factor = |row: usize| {
            let (friend, enemy) = (nearest(row, 0), nearest(row, 1));
            let emphasis = class_weight(friend)
                .zip(class_weight(enemy))
                .map_or(1.0, |(own, other)| own / other);
            cells.tail_factor(friend, enemy, emphasis as f32)
        };
        let factors: Vec<f32> = rows.clone().map(factor).collect();
        let correct = self
            .row_losses
            .iter()
            .zip(&factors)
            .filter(|(loss, _)| !loss.is_wrong);
        let tail: f32 = correct
            .map(|(loss, factor)| factor * loss.loss as f32 / UNIT)
            .sum();
        let overall = overall_tail_factor(tail, self.errors() as f32, 1.0);
        for row in rows.filter(|&row| overall * factors[row] < 1.0) {
            self.tail_factors[row] = overall * factors[row];
            self.rescore(row);
        }
        self.apply_changes();
    }

    /// The positions of the scored rows that are wrong.
    pub fn wrong_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.row_losses.len()).filter(|&row| self.row_losses[row].is_wrong)
    }

    pub fn kept(&self) -> Vec<u32> {
        let pool = self.neighbors.pool.iter().zip(&self.costs);
        pool.filter_map(|(&row, cost)| cost.map(|_| row)).collect()
    }

    /// The weight of the scored rows that are wrong. It is exact before the first swap.
    pub fn errors(&self) -> f64 {
        self.errors as f64 / f64::from(UNIT)
    }

    /// That of all scored rows. It is exact before the first swap.
    pub fn loss(&self) -> i64 {
        self.row_losses.iter().map(|row| row.loss).sum()
    }

    /// Takes `candidate` in place of the best row to remove, if the loss rises by less than
    /// `tolerance`.
    fn try_swap(&mut self, candidate: u32, tolerance: i64) -> bool {
        let is_candidate = (candidate as usize) < self.neighbors.pool.len();
        if !is_candidate || self.costs[candidate as usize].is_some() {
            return false;
        }
        let added = self.price(candidate);
        let removal = self.best_removal(self.label(candidate));
        let Some((_, removed)) = removal.filter(|(cost, _)| added + cost < tolerance) else {
            return false;
        };
        self.toggle(candidate);
        self.toggle(removed);
        true
    }

    /// What adding `candidate` would add to the loss. What it would add to the costs of removal is
    /// left in `changes`.
    fn price(&mut self, candidate: u32) -> i64 {
        let mut total = 0;
        self.work += self.listed_in[candidate as usize].len();
        for &(list, key) in &self.listed_in[candidate as usize] {
            let (row, side) = (list as usize / 2, list as usize % 2);
            let (holders, [deciding, next]) = self.nearest_kept.of(row, side);
            if key >= next {
                continue;
            }
            let (others, other_keys) = self.nearest_kept.of(row, 1 - side);
            let (staying, own_keys) = match &holders[..holders.len() - 1] {
                _ if key >= deciding => (holders, [deciding, key]),
                nearer => (
                    nearer,
                    [
                        nearer.last().map_or(key, |last| last.key.max(key)),
                        deciding,
                    ],
                ),
            };
            let keys = if side == 0 {
                [own_keys, other_keys]
            } else {
                [other_keys, own_keys]
            };
            let (old, new) = (
                self.row_losses[row],
                self.loss_parameters
                    .row_loss(keys, self.weights[row], self.tail_factors[row]),
            );
            total += new.loss - old.loss;
            self.changes.add(holders, -old.rises[side]);
            self.changes.add(staying, new.rises[side]);
            self.changes
                .add(others, new.rises[1 - side] - old.rises[1 - side]);
        }
        total
    }

    /// The cheapest removal beside a new row of `class`. It uses up `changes`.
    fn best_removal(&mut self, class: usize) -> Option<(i64, u32)> {
        let is_unchanged = |slot: u32| self.changes.amounts[slot as usize].is_none();
        let mut by_cost = self.cheapest.iter().copied();
        let mut best =
            by_cost.find(|&(_, slot)| is_unchanged(slot) && self.may_go(slot, Some(class)));
        while let Some((slot, change)) = self.changes.pop() {
            if let Some(cost) = self.costs[slot as usize]
                && best.is_none_or(|best| (cost + change, slot) < best)
                && self.may_go(slot, Some(class))
                && !self.is_pinned(slot)
            {
                best = Some((cost + change, slot));
            }
        }
        best
    }

    /// Keeps or drops one slot.
    fn toggle(&mut self, slot: u32) {
        let (class, comes) = (self.label(slot), self.costs[slot as usize].is_none());
        self.counts[class] = self.counts[class] + 2 * usize::from(comes) - 1;
        self.set_cost(slot, comes.then_some(0));
        for at in 0..self.listed_in[slot as usize].len() {
            let (list, key) = self.listed_in[slot as usize][at];
            if key <= self.nearest_kept.of(list as usize / 2, list as usize % 2).1[1] {
                self.rescore(list as usize / 2);
            }
        }
        self.apply_changes();
    }

    /// Works out a row's row_loss anew. What that does to the costs is added to `changes`.
    fn rescore(&mut self, row: usize) {
        self.book(row, -1);
        for side in 0..2 {
            let list = &self.neighbors.lists[2 * row + side];
            let mut kept = list
                .iter()
                .filter(|entry| self.costs[entry.slot as usize].is_some());
            let span = self.nearest_kept.span(row, side);
            self.nearest_kept.entries[span]
                .fill_with(|| *kept.next().unwrap_or(&list[list.len() - 1]));
        }
        let keys = [0, 1].map(|side| self.nearest_kept.of(row, side).1);
        self.row_losses[row] =
            self.loss_parameters
                .row_loss(keys, self.weights[row], self.tail_factors[row]);
        self.book(row, 1);
        self.work += 4;
    }

    fn book(&mut self, row: usize, sign: i64) {
        let row_loss = self.row_losses[row];
        for side in 0..2 {
            (self.changes).add(
                self.nearest_kept.of(row, side).0,
                sign * row_loss.rises[side],
            );
        }
        if row_loss.is_wrong {
            self.errors += sign * (UNIT * self.neighbors.weights[row]) as i64;
        }
    }

    fn apply_changes(&mut self) {
        while let Some((slot, change)) = self.changes.pop() {
            if let Some(cost) = self.costs[slot as usize].filter(|_| change != 0) {
                self.set_cost(slot, Some(cost + change));
            }
        }
    }

    fn set_cost(&mut self, slot: u32, cost: Option<i64>) {
        if let Some(old) = std::mem::replace(&mut self.costs[slot as usize], cost) {
            self.cheapest.remove(&(old, slot));
        }
        if let Some(cost) = cost.filter(|_| !self.is_pinned(slot)) {
            self.cheapest.insert((cost, slot));
        }
    }

    /// Whether the quota can spare `slot`, where a row of the class `coming` takes its place.
    fn may_go(&self, slot: u32, coming: Option<usize>) -> bool {
        let class = self.label(slot);
        coming == Some(class) || self.counts[class] > self.task.quota.fewest[class]
    }

    fn is_pinned(&self, slot: u32) -> bool {
        (self
            .task
            .pinned
            .binary_search(&self.neighbors.pool[slot as usize]))
        .is_ok()
    }

    fn label(&self, slot: u32) -> usize {
        self.task.labels[self.neighbors.pool[slot as usize] as usize] as usize
    }
}
