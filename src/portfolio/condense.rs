//! Runs the search for its effort or its time, with help from the exact solvers where that is
//! cheap. A minimum under the exact rule bounds the safe rule's from below.

use std::time::Duration;

use super::local_search::LocalSearch;
use super::runner::{ProofOutcome, ProofRunner};
use crate::condense::Anytime;
use crate::exact::{NEAR_LINEAR, solve_special};
use crate::neighbors::has_tree;
use crate::run::Progress;
use crate::space::{DuplicateGroups, Labelled};
use crate::{Budget, Error, Options, Result, Stop, Subset};

/// A timed search on at most this many rows gives one thread to a proof for half of its time.
const MAX_PROVED_ROWS: usize = 10_000;

/// In few dimensions, LNS on a proof's model gains far more than the swap search. So the proof runs
/// to the end, if there is time to build its model: a second for this many rows.
const MODELLED_ROWS_PER_SECOND: f64 = 5000.0;

/// A search without a limit first tries a proof of this much work, a fraction of a second, on at
/// most this many rows.
const BRIEF_PROOF_WORK: usize = 5_000_000;
const MAX_BRIEFLY_PROVED_ROWS: usize = 1000;

/// After a timed search, widening the margins may take this long.
const WIDENING_TIME: Duration = Duration::from_millis(300);

/// A small subset that is consistent under the safe rule, with no row that could be dropped.
///
/// It searches for [`Options::effort`], or for all of `budget` when that has a time limit, and
/// stops early at a proof. The first subset is finished even past the limit; the stat `late` says
/// so. Under [`Options::max_size`] it may say instead that there was time only for a random sample.
/// Without a time limit the answer does not depend on the number of threads.
pub fn condense_in(data: &Labelled<'_>, options: &Options, budget: &Budget) -> Result<Subset> {
    let Budget { stop, reached } = budget;
    let (mut anytime, is_settled) = Anytime::unless_over_limit(data, options, stop)?;
    if is_settled {
        anytime.shrink_warm_start(options, stop)?;
    }
    let search = LocalSearch::new(anytime, reached);
    let subset = match options.max_size {
        Some(size) if !is_settled => search.anytime.into_capped(size, options.effort, stop)?,
        _ => improve(data, search, options, budget)?,
    };
    Ok(subset.with_history(reached))
}

/// Improves the first consistent subset, and makes the result.
fn improve<'a>(
    data: &Labelled<'a>,
    mut search: LocalSearch<'a>,
    options: &Options,
    budget: &Budget,
) -> Result<Subset> {
    let Budget { stop, reached } = budget;
    let late = stop.check() == Err(Error::TimedOut);
    let searches = if stop.is_timed() {
        !late
    } else {
        options.effort > 0.0
    };
    let first_share = &first_share(search.anytime.size(), options, stop);
    let mut method = if searches { "swap_search" } else { "greedy" };
    if (searches || data.space.width() == 1 && data.space.is_strict())
        && has_plain_rule(&search, options)
    {
        method = try_exact_solvers(data, &mut search, first_share, reached)?.unwrap_or(method);
    }
    search.run(options.effort, first_share)?;
    if let Some(size) = options
        .max_size
        .filter(|&most| search.anytime.size() > most)
    {
        return search.anytime.into_capped(size, options.effort, stop);
    }
    let mut anytime = polish(search, searches, options, stop)?;
    anytime.weigh_votes(stop)?;
    let subset = anytime.into_subset(method, reached.lower_bound());
    Ok(subset.with_late(late))
}

/// The time for the consistent search. If `max_size` may be out of reach, time is left for lowering
/// the errors: most of it where the search would have to remove three rows in four.
fn first_share(size: usize, options: &Options, stop: &Stop) -> Stop {
    let shares = match options.max_size {
        Some(most) if size / 4 >= most => 8,
        Some(most) if size > most => 2,
        _ => 1,
    };
    stop.share(|left| left / shares)
}

/// Whether the search follows the rule that the exact solvers know.
fn has_plain_rule(search: &LocalSearch<'_>, options: &Options) -> bool {
    let is_free = options.keep.is_empty() && options.pinned.is_empty();
    options.neighbors == 1 && is_free && search.anytime.covers_all_rows()
}

/// Tries the exact solvers, and raises the bound in `reached`. Returns the solver's name, if its
/// minimum also meets the safe rule.
fn try_exact_solvers<'a>(
    data: &Labelled<'a>,
    search: &mut LocalSearch<'a>,
    stop: &Stop,
    reached: &Progress,
) -> Result<Option<&'static str>> {
    let (method, rows) = match solve_special(NEAR_LINEAR, data, stop)? {
        Some(subset) => (subset.method, subset.indices),
        None => match try_proof(data, search, stop, reached)? {
            ProofOutcome::Minimum(rows) => ("maxsat", rows),
            ProofOutcome::Stopped | ProofOutcome::TooLarge => return Ok(None),
        },
    };
    search.anytime.adopt(&rows, stop)?;
    reached.report(search.anytime.size(), rows.len());
    Ok((search.anytime.size() == rows.len()).then_some(method))
}

/// The time or work that a proof may use, if it is worth a try.
fn proof_share(data: &Labelled<'_>, stop: &Stop) -> Option<Stop> {
    let Some(left) = stop.remaining() else {
        let is_small = data.len() <= MAX_BRIEFLY_PROVED_ROWS;
        return is_small.then(|| stop.child(None).with_work(BRIEF_PROOF_WORK));
    };
    let has_time = data.len() as f64 <= left.as_secs_f64() * MODELLED_ROWS_PER_SECOND;
    if has_tree(&*data.space) && has_time {
        return Some(stop.child(Some(left)));
    }
    (data.len() <= MAX_PROVED_ROWS).then(|| stop.child(Some(left / 2)))
}

fn try_proof<'a>(
    data: &Labelled<'a>,
    search: &mut LocalSearch<'a>,
    stop: &Stop,
    reached: &Progress,
) -> Result<ProofOutcome> {
    let Some(proving) = proof_share(data, stop) else {
        return Ok(ProofOutcome::TooLarge);
    };
    let runner = ProofRunner {
        data,
        duplicates: &DuplicateGroups::of(&*data.space, &stop.child(None))?,
        certificate: None,
        stop: &proving,
        reached,
        may_stop_after: Duration::ZERO,
    };
    // Without a time limit the proof runs alone: with a search in parallel, the point at which it
    // stops would differ from run to run.
    if stop.is_timed() {
        runner.run(search)
    } else {
        runner.prove_alone()
    }
}

/// Spends the remaining budget on size, and then a little on margins.
fn polish<'a>(
    mut search: LocalSearch<'a>,
    searches: bool,
    options: &Options,
    stop: &Stop,
) -> Result<Anytime<'a>> {
    search.run(options.effort, stop)?;
    if searches {
        search
            .anytime
            .widen_margins(&stop.share(|_| WIDENING_TIME))?;
    }
    Ok(search.anytime)
}
