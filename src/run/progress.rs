//! What has been reached: the smallest size and the largest lower bound, over time.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// Clones share their history.
#[derive(Debug, Clone)]
pub struct Progress {
    start: Instant,
    history: Arc<Mutex<Vec<Milestone>>>,
    /// For work that tries sizes in any order: the current size, and the percentage done of it.
    task: Arc<Mutex<Option<(usize, usize)>>>,
}

#[derive(Debug, Clone, Copy)]
struct Milestone {
    seconds: f64,
    size: usize,
    lower_bound: usize,
}

impl Default for Progress {
    fn default() -> Self {
        Self {
            start: Instant::now(),
            history: Arc::default(),
            task: Arc::default(),
        }
    }
}

impl Progress {
    /// The smallest size and the largest lower bound so far.
    pub fn best(&self) -> Option<(usize, usize)> {
        let history = self.milestones();
        history.last().map(|last| (last.size, last.lower_bound))
    }

    pub fn working_on(&self, size: usize, percent: usize) {
        *self.task.lock().unwrap_or_else(PoisonError::into_inner) = Some((size, percent));
    }

    pub fn task(&self) -> Option<(usize, usize)> {
        *self.task.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn lower_bound(&self) -> usize {
        self.best().map_or(0, |(_, bound)| bound)
    }

    /// Whether the bound has met the size.
    pub fn is_proved(&self) -> bool {
        self.best().is_some_and(|(size, bound)| size <= bound)
    }

    /// Records a size that was reached and a bound that was proved, if either is an improvement.
    pub fn report(&self, size: usize, lower_bound: usize) {
        let mut history = self.milestones();
        let last = history.last().map(|last| (last.size, last.lower_bound));
        let (size, lower_bound) = last.map_or((size, lower_bound), |(s, b)| {
            (s.min(size), b.max(lower_bound))
        });
        if last != Some((size, lower_bound)) {
            history.push(Milestone {
                seconds: self.start.elapsed().as_secs_f64(),
                size,
                lower_bound,
            });
        }
    }

    /// A row of seconds, size and lower bound for each report.
    pub fn rows(&self) -> Vec<f64> {
        let row = |m: &Milestone| [m.seconds, m.size as f64, m.lower_bound as f64];
        self.milestones().iter().flat_map(row).collect()
    }

    fn milestones(&self) -> MutexGuard<'_, Vec<Milestone>> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
