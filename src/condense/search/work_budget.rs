//! The work and the time that a walk may spend.

use fastrand::Rng;

use crate::Stop;

/// The work that a walk may do, and the walk's random numbers.
pub struct WorkBudget<'a> {
    pub rng: Rng,
    work: usize,
    next_check: usize,
    stop: &'a Stop,
}

impl<'a> WorkBudget<'a> {
    pub fn new(work: usize, rng: Rng, stop: &'a Stop) -> Self {
        Self {
            rng,
            work,
            next_check: 0,
            stop,
        }
    }

    pub fn has_work_left(&mut self, done: usize) -> bool {
        if done >= self.next_check {
            if self.stop.check().is_err() {
                return false;
            }
            self.next_check = done + 200_000;
        }
        done < self.work
    }

    /// The share of the work that is done.
    pub fn spent(&self, done: usize) -> f64 {
        done as f64 / self.work as f64
    }
}
