//! The map between the rows of a problem and the caller's rows.

use super::deduplication::Deduplication;
use crate::{IgnoreReason, Subset};

/// How the rows of a problem relate to the caller's.
pub struct IndexMap {
    pub duplicates: Deduplication,
    /// The caller's row for each row of the problem.
    pub source: Vec<u32>,
    pub voters: usize,
    /// The caller's duplicates with a kept label, which the problem does not need but the answer
    /// holds.
    pub extra: Vec<u32>,
    /// The caller's rows that editing set aside.
    pub edited: Vec<u32>,
    /// A central row of the problem for each class.
    pub central: Vec<u32>,
    /// The rows of the problem that only `keep` brings in. They need not be right, but they vote.
    pub forced: Vec<u32>,
    /// The rows of the problem that the vote over all rows may get wrong.
    pub outvoted: Vec<u32>,
    /// For each label, whether all its rows are kept.
    pub kept_labels: Vec<bool>,
    /// The fewest rows that the options allow.
    pub least_size: usize,
    pub far_from_origin: bool,
    pub overflows: bool,
}

impl IndexMap {
    /// The rows that every answer holds beyond those of the problem.
    pub fn extra(&self) -> usize {
        self.extra.len()
    }

    pub fn covers_all_rows(&self) -> bool {
        self.left_out().iter().all(|(_, rows)| rows.is_empty())
    }

    /// The caller's rows that a row of the problem represents.
    pub fn represented(&self, row: u32) -> impl Iterator<Item = u32> {
        let copies = self.duplicates.copies(&self.source[row as usize]);
        copies[..1]
            .iter()
            .chain(copies.iter().skip(self.voters))
            .copied()
    }

    fn with_duplicates(&self, rows: &[u32]) -> Vec<u32> {
        rows.iter().flat_map(|&row| self.represented(row)).collect()
    }

    /// The caller's rows for a subset of the problem, in ascending order.
    pub fn indices(&self, kept: &[u32]) -> Vec<usize> {
        let rows = kept.iter().map(|&row| &self.source[row as usize]);
        let mut rows: Vec<usize> = rows.chain(&self.extra).map(|&row| row as usize).collect();
        rows.sort_unstable();
        rows
    }

    /// The rows of the problem for some of the caller's rows, with duplicates mapped to their
    /// first.
    pub fn locate(&self, indices: &[u32]) -> Vec<u32> {
        let Some(&last) = indices.iter().max() else {
            return Vec::new();
        };
        let mut wanted = vec![false; last as usize + 1];
        indices.iter().for_each(|&row| wanted[row as usize] = true);
        let is_wanted = |copy: u32| wanted.get(copy as usize) == Some(&true);
        let rows = 0..self.source.len() as u32;
        rows.filter(|&row| self.represented(row).any(is_wanted))
            .collect()
    }

    /// The caller's rows that no subset covers, by reason.
    pub fn left_out(&self) -> [(IgnoreReason, Vec<u32>); 5] {
        [
            (IgnoreReason::Overruled, self.duplicates.overruled.clone()),
            (IgnoreReason::Zero, self.duplicates.degenerate.zero.clone()),
            (
                IgnoreReason::Misread,
                self.duplicates.degenerate.misread.clone(),
            ),
            (IgnoreReason::Edited, self.edited.clone()),
            (IgnoreReason::Outvoted, self.with_duplicates(&self.outvoted)),
        ]
    }

    /// Fills in which rows the guarantee leaves out, and why.
    pub fn report(&self, mut subset: Subset, misclassified: &[u32], near_ties: &[u32]) -> Subset {
        let failed = [
            (IgnoreReason::Misclassified, misclassified),
            (IgnoreReason::Unresolved, near_ties),
        ];
        let failed = failed.map(|(reason, rows)| (reason, self.with_duplicates(rows)));
        for (reason, rows) in self.left_out().into_iter().chain(failed) {
            subset = subset.with_ignored(reason, &rows);
        }
        subset.with_range_flags(
            self.far_from_origin,
            self.overflows || self.duplicates.has_misread,
        )
    }
}
