//! The search's side: when to run another epoch.

use std::time::Duration;

use crate::condense::Anytime;
use crate::run::Progress;
use crate::{Result, Stop};

/// With neither a limit nor a proof to wait for, the search ends after this many epochs in vain.
const MAX_IDLE_EPOCHS: usize = 8;

pub struct Search<'a> {
    pub anytime: Anytime<'a>,
    reached: Progress,
    spent: Duration,
    /// What had been spent at the last gain.
    gained_at: Duration,
}

impl<'a> Search<'a> {
    pub fn new(anytime: Anytime<'a>, reached: &Progress) -> Self {
        reached.report(anytime.size(), anytime.lower_bound());
        Self {
            anytime,
            reached: reached.clone(),
            spent: Duration::ZERO,
            gained_at: Duration::ZERO,
        }
    }

    fn is_worthwhile(&self, stop: &Stop) -> bool {
        !self.reached.is_proved() && self.anytime.has_time(stop)
    }

    /// Runs one epoch, and returns whether it gained.
    fn epoch(&mut self, stop: &Stop) -> Result<bool> {
        stop.check_cancelled()?;
        let (start, size) = (stop.elapsed(), self.anytime.size());
        self.anytime.improve(stop)?;
        self.reached.report(self.anytime.size(), 0);
        self.spent += stop.elapsed() - start;
        let gained = self.anytime.size() < size;
        if gained {
            self.gained_at = self.spent;
        }
        Ok(gained)
    }

    /// Searches until `effort` is spent, or until the time limit if there is one.
    pub fn run(&mut self, effort: f64, stop: &Stop) -> Result<()> {
        while self.is_worthwhile(stop) && (stop.is_timed() || self.anytime.effort() < effort) {
            self.epoch(stop)?;
        }
        Ok(())
    }

    /// Searches until it stalls, or until the time limit if there is one.
    pub fn run_until_idle(&mut self, stop: &Stop) -> Result<()> {
        let mut idle = 0;
        while self.is_worthwhile(stop) && (stop.is_timed() || idle < MAX_IDLE_EPOCHS) {
            idle = if self.epoch(stop)? { 0 } else { idle + 1 };
        }
        Ok(())
    }

    /// On a thread that it has shared for `shared`, the search gets half of the time while it
    /// gains, and a fifth once it stalls.
    pub fn take_turn(&mut self, shared: Duration, stop: &Stop) -> Result<()> {
        let share = if self.spent <= 2 * self.gained_at {
            2
        } else {
            5
        };
        if self.spent * share < shared && self.is_worthwhile(stop) {
            self.epoch(stop)?;
        }
        Ok(())
    }
}
