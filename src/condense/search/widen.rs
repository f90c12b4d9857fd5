//! Swaps rows of a consistent subset so that more rows would stay right if their friends were
//! farther away. That wins back a little accuracy on new rows.

use fastrand::Rng;

use super::instance::Instance;
use super::neighborhoods::Neighborhoods;
use super::regions::whole;
use super::round_work;
use super::walk::Walk;
use super::work_budget::WorkBudget;
use crate::condense::problem::Problem;
use crate::{Result, Stop};

/// Each row has a list for each stretch. The first list costs so much that it is never made wrong.
const STRETCHES: [f64; 3] = [1.0, 1.15, 1.35];
const COSTS: [i32; 3] = [10_000, 1, 1];

/// The better of two walks from `kept`.
pub fn widen_margins(
    problem: &Problem<'_>,
    kept: &[u32],
    rng: &mut Rng,
    stop: &Stop,
) -> Result<Vec<u32>> {
    let near = Neighborhoods::new(problem, kept, 3, &STRETCHES, rng, stop)?;
    let instance = &whole(problem, &near, stop)?;
    let walk = |budget| match instance.voters {
        1 => anneal::<true>(problem, instance, kept, budget),
        _ => anneal::<false>(problem, instance, kept, budget),
    };
    let [a, b] = [(); 2].map(|()| WorkBudget::new(4 * round_work(problem), rng.fork(), stop));
    let (a, b) = rayon::join(|| walk(a), || walk(b));
    Ok(a.min(b).1)
}

/// The lowest cost seen, and its subset. This is simulated annealing: it accepts a worse swap at
/// random, less often as the work is spent. Every class keeps a row.
fn anneal<const SINGLE: bool>(
    problem: &Problem<'_>,
    instance: &Instance,
    kept: &[u32],
    mut budget: WorkBudget<'_>,
) -> (i64, Vec<u32>) {
    let cost = |list: u32| COSTS[list as usize % COSTS.len()];
    let mut walk = Walk::<SINGLE>::new(instance, &problem.mask(kept), cost);
    let label = |candidate: u32| problem.label(instance.candidates[candidate as usize]);
    let mut class_sizes = problem.class_sizes(kept);
    let mut best = (walk.wrong_weight, walk.free.clone());
    // The costs of swaps spread with the root of the cost per kept row.
    let temperature = 0.3 * (1.0 + (best.0 as f64 / kept.len() as f64).sqrt());
    while !walk.wrong.is_empty() && budget.has_work_left(walk.work) {
        let before = walk.wrong_weight;
        let Some(added) = walk.add_best(&mut budget.rng) else {
            continue;
        };
        class_sizes[label(added)] += 1;
        let removed = walk.remove_cheapest(&mut budget.rng, |at| {
            at != added && class_sizes[label(at)] > 1
        });
        // Leading zeros are exponentially distributed, and unlike a logarithm portable.
        let noise = f64::from(budget.rng.u32(..).leading_zeros());
        let allowance = temperature * (1.0 - budget.spent(walk.work)) * noise;
        let is_accepted = (walk.wrong_weight - before) as f64 <= allowance;
        let gone = removed.filter(|_| is_accepted).unwrap_or_else(|| {
            removed.into_iter().for_each(|removed| walk.add(removed));
            walk.remove(added);
            added
        });
        class_sizes[label(gone)] -= 1;
        if walk.wrong_weight < best.0 {
            best.0 = walk.wrong_weight;
            best.1.clone_from(&walk.free);
        }
    }
    (
        best.0,
        [instance.rows_of(&best.1), problem.pinned()].concat(),
    )
}
