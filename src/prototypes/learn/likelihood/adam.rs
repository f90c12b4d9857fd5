//! Kingma and Ba's Adam, with one rate for all values.

use crate::prototypes::learn::working::kernel::{flushed, squared_norm, vectorised};

const MOMENTUM: f32 = 0.9;
const MEMORY: f32 = 0.995;

/// The share of the mean square of all slopes that is added to each one's own. Without it, a value
/// whose slope is only noise would move as fast as any other.
const BLEND: f32 = 0.01;

pub struct Adam {
    means: Vec<f32>,
    squares: Vec<f32>,
    mean_square: f32,
    /// `MOMENTUM` and `MEMORY` to the power of the steps taken.
    decays: [f32; 2],
}

impl Adam {
    pub fn new(length: usize) -> Self {
        Self {
            means: vec![0.0; length],
            squares: vec![0.0; length],
            mean_square: 0.0,
            decays: [1.0; 2],
        }
    }

    /// Moves each value by about `rate`, while its slope is steady.
    pub fn step(&mut self, values: &mut [f32], gradient: &[f32], rate: f32) {
        self.decays = [self.decays[0] * MOMENTUM, self.decays[1] * MEMORY];
        let [unbias_mean, unbias_square] = self.decays.map(|decay| 1.0 / (1.0 - decay));
        vectorised(
            #[inline(always)]
            || {
                let mean_square = squared_norm(gradient) / gradient.len() as f32;
                if !mean_square.is_finite() {
                    return;
                }
                self.mean_square += (1.0 - MEMORY) * (mean_square - self.mean_square);
                let shared = BLEND * self.mean_square * unbias_square + 1e-30;
                let moments = self.means.iter_mut().zip(&mut self.squares);
                for ((value, &slope), (mean, square)) in
                    values.iter_mut().zip(gradient).zip(moments)
                {
                    *mean = flushed(*mean + (1.0 - MOMENTUM) * (slope - *mean));
                    *square = flushed(*square + (1.0 - MEMORY) * (slope * slope - *square));
                    *value -=
                        rate * unbias_mean * *mean / (*square * unbias_square + shared).sqrt();
                }
            },
        );
    }
}
