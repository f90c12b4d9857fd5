//! The caller's handle on a run.

use std::time::Duration;

use super::{Progress, Stop};
use crate::Result;

/// Limits, cancels and watches a run. Clones share all their state.
///
/// The public functions report progress to it, and pass only its [`Stop`] to the algorithms.
#[derive(Debug, Clone, Default)]
pub struct Budget {
    pub(crate) stop: Stop,
    pub(crate) reached: Progress,
}

impl Budget {
    /// Starts the clock.
    pub fn new(limit: Option<Duration>) -> Self {
        Stop::new(limit).into()
    }

    /// A budget for one part of the work, with its own progress; see [`Stop::child`].
    pub fn child(&self, limit: Option<Duration>) -> Self {
        self.stop.child(limit).into()
    }

    /// See [`Stop::cancel`].
    pub fn cancel(&self) {
        self.stop.cancel();
    }

    /// See [`Stop::elapsed`].
    pub fn elapsed(&self) -> Duration {
        self.stop.elapsed()
    }

    /// See [`Stop::remaining`].
    pub fn remaining(&self) -> Option<Duration> {
        self.stop.remaining()
    }

    /// See [`Stop::check_cancelled`].
    pub fn check_cancelled(&self) -> Result<()> {
        self.stop.check_cancelled()
    }

    /// See [`Stop::check`].
    pub fn check(&self) -> Result<()> {
        self.stop.check()
    }

    /// The smallest size and the largest lower bound reported so far. For prototypes: the size
    /// that is being fitted, and the percentage done of that.
    pub fn progress(&self) -> Option<(usize, usize)> {
        self.reached.task().or_else(|| self.reached.best())
    }
}

impl From<Stop> for Budget {
    fn from(stop: Stop) -> Self {
        let reached = Progress::default();
        Self { stop, reached }
    }
}
