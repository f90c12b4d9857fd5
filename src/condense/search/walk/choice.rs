//! Which candidate goes, and which comes.

use fastrand::Rng;

use super::{Score, TABU, Walk};

/// The best removal is sought among at most this many kept rows.
const REMOVAL_WINDOW: usize = 1000;

/// The best addition is sought among the friends of this many wrong rows.
const PICKS: usize = 3;

impl<const SINGLE: bool> Walk<'_, SINGLE> {
    /// Removes the `allowed` candidate that is cheapest to lose; of equals, the oldest.
    pub fn remove_cheapest(&mut self, rng: &mut Rng, allowed: impl Fn(u32) -> bool) -> Option<u32> {
        // The window wraps round, so that every slot is as likely to be in it.
        let (count, start) = (self.free.len(), rng.usize(..self.free.len().max(1)));
        let end = start + count.min(REMOVAL_WINDOW);
        self.work += 20 + (end - start) / 2;
        let mut best = (i64::MAX, None);
        for window in [start..end.min(count), 0..end.saturating_sub(count)] {
            for (slot, &candidate) in window.clone().zip(&self.free[window]) {
                // Nearly all are ruled out without reading their age.
                let loss = self.loss[candidate as usize];
                if i64::from(loss.0) <= best.0 >> 32 {
                    let key = self.key(loss, candidate);
                    if key < best.0 && allowed(candidate) {
                        best = (key, Some(slot));
                    }
                }
            }
        }
        best.1.map(|slot| self.remove_at(slot))
    }

    /// Adds the candidate that gains most of those that would help a few random wrong rows.
    pub fn add_best(&mut self, rng: &mut Rng) -> Option<u32> {
        let mut best = ((true, i64::MAX), None);
        for _ in 0..PICKS {
            let row = *rng.choice(&self.wrong)? as usize;
            let ahead = &self.instance.lists[row][..self.position(row, self.voters() - 1)];
            self.work += 20 + 2 * ahead.len();
            for friend in ahead
                .iter()
                .filter(|entry| entry.is_friend())
                .map(|entry| entry.row())
            {
                let is_tabu = self.changed_at[friend as usize] + TABU > self.clock;
                let key = (is_tabu, self.key(-self.gain[friend as usize], friend));
                if key < best.0 && (SINGLE || !self.is_kept[friend as usize]) {
                    best = (key, Some(friend));
                }
            }
        }
        best.1.inspect(|&friend| self.add(friend))
    }

    #[inline(always)]
    fn key(&self, cost: Score, candidate: u32) -> i64 {
        i64::from(cost.0) << 32 | i64::from(self.changed_at[candidate as usize])
    }
}
