//! A row's share in the gains and losses of the candidates.

use std::num::Wrapping;

use super::{Score, Walk, is_friend};
use crate::condense::problem::RankedRow;

impl<const SINGLE: bool> Walk<'_, SINGLE> {
    /// What the row saves if it wins `change` friends among its voters.
    #[inline(always)]
    fn saving(&self, row: usize, change: i32) -> i32 {
        let lack = self.need(row) - i32::from(self.rows[row].friends);
        lack.max(0) - (lack - change).max(0)
    }

    /// The position of the row's last voter, and what the row saves if an enemy or a friend
    /// replaces it.
    #[inline(always)]
    pub(super) fn gains_of(
        &self,
        row: usize,
        list: &[RankedRow],
        weight: Score,
    ) -> (usize, [Score; 2]) {
        let last = self.position(row, self.voters() - 1);
        let replaced = is_friend(list, last);
        (
            last,
            [-replaced, 1 - replaced].map(|change| weight * Wrapping(self.saving(row, change))),
        )
    }

    #[inline(always)]
    pub(super) fn add_gains(
        &mut self,
        row: usize,
        list: &[RankedRow],
        mut from: usize,
        to: usize,
        gains: [Score; 2],
    ) {
        if gains[1].0 == 0 {
            if gains[0].0 == 0 {
                return;
            }
            from = from.max(self.rows[row].first_enemy as usize).min(to);
        }
        self.work += to - from;
        for entry in &list[from..to] {
            self.gain[entry.row() as usize] += gains[usize::from(entry.is_friend())];
        }
    }

    #[inline(always)]
    pub(super) fn add_losses(&mut self, row: usize, list: &[RankedRow], weight: Score) {
        let next = is_friend(list, self.position(row, self.voters()));
        for voter in 0..self.voters() {
            if let Some(entry) = list.get(self.position(row, voter)) {
                let saving = self.saving(row, next - i32::from(entry.is_friend()));
                self.loss[entry.row() as usize] -= weight * Wrapping(saving);
            }
        }
    }

    #[inline(always)]
    pub(super) fn add_weight(&mut self, row: usize, more: i32) {
        let list = &self.instance.lists[row];
        let (last, gains) = self.gains_of(row, list, Wrapping(more));
        self.add_gains(row, list, 0, last, gains);
        self.add_losses(row, list, Wrapping(more));
        self.rows[row].weight += more;
        self.wrong_weight += i64::from(more * self.saving(row, 1));
        self.work += 8;
    }
}
