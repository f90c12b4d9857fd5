//! A subset that changes one row at a time, and always knows what each change would cost.
//!
//! A row costs its weight for each friend that it lacks among its voters. It adds to the `gain` of
//! the candidates ahead of its last voter and to the `loss` of its voters, so a change touches
//! only the rows that have the changed candidate among their voters or next in line.

mod choice;
mod flip;
mod scores;

use std::num::Wrapping;

use super::instance::{Instance, OUTSIDE, Occurrence};
use crate::condense::problem::RankedRow;

/// Scores only steer the search, so an overflow on extreme input is harmless.
type Score = Wrapping<i32>;

/// A candidate that changed in the last this many flips is added only as a last resort.
const TABU: u32 = 2;

#[derive(Clone, Copy)]
struct RowState {
    weight: Score,
    /// The row's position in `wrong`, while it is there.
    slot: u32,
    first_enemy: u16,
    friends: u16,
}

/// `SINGLE` says that there is one voter, which lets the compiler drop the loops over voters.
pub struct Walk<'a, const SINGLE: bool> {
    pub instance: &'a Instance,
    rows: Vec<RowState>,
    /// For each row, the positions in its list of its voters and of the next kept row; the list's
    /// length for each that is missing.
    positions: Vec<u16>,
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
    affected: Vec<Occurrence>,
}

impl<'a, const SINGLE: bool> Walk<'a, SINGLE> {
    /// `is_kept` and `weight` are indexed by the problem's rows.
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
            positions: Vec::with_capacity(lists.len() * (instance.voters + 1)),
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
            let positions = kept
                .chain(std::iter::repeat(list.len()))
                .take(instance.voters + 1);
            walk.positions.extend(positions.map(|at| at as u16));
            let first_enemy = list.iter().take_while(|entry| entry.is_friend()).count() as u16;
            let friends = walk.need(row) as u16;
            walk.rows.push(RowState {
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
    fn position(&self, row: usize, voter: usize) -> usize {
        self.positions[row * (self.voters() + 1) + voter] as usize
    }

    pub fn weight(&self, row: usize) -> i32 {
        self.rows[row].weight.0
    }

    /// Counts the row's friendly voters, and updates the list of wrong rows.
    #[inline(always)]
    fn recount(&mut self, row: usize, list: &[RankedRow]) {
        let friends: i32 = (0..self.voters())
            .map(|voter| is_friend(list, self.position(row, voter)))
            .sum();
        let RowState {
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

    /// Raises the weight of each wrong row.
    pub fn weigh_wrong(&mut self) {
        for at in 0..self.wrong.len() {
            self.add_weight(self.wrong[at] as usize, 1);
        }
    }
}

/// 1 for a friend; 0 for an enemy or an empty position.
#[inline(always)]
fn is_friend(list: &[RankedRow], at: usize) -> i32 {
    list.get(at).map_or(0, |entry| i32::from(entry.is_friend()))
}
