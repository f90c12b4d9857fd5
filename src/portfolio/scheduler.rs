//! Schedules the two methods that lower the size while a proof runs: epochs of the swap search, and
//! large-neighbourhood search (LNS) on the proof's model. The one that has lately gained faster
//! runs next.

use std::sync::OnceLock;
use std::time::Duration;

use super::local_search::LocalSearch;
use crate::exact::{ClauseModel, NeighborhoodSearch};
use crate::run::unless_late;
use crate::{Result, Stop};

/// A round of LNS lasts this long, or this many times what the swap search needs to adopt its
/// subset.
const ROUND: Duration = Duration::from_millis(100);
const ADOPTIONS_PER_ROUND: u32 = 10;

pub struct Scheduler<'r, 'm, 'a> {
    search: &'r mut LocalSearch<'a>,
    model: &'m OnceLock<ClauseModel<'a>>,
    lns: Option<NeighborhoodSearch<'m, 'a>>,
    swap_gains: Gains,
    lns_gains: Gains,
    spent: Duration,
    /// The value of `spent` at the last gain.
    gained_at: Duration,
}

/// How many rows one method has lately removed, and in what time. Both decay by halves.
#[derive(Default)]
struct Gains {
    rows: f64,
    seconds: f64,
    last_seconds: f64,
}

impl Gains {
    /// Time without a gain does not decay until the next gain.
    fn record(&mut self, rows: usize, took: Duration) {
        self.rows = self.rows / 2.0 + rows as f64;
        self.last_seconds = took.as_secs_f64();
        self.seconds = self.seconds / if rows > 0 { 2.0 } else { 1.0 } + self.last_seconds;
    }

    /// Rows per second. It assumes that the next try gains one row, so that no method is given up
    /// for good.
    fn rate(&self) -> f64 {
        (self.rows + 1.0) / (self.seconds + self.last_seconds)
    }
}

impl<'r, 'm, 'a> Scheduler<'r, 'm, 'a> {
    pub fn new(search: &'r mut LocalSearch<'a>, model: &'m OnceLock<ClauseModel<'a>>) -> Self {
        Self {
            search,
            model,
            lns: None,
            swap_gains: Gains::default(),
            lns_gains: Gains::default(),
            spent: Duration::ZERO,
            gained_at: Duration::ZERO,
        }
    }

    /// Searches until the size is proven or `stop` ends it.
    pub fn run(&mut self, stop: &Stop) -> Result<()> {
        while self.search.is_worthwhile(stop) {
            self.advance(stop)?;
        }
        Ok(())
    }

    /// Runs one round if the search is below its share of the `shared` time on the proof's thread.
    /// The share is a half while it gains, and a fifth once it stalls.
    pub fn take_turn(&mut self, shared: Duration, stop: &Stop) -> Result<()> {
        let share = if self.spent <= 2 * self.gained_at {
            2
        } else {
            5
        };
        if self.spent * share < shared && self.search.is_worthwhile(stop) {
            self.advance(stop)?;
        }
        Ok(())
    }

    fn advance(&mut self, stop: &Stop) -> Result<()> {
        let (start, size) = (stop.elapsed(), self.search.anytime.size());
        let gains = match self.model.get() {
            Some(model) if self.lns_gains.rate() >= self.swap_gains.rate() => {
                unless_late(self.run_lns(model, stop))?;
                &mut self.lns_gains
            }
            _ => {
                self.search.epoch(stop)?;
                &mut self.swap_gains
            }
        };
        let (gain, took) = (size - self.search.anytime.size(), stop.elapsed() - start);
        gains.record(gain, took);
        self.spent += took;
        if gain > 0 {
            self.gained_at = self.spent;
        }
        Ok(())
    }

    fn run_lns(&mut self, model: &'m ClauseModel<'a>, stop: &Stop) -> Result<()> {
        let anytime = &self.search.anytime;
        let lns = match &mut self.lns {
            Some(lns) => lns,
            none => none.insert(NeighborhoodSearch::new(model, &anytime.indices())?),
        };
        if anytime.size() < lns.size() {
            lns.adopt(&anytime.indices())?;
        }
        let (size, adoption) = (lns.size(), anytime.repair_time());
        let round = ROUND.max(adoption * ADOPTIONS_PER_ROUND);
        let searching = &stop.share(|left| left.saturating_sub(adoption));
        while searching.elapsed() < round && unless_late(lns.step(searching))?.is_some() {}
        if lns.size() < size {
            self.search.adopt(&lns.rows(), stop)?;
        }
        Ok(())
    }
}
