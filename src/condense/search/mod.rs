//! Shrinks a consistent subset by local search, an epoch at a time.
//!
//! A *walk* is one run of the weighted swap search.
//!
//! An epoch draws candidates and lists each row's neighbours among them. In each of its rounds,
//! either several walks search the whole problem and the best one wins, or the problem is split
//! into regions with a walk each. Regions add up their gains, but constrain the rows on their
//! borders, so they are used only for as long as they gain more.

mod instance;
pub mod max_size;
mod neighborhoods;
mod regions;
mod swap;
#[cfg(test)]
mod tests;
mod walk;
pub mod widen;
mod work_budget;

use fastrand::Rng;
use rayon::prelude::*;

use self::instance::Instance;
use self::neighborhoods::Neighborhoods;
use self::walk::Walk;
use self::work_budget::WorkBudget;
use super::problem::Problem;
use crate::{Result, Stop};

/// The rounds of a whole epoch.
pub const ROUNDS: usize = 6;

/// The fewest kept rows in a region.
const REGION: usize = 600;

/// The weight of a row that has not been wrong for a long time.
const BASE_WEIGHT: i32 = 2;

/// The number of walks on the whole problem when the answer must not depend on the threads.
const REPRODUCIBLE_WALKS: usize = 2;

/// With this many values in the kept rows, making the lists costs as much as the first search.
const VALUES_PER_LENGTH: usize = 1_500_000;

/// The work of one walk in a round of the first epoch. Small inputs get more work per row.
fn round_work(problem: &Problem<'_>) -> usize {
    let rows = problem.len();
    520 * (20_000 * rows).isqrt().clamp(rows, 4 * rows)
}

/// How many times the work of the first epoch an epoch has. Early lists go stale quickly; later
/// ones are worth a longer search.
fn epoch_length(age: usize) -> usize {
    (1 + age).min(28)
}

/// What an epoch counts for against the effort: its length, unless making its lists takes longer,
/// as it does for many kept rows of many columns.
pub fn epoch_cost(problem: &Problem<'_>, kept: usize, age: usize) -> usize {
    epoch_length(age).max(kept * problem.space.width() / VALUES_PER_LENGTH)
}

/// A subset that is no larger than `kept`, and right for all rows that the lists cover. `weights`
/// carries what was learnt from one epoch to the next. When time runs out, it is the best so far.
pub fn epoch(
    problem: &Problem<'_>,
    kept: &[u32],
    weights: &mut [i32],
    (age, rounds): (usize, usize),
    rng: &mut Rng,
    stop: &Stop,
) -> Result<Vec<u32>> {
    // Early lists go stale quickly, so where they are costly they may as well be short.
    let spare = neighborhoods::SPARE.min(2 * age + 4.max(80_000 / problem.len()));
    let near = Neighborhoods::new(problem, kept, spare, &[1.0], rng, stop)?;
    let split = |kept: &[u32], rng: &mut Rng| {
        let count = kept.len() / REGION / 2 * 2;
        (problem.rule.voters == 1 && count > 1)
            .then(|| regions::split(problem, &near, kept, count, rng, stop))
    };
    // Each is mostly sequential, so the two run side by side.
    let (whole, mut first) =
        rayon::join(|| regions::whole(problem, &near, stop), || split(kept, rng));
    let whole = [whole?];
    let walks = stop
        .remaining()
        .map_or(REPRODUCIBLE_WALKS, |_| rayon::current_num_threads());
    // Lists that were costly to make are searched for longer.
    let work =
        round_work(problem) * epoch_length(age).max(epoch_cost(problem, kept.len(), 0).min(3));
    let mut kept = kept.to_vec();
    // The rows that the last round gained, without regions and with them.
    let mut gains = [usize::MAX; 2];
    for _ in 0..rounds {
        let do_regions_pay = gains[1] >= gains[0].max(1);
        let regions = do_regions_pay.then(|| first.take().or_else(|| split(&kept, rng)));
        let Ok(regions) = regions.flatten().transpose() else {
            break;
        };
        let (tasks, work) = match &regions {
            Some(regions) => ((&regions[..], 1), work * walks / regions.len()),
            None => ((&whole[..], walks), work),
        };
        let size = kept.len();
        kept = round(problem, tasks, &kept, weights, work, rng, stop);
        gains[usize::from(regions.is_some())] = size - kept.len();
        if stop.check().is_err() {
            break;
        }
    }
    Ok(kept)
}

/// Runs `walks` walks on each instance, and joins the best of each.
fn round(
    problem: &Problem<'_>,
    (instances, walks): (&[Instance], usize),
    kept: &[u32],
    weights: &mut [i32],
    work: usize,
    rng: &mut Rng,
    stop: &Stop,
) -> Vec<u32> {
    // Weights decay, so that rows that are wrong now outweigh those that were wrong earlier.
    weights
        .iter_mut()
        .for_each(|weight| *weight = BASE_WEIGHT.max(*weight - (*weight + 2) / 3));
    let is_kept = problem.mask(kept);
    let tasks = instances
        .iter()
        .flat_map(|instance| std::iter::repeat_n(instance, walks));
    let tasks: Vec<_> = tasks
        .map(|instance| (instance, WorkBudget::new(work, rng.fork(), stop)))
        .collect();
    let search = |(instance, budget): (&Instance, WorkBudget<'_>)| {
        let weight = |row: u32| weights[row as usize];
        if instance.voters == 1 {
            swap::search(Walk::<true>::new(instance, &is_kept, weight), budget)
        } else {
            swap::search(Walk::<false>::new(instance, &is_kept, weight), budget)
        }
    };
    let outcomes: Vec<swap::SwapResult> =
        tasks.into_par_iter().with_max_len(1).map(search).collect();
    let mut kept = problem.pinned();
    for best in outcomes
        .chunks(walks)
        .filter_map(|rivals| rivals.iter().min_by_key(|o| o.kept.len()))
    {
        kept.extend(&best.kept);
        best.weights
            .iter()
            .for_each(|&(row, weight)| weights[row as usize] = weight);
    }
    kept
}
