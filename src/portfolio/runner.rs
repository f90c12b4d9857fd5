//! Runs a proof, alone or in parallel with the search.

use std::sync::OnceLock;
use std::time::Duration;

use super::local_search::LocalSearch;
use super::scheduler::Scheduler;
use crate::exact::{Certificate, ClauseModel, Limits, Logger, NoLog, prove};
use crate::run::{Progress, threads, unless_late};
use crate::space::{DuplicateGroups, Labelled};
use crate::{Error, Result, Stop};

/// A timed proof is not stopped by the search during this time. Small inputs then end with the
/// proof's own subset, which is reproducible.
pub const HEAD_START: Duration = Duration::from_millis(250);

pub struct ProofRunner<'r, 'a> {
    pub data: &'r Labelled<'a>,
    pub duplicates: &'r DuplicateGroups,
    pub stop: &'r Stop,
    pub reached: &'r Progress,
    /// From this time on, the proof ends once its bound meets the search's size.
    pub may_stop_after: Duration,
    /// With a certificate, a bound is reported only once it is certified.
    pub certificate: Option<&'r mut Certificate>,
}

/// How a proof ended.
pub enum ProofOutcome {
    /// With the rows of a minimum consistent subset.
    Minimum(Vec<usize>),
    /// Its time ran out, or its bound met the search's size.
    Stopped,
    /// The model, the solver or the certificate reached its size limit.
    TooLarge,
}

impl<'a> ProofRunner<'_, 'a> {
    /// Gives the proof one thread and the search all others. On one thread they take turns.
    pub fn run(self, search: &mut LocalSearch<'a>) -> Result<ProofOutcome> {
        let (model, stop) = (&OnceLock::new(), self.stop);
        let search = &mut Scheduler::new(search, model);
        match rayon::current_num_threads() - 1 {
            // Without a limit, only the proof can end the run.
            0 if !self.stop.is_timed() => self.prove_alone(),
            0 => self.prove(model, &mut || {
                search.take_turn(stop.elapsed().saturating_sub(HEAD_START), stop)
            }),
            spare => self.prove_in_parallel(model, search, spare),
        }
    }

    pub fn prove_alone(self) -> Result<ProofOutcome> {
        self.prove(&OnceLock::new(), &mut || Ok(()))
    }

    fn prove_in_parallel(
        self,
        model: &OnceLock<ClauseModel<'a>>,
        search: &mut Scheduler<'_, '_, 'a>,
        threads: usize,
    ) -> Result<ProofOutcome> {
        // The search needs a pool of its own, or the proof's thread could steal its task and never
        // return.
        let (pool, searching) = (threads::pool(threads)?, self.stop.share(|left| left));
        let (mut searched, stop) = (Ok(()), self.stop);
        let outcome = pool.in_place_scope(|scope| {
            scope.spawn(|_| searched = search.run(&searching));
            let halt = CancelOnDrop(&searching);
            let outcome = self.prove(model, &mut || Ok(()));
            // At the time limit the search stops by itself, and may still repair and prune its last
            // subset.
            if matches!(outcome, Ok(ProofOutcome::Stopped)) && stop.check().is_err() {
                std::mem::forget(halt);
            }
            outcome
        });
        match searched {
            Ok(()) | Err(Error::Cancelled) => outcome,
            Err(error) => Err(error),
        }
    }

    /// Publishes its model in `shared`, and calls `pause` between its steps.
    fn prove(
        self,
        shared: &OnceLock<ClauseModel<'a>>,
        pause: &mut dyn FnMut() -> Result<()>,
    ) -> Result<ProofOutcome> {
        let (distinct, stop) = (self.duplicates.firsts(), self.stop);
        let mut on_progress = |bound| {
            if bound > 0 {
                self.reached.report(distinct.len(), bound);
            }
            if stop.elapsed() >= self.may_stop_after && self.reached.is_proved() {
                return Err(Error::TimedOut);
            }
            stop.check()?;
            pause()
        };
        let (mut limits, mut probing_cap) = (Limits::DEFAULT, usize::MAX);
        if self.certificate.is_some() {
            // The bound of probing is not logged, so time must be left for the cores that replace it.
            probing_cap = self.data.classes;
            if let Some(left) = stop.remaining() {
                limits.probe_until = stop.elapsed().saturating_add(left / 2);
            }
        }
        let mut on_probing = |bound: usize| on_progress(bound.min(probing_cap));
        let model = match unless_late(ClauseModel::new(
            self.data,
            &distinct,
            limits,
            stop,
            &mut on_probing,
        ))? {
            Some(Some(model)) => shared.get_or_init(|| model),
            Some(None) => return Ok(ProofOutcome::TooLarge),
            None => return Ok(ProofOutcome::Stopped),
        };
        let proved = match self.certificate {
            None => prove(model, limits, &mut NoLog, stop, &mut on_progress),
            Some(certificate) => {
                let logger = &mut Logger::new(certificate, model, self.duplicates, stop);
                let proved = prove(model, limits, logger, stop, &mut on_progress);
                if proved == Err(Error::TimedOut) && certificate.is_full() {
                    Ok(None)
                } else {
                    proved
                }
            }
        };
        Ok(match unless_late(proved)? {
            Some(Some(rows)) => ProofOutcome::Minimum(rows),
            Some(None) => ProofOutcome::TooLarge,
            None => ProofOutcome::Stopped,
        })
    }
}

/// Stops the search even when the proof panics.
struct CancelOnDrop<'a>(&'a Stop);

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::testing::Case;

    #[test]
    fn the_proof_publishes_its_bound_and_stops_at_the_best_size() {
        let case = Case::grid(&mut fastrand::Rng::with_seed(4), 150, 2, 1000, 3);
        let data = case.labelled();
        let duplicates = &DuplicateGroups::of(&*data.space, &Stop::default()).unwrap();
        let prove = |stop: &Stop, reached: &Progress| {
            let runner = ProofRunner {
                data: &data,
                duplicates,
                certificate: None,
                stop,
                reached,
                may_stop_after: Duration::ZERO,
            };
            runner.prove_alone()
        };
        let (stop, reached) = (Stop::default(), Progress::default());
        let Ok(ProofOutcome::Minimum(kept)) = prove(&stop, &reached) else {
            panic!("no proof");
        };
        assert!(case.is_consistent(&kept));
        assert_eq!(reached.best(), Some((150, kept.len())));

        let reached = Progress::default();
        reached.report(kept.len(), 0);
        assert!(matches!(prove(&stop, &reached), Ok(ProofOutcome::Stopped)));
        assert_eq!(reached.best(), Some((kept.len(), kept.len())));

        let late = Stop::new(Some(Duration::ZERO));
        assert!(matches!(
            prove(&late, &Progress::default()),
            Ok(ProofOutcome::Stopped)
        ));
        stop.cancel();
        assert!(matches!(
            prove(&stop, &Progress::default()),
            Err(Error::Cancelled)
        ));
    }
}
