//! A subset that changes one row at a time, and always knows what each change would cost.
//!
//! A row costs its weight for each friend that it lacks among its voters. It adds to the `gain` of
//! the candidates ahead of its last voter and to the `loss` of its voters, so a change touches
//! only the rows that have the changed candidate among their voters or next in line.

use std::num::Wrapping;

use fastrand::Rng;

use super::instance::{Instance, Mention, OUTSIDE};
use crate::Stop;
use crate::condense::problem::Entry;

/// Scores only steer the search, so an overflow on extreme input is harmless.
type Score = Wrapping<i32>;

/// The best removal is sought among at most this many kept rows.
const REMOVAL_WINDOW: usize = 1000;

/// The best addition is sought among the friends of this many wrong rows.
const PICKS: usize = 3;

/// A candidate that changed in the last this many flips is added only as a last resort.
const TABU: u32 = 2;

/// How long a walk may go on.
pub struct Stint<'a> {
    pub rng: Rng,
    work: usize,
    next_check: usize,
    stop: &'a Stop,
}

impl<'a> Stint<'a> {
    pub fn new(work: usize, rng: Rng, stop: &'a Stop) -> Self {
        Self {
            rng,
            work,
            next_check: 0,
            stop,
        }
    }

    pub fn goes_on(&mut self, done: usize) -> bool {
        if done >= self.next_check {
            if self.stop.check().is_err() {
                return false;
            }
            self.next_check = done + 200_000;
        }
        done < self.work
    }

    /// The share of the work that is done.
    pub fn spent(&self, done: usize) -> f64 {
        done as f64 / self.work as f64
    }
}

#[derive(Clone, Copy)]
struct Row {
    weight: Score,
    /// Where the row stands in `wrong`, while it does.
    slot: u32,
    first_enemy: u16,
    friends: u16,
}

/// `SINGLE` says that there is one voter, which lets the compiler drop the loops over voters.
pub struct Walk<'a, const SINGLE: bool> {
    pub instance: &'a Instance,
    rows: Vec<Row>,
    /// For each row, where its voters and the next kept row stand in its list; the list's length
    /// for each that is missing.
    seats: Vec<u16>,
    is_kept: Vec<bool>,
    gain: Vec<Score>,
    loss: Vec<Score>,
    changed_at: Vec<u32>,
    clock: u32,
    /// The kept candidates that are not pinned.
    pub free: Vec<u32>,
    pub wrong: Vec<u32>,
    /// The total weight of the wrong rows.
    pub wrong_weight: i64,
    /// A deterministic measure of the time spent, in list entries touched.
    pub work: usize,
    affected: Vec<Mention>,
}

impl<'a, const SINGLE: bool> Walk<'a, SINGLE> {
    /// `is_kept` and `weight` speak of the problem's rows.
    pub fn new(instance: &'a Instance, is_kept: &[bool], weight: impl Fn(u32) -> i32) -> Self {
        let (count, lists) = (instance.candidates.len(), &instance.lists);
        let is_kept: Vec<bool> = (0..)
            .zip(&instance.candidates)
            .map(|(at, &row)| at == OUTSIDE || is_kept[row as usize])
            .collect();
        let is_free = |&at: &u32| is_kept[at as usize] && !instance.is_pinned[at as usize];
        let mut walk = Self {
            instance,
            rows: Vec::with_capacity(lists.len()),
            seats: Vec::with_capacity(lists.len() * (instance.voters + 1)),
            free: (0..count as u32).filter(is_free).collect(),
            is_kept,
            gain: vec![Wrapping(0); count],
            loss: vec![Wrapping(0); count],
            changed_at: vec![0; count],
            clock: TABU,
            wrong: Vec::new(),
            wrong_weight: 0,
            work: 0,
            affected: Vec::new(),
        };
        for (row, &(source, _)) in instance.rows.iter().enumerate() {
            let list = &lists[row];
            let kept = (0..list.len()).filter(|&at| walk.is_kept[list[at].row() as usize]);
            let seats = kept
                .chain(std::iter::repeat(list.len()))
                .take(instance.voters + 1);
            walk.seats.extend(seats.map(|at| at as u16));
            let first_enemy = list.iter().take_while(|entry| entry.is_friend()).count() as u16;
            let friends = walk.need(row) as u16;
            walk.rows.push(Row {
                weight: Wrapping(0),
                slot: 0,
                first_enemy,
                friends,
            });
            walk.recount(row, list);
            walk.add_weight(row, weight(source));
        }
        walk.work = 0;
        walk
    }

