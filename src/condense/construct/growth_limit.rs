//! When to abandon the first consistent subset, because it cannot come down to `max_size`.

use std::time::Duration;

use crate::{Error, Result, Stop};

pub struct Ceiling {
    size: usize,
    /// From here on, the time is better spent on lowering the errors.
    early: Stop,
    /// The time limit, with a little grace that spares small inputs.
    pub last: Stop,
}

impl Ceiling {
    pub fn new(size: usize, stop: &Stop) -> Self {
        const GRACE: Duration = Duration::from_millis(500);
        let early = stop.share(|left| (left / 8).max(GRACE));
        Self {
            size,
            early,
            last: stop.share(|left| left.max(GRACE)),
        }
    }

    /// Times out when growth has come to `rows`, and should go no further.
    pub fn check(&self, rows: usize) -> Result<()> {
        // Pruning and searching shed about two rows in three, and more only of small subsets.
        match rows {
            _ if rows > 8 * self.size + 1000 => Err(Error::TimedOut),
            _ if rows > 2 * self.size => self.early.check(),
            _ => Ok(()),
        }
    }
}
