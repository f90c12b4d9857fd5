//! Groups of duplicate rows. A group with more than one label is a *conflict*.
//!
//! Rows are duplicates when the distance cannot tell them apart, so under cosine parallel rows are.
//! They are grouped by a hash and then compared exactly, in O(n log n).

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Space;
use crate::{Error, Points, Result, Stop, memory};

/// What to do with duplicate rows that have different labels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum OnConflict {
    /// Keep the group's most frequent label (of several, the earliest) and ignore the other rows.
    #[default]
    Majority,
    /// Fail with [`Error::Conflict`].
    Raise,
}

/// The first row of the label that wins a group of duplicates: a `favoured` label, then the most
/// frequent, then the earliest.
pub(crate) fn majority_row(group: &[u32], labels: &[u32], favoured: impl Fn(u32) -> bool) -> u32 {
    let mut votes = BTreeMap::new();
    for &row in group {
        *votes.entry(labels[row as usize]).or_insert(0) += 1;
    }
    let strength = |row: &&u32| {
        let label = labels[**row as usize];
        (favoured(label), votes[&label])
    };
    // Reversed, because the last of equals is the maximum.
    *group
        .iter()
        .rev()
        .max_by_key(strength)
        .expect("a group has a row")
}

/// The groups of duplicates among some rows. `-0.0` equals `0.0`.
#[derive(Debug, Clone)]
pub struct DuplicateGroups {
    rows: usize,
    groups: Vec<Vec<u32>>,
}

impl DuplicateGroups {
    /// Groups the rows in O(n log n).
    pub fn new(points: Points<'_>) -> Self {
        Self::of_points(points, &Stop::default()).expect("enough memory")
    }

    pub(crate) fn of_points(points: Points<'_>, stop: &Stop) -> Result<Self> {
        let row = |row: u32| points.row(row as usize);
        Self::group(
            points.len(),
            &|at| hash_values(row(at)),
            &|a, b| row(a) == row(b),
            stop,
        )
    }

    /// Groups the rows of any space. Fails when `stop` does.
    pub fn of(space: &dyn Space, stop: &Stop) -> Result<Self> {
        let same = |a, b| space.same_place(a, b);
        Self::group(space.len(), &|row| space.fingerprint(row), &same, stop)
    }

    fn group(
        rows: usize,
        fingerprint: &(dyn Fn(u32) -> u64 + Sync),
        same: &dyn Fn(u32, u32) -> bool,
        stop: &Stop,
    ) -> Result<Self> {
        const TASK: usize = 1024;
        let mut keyed = memory::filled(0_u64, rows)?;
        keyed
            .par_chunks_mut(TASK)
            .enumerate()
            .try_for_each(|(task, keys)| {
                for (key, row) in keys.iter_mut().zip((task * TASK) as u32..) {
                    *key = fingerprint(row) & !u64::from(u32::MAX) | u64::from(row);
                }
                stop.check()
            })?;
        keyed.par_sort_unstable();
        let (mut groups, mut compared) = (Vec::new(), 0_usize);
        for run in keyed
            .chunk_by(|a, b| a >> 32 == b >> 32)
            .filter(|run| run.len() > 1)
        {
            // Rows with one hash are nearly always one group.
            let mut found: Vec<Vec<u32>> = Vec::new();
            for row in run.iter().map(|&key| key as u32) {
                compared += found.len();
                if compared >= TASK {
                    compared = 0;
                    stop.check()?;
                }
                match found.iter_mut().find(|group| same(group[0], row)) {
                    Some(group) => group.push(row),
                    None => found.push(vec![row]),
                }
            }
            groups.extend(found.into_iter().filter(|group| group.len() > 1));
        }
        groups.sort_unstable_by_key(|group| group[0]);
        Ok(Self { rows, groups })
    }

    pub(crate) fn len(&self) -> usize {
        self.rows
    }

    /// The groups of two rows or more, each in ascending order.
    pub fn groups(&self) -> &[Vec<u32>] {
        &self.groups
    }

    /// The rows that duplicate no earlier row, in ascending order.
    pub fn firsts(&self) -> Vec<usize> {
        let mut first = vec![true; self.rows];
        for &row in self.groups.iter().flat_map(|group| &group[1..]) {
            first[row as usize] = false;
        }
        (0..self.rows).filter(|&row| first[row]).collect()
    }

    /// For each row, the first row of its group.
    pub fn first_of_each(&self) -> Vec<u32> {
        let mut firsts: Vec<u32> = (0..self.rows as u32).collect();
        for group in &self.groups {
            group
                .iter()
                .for_each(|&row| firsts[row as usize] = group[0]);
        }
        firsts
    }

    /// Fails with [`Error::Conflict`] when a group has two labels.
    pub fn reject_conflicts(&self, labels: &[u32]) -> Result<()> {
        for group in &self.groups {
            let first = group[0] as usize;
            if let Some(&other) = group
                .iter()
                .find(|&&row| labels[row as usize] != labels[first])
            {
                return Err(Error::Conflict(first, other as usize));
            }
        }
        Ok(())
    }
}

pub(super) fn hash_values(values: &[f64]) -> u64 {
    // Adding zero turns -0.0 into 0.0.
    hash_words(values.iter().map(|value| (value + 0.0).to_bits()))
}

pub(super) fn hash_words(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(0, |state: u64, word| {
        let wide = u128::from(state ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
        (wide >> 64) as u64 ^ wide as u64
    })
}
