//! Random noise on the training rows. The likelihood would otherwise fit every row of a small set.

use fastrand::Rng;

use crate::prototypes::learn::working::WorkingRows;
use crate::prototypes::learn::working::kernel::{add_scaled, vectorised};

/// Each row takes a random stretch of a table with this many spare values, which is far quicker
/// than drawing its own.
const SPARE_VALUES: usize = 1 << 15;

pub struct Noise {
    /// Roughly normal, with a standard deviation of one.
    table: Vec<f32>,
    /// Of the rows, without padding.
    columns: usize,
}

impl Noise {
    pub fn new(columns: usize, rng: &mut Rng) -> Self {
        let draw = |_| 2.0 * (rng.f32() + rng.f32() + rng.f32() - 1.5);
        Self {
            table: (0..columns + SPARE_VALUES).map(draw).collect(),
            columns,
        }
    }

    /// Adds noise of this standard deviation to every column. Sparse rows get it on their entries.
    pub fn add_to(&self, rows: &mut WorkingRows, deviation: f32, rng: &mut Rng) {
        vectorised(
            #[inline(always)]
            || {
                for row in rows.rows_mut() {
                    add_scaled(
                        row,
                        deviation,
                        &self.table[rng.usize(..SPARE_VALUES)..][..self.columns],
                    );
                }
            },
        );
    }
}
