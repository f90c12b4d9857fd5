//! What changes for the rows when one candidate comes or goes.

use super::Walk;
use crate::condense::problem::Entry;
use crate::condense::search::instance::Mention;

impl<const SINGLE: bool> Walk<'_, SINGLE> {
    pub(super) fn flip<const ADD: bool>(&mut self, candidate: usize) {
        self.is_kept[candidate] = ADD;
        self.clock += 1;
        self.changed_at[candidate] = self.clock;
        let mut affected = std::mem::take(&mut self.affected);
        let mentions = &self.instance.mentions[candidate];
        if affected.len() < mentions.len() {
            affected.resize(mentions.len(), Mention::default());
        }
        let count = concerned::<SINGLE>(mentions, (&self.seats, self.voters()), &mut affected);
        self.work += 100 + mentions.len() + count * (30 + 10 * self.voters());
        for mention in &affected[..count] {
            self.reseat::<ADD>(mention.row as usize, mention.at);
        }
        self.affected = affected;
    }

    /// Updates one row after the candidate `at` that place in its list came or went.
    #[inline(always)]
    fn reseat<const ADD: bool>(&mut self, row: usize, at: u16) {
        let (list, weight) = (&self.instance.lists[row], self.rows[row].weight);
        let (old_last, old_gains) = self.offer(row, list, weight);
        self.add_losses(row, list, -weight);
        if ADD {
            self.take_seat(row, at);
        } else {
            self.leave_seat(row, list, at);
        }
        if at as usize <= old_last {
            self.recount(row, list);
            let (last, gains) = self.offer(row, list, weight);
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
    fn take_seat(&mut self, row: usize, at: u16) {
        let (count, mut carried) = (self.voters() + 1, at);
        for seat in &mut self.seats[row * count..][..count] {
            (*seat, carried) = (carried.min(*seat), carried.max(*seat));
        }
    }

    /// Those behind move up, and the next kept row of the list takes the last seat.
    #[inline(always)]
    fn leave_seat(&mut self, row: usize, list: &[Entry], at: u16) {
        let voters = self.voters();
        let seats = &mut self.seats[row * (voters + 1)..][..voters + 1];
        let from = list.len().min(seats[voters] as usize + 1);
        let is_gone = |entry: &&Entry| !self.is_kept[entry.row() as usize];
        let skipped = list[from..].iter().take_while(is_gone).count();
        for voter in 0..voters {
            seats[voter] = if seats[voter] < at {
                seats[voter]
            } else {
                seats[voter + 1]
            };
        }
        seats[voters] = (from + skipped) as u16;
        self.work += skipped;
    }
}

/// Copies the mentions at or before their row's last seat to `found`, and counts them. This is the
/// longest loop, so it has no unpredictable branch, and the registers to itself.
#[inline(never)]
fn concerned<const SINGLE: bool>(
    mentions: &[Mention],
    (seats, voters): (&[u16], usize),
    found: &mut [Mention],
) -> usize {
    let mut count = 0;
    for &mention in mentions {
        let row = mention.row as usize;
        let last = match SINGLE {
            true => seats.as_chunks::<2>().0[row][1],
            false => seats[row * (voters + 1) + voters],
        };
        found[count] = mention;
        count += usize::from(mention.at <= last);
    }
    count
}
