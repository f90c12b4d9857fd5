//! What one fit may spend, and where it reports.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use fastrand::Rng;

use crate::run::{Progress, unless_late};
use crate::{Budget, Result, Stop};

/// The effort, the random numbers and the time limit of a fit, or of one of its steps.
#[derive(Clone)]
pub struct FitContext {
    pub effort: f64,
    pub rng: Rng,
    pub stop: Stop,
    progress: Progress,
    /// Shared by all steps of the fit.
    cut_short: Arc<AtomicBool>,
}

impl FitContext {
    pub fn new(effort: f64, seed: u64, budget: &Budget) -> Self {
        Self {
            effort,
            rng: Rng::with_seed(seed),
            stop: budget.stop.clone(),
            progress: budget.reached.clone(),
            cut_short: Arc::default(),
        }
    }

    /// For one step of the fit, which may take what `share` makes of the time left.
    pub fn fork(&mut self, share: impl FnOnce(Duration) -> Duration) -> Self {
        Self {
            rng: self.rng.fork(),
            stop: self.stop.share(share),
            ..self.clone()
        }
    }

    /// For a step that must end with a result.
    pub fn without_limit(&mut self) -> Self {
        Self {
            stop: self.stop.child(None),
            ..self.fork(|left| left)
        }
    }

    pub fn with_effort_times(mut self, factor: f64) -> Self {
        self.effort *= factor;
        self
    }

    /// The amount that is `usual` at an effort of one, times `factor` of the effort.
    pub fn scaled(&self, usual: usize, factor: impl FnOnce(f64) -> f64) -> usize {
        (usual as f64 * factor(self.effort)).ceil() as usize
    }

    /// For optional work. If the time limit ends it, there is no result and the fit is cut short.
    pub fn unless_late<T>(&self, result: Result<T>) -> Result<Option<T>> {
        let result = unless_late(result)?;
        self.cut_short.fetch_or(result.is_none(), Relaxed);
        Ok(result)
    }

    /// Whether the time limit has ended any step early.
    pub fn is_cut_short(&self) -> bool {
        self.cut_short.load(Relaxed)
    }

    /// Reports that `done` of `parts` of the work on `size` prototypes are done.
    pub fn report(&self, size: usize, done: usize, parts: usize) {
        let percent = done.saturating_mul(100) / parts.max(1);
        self.progress.working_on(size, percent);
    }
}
