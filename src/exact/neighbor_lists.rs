//! Each point's nearest neighbours, in an order that is safe for lower bounds.
//!
//! A list starts with the point itself, and every friend that is strictly nearer than an enemy
//! comes before it. Near-ties at the front are ordered exactly. Later ones put the friends first,
//! which only weakens a clause; the exact check of each solution makes up for it.

use super::limits::OnProgress;
use super::points::DistinctPoints;
use crate::neighbors::{BLOCK, Neighbor, all_rows};
use crate::space::Rounding;
use crate::{Result, memory};

/// The most entries of all lists together at first, and the most that are added later.
const MAX_ENTRIES: usize = 1 << 24;
/// The most entries of one list that are ordered in exact arithmetic.
const MAX_EXACT: usize = 32;
/// The most coordinates that are spent on that, over all lists.
const MAX_EXACT_COORDS: usize = 1 << 21;

/// A neighbour, and whether it has the label of the list's owner.
#[derive(Debug, Clone, Copy)]
pub struct NeighborEntry(u32);

impl NeighborEntry {
    fn new(row: u32, friend: bool) -> Self {
        Self(row << 1 | u32::from(friend))
    }

    pub fn row(self) -> u32 {
        self.0 >> 1
    }

    pub fn is_friend(self) -> bool {
        self.0 & 1 == 1
    }
}

pub struct NeighborLists<'a> {
    pub points: DistinctPoints<'a>,
    pub lists: Vec<Vec<NeighborEntry>>,
    /// The length that each list was asked to have.
    lengths: Vec<usize>,
    /// How many entries may still be added.
    room: usize,
}

impl<'a> NeighborLists<'a> {
    pub fn new(
        points: DistinctPoints<'a>,
        longest: usize,
        on_progress: OnProgress<'_>,
    ) -> Result<Self> {
        let length = longest.min(MAX_ENTRIES / points.len()).min(points.len());
        // The clauses made from the lists take several times their memory.
        memory::ensure(points.len() * length * 24)?;
        let mut neighbors = Self {
            lists: Vec::with_capacity(points.len()),
            lengths: vec![length; points.len()],
            points,
            room: MAX_ENTRIES,
        };
        let block = ((1 << 28) / neighbors.coords()).clamp(1, BLOCK);
        for rows in all_rows(neighbors.points.len()).chunks(block) {
            on_progress(0)?;
            let lists = neighbors.list(rows, length)?;
            neighbors.lists.extend(lists);
        }
        Ok(neighbors)
    }

    fn coords(&self) -> usize {
        self.points.len() * self.points.space().width()
    }

    pub fn has_room(&self) -> bool {
        self.room > 0
    }

    /// Makes one list about four times as long. Its old entries stay in place.
    pub fn lengthen(&mut self, row: u32) -> Result<()> {
        let old = self.lengths[row as usize];
        let length = self.points.len().min(4 * old);
        self.room = self.room.saturating_sub(length - old);
        self.lengths[row as usize] = length;
        self.lists[row as usize] = self.list(&[row], length)?.remove(0);
        Ok(())
    }

    fn list(&self, rows: &[u32], length: usize) -> Result<Vec<Vec<NeighborEntry>>> {
        let found = rows.iter().zip(self.points.nearest(rows, length)?);
        Ok(found.map(|(&row, near)| self.order(row, &near)).collect())
    }

    fn order(&self, row: u32, near: &[Neighbor]) -> Vec<NeighborEntry> {
        let (points, rounding) = (&self.points, self.points.space().rounding());
        let close = |a: &Neighbor, b: &Neighbor| b.distance() <= rounding.beyond(a.distance());
        let exact = MAX_EXACT.min(MAX_EXACT_COORDS / self.coords());
        let mut runs = near.chunk_by(close);
        if near.len() < points.len() {
            // The last run of near-ties may continue beyond the list.
            runs.next_back();
        }
        let mut list = Vec::with_capacity(near.len());
        list.push(NeighborEntry::new(row, true));
        for run in runs {
            let start = list.len();
            let others = run.iter().filter(|other| other.row != row);
            list.extend(
                others.map(|o| NeighborEntry::new(o.row, points.label(o.row) == points.label(row))),
            );
            let (end, entries) = (list.len(), &mut list[start..]);
            if entries
                .windows(2)
                .all(|w| w[0].is_friend() == w[1].is_friend())
            {
                continue;
            }
            if rounding == Rounding::NONE {
                entries.sort_by_key(|entry| entry.is_friend());
            } else if end <= exact {
                entries.sort_by(|a, b| {
                    points
                        .space()
                        .compare(row, a.row(), b.row())
                        .then(a.is_friend().cmp(&b.is_friend()))
                });
            } else {
                entries.sort_by_key(|entry| !entry.is_friend());
            }
        }
        list
    }
}
