//! What one walk searches: candidates and rows, numbered locally.

use crate::condense::problem::RankedRow;
use crate::util::lists::Lists;

/// The candidate that represents everything outside the instance: always kept, a friend of all.
pub const OUTSIDE: u32 = 0;

/// A position in a row's list.
#[derive(Clone, Copy, Default)]
#[repr(Rust, packed(2))]
pub struct Occurrence {
    pub row: u32,
    pub at: u16,
}

pub struct Instance {
    pub voters: usize,
    /// The problem's row for each candidate.
    pub candidates: Vec<u32>,
    pub is_pinned: Vec<bool>,
    /// The problem's row for each list, and whether this instance owns it.
    pub rows: Vec<(u32, bool)>,
    /// How many friends each row needs among its voters.
    pub needs: Vec<u8>,
    pub lists: Lists<RankedRow>,
    /// For each candidate, where the lists hold it. Empty until [`finish`](Self::finish).
    pub occurrences: Lists<Occurrence>,
}

impl Instance {
    pub fn new(voters: usize) -> Self {
        Self {
            voters,
            candidates: vec![u32::MAX],
            is_pinned: vec![true],
            rows: Vec::new(),
            needs: Vec::new(),
            lists: Lists::new(),
            occurrences: Lists::new(),
        }
    }

    pub fn add_candidate(&mut self, row: u32, is_pinned: bool) -> u32 {
        self.candidates.push(row);
        self.is_pinned.push(is_pinned);
        self.candidates.len() as u32 - 1
    }

    /// Takes the entries of `list`. A row that is not `owned` is also right when none is kept.
    pub fn add_row(&mut self, row: u32, need: u8, list: &mut Vec<RankedRow>, owned: bool) {
        while list.pop_if(|last| last.is_friend() != owned).is_some() {}
        if !list.is_empty() {
            if !owned {
                list.push(RankedRow::new(OUTSIDE, true));
            }
            self.rows.push((row, owned));
            self.needs.push(need);
            self.lists.push(list);
            list.clear();
        }
    }

    pub fn finish(&mut self) {
        let occurrences = (0..self.lists.len() as u32).flat_map(|row| {
            let places = (0..).zip(&self.lists[row as usize]);
            places.map(move |(at, entry)| (entry.row() as usize, Occurrence { row, at }))
        });
        self.occurrences = Lists::group(self.candidates.len(), occurrences);
    }

    /// The problem's rows for some candidates.
    pub fn rows_of(&self, candidates: &[u32]) -> Vec<u32> {
        candidates
            .iter()
            .map(|&candidate| self.candidates[candidate as usize])
            .collect()
    }
}
