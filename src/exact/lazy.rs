//! Lazy constraints: clauses that the model leaves out, added once a solution violates them.

use super::derivation::Source;
use super::encode::add_chain;
use super::literal::Literal;
use super::neighbor_lists::NeighborLists;
use super::points::DistinctPoints;
use super::sat::SatSolver;
use crate::Result;
use crate::neighbors::all_rows;

/// Adds clauses from the neighbour lists that the solver's solution violates. Returns whether there
/// were any.
pub fn add_violated_from_lists(neighbors: &NeighborLists<'_>, sat: &mut SatSolver) -> bool {
    let mut violated = Vec::new();
    for point in sat
        .false_variables()
        .filter(|&point| point < neighbors.lists.len())
    {
        let mut friends = 0;
        for (at, entry) in neighbors.lists[point].iter().enumerate() {
            match (entry.is_friend(), sat.value(Literal::of(entry.row()))) {
                (true, Some(false)) => friends += 1,
                (true, _) => break,
                (false, Some(true)) => {
                    violated.push((entry.row(), friends, point, at));
                    break;
                }
                (false, _) => {}
            }
        }
    }
    // The shortest clause against each enemy often implies the others.
    violated.sort_unstable();
    violated.dedup_by_key(|clause| clause.0);
    for &(enemy, _, point, at) in &violated {
        let friends = neighbors.lists[point][..at]
            .iter()
            .filter(|entry| entry.is_friend());
        let friends = friends.map(|entry| Literal::of(entry.row()));
        sat.add(
            &friends.chain([!Literal::of(enemy)]).collect::<Vec<_>>(),
            Source::Rule(point as u32),
        );
    }
    !violated.is_empty()
}

/// Checks the solver's solution on all points under the exact rule, and adds clauses that it
/// violates. Returns whether there were any.
pub fn add_violated_exactly(points: &DistinctPoints<'_>, sat: &mut SatSolver) -> Result<bool> {
    let failures = points.failures(&kept(points.len(), sat), &all_rows(points.len()))?;
    for (point, chain) in points.violated_chains(&failures, 0)? {
        add_chain(sat, &chain, Source::Rule(point));
    }
    Ok(!failures.is_empty())
}

/// The points that the solver's solution keeps. An unassigned variable counts as true.
pub fn kept(points: usize, sat: &SatSolver) -> Vec<u32> {
    let mut kept = all_rows(points);
    kept.retain(|&point| sat.value(Literal::of(point)) != Some(false));
    kept
}
