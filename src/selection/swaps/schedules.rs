//! Which swaps are tried, and which are taken: downhill, by chance, or by growing weights.

use fastrand::Rng;

use super::{Swaps, UNIT};
use crate::Stop;

/// A wrong row tries this many of the friends that could put it right.
const REMEDIES: usize = 2;

/// A pass counts as at least this many, so that small inputs are searched thoroughly.
const MIN_LISTINGS: usize = 2000;

/// What annealing at first tolerates, in rows.
const HEAT: f32 = 0.2;

impl Swaps<'_, '_> {
    /// Removes the cheapest rows, down to `size`.
    pub fn shrink(&mut self, size: usize) {
        for _ in size..self.counts.iter().sum() {
            let mut slots = self.cheapest.iter().map(|cheap| cheap.1);
            if let Some(slot) = slots.find(|&slot| self.may_go(slot, None)) {
                self.toggle(slot);
            }
        }
    }

    /// Offers each candidate its best swap, for at most `passes` passes or until `stop`.
    pub fn descend(&mut self, passes: usize, stop: &Stop) {
        for _ in 0..passes {
            let mut swapped = false;
            for slot in 0..self.neighbors.pool.len() as u32 {
                if stop.check().is_err() {
                    return;
                }
                swapped |= self.try_swap(slot, 0);
            }
            if !swapped {
                return;
            }
        }
    }

    /// Offers each candidate its best swap `passes` times, and by chance takes one that adds to the
    /// loss, less often as it goes on. This way out of a local minimum suits many wrong rows.
    pub fn anneal(&mut self, passes: usize, rng: &mut Rng, stop: &Stop) {
        // The costs of swaps spread with the root of the errors that each kept row answers for.
        let each = self.errors() as f32 / self.task.quota.total as f32;
        let (heat, slots) = (HEAT * (1.0 + each.sqrt()), self.neighbors.pool.len());
        let steps = passes * slots;
        for step in (0..steps).take_while(|_| stop.check().is_ok()) {
            // Leading zeros are exponentially distributed, and unlike a logarithm portable.
            let luck = rng.u32(..).leading_zeros() as f32;
            let tolerance = heat * luck * (1.0 - step as f32 / steps as f32);
            self.try_swap((step % slots) as u32, (UNIT * tolerance) as i64);
        }
    }

    /// Makes wrong rows heavier until a swap puts them right, for about the work of `passes`
    /// passes. This way out suits few wrong rows. Returns the choice with the fewest errors.
    pub fn break_out(mut self, passes: usize, rng: &mut Rng, stop: &Stop) -> Vec<u32> {
        let listings: usize = self.listed_in.iter().map(<[_]>::len).sum();
        let end = self.work + passes * listings.max(MIN_LISTINGS);
        let mut best = (self.errors, self.kept());
        while self.work < end
            && stop.check().is_ok()
            && let Some(row) = self.wrong_row(rng)
        {
            self.weights[row] += self.neighbors.weights[row];
            self.rescore(row);
            self.apply_changes();
            let enemy = self.nearest_kept.of(row, 1).1[0];
            let remedies = self.neighbors.lists[2 * row].partition_point(|entry| entry.key < enemy);
            for _ in 0..REMEDIES.min(remedies) {
                let slot = self.neighbors.lists[2 * row][rng.usize(..remedies)].slot;
                if self.try_swap(slot, 0) && self.errors < best.0 {
                    best = (self.errors, self.kept());
                }
            }
        }
        best.1
    }

    fn wrong_row(&mut self, rng: &mut Rng) -> Option<usize> {
        let rows = self.row_losses.len();
        let first = rng.usize(..rows.max(1));
        let row = (first..rows)
            .chain(0..first)
            .find(|&row| self.row_losses[row].is_wrong)?;
        self.work += 16 + (row + rows - first) % rows / 16;
        Some(row)
    }
}
