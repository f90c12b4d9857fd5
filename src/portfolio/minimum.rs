//! A proven minimum: by one of the paper's solvers, or else by a MaxSAT proof with a search in
//! parallel.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use super::local_search::LocalSearch;
use super::runner::{HEAD_START, ProofOutcome, ProofRunner};
use crate::condense::Anytime;
use crate::exact::{
    Certificate, EVERY_SPECIAL, check_consistent, largest_consistent, solve_special,
};
use crate::run::unless_late;
use crate::space::{DuplicateGroups, Labelled, magnified};
use crate::{Budget, Error, IgnoreReason, Options, Result, Stop, Subset};

/// How long past the limit the search may take to finish a subset.
const OVERTIME: Duration = Duration::from_millis(500);

/// How long past the limit a subset without a proof is checked for a second time.
const RECHECK_TIME: Duration = Duration::from_millis(200);

/// A smallest consistent subset; or, at the time limit, the best one found and a lower bound.
///
/// The answer is checked on all rows. Without a limit the rows depend only on the input. The stat
/// `history` has a row of seconds, size and lower bound for each improvement. Rows that always tie,
/// as zero rows do under cosine, are [`ignored`](Subset::ignored).
///
/// ```
/// use minsubset::{Budget, Distance, Labelled, minimum_consistent_subset_in};
/// let data = Labelled::dense(&[0.0, 14.0, 51.0, 54.0], 1, &[0, 1, 1, 0], Distance::Euclidean)?;
/// let subset = minimum_consistent_subset_in(&data, &Budget::default())?;
/// assert!(subset.optimal && subset.indices.len() == 4);
/// # Ok::<(), minsubset::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Conflict`] when duplicate rows have two labels, and [`Error::Cancelled`]. Also, where a
/// row need not be nearest to itself: [`Error::Invalid`] if no subset is consistent, and
/// [`Error::TimedOut`] if none is found in time.
pub fn minimum_consistent_subset_in(data: &Labelled<'_>, budget: &Budget) -> Result<Subset> {
    let zero_vectors = data.space.degenerate_rows().zero;
    if !zero_vectors.is_empty() {
        return solve_without_zero_vectors(&zero_vectors, data, budget);
    }
    let scaled = &rescaled(data)?;
    // The rest of the time is for the anytime answer, should a special solver not finish.
    let subset = match solve_special(EVERY_SPECIAL, data, &budget.stop.share(|left| left / 4 * 3))?
    {
        Some(subset) => subset,
        None => solve_by_maxsat(scaled, None, budget)?,
    };
    finish(scaled, subset, budget)
}

/// Checks the answer, and adds the history.
pub(super) fn finish(data: &Labelled<'_>, subset: Subset, budget: &Budget) -> Result<Subset> {
    check(data, &subset, &budget.stop)?;
    budget
        .reached
        .report(subset.indices.len(), subset.lower_bound);
    Ok(subset.with_history(&budget.reached))
}

/// Checks the answer on all rows. For a minimum the check ignores the time limit.
///
/// Any other answer has passed the search's own check of all rows, as those of `condense` have, or
/// keeps every distinct row. So if it is very large, this second check is given up after the limit.
fn check(data: &Labelled<'_>, subset: &Subset, stop: &Stop) -> Result<()> {
    if subset.optimal {
        return check_consistent(data, &subset.indices, &stop.child(None));
    }
    let stop = &stop.share(|left| left.saturating_add(RECHECK_TIME));
    unless_late(check_consistent(data, &subset.indices, stop)).map(drop)
}

fn solve_without_zero_vectors(
    zero_vectors: &[u32],
    data: &Labelled<'_>,
    budget: &Budget,
) -> Result<Subset> {
    data.check_not_all_zero(zero_vectors)?;
    let rows: Vec<u32> = (0..data.len() as u32)
        .filter(|row| zero_vectors.binary_search(row).is_err())
        .collect();
    let source = |row: usize| rows[row] as usize;
    let mut subset = match minimum_consistent_subset_in(&data.part(&rows)?, budget) {
        Err(Error::Conflict(a, b)) => Err(Error::Conflict(source(a), source(b))),
        result => result,
    }?;
    subset
        .indices
        .iter_mut()
        .for_each(|row| *row = source(*row));
    Ok(subset.with_ignored(IgnoreReason::Zero, zero_vectors))
}

/// The same problem, magnified if its distances would all underflow.
pub(super) fn rescaled<'a>(data: &Labelled<'a>) -> Result<Labelled<'a>> {
    match data.points().ok().map(magnified).transpose()?.flatten() {
        Some(space) => Labelled::new(space, data.labels.clone()),
        None => Ok(data.clone()),
    }
}

pub(super) fn solve_by_maxsat(
    data: &Labelled<'_>,
    certificate: Option<&mut Certificate>,
    budget: &Budget,
) -> Result<Subset> {
    let Budget { stop, reached } = budget;
    let duplicates = DuplicateGroups::of(&*data.space, &stop.child(None))?;
    duplicates.reject_conflicts(&data.labels)?;
    let distinct = duplicates.firsts();
    let runner = ProofRunner {
        data,
        duplicates: &duplicates,
        certificate,
        stop,
        reached,
        // Without a limit, only the proof's own subset is the same in every run.
        may_stop_after: if stop.is_timed() {
            HEAD_START
        } else {
            Duration::MAX
        },
    };
    let first = with_overtime(stop, |stop| Anytime::new(data, &Options::exact(), stop))?;
    let (outcome, fallback) = match first {
        Some(anytime) if anytime.is_exact() => {
            let mut search = LocalSearch::new(anytime, reached);
            let outcome = runner.run(&mut search)?;
            if matches!(outcome, ProofOutcome::TooLarge) {
                search.run_until_idle(stop)?;
            }
            (outcome, search.anytime.indices())
        }
        None if data.space.is_strict() => (ProofOutcome::Stopped, distinct),
        _ => {
            let largest = largest_consistent(
                data,
                &distinct,
                &stop.share(|left| left.saturating_add(OVERTIME)),
            )?;
            reached.report(largest.len(), data.classes);
            (runner.prove_alone()?, largest)
        }
    };
    stop.check_cancelled()?;
    Ok(match outcome {
        ProofOutcome::Minimum(rows) => Subset::proven("maxsat", rows),
        _ => Subset::bounded("maxsat", fallback, reached.lower_bound().max(data.classes)),
    })
}

/// Runs work that ignores time limits, and cancels it a little after that of `stop`. Returns `None`
/// if it was cancelled so.
fn with_overtime<T>(stop: &Stop, work: impl FnOnce(&Stop) -> Result<T>) -> Result<Option<T>> {
    let own = &stop.child(None);
    let result = thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        if let Some(left) = stop.remaining() {
            scope.spawn(move || {
                if ended.recv_timeout(left.saturating_add(OVERTIME))
                    == Err(RecvTimeoutError::Timeout)
                {
                    own.cancel();
                }
            });
        }
        work(own)
    });
    stop.check_cancelled()?;
    match result {
        Err(Error::Cancelled) => Ok(None),
        result => result.map(Some),
    }
}
