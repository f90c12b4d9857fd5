//! What changes for the rows when one candidate comes or goes.

use super::Walk;
use crate::condense::problem::RankedRow;
use crate::condense::search::instance::Occurrence;

impl<const SINGLE: bool> Walk<'_, SINGLE> {
    pub(super) fn flip<const ADD: bool>(&mut self, candidate: usize) {
        self.is_kept[candidate] = ADD;
        self.clock += 1;
        self.changed_at[candidate] = self.clock;
        let mut affected = std::mem::take(&mut self.affected);
        let occurrences = &self.instance.occurrences[candidate];
        if affected.len() < occurrences.len() {
            affected.resize(occurrences.len(), Occurrence::default());
        }
        let count = affected_occurrences::<SINGLE>(
            occurrences,
            (&self.positions, self.voters()),
            &mut affected,
        );
        self.work += 100 + occurrences.len() + count * (30 + 10 * self.voters());
        for occurrence in &affected[..count] {
            self.update_row::<ADD>(occurrence.row as usize, occurrence.at);
        }
        self.affected = affected;
    }

    /// Updates one row after the candidate `at` that position in its list came or went.
    #[inline(always)]
    fn update_row<const ADD: bool>(&mut self, row: usize, at: u16) {
        let (list, weight) = (&self.instance.lists[row], self.rows[row].weight);
        let (old_last, old_gains) = self.gains_of(row, list, weight);
        self.add_losses(row, list, -weight);
        if ADD {
            self.insert_position(row, at);
        } else {
            self.remove_position(row, list, at);
        }
        if at as usize <= old_last {
            self.recount(row, list);
            let (last, gains) = self.gains_of(row, list, weight);
            let common = last.min(old_last);
            self.add_gains(
                row,
                list,
                0,
                common,
                [gains[0] - old_gains[0], gains[1] - old_gains[1]],
            );
            if ADD {
                self.add_gains(row, list, common, old_last, old_gains.map(|gain| -gain));
            } else {
                self.add_gains(row, list, common, last, gains);
            }
        }
        self.add_losses(row, list, weight);
    }

    #[inline(always)]
    fn insert_position(&mut self, row: usize, at: u16) {
        let (count, mut carried) = (self.voters() + 1, at);
        for position in &mut self.positions[row * count..][..count] {
            (*position, carried) = (carried.min(*position), carried.max(*position));
        }
    }

    /// Later positions move up, and the next kept row of the list becomes the last.
    #[inline(always)]
    fn remove_position(&mut self, row: usize, list: &[RankedRow], at: u16) {
        let voters = self.voters();
        let positions = &mut self.positions[row * (voters + 1)..][..voters + 1];
        let from = list.len().min(positions[voters] as usize + 1);
        let is_gone = |entry: &&RankedRow| !self.is_kept[entry.row() as usize];
        let skipped = list[from..].iter().take_while(is_gone).count();
        for voter in 0..voters {
            positions[voter] = if positions[voter] < at {
                positions[voter]
            } else {
                positions[voter + 1]
            };
        }
        positions[voters] = (from + skipped) as u16;
        self.work += skipped;
    }
}

/// Copies the occurrences at or before their row's last position to `found`, and counts them. This
/// is the longest loop, so it has no unpredictable branch, and is not inlined, to have all
/// registers.
#[inline(never)]
fn affected_occurrences<const SINGLE: bool>(
    occurrences: &[Occurrence],
    (positions, voters): (&[u16], usize),
    found: &mut [Occurrence],
) -> usize {
    let mut count = 0;
    for &occurrence in occurrences {
        let row = occurrence.row as usize;
        let last = match SINGLE {
            true => positions.as_chunks::<2>().0[row][1],
            false => positions[row * (voters + 1) + voters],
        };
        found[count] = occurrence;
        count += usize::from(occurrence.at <= last);
    }
    count
}
