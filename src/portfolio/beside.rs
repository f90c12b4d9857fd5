//! The search beside a proof: by epochs, or by patches on the proof's model, whichever has lately
//! gained faster.

use std::sync::OnceLock;
use std::time::Duration;

use super::search::Search;
use crate::exact::{Model, Patcher};
use crate::run::unless_late;
use crate::{Result, Stop};

/// Patches run for this long, and for this many times what it takes to hand their subset over.
const ROUND: Duration = Duration::from_millis(100);
const HANDOVERS_PER_ROUND: u32 = 10;

pub struct Beside<'r, 'm, 'a> {
    search: &'r mut Search<'a>,
    model: &'m OnceLock<Model<'a>>,
    patcher: Option<Patcher<'m, 'a>>,
    epochs: Record,
    patches: Record,
    spent: Duration,
    /// What had been spent at the last gain.
    gained_at: Duration,
}

/// What one method has lately gained, and in what time.
#[derive(Default)]
struct Record {
    rows: f64,
    seconds: f64,
    last_seconds: f64,
}

impl Record {
    /// Time in vain counts in full until the next gain.
    fn note(&mut self, rows: usize, took: Duration) {
        self.rows = self.rows / 2.0 + rows as f64;
        self.last_seconds = took.as_secs_f64();
        self.seconds = self.seconds / if rows > 0 { 2.0 } else { 1.0 } + self.last_seconds;
    }

    /// Hopes for one row from the next try, so that no method is given up for good.
    fn rate(&self) -> f64 {
        (self.rows + 1.0) / (self.seconds + self.last_seconds)
    }
}

impl<'r, 'm, 'a> Beside<'r, 'm, 'a> {
    pub fn new(search: &'r mut Search<'a>, model: &'m OnceLock<Model<'a>>) -> Self {
        Self {
            search,
            model,
            patcher: None,
            epochs: Record::default(),
            patches: Record::default(),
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

    /// On a thread that it has shared for `shared`, the search gets half of the time while it
    /// gains, and a fifth once it stalls.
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
        let record = match self.model.get() {
            Some(model) if self.patches.rate() >= self.epochs.rate() => {
                unless_late(self.patch(model, stop))?;
                &mut self.patches
            }
            _ => {
                self.search.epoch(stop)?;
                &mut self.epochs
            }
        };
        let (gain, took) = (size - self.search.anytime.size(), stop.elapsed() - start);
        record.note(gain, took);
        self.spent += took;
        if gain > 0 {
            self.gained_at = self.spent;
        }
        Ok(())
    }

    fn patch(&mut self, model: &'m Model<'a>, stop: &Stop) -> Result<()> {
        let anytime = &self.search.anytime;
        let patcher = match &mut self.patcher {
            Some(patcher) => patcher,
            none => none.insert(Patcher::new(model, &anytime.indices())?),
        };
        if anytime.size() < patcher.size() {
            patcher.adopt(&anytime.indices())?;
        }
        let (size, handover) = (patcher.size(), anytime.settling());
        let round = ROUND.max(handover * HANDOVERS_PER_ROUND);
        let patching = &stop.share(|left| left.saturating_sub(handover));
        while patching.elapsed() < round && unless_late(patcher.step(patching))?.is_some() {}
        if patcher.size() < size {
            self.search.adopt(&patcher.rows(), stop)?;
        }
        Ok(())
    }
}