    #[inline(always)]
    fn voters(&self) -> usize {
        if SINGLE { 1 } else { self.instance.voters }
    }

    #[inline(always)]
    fn need(&self, row: usize) -> i32 {
        if SINGLE {
            1
        } else {
            self.instance.needs[row].into()
        }
    }

    #[inline(always)]
    fn seat(&self, row: usize, voter: usize) -> usize {
        self.seats[row * (self.voters() + 1) + voter] as usize
    }

    pub fn weight(&self, row: usize) -> i32 {
        self.rows[row].weight.0
    }

    /// What the row saves if it wins `change` friends among its voters.
    #[inline(always)]
    fn saving(&self, row: usize, change: i32) -> i32 {
        let lack = self.need(row) - i32::from(self.rows[row].friends);
        lack.max(0) - (lack - change).max(0)
    }

    /// Where the row's last voter stands, and what the row saves if an enemy or a friend ousts it.
    #[inline(always)]
    fn offer(&self, row: usize, list: &[Entry], weight: Score) -> (usize, [Score; 2]) {
        let last = self.seat(row, self.voters() - 1);
        let ousted = is_friend(list, last);
        (
            last,
            [-ousted, 1 - ousted].map(|change| weight * Wrapping(self.saving(row, change))),
        )
    }

    #[inline(always)]
    fn add_gains(
        &mut self,
        row: usize,
        list: &[Entry],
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
    fn add_losses(&mut self, row: usize, list: &[Entry], weight: Score) {
        let next = is_friend(list, self.seat(row, self.voters()));
        for voter in 0..self.voters() {
            if let Some(entry) = list.get(self.seat(row, voter)) {
                let saving = self.saving(row, next - i32::from(entry.is_friend()));
                self.loss[entry.row() as usize] -= weight * Wrapping(saving);
            }
        }
    }

    #[inline(always)]
    fn add_weight(&mut self, row: usize, more: i32) {
        let list = &self.instance.lists[row];
        let (last, gains) = self.offer(row, list, Wrapping(more));
        self.add_gains(row, list, 0, last, gains);
        self.add_losses(row, list, Wrapping(more));
        self.rows[row].weight += more;
        self.wrong_weight += i64::from(more * self.saving(row, 1));
        self.work += 8;
    }

    /// Counts the row's friendly voters, and files it as right or wrong.
    #[inline(always)]
    fn recount(&mut self, row: usize, list: &[Entry]) {
        let friends: i32 = (0..self.voters())
            .map(|voter| is_friend(list, self.seat(row, voter)))
            .sum();
        let Row {
            weight,
            slot,
            friends: before,
            ..
        } = self.rows[row];
        self.rows[row].friends = friends as u16;
        match (i32::from(before) < self.need(row), friends < self.need(row)) {
            (false, true) => {
                self.rows[row].slot = self.wrong.len() as u32;
                self.wrong.push(row as u32);
                self.wrong_weight += i64::from(weight.0);
            }
            (true, false) => {
                self.wrong.swap_remove(slot as usize);
                if let Some(&moved) = self.wrong.get(slot as usize) {
                    self.rows[moved as usize].slot = slot;
                }
                self.wrong_weight -= i64::from(weight.0);
            }
            _ => {}
        }
    }

    pub fn add(&mut self, candidate: u32) {
        self.free.push(candidate);
        self.flip::<true>(candidate as usize);
    }

    pub fn remove(&mut self, candidate: u32) {
        let slot = self.free.iter().rposition(|&free| free == candidate);
        self.remove_at(slot.expect("the candidate is kept"));
    }

    fn remove_at(&mut self, slot: usize) -> u32 {
        let candidate = self.free.swap_remove(slot);
        self.flip::<false>(candidate as usize);
        candidate
    }

    /// Makes each wrong row heavier.
    pub fn weigh_wrong(&mut self) {
        for at in 0..self.wrong.len() {
            self.add_weight(self.wrong[at] as usize, 1);
        }
    }

    fn flip<const ADD: bool>(&mut self, candidate: usize) {
        self.is_kept[candidate] = ADD;
        self.clock += 1;
        self.changed_at[candidate] = self.clock;
        // Gathering first keeps an unpredictable branch out of the longest loop.
        let mut affected = std::mem::take(&mut self.affected);
        let mentions = &self.instance.mentions[candidate];
        if affected.len() < mentions.len() {
            affected.resize(mentions.len(), Mention::default());
        }
        let mut count = 0;
        for &mention in mentions {
            affected[count] = mention;
            count +=
                usize::from(mention.at as usize <= self.seat(mention.row as usize, self.voters()));
        }
        self.work += 100 + mentions.len() + count * (30 + 10 * self.voters());
        for mention in &affected[..count] {
            self.reseat::<ADD>(mention.row as usize, mention.at);
        }
        self.affected = affected;
    }

    /// Updates one row after the candidate `at` that place in its list came or went.
    #[inline(always)]
    fn reseat<const ADD: bool>(&mut self, row: usize, at: u16) {
        let (list, weight, voters) = (
            &self.instance.lists[row],
            self.rows[row].weight,
            self.voters(),
        );
        let (old_last, old_gains) = self.offer(row, list, weight);
        self.add_losses(row, list, -weight);
        let seats = &mut self.seats[row * (voters + 1)..][..voters + 1];
        if ADD {
            let mut carried = at;
            for seat in seats {
                (*seat, carried) = (carried.min(*seat), carried.max(*seat));
            }
        } else {
            let from = list.len().min(seats[voters] as usize + 1);
            let skipped = list[from..]
                .iter()
                .take_while(|entry| !self.is_kept[entry.row() as usize])
                .count();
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

    /// Removes the `allowed` candidate that is cheapest to lose; of equals, the oldest.
    pub fn remove_cheapest(&mut self, rng: &mut Rng, allowed: impl Fn(u32) -> bool) -> Option<u32> {
        // The window wraps round, so that every slot is as likely to be in it.
        let (count, start) = (self.free.len(), rng.usize(..self.free.len().max(1)));
        let end = start + count.min(REMOVAL_WINDOW);
        self.work += 20 + (end - start) / 2;
        let mut best = (i64::MAX, None);
        for window in [start..end.min(count), 0..end.saturating_sub(count)] {
            for (slot, &candidate) in window.clone().zip(&self.free[window]) {
                let key = self.key(self.loss[candidate as usize], candidate);
                if key < best.0 && allowed(candidate) {
                    best = (key, Some(slot));
                }
            }
        }
        best.1.map(|slot| self.remove_at(slot))
    }

    /// Adds the candidate that gains most of those that would help a few random wrong rows.
    pub fn add_remedy(&mut self, rng: &mut Rng) -> Option<u32> {
        let mut best = ((true, i64::MAX), None);
        for _ in 0..PICKS {
            let row = *rng.choice(&self.wrong)? as usize;
            let ahead = &self.instance.lists[row][..self.seat(row, self.voters() - 1)];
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

/// 1 for a friend; 0 for an enemy or an empty seat.
#[inline(always)]
fn is_friend(list: &[Entry], at: usize) -> i32 {
    list.get(at).map_or(0, |entry| i32::from(entry.is_friend()))
}
