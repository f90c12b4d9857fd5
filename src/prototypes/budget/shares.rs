//! How much of `max_bytes` is left for a new map and its points.

use super::bytes::FLOAT_BYTES;
use crate::prototypes::options::LearnOptions;

/// A summary of the rows gets at least one part in this many of the bytes.
const SUMMARY_ONE_IN: usize = 4;

#[derive(Debug, Clone, Copy)]
pub struct ByteBudget {
    total: usize,
    /// On a map that the model keeps from an earlier fit.
    spent: usize,
    /// If a summary of the rows needs room, its number of classes.
    summary_classes: Option<usize>,
}

impl ByteBudget {
    pub fn of(learning: &LearnOptions, spent: usize, classes: usize) -> Option<Self> {
        Some(Self {
            total: learning.max_bytes?,
            spent,
            summary_classes: learning.has_summary.then_some(classes),
        })
    }

    /// What a model may take if its points have `width` columns.
    pub fn available(&self, width: usize) -> usize {
        let of_summary = self
            .least_summary(width)
            .map_or(0, |least| least.max(self.total / SUMMARY_ONE_IN));
        self.total.saturating_sub(self.spent + of_summary)
    }

    /// The least total that makes so many bytes available.
    pub fn total_for(&self, bytes: usize, width: usize) -> usize {
        let own = bytes + self.spent;
        self.least_summary(width).map_or(own, |least| {
            own + least.max((own - 1) / (SUMMARY_ONE_IN - 1))
        })
    }

    /// One centre of 8 bits and one factor for each class, their levels, and a threshold.
    fn least_summary(&self, width: usize) -> Option<usize> {
        Some(self.summary_classes? * (width + FLOAT_BYTES) + (2 * width + 1) * FLOAT_BYTES)
    }
}
