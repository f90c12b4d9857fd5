//! A row's distances to its nearest friend and its nearest enemy. A friend has the row's label,
//! and an enemy has another.

use super::collect::Collector;
use crate::space::{Margin, Space};

/// Collects both distances. That to the friend includes the margin of the safe rule.
pub struct FriendAndEnemy<'a> {
    member_labels: &'a [u32],
    label: u32,
    stretch: f64,
    slack: f64,
    max_ratio: f64,
    pub friend: f64,
    pub enemy: f64,
}

impl<'a> FriendAndEnemy<'a> {
    /// For `row` of `queries`, which has `label`. It finds the smaller of the two distances; the
    /// other may be too large, or infinite.
    #[inline]
    pub fn new(
        member_labels: &'a [u32],
        label: u32,
        margin: &Margin,
        queries: &dyn Space,
        row: u32,
    ) -> Self {
        Self {
            member_labels,
            label,
            stretch: 1.0 + margin.relative,
            slack: margin.slack_of(queries, row),
            max_ratio: 1.0,
            friend: f64::INFINITY,
            enemy: f64::INFINITY,
        }
    }

    /// Also finds the larger distance, if it is at most `max_ratio` times the smaller.
    pub fn up_to_ratio(self, max_ratio: f64) -> Self {
        Self { max_ratio, ..self }
    }

    /// Whether the row is classified correctly under the safe rule.
    pub fn is_safe(&self) -> bool {
        self.friend < self.enemy
    }
}

impl Collector for FriendAndEnemy<'_> {
    #[inline]
    fn bound(&self) -> f64 {
        let (nearer, farther) = match self.is_safe() {
            true => (self.friend, self.enemy),
            false => (self.enemy, self.friend),
        };
        farther.min(self.max_ratio * nearer)
    }

    #[inline]
    fn offer(&mut self, row: u32, distance: f64) {
        if self.member_labels[row as usize] == self.label {
            self.friend = self.friend.min(distance * self.stretch + self.slack);
        } else {
            self.enemy = self.enemy.min(distance);
        }
    }
}
