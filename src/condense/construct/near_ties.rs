//! Near-ties, with one voter: rows that are not safe even though their anchor is kept. A row's
//! anchor is its nearest friend, which is nearly always the row itself.
//!
//! The search counts such a row as right, since no choice of friends can do more for it. It has an
//! enemy within its margin, so the guarantee must leave it out.

use crate::condense::kept_neighbors::KeptNeighbors;
use crate::condense::problem::{Problem, Ranked};
use crate::{Result, Stop};

/// Whether any row may have a near-tie. `table` must list two rows of `kept` for each row.
pub fn are_possible(problem: &Problem<'_>, kept: &[u32], table: &KeptNeighbors) -> bool {
    let is_kept = problem.mask(kept);
    let has_near_enemy = |&row: &u32| {
        let mut others = table.row(row)[1..]
            .iter()
            .take_while(|&&ranked| ranked != Ranked::END);
        let next = others.find(|ranked| is_kept[ranked.entry.row() as usize]);
        next.is_some_and(|&next| is_too_near(problem, row, 0.0, next))
    };
    problem.rule.voters == 1 && (!problem.space.is_strict() || kept.iter().any(has_near_enemy))
}

/// The rows with a near-tie, in ascending order.
pub fn find(problem: &Problem<'_>, kept: &[u32], stop: &Stop) -> Result<Vec<u32>> {
    let is_kept = problem.mask(kept);
    let mut rows = problem.judged();
    rows.retain(|&row| is_kept[problem.anchor(row) as usize]);
    let has_near_tie = |row: u32, near: Vec<Ranked>| {
        let own = problem
            .space
            .distance(&problem.space.probe(row), problem.anchor(row));
        near.get(1)
            .is_some_and(|&next| is_too_near(problem, row, own, next))
    };
    let limit = (2, |_| Ranked::END);
    let mut near_ties = problem
        .rank(
            &rows,
            &problem.index(kept, stop)?,
            limit,
            stop,
            has_near_tie,
        )?
        .into_iter();
    rows.retain(|_| near_ties.next() == Some(true));
    Ok(rows)
}

fn is_too_near(problem: &Problem<'_>, row: u32, own: f64, next: Ranked) -> bool {
    !next.entry.is_friend() && next.reach() <= problem.view(row).with_margin(own)
}

/// Moves the anchor of each of `rows` to its nearest friend. Says whether any moved, which can
/// happen only where a row need not be nearest to itself.
pub fn move_anchors(problem: &mut Problem<'_>, rows: &[u32], stop: &Stop) -> Result<bool> {
    let mut moved = false;
    for &row in rows {
        let probe = problem.space.probe(row);
        let own = problem.space.distance(&probe, row);
        if problem.space.is_strict() || own == 0.0 || problem.anchor(row) != row {
            continue;
        }
        let friends = problem.rows_where(|other| problem.label(other) == problem.label(row));
        let mut distances = vec![0.0; friends.len()];
        problem
            .space
            .distances(&probe, &friends, &mut distances, stop)?;
        let nearer = distances
            .into_iter()
            .zip(friends)
            .filter(|friend| friend.0 < own);
        if let Some((_, friend)) = nearer.min_by(|a, b| a.0.total_cmp(&b.0)) {
            problem.anchors.insert(row, friend);
            moved = true;
        }
    }
    Ok(moved)
}
