//! When to abandon the first consistent subset, because it cannot come down to `max_size`.

use std::time::Duration;

use crate::{Error, Result, Stop};

pub struct GrowthLimit {
    size: usize,
    /// After this, the time is better spent on lowering the number of errors.
    early: Stop,
    /// The time limit, extended a little so that small inputs always finish.
    pub last: Stop,
}

impl GrowthLimit {
    pub fn new(size: usize, stop: &Stop) -> Self {
        const GRACE: Duration = Duration::from_millis(500);
        let early = stop.share(|left| (left / 8).max(GRACE));
        Self {
            size,
            early,
            last: stop.share(|left| left.max(GRACE)),
        }
    }

    /// Times out if a subset that has grown to `rows` should be abandoned.
    pub fn check(&self, rows: usize) -> Result<()> {
        // Pruning and searching remove about two rows in three, and more only of small subsets.
        match rows {
            _ if rows > 8 * self.size + 1000 => Err(Error::TimedOut),
            _ if rows > 2 * self.size => self.early.check(),
            _ => Ok(()),
        }
    }
}
