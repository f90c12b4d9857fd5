//! Kingma and Ba's Adam, with a step length for each block of values.
//!
//! Adam steps equally far along every column. That finds the narrow columns of an unscaled blocks,
//! but also the noise in nearly constant ones, so each column's divisor is blended with the block's.

use rayon::prelude::*;

use crate::prototypes::learn::working::kernel::{flushed, squared_norm, vectorised};
use crate::prototypes::learn::working::{MIN_TASK, WorkingRows};

const MOMENTUM: f32 = 0.8;
const MEMORY: f32 = 0.98;

pub struct Adam {
    means: Vec<f32>,
    squares: Vec<f32>,
    /// For each block, the sum of its squares.
    totals: Vec<f32>,
    /// `MOMENTUM` and `MEMORY` to the power of the steps taken.
    decays: [f32; 2],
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
    /// Each row of `blocks` is a block.
    pub fn new(blocks: &WorkingRows) -> Self {
        Self {
            means: vec![0.0; blocks.values().len()],
            squares: vec![0.0; blocks.values().len()],
            totals: vec![0.0; blocks.len()],
            decays: [1.0; 2],
        }
    }

    /// `blend` is the block's share in each column's divisor.
    pub fn step(
        &mut self,
        blocks: &mut WorkingRows,
        gradient: &[f32],
        blend: f32,
        step_size: impl Fn(usize) -> StepSize + Sync,
    ) {
        self.decays = [self.decays[0] * MOMENTUM, self.decays[1] * MEMORY];
        let [unbias_mean, unbias_square] = self.decays.map(|decay| 1.0 / (1.0 - decay));
        let spans: Vec<_> = (0..blocks.len())
            .map(|at| blocks.span(at..at + 1))
            .collect();
        let parts = (
            blocks.cut(&mut self.means),
            blocks.cut(&mut self.squares),
            &mut self.totals,
            blocks.rows_mut(),
            spans,
        );
        let fewest = (MIN_TASK / 8 * parts.2.len()).div_ceil(gradient.len().max(1));
        let parts = parts.into_par_iter().enumerate().with_min_len(fewest);
        parts.for_each(|(at, (means, squares, total, values, span))| {
            let (gradient, StepSize { length, floor }) = (&gradient[span], step_size(at));
            vectorised(
                #[inline(always)]
                || {
                    *total += (1.0 - MEMORY) * (squared_norm(gradient) - *total);
                    let shared = blend * *total * unbias_square + floor * floor + 1e-30;
                    let own = (1.0 - blend) * values.len() as f32 * unbias_square;
                    let moments = means.iter_mut().zip(squares.iter_mut());
                    for ((value, &slope), (mean, square)) in
                        values.iter_mut().zip(gradient).zip(moments)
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
