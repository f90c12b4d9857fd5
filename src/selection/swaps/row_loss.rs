//! What one row adds to the loss, in whole numbers.

use crate::fitting::balance::discount;
use crate::fitting::smooth::{margin, step};

/// The loss of a hopeless row of weight one.
pub const UNIT: f32 = 65536.0;

/// What a row's margin costs.
#[derive(Debug, Clone, Copy)]
pub struct LossParameters {
    /// Of the smooth step.
    pub steepness: f32,
    /// The share of the loss that is a plain count of errors.
    pub strictness: f32,
}

/// A row's loss, and how much it would rise without a deciding friend, or enemy.
#[derive(Debug, Clone, Copy, Default)]
pub struct RowLoss {
    pub loss: i64,
    pub rises: [i64; 2],
    pub is_wrong: bool,
}

impl LossParameters {
    /// From the keys of the deciding friend and the next, and the same for the enemies.
    #[inline]
    pub(super) fn row_loss(
        self,
        [friends, enemies]: [[f32; 2]; 2],
        weight: f32,
        tail_factor: f32,
    ) -> RowLoss {
        let loss = |friend: f32, enemy: f32| {
            let margin = margin(friend, enemy);
            let smooth = step(self.steepness * margin) * discount(tail_factor, margin);
            let error = f32::from(u8::from(friend >= enemy));
            (UNIT * weight * (smooth + self.strictness * (error - smooth))) as i64
        };
        let now = loss(friends[0], enemies[0]);
        RowLoss {
            loss: now,
            rises: [
                loss(friends[1], enemies[0]) - now,
                loss(friends[0], enemies[1]) - now,
            ],
            is_wrong: friends[0] >= enemies[0],
        }
    }
}
