//! Kingma and Ba's Adam, with a step length for each block of values.
//!
//! Adam steps equally far along every column. That finds the narrow columns of an unscaled table,
//! but also the noise in nearly constant ones, so each column's divisor is blended with the block's.

use rayon::prelude::*;

use super::kernel::{MIN_TASK, flushed, squared_norm, vectorised};
use super::rows::cut;

/// The decays of the means of the gradient and of its square. Descents are short, so both are quick.
const MOMENTUM: f32 = 0.8;
const MEMORY: f32 = 0.98;

pub struct Adam {
    lengths: Vec<usize>,
    means: Vec<f32>,
    squares: Vec<f32>,
    /// For each block, the sum of its squares.
    totals: Vec<f32>,
    /// `MOMENTUM` and `MEMORY` to the power of the steps taken.
    decays: [f32; 2],
    /// The block's share in each divisor.
    blend: f32,
}

/// How far one block moves.
#[derive(Clone, Copy)]
pub struct StepSize {
    /// The length of a step while the gradient is steady.
    pub length: f32,
    /// A gradient much shorter than this hardly moves the block.
    pub floor: f32,
}

impl Adam {
    /// For consecutive blocks of these lengths.
    pub fn new(lengths: Vec<usize>, blend: f32) -> Self {
        let values = lengths.iter().sum();
        Self {
            means: vec![0.0; values],
            squares: vec![0.0; values],
            totals: vec![0.0; lengths.len()],
            decays: [1.0; 2],
            blend,
            lengths,
        }
    }

    pub fn step(
        &mut self,
        values: &mut [f32],
        gradient: &mut [f32],
        step_size: impl Fn(usize) -> StepSize + Sync,
    ) {
        let blend = self.blend;
        self.decays = [self.decays[0] * MOMENTUM, self.decays[1] * MEMORY];
        let [unbias_mean, unbias_square] = self.decays.map(|decay| 1.0 / (1.0 - decay));
        let fewest = (MIN_TASK / 8 * self.lengths.len()).div_ceil(values.len().max(1));
        let [means, squares, values, gradient] =
            [&mut self.means[..], &mut self.squares, values, gradient]
                .map(|flat| cut(flat, self.lengths.iter().copied()));
        let blocks = (means, squares, &mut self.totals, values, gradient);
        let blocks = blocks.into_par_iter().enumerate().with_min_len(fewest);
        blocks.for_each(|(at, (means, squares, total, values, gradient))| {
            let StepSize { length, floor } = step_size(at);
            vectorised(
                #[inline(always)]
                || {
                    let norm = squared_norm(gradient);
                    if !norm.is_finite() {
                        return;
                    }
                    *total += (1.0 - MEMORY) * (norm - *total);
                    let shared = blend * *total * unbias_square + floor * floor + 1e-30;
                    let own = (1.0 - blend) * values.len() as f32 * unbias_square;
                    let moments = means.iter_mut().zip(squares.iter_mut());
                    for ((value, &slope), (mean, square)) in
                        values.iter_mut().zip(&*gradient).zip(moments)
                    {
                        *mean = flushed(*mean + (1.0 - MOMENTUM) * (slope - *mean));
                        *square = flushed(*square + (1.0 - MEMORY) * (slope * slope - *square));
                        *value -= length * unbias_mean * *mean / (own * *square + shared).sqrt();
                    }
                },
            );
        });
    }
}
