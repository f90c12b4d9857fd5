//! Removes kept rows until none is redundant.

use crate::condense::kept_neighbors::KeptNeighbors;
use crate::condense::problem::{Problem, Ranked};
use crate::util::lists::Lists;
use crate::{Result, Stop, memory};

/// How many kept rows beyond its voters a row's list holds: enough that few need a new search.
pub const SPARE: usize = 3;

/// Shrinks a consistent subset, which `table` must list. Every class keeps a row.
/// Afterwards `table` lists at least one kept row beyond each row's voters.
pub fn prune(
    problem: &Problem<'_>,
    kept: &mut Vec<u32>,
    table: &mut KeptNeighbors,
    stop: &Stop,
) -> Result<()> {
    let voters = problem.rule.voters;
    let mut is_kept = problem.mask(kept);
    let mut class_sizes = problem.class_sizes(kept);
    let mut size = kept.len();
    loop {
        stop.check()?;
        memory::ensure(problem.len() * 4 * (voters + SPARE + 2))?;
        let known = |row: u32| {
            let cells = table
                .row(row)
                .iter()
                .take_while(|&&ranked| ranked != Ranked::END);
            cells.map(|ranked| ranked.entry)
        };
        let pairs = (0..problem.len() as u32).flat_map(|row| {
            known(row)
                .filter(|entry| entry.is_friend())
                .map(move |entry| (entry.row() as usize, row))
        });
        // Losing an enemy never hurts, so only a kept row's friends are checked.
        let dependants = Lists::group(problem.len(), pairs);
        kept.sort_by_key(|&row| dependants[row as usize].len());
        for &candidate in kept.iter() {
            let class_size = &mut class_sizes[problem.label(candidate)];
            if problem.role(candidate).pinned || *class_size == 1 || size == voters {
                continue;
            }
            is_kept[candidate as usize] = false;
            let spared = dependants[candidate as usize].iter().all(|&row| {
                let voters = known(row)
                    .filter(|entry| is_kept[entry.row() as usize])
                    .take(voters);
                voters.filter(|entry| entry.is_friend()).count() >= problem.role(row).need.into()
            });
            is_kept[candidate as usize] = !spared;
            *class_size -= usize::from(spared);
            size -= usize::from(spared);
        }
        if size == kept.len() {
            kept.sort_unstable();
            return Ok(());
        }
        kept.retain(|&row| is_kept[row as usize]);
        // A row whose list has no kept row beyond its voters may have blocked a removal.
        table.refresh(problem, kept, stop, |cells| {
            let counts =
                |ranked: &&Ranked| **ranked == Ranked::END || is_kept[ranked.entry.row() as usize];
            cells.iter().filter(counts).count() <= voters
        })?;
    }
}
