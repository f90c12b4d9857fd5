//! Runs epochs of the swap search, and reports its sizes.

use crate::condense::Anytime;
use crate::run::Progress;
use crate::{Result, Stop};

/// With neither a limit nor a proof to wait for, the search ends after this many epochs without a
/// gain.
const MAX_IDLE_EPOCHS: usize = 8;

pub struct LocalSearch<'a> {
    pub anytime: Anytime<'a>,
    reached: Progress,
}

impl<'a> LocalSearch<'a> {
    pub fn new(anytime: Anytime<'a>, reached: &Progress) -> Self {
        reached.report(anytime.size(), anytime.lower_bound());
        Self {
            anytime,
            reached: reached.clone(),
        }
    }

    pub fn is_worthwhile(&self, stop: &Stop) -> bool {
        !self.reached.is_proved() && self.anytime.has_time(stop)
    }

    /// Runs one epoch, and returns whether it gained.
    pub fn epoch(&mut self, stop: &Stop) -> Result<bool> {
        stop.check_cancelled()?;
        let size = self.anytime.size();
        self.anytime.improve(stop)?;
        self.reached.report(self.anytime.size(), 0);
        Ok(self.anytime.size() < size)
    }

    /// Takes a subset that was found elsewhere, if it is no larger once it meets the search's rule.
    pub fn adopt(&mut self, rows: &[usize], stop: &Stop) -> Result<()> {
        self.anytime.adopt(rows, stop)?;
        self.reached.report(self.anytime.size(), 0);
        Ok(())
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
}
