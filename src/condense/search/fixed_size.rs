//! Searches at a fixed size: for few errors when it is too small to be consistent, and for wide
//! margins when it is not.

use fastrand::Rng;

use super::anneal::{Anneal, Escape};
use super::neighborhoods::{Neighborhoods, SPARE};
use super::regions::split;
use super::round_work;
use super::walk::Stint;
use crate::condense::problem::Problem;
use crate::{Result, Stop};

/// Removes rows from `kept` down to `size`, then swaps rows to lower the errors, in which each row
/// counts as its `copies`.
pub fn lower_errors(
    problem: &Problem<'_>,
    (kept, size): (&[u32], usize),
    copies: &[i32],
    rng: &mut Rng,
    stop: &Stop,
) -> Result<Vec<u32>> {
    // While rows are still being removed, a light search is enough to guide the next removals.
    let (spare, rounds, shares) = if kept.len() > size {
        (SPARE / 2, 2, 10)
    } else {
        (SPARE, 12, 1)
    };
    let near = Neighborhoods::new(problem, kept, spare, &[1.0], rng, stop)?;
    let instance = &split(problem, &near, kept, 1, rng, stop)?[0];
    let work = rounds * round_work(problem);
    let stop = &stop.share(|left| left / shares);
    let anneal = Anneal {
        problem,
        instance,
        kept,
        size,
        costs: copies,
    };
    Ok(best_of_two(anneal, Escape::Weights, work, rng, stop))
}

/// Swaps rows of a consistent subset so that more rows would stay right if their friends were
/// farther away. That wins back a little accuracy on new rows.
pub fn widen_margins(
    problem: &Problem<'_>,
    kept: &[u32],
    rng: &mut Rng,
    stop: &Stop,
) -> Result<Vec<u32>> {
    // Each row has a list for each stretch. No gain in the others pays for losing the first.
    const STRETCHES: [f64; 3] = [1.0, 1.15, 1.35];
    const COSTS: [i32; 3] = [10_000, 1, 1];
    let near = Neighborhoods::new(problem, kept, 3, &STRETCHES, rng, stop)?;
    let instance = &split(problem, &near, kept, 1, rng, stop)?[0];
    let costs = &COSTS.repeat(problem.len());
    let anneal = Anneal {
        problem,
        instance,
        kept,
        size: kept.len(),
        costs,
    };
    Ok(best_of_two(
        anneal,
        Escape::Chance,
        4 * round_work(problem),
        rng,
        stop,
    ))
}

fn best_of_two(
    anneal: Anneal<'_>,
    second: Escape,
    work: usize,
    rng: &mut Rng,
    stop: &Stop,
) -> Vec<u32> {
    let [a, b] = [(); 2].map(|()| Stint::new(work, rng.fork(), stop));
    let (a, b) = rayon::join(|| anneal.run(Escape::Chance, a), || anneal.run(second, b));
    a.min(b).1
}
