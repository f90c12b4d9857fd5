//! When to stop: at a deadline, on request, or after an amount of work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// Tells work when to stop. Clones share their state.
#[derive(Debug, Clone)]
pub struct Stop {
    start: Instant,
    limit: Option<Duration>,
    /// The flag of this one comes last, after those of its ancestors.
    cancelled: Vec<Arc<AtomicBool>>,
    /// The work that is left, in the units of whoever spends it.
    work: Option<Arc<AtomicUsize>>,
}

impl Default for Stop {
    fn default() -> Self {
        Self::new(None)
    }
}

impl Stop {
    /// Starts the clock.
    pub fn new(limit: Option<Duration>) -> Self {
        Self {
            start: Instant::now(),
            limit,
            cancelled: vec![Arc::default()],
            work: None,
        }
    }

    /// For one part of the work. It can be cancelled alone, and is cancelled with this one. Its
    /// `limit` counts from now, and does not depend on this one's.
    pub fn child(&self, limit: Option<Duration>) -> Self {
        let mut child = Self::new(limit);
        child.cancelled.splice(..0, self.cancelled.iter().cloned());
        child
    }

    /// A child whose limit, if this one has any, is what `share` makes of the time left.
    pub(crate) fn share(&self, share: impl FnOnce(Duration) -> Duration) -> Self {
        self.child(self.remaining().map(share))
    }

    /// Also runs out after this much work, which unlike time is the same in every run.
    pub(crate) fn with_work(self, work: usize) -> Self {
        Self {
            work: Some(Arc::new(AtomicUsize::new(work))),
            ..self
        }
    }

    pub(crate) fn spend(&self, work: usize) {
        if let Some(left) = &self.work {
            left.fetch_sub(work.min(left.load(Relaxed)), Relaxed);
        }
    }

    /// Asks the work to stop with [`Error::Cancelled`].
    pub fn cancel(&self) {
        if let Some(own) = self.cancelled.last() {
            own.store(true, Relaxed);
        }
    }

    /// The time since the clock started.
    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// Whether there is a time limit.
    pub fn is_timed(&self) -> bool {
        self.limit.is_some()
    }

    /// The time left, when there is a limit.
    pub fn remaining(&self) -> Option<Duration> {
        self.limit.map(|limit| limit.saturating_sub(self.elapsed()))
    }

    /// Fails once cancelled. For work that must finish even past the time limit.
    pub fn check_cancelled(&self) -> Result<()> {
        if self.cancelled.iter().any(|flag| flag.load(Relaxed)) {
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    /// Fails once cancelled or out of time.
    pub fn check(&self) -> Result<()> {
        self.check_cancelled()?;
        let is_spent = |left: &Arc<AtomicUsize>| left.load(Relaxed) == 0;
        if self.work.as_ref().is_some_and(is_spent) || self.remaining() == Some(Duration::ZERO) {
            return Err(Error::TimedOut);
        }
        Ok(())
    }
}

/// For optional work: running out of time gives no result, and is no failure.
pub fn unless_late<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::TimedOut) => Ok(None),
        result => result.map(Some),
    }
}
