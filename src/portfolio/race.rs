//! A proof, alone or with the search beside it.

use std::sync::OnceLock;
use std::time::Duration;

use super::beside::Beside;
use super::search::Search;
use crate::exact::{Model, Plan, prove};
use crate::run::{Progress, threads, unless_late};
use crate::space::Labelled;
use crate::{Error, Result, Stop};

/// The head start of a timed proof. It ends small inputs with its own subset, which is reproducible.
pub const HEAD_START: Duration = Duration::from_millis(250);

pub struct Race<'r, 'a> {
    pub data: &'r Labelled<'a>,
    /// One row of each place.
    pub firsts: &'r [usize],
    pub stop: &'r Stop,
    pub reached: &'r Progress,
    /// From this time on, the proof ends once its bound meets the search's size.
    pub yields_after: Duration,
}

/// How a proof ended.
pub enum Finish {
    /// With the rows of a minimum consistent subset.
    Minimum(Vec<usize>),
    /// Its time ran out, or its bound met the search's size.
    Stopped,
    TooLarge,
}

impl<'a> Race<'_, 'a> {
    /// Gives the proof one thread and the search all others. On one thread they take turns.
    pub fn run(&self, search: &mut Search<'a>) -> Result<Finish> {
        let model = &OnceLock::new();
        let search = &mut Beside::new(search, model);
        match rayon::current_num_threads() - 1 {
            // Without a limit, only the proof can end the run.
            0 if !self.stop.is_timed() => self.prove_alone(),
            0 => self.prove(model, &mut || {
                search.take_turn(self.stop.elapsed().saturating_sub(HEAD_START), self.stop)
            }),
            spare => self.prove_beside(model, search, spare),
        }
    }

    pub fn prove_alone(&self) -> Result<Finish> {
        self.prove(&OnceLock::new(), &mut || Ok(()))
    }

    fn prove_beside(
        &self,
        model: &OnceLock<Model<'a>>,
        search: &mut Beside<'_, '_, 'a>,
        threads: usize,
    ) -> Result<Finish> {
        // A pool of its own, or the proof's thread could steal the search and never return.
        let (pool, searching) = (threads::pool(threads)?, self.stop.share(|left| left));
        let mut searched = Ok(());
        let finish = pool.in_place_scope(|scope| {
            scope.spawn(|_| searched = search.run(&searching));
            let halt = CancelOnDrop(&searching);
            let finish = self.prove(model, &mut || Ok(()));
            // At the time limit the search stops by itself, and may still settle its last find.
            if matches!(finish, Ok(Finish::Stopped)) && self.stop.check().is_err() {
                std::mem::forget(halt);
            }
            finish
        });
        match searched {
            Ok(()) | Err(Error::Cancelled) => finish,
            Err(error) => Err(error),
        }
    }

    /// Leaves its model in `shared`, and calls `pause` between its steps.
    fn prove(
        &self,
        shared: &OnceLock<Model<'a>>,
        pause: &mut dyn FnMut() -> Result<()>,
    ) -> Result<Finish> {
        let mut pulse = |bound| {
            if bound > 0 {
                self.reached.report(self.firsts.len(), bound);
            }
            if self.stop.elapsed() >= self.yields_after && self.reached.is_proved() {
                return Err(Error::TimedOut);
            }
            self.stop.check()?;
            pause()
        };
        let (plan, stop) = (Plan::USUAL, self.stop);
        let proved =
            Model::new(self.data, self.firsts, plan, stop, &mut pulse).and_then(
                |model| match model {
                    Some(model) => prove(shared.get_or_init(|| model), plan, stop, &mut pulse),
                    None => Ok(None),
                },
            );
        Ok(match unless_late(proved)? {
            Some(Some(rows)) => Finish::Minimum(rows),
            Some(None) => Finish::TooLarge,
            None => Finish::Stopped,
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
    use crate::{Metric, Places};

    #[test]
    fn the_proof_publishes_its_bound_and_stops_at_the_best_size() {
        let case = Case::grid(&mut fastrand::Rng::with_seed(4), 150, 2, 1000, 3);
        let data = Labelled::of(&case.dataset(), Metric::Euclidean).unwrap();
        let firsts = &Places::new(case.dataset().points()).firsts();
        let prove = |stop: &Stop, reached: &Progress| {
            let race = Race {
                data: &data,
                firsts,
                stop,
                reached,
                yields_after: Duration::ZERO,
            };
            race.prove_alone()
        };
        let (stop, reached) = (Stop::default(), Progress::default());
        let Ok(Finish::Minimum(kept)) = prove(&stop, &reached) else {
            panic!("no proof");
        };
        assert!(case.is_consistent(&kept));
        assert_eq!(reached.best(), Some((150, kept.len())));

        let reached = Progress::default();
        reached.report(kept.len(), 0);
        assert!(matches!(prove(&stop, &reached), Ok(Finish::Stopped)));
        assert_eq!(reached.best(), Some((kept.len(), kept.len())));

        let late = Stop::new(Some(Duration::ZERO));
        assert!(matches!(
            prove(&late, &Progress::default()),
            Ok(Finish::Stopped)
        ));
        stop.cancel();
        assert!(matches!(
            prove(&stop, &Progress::default()),
            Err(Error::Cancelled)
        ));
    }
}
