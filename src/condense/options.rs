//! What to ask of [`condense_in`](crate::condense_in).

use crate::space::OnConflict;
use crate::{InputError, Result};

/// The options of [`condense_in`](crate::condense_in). Start from [`Options::default`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How much to search when the budget has no time limit: 0 for not at all, 1 by default.
    pub effort: f64,
    /// The number of neighbours that vote.
    pub neighbors: usize,
    /// Whether each vote counts by the inverse of its distance. It matters only with several.
    pub weighted: bool,
    /// First set aside the rows that this many of their neighbours outvote.
    pub edit: Option<usize>,
    /// Keep no more rows than this, even if some are then misclassified.
    pub max_size: Option<usize>,
    /// Labels whose rows are all kept.
    pub keep: Vec<u32>,
    /// The distance for a `Dataset`.
    #[deprecated(note = "`Labelled` has its own distance")]
    #[doc(hidden)]
    #[allow(deprecated)]
    pub metric: crate::space::Metric,
    /// What to do with conflicts.
    pub on_conflict: OnConflict,
    /// Rows to start from, such as an earlier subset. They are kept only where they are needed.
    pub init: Vec<usize>,
    /// Seeds the search.
    pub seed: u64,
    /// Rows that must be kept, or a duplicate of each: a stream has discarded rows that rely on
    /// them.
    pub(crate) pinned: Vec<u32>,
    /// Whether to allow for scikit-learn's rounding, or only for our own.
    pub(crate) is_safe: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            effort: 1.0,
            neighbors: 1,
            weighted: false,
            edit: None,
            max_size: None,
            keep: Vec::new(),
            #[allow(deprecated)]
            metric: Default::default(),
            on_conflict: OnConflict::default(),
            init: Vec::new(),
            seed: 0,
            pinned: Vec::new(),
            is_safe: true,
        }
    }
}

/// The most neighbours that may vote. Memory grows with rows times neighbours.
pub const MAX_NEIGHBORS: usize = 255;

impl Options {
    /// For a search under the exact rule.
    pub(crate) fn exact() -> Self {
        Self {
            is_safe: false,
            ..Self::default()
        }
    }

    pub(super) fn validate(&self, rows: usize, classes: usize) -> Result<()> {
        for (name, value) in [
            ("Options::neighbors", self.neighbors),
            ("edit", self.edit.unwrap_or(1)),
        ] {
            if !(1..=MAX_NEIGHBORS).contains(&value) {
                return Err(InputError::NeighborsOutOfRange {
                    name: name.into(),
                    limit: MAX_NEIGHBORS,
                    value,
                }
                .into());
            }
        }
        if let Some(row) = self.init.iter().find(|&&row| row >= rows) {
            return Err(InputError::InitOutOfRange { row: *row, rows }.into());
        }
        if !(0.0..f64::INFINITY).contains(&self.effort) {
            return Err(InputError::Effort {
                effort: self.effort,
            }
            .into());
        }
        match self.keep.iter().find(|&&label| label as usize >= classes) {
            Some(label) => Err(InputError::UnknownLabelToKeep { label: *label }.into()),
            None => Ok(()),
        }
    }

    /// For each label, whether all its rows are kept.
    pub(super) fn kept_labels(&self, classes: usize) -> Vec<bool> {
        let mut kept = vec![false; classes];
        self.keep
            .iter()
            .for_each(|&label| kept[label as usize] = true);
        kept
    }
}
