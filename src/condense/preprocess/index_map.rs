//! From the answer to a problem back to the caller's rows.

use super::deduplication::Roster;
use crate::{IgnoreReason, Subset};

/// How the rows of a problem relate to the caller's.
pub struct Origin {
    pub roster: Roster,
    /// The caller's row for each row of the problem.
    pub source: Vec<u32>,
    pub voters: usize,
    /// The caller's duplicates with a kept label, which the problem does not need but the answer holds.
    pub extra: Vec<u32>,
    /// The caller's rows that editing set aside.
    pub edited: Vec<u32>,
    /// A central row of the problem for each class.
    pub central: Vec<u32>,
    /// The rows of the problem that only `keep` brings in. They are not judged, but may mislead.
    pub guests: Vec<u32>,
    /// The rows of the problem that the vote over all rows may get wrong.
    pub outvoted: Vec<u32>,
    /// For each label, whether all its rows are kept.
    pub kept_labels: Vec<bool>,
    /// The fewest rows that the options allow.
    pub least_size: usize,
    pub far_from_origin: bool,
    pub overflows: bool,
}

impl Origin {
    /// The rows that every answer holds beyond those of the problem.
    pub fn extra(&self) -> usize {
        self.extra.len()
    }

    pub fn covers_all_rows(&self) -> bool {
        self.left_out().iter().all(|(_, rows)| rows.is_empty())
    }

    /// The caller's rows that a row of the problem answers for.
    pub fn stands_for(&self, row: u32) -> impl Iterator<Item = u32> {
        let copies = self.roster.copies(&self.source[row as usize]);
        copies[..1]
            .iter()
            .chain(copies.iter().skip(self.voters))
            .copied()
    }

    fn with_duplicates(&self, rows: &[u32]) -> Vec<u32> {
        rows.iter().flat_map(|&row| self.stands_for(row)).collect()
    }

    /// The caller's rows for a subset of the problem, in ascending order.
    pub fn indices(&self, kept: &[u32]) -> Vec<usize> {
        let rows = kept.iter().map(|&row| &self.source[row as usize]);
        let mut rows: Vec<usize> = rows.chain(&self.extra).map(|&row| row as usize).collect();
        rows.sort_unstable();
        rows
    }

    /// The rows of the problem for some of the caller's rows, with duplicates mapped to their first.
    pub fn locate(&self, indices: &[u32]) -> Vec<u32> {
        let Some(&last) = indices.iter().max() else {
            return Vec::new();
        };
        let mut wanted = vec![false; last as usize + 1];
        indices.iter().for_each(|&row| wanted[row as usize] = true);
        let is_wanted = |copy: u32| wanted.get(copy as usize) == Some(&true);
        let rows = 0..self.source.len() as u32;
        rows.filter(|&row| self.stands_for(row).any(is_wanted))
            .collect()
    }

    /// The caller's rows that no subset covers, by reason.
    pub fn left_out(&self) -> [(IgnoreReason, Vec<u32>); 5] {
        [
            (IgnoreReason::Overruled, self.roster.overruled.clone()),
            (IgnoreReason::Zero, self.roster.degenerate.zero.clone()),
            (
                IgnoreReason::Misread,
                self.roster.degenerate.misread.clone(),
            ),
            (IgnoreReason::Edited, self.edited.clone()),
            (IgnoreReason::Outvoted, self.with_duplicates(&self.outvoted)),
        ]
    }

    /// Fills in which rows the guarantee leaves out, and why.
    pub fn account(&self, mut subset: Subset, misclassified: &[u32], doubts: &[u32]) -> Subset {
        let failed = [
            (IgnoreReason::Misclassified, misclassified),
            (IgnoreReason::Unresolved, doubts),
        ];
        let failed = failed.map(|(reason, rows)| (reason, self.with_duplicates(rows)));
        for (reason, rows) in self.left_out().into_iter().chain(failed) {
            subset = subset.with_ignored(reason, &rows);
        }
        subset.with_range_flags(
            self.far_from_origin,
            self.overflows || self.roster.has_misread,
        )
    }
}
