//! The rows that may be selected.

use std::collections::BTreeMap;

use crate::data::sampling::{Quota, class_sizes};
use crate::neighbors::all_rows;
use crate::prototypes::evaluation::weight_by_label;
use crate::prototypes::options::{Options, Size};
use crate::selection::Task;
use crate::space::{DuplicateGroups, Labelled, Margin};
use crate::{Result, Stop};

pub struct Pool<'p> {
    pub data: &'p Labelled<'p>,
    /// What each row counts for in the loss.
    pub weights: &'p [f32],
    /// The caller's, if any. They are part of `weights` already.
    pub class_weights: &'p [f64],
    /// Whether a row coincides with a greater weight of rows of another label. Selecting it would
    /// take those rows from their majority.
    is_outvoted: Vec<bool>,
    /// The first row with the same coordinates and the same label.
    originals: Vec<u32>,
    has_fixed_counts: bool,
}

impl<'p> Pool<'p> {
    pub fn new(
        data: &'p Labelled<'p>,
        weights: &'p [f32],
        options: &'p Options,
        stop: &Stop,
    ) -> Result<Self> {
        let (mut is_outvoted, mut originals) = (vec![false; data.len()], all_rows(data.len()));
        for group in DuplicateGroups::of(&*data.space, stop)?.groups() {
            let votes = weight_by_label(group, &data.labels, weights);
            let most = votes.values().copied().fold(0.0, f64::max);
            let mut firsts = BTreeMap::new();
            for &row in group {
                originals[row as usize] = *firsts.entry(data.label(row)).or_insert(row);
                is_outvoted[row as usize] = votes[&data.label(row)] < most;
            }
        }
        Ok(Self {
            data,
            weights,
            class_weights: &options.class_weights,
            is_outvoted,
            originals,
            has_fixed_counts: matches!(options.size, Size::ByClass(_)),
        })
    }

    pub fn is_outvoted(&self, row: u32) -> bool {
        self.is_outvoted[row as usize]
    }

    /// The number of rows that are neither outvoted nor copies.
    pub fn useful_rows(&self) -> usize {
        let is_useful = |&(row, &original): &(u32, &u32)| row == original && !self.is_outvoted(row);
        (0..).zip(&self.originals).filter(is_useful).count()
    }

    pub fn task<'t>(&'t self, quota: &'t Quota, pinned: &'t [u32]) -> Task<'t, 'p> {
        Task {
            space: &self.data.space,
            labels: &self.data.labels,
            weights: self.weights,
            pinned,
            quota,
            voters: 1,
            margin: Margin::NONE,
            sees_itself: false,
        }
    }

    /// The candidates among `rows`, and as much of the quota as they can meet. Copies, and then
    /// outvoted rows, are candidates only where the others are too few.
    pub fn candidates(&self, rows: &[u32], quota: &Quota) -> (Vec<u32>, Quota) {
        let Self {
            data, is_outvoted, ..
        } = self;
        // A fold may hold out the original, and the first of its copies then takes its place.
        let (mut is_copy, mut is_seen) = (vec![false; data.len()], vec![false; data.len()]);
        for &row in rows {
            let original = self.originals[row as usize] as usize;
            is_copy[row as usize] = std::mem::replace(&mut is_seen[original], true);
        }
        let sizes =
            |rows: &[u32]| class_sizes(rows.iter().map(|&row| data.label(row)), data.classes);
        let rank =
            |row: u32| 2 * u8::from(is_outvoted[row as usize]) + u8::from(is_copy[row as usize]);
        let (mut candidates, mut spare): (Vec<u32>, Vec<u32>) =
            rows.iter().partition(|&&row| rank(row) == 0);
        spare.sort_by_key(|&row| rank(row));
        let mut counts = sizes(&candidates);
        spare.retain(|&row| {
            let class = data.label(row) as usize;
            let is_needed = counts[class] < quota.fewest[class]
                && (self.has_fixed_counts || !is_outvoted[row as usize]);
            counts[class] += usize::from(is_needed);
            candidates.extend(is_needed.then_some(row));
            !is_needed
        });
        if !self.has_fixed_counts {
            candidates.extend(
                spare
                    .iter()
                    .take(quota.total.saturating_sub(candidates.len())),
            );
        }
        let fewest: Vec<usize> = quota
            .fewest
            .iter()
            .zip(sizes(&candidates))
            .map(|(&fewest, rows)| fewest.min(rows))
            .collect();
        let total = if self.has_fixed_counts {
            fewest.iter().sum()
        } else {
            quota.total.min(candidates.len())
        };
        (candidates, Quota { total, fewest })
    }
}
