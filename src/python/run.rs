//! Runs work off the GIL, while the calling thread watches for Ctrl-C and reports progress.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPool;

use super::convert::{Labels, Matrix, flatten};
use crate::run::threads;
use crate::{Budget, Distance, Labelled, Result};

const POLL: Duration = Duration::from_millis(50);

type Work<'a> = Box<dyn FnOnce(&Budget) + Send + 'a>;

/// How to run one call; built from `minsubset._runtime.Run`.
#[derive(FromPyObject)]
pub struct Run {
    threads: usize,
    seconds: Option<f64>,
    /// Called with the best size and lower bound so far.
    progress: Option<Py<PyAny>>,
}

impl Run {
    /// Validates the rows and labels, then runs `work` on them.
    pub fn on_points<T: Send>(
        &self,
        x: &Matrix<'_>,
        y: &Labels<'_>,
        distance: Distance,
        work: impl FnOnce(&Labelled<'_>, &Budget) -> Result<T> + Send,
    ) -> PyResult<T> {
        let ((coords, dims), labels) = (flatten(x)?, y.as_slice()?);
        self.detached(x.py(), |budget| {
            work(&Labelled::dense(coords, dims, labels, distance)?, budget)
        })
    }

    /// Runs `work` in a pool of its own, so that calls from several threads do not wait on each
    /// other.
    pub fn detached<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Budget) -> Result<T> + Send,
    ) -> PyResult<T> {
        let mut result = None;
        self.supervise(py, Box::new(|budget| result = Some(work(budget))))?;
        Ok(result.expect("the work has ended")?)
    }

    /// Not generic, so that it is compiled once.
    fn supervise(&self, py: Python<'_>, work: Work<'_>) -> PyResult<()> {
        let limit = self
            .seconds
            .map(|s| Duration::try_from_secs_f64(s).unwrap_or(Duration::MAX));
        let budget = &Budget::new(limit);
        let run = |pool: &ThreadPool| {
            let (sender, receiver) = channel();
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| {
                    // Nobody listens after Ctrl-C.
                    let _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(budget))).is_ok());
                });
                self.wait(&receiver, budget)
            })
        };
        py.detach(|| threads::with_pool(self.threads, run)?)
    }

    fn wait(&self, ended: &Receiver<bool>, budget: &Budget) -> PyResult<()> {
        loop {
            match ended.recv_timeout(POLL) {
                Ok(true) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {
                    Python::attach(|py| self.poll(py, budget)).inspect_err(|_| budget.cancel())?;
                }
                Ok(false) | Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err(
                        "minsubset hit an internal error; please report it with the input",
                    ));
                }
            }
        }
    }

    fn poll(&self, py: Python<'_>, budget: &Budget) -> PyResult<()> {
        py.check_signals()?;
        if let (Some(callback), Some(progress)) = (&self.progress, budget.progress()) {
            callback.call1(py, progress)?;
        }
        Ok(())
    }
}
