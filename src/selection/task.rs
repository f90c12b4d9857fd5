//! The problem of choosing a fixed number of rows.

use crate::data::sampling::Quota;
use crate::space::{Margin, Shared};

/// What to choose from, and how a choice is scored.
#[derive(Clone, Copy)]
pub struct Task<'t, 'a> {
    pub space: &'t Shared<'a>,
    pub labels: &'t [u32],
    /// What each row counts for in the loss.
    pub weights: &'t [f32],
    /// The rows that every choice holds, in ascending order.
    pub pinned: &'t [u32],
    pub quota: &'t Quota,
    /// A row is right when most of this many nearest kept rows are friends.
    pub voters: usize,
    /// How much nearer a friend must be.
    pub margin: Margin,
    /// Whether a kept row is its own neighbour. If so, the loss is that of the training rows. If
    /// not, it says more about new rows.
    pub sees_itself: bool,
}

impl Task<'_, '_> {
    /// A row is right when the friend of the first rank is nearer than the enemy of the second.
    pub(super) fn ranks(&self) -> [usize; 2] {
        let majority = self.voters / 2 + 1;
        [majority, self.voters + 1 - majority]
    }
}
