//! Evenly spaced levels for the columns of a model, and rounding to them.

use super::kernel::vectorised;
use super::rows::WorkingRows;

/// A value of column `k` becomes `offsets[k] + steps[k] * code`, for a code of so many `bits`.
#[derive(Debug, Clone)]
pub struct Grid {
    pub bits: u8,
    pub offsets: Vec<f32>,
    pub steps: Vec<f32>,
}

/// The levels of a whole model.
#[derive(Debug, Clone)]
pub struct Grids {
    pub map: Option<Grid>,
    pub points: Grid,
}

impl Grid {
    /// The highest code.
    pub fn top(bits: u8) -> f32 {
        ((1_u32 << bits) - 1) as f32
    }

    /// The code of the nearest level.
    pub fn code(&self, column: usize, value: f32) -> f32 {
        ((value - self.offsets[column]) * inverse(self.steps[column]))
            .round_ties_even()
            .clamp(0.0, Self::top(self.bits))
    }

    /// Rounds each value of some rows to the nearest level.
    pub fn round(&self, values: &mut [f32]) {
        let top = Self::top(self.bits);
        let inverses: Vec<f32> = self.steps.iter().copied().map(inverse).collect();
        vectorised(
            #[inline(always)]
            || {
                for row in values.chunks_exact_mut(self.steps.len()) {
                    let levels = self.offsets.iter().zip(&self.steps).zip(&inverses);
                    for (value, ((offset, step), inverse)) in row.iter_mut().zip(levels) {
                        *value = offset
                            + step
                                * ((*value - offset) * inverse)
                                    .round_ties_even()
                                    .clamp(0.0, top);
                    }
                }
            },
        );
    }
}

impl Grids {
    pub fn round(&self, points: &mut WorkingRows, matrix: Option<&mut WorkingRows>) {
        self.points.round(points.values_mut());
        if let (Some(grid), Some(matrix)) = (&self.map, matrix) {
            grid.round(matrix.values_mut());
        }
    }
}

fn inverse(step: f32) -> f32 {
    if step > 1e-30 { step.recip() } else { 0.0 }
}
