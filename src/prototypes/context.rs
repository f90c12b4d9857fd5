//! What one fit may spend, and where it reports.

use std::time::Duration;

use fastrand::Rng;

use super::Options;
use crate::run::Progress;
use crate::{Budget, Stop};

#[derive(Clone)]
pub struct FitContext {
    pub effort: f64,
    pub rng: Rng,
    pub stop: Stop,
    pub reached: Progress,
}

impl FitContext {
    pub fn new(options: &Options, budget: &Budget) -> Self {
        Self {
            effort: options.effort,
            rng: Rng::with_seed(options.seed),
            stop: budget.stop.clone(),
            reached: budget.reached.clone(),
        }
    }

    /// A part of the context, with what `share` makes of the time left.
    pub fn fork(&mut self, share: impl FnOnce(Duration) -> Duration) -> Self {
        Self {
            effort: self.effort,
            rng: self.rng.fork(),
            stop: self.stop.share(share),
            reached: self.reached.clone(),
        }
    }

    /// What is `usual` at an effort of one, times `factor` of the effort.
    pub fn scaled(&self, usual: usize, factor: impl FnOnce(f64) -> f64) -> usize {
        (usual as f64 * factor(self.effort)).ceil() as usize
    }

    /// Says that `done` of `parts` of the work on `size` prototypes are done.
    pub fn report(&self, size: usize, done: usize, parts: usize) {
        self.reached
            .working_on(size, done.saturating_mul(100) / parts.max(1));
    }
}
