//! A minimum consistent subset of any points in the plane, by recursion on balanced nooses.
//!
//! **Idea.** A *noose* is a closed polygon whose corners alternate between kept points and vertices
//! of their Voronoi diagram. Guessing one keeps the three points that define each of its vertices,
//! and bans all points in their circle. Its two sides are then independent problems. Every solution
//! has a short noose that leaves at most two thirds of it on each side, so the search tries all
//! short nooses and recurses. Three outer points close the diagram, so that all vertices are
//! finite.
//!
//! **The sides are independent.** Let `p` be a row and `e` a point kept on the other side. The
//! segment `pe` meets the noose at some `q`, between a kept corner `s` and a vertex `v`. The disk
//! about `q` through `s` lies in the empty disk about `v`, so `|ps| ≤ |pq| + |qs| ≤ |pe|`. Equality
//! needs `p = v`, and such a row goes to both sides. For any other, `e` is never a nearest point.
//!
//! **No solution is missed.** Triangulate a solution, the points kept so far and the outer points:
//! `N` in all, by Delaunay's rule. By Miller's theorem, some simple cycle of at most `√(8N)` edges
//! has at most two thirds of the solution strictly on each side. Bend each edge through the centre
//! of the triangle on its inner side. That gives a noose, and moves the curve over no kept point,
//! for it moves within an empty disk. The search tries every such cycle.
//!
//! **Cost.** At depth `i`, at most `x = (2/3)^i k` rows are left to choose and `y` are fixed. A
//! noose has `O(√(x + y))` edges, each with `n²` choices, and fixes two points an edge. Over the
//! `O(log k)` levels `y` stays `O(√k)`, so the lengths add up to `O(√k + k^¼ log k) = O(√k)` and
//! the time is `n^O(√k)`. This holds without the memo, which may therefore forget.
//!
//! **Departures from the paper.**
//! - It perturbs the coordinates, which would break ties in the rule. Here only the in-circle test
//!   is perturbed, symbolically.
//! - It balances all Voronoi cells. Here only the rows still to be chosen count, so that each level
//!   makes progress.
//! - It extracts nooses from the diagrams of all small subsets. Here they grow edge by edge, and
//!   one is dropped as soon as a lower bound shows that it cannot be part of a solution.

mod circle;
mod domain;
mod noose;
mod outer;
mod search;
mod sites;
#[cfg(test)]
mod tests;

use self::domain::Rankings;
use self::noose::Plane;
use self::search::{Answer, SeparatorSearch};
use self::sites::Sites;
use crate::geometry::Point2;
use crate::space::DuplicateGroups;
use crate::{Budget, InputError, Labelled, Result, Stat, Subset};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::solve_separator as solve;

/// The most rows that [`solve_in`] takes: with the outer points, they fill a 128-bit set.
pub const MAX_ROWS: usize = Sites::CAPACITY - 3;

/// Finds a minimum consistent subset or, given `at_most`, any of at most that many rows.
/// The result is `None` only when `at_most` is too small.
///
/// A subproblem with at most `leaf_size` rows to choose is enumerated, and a larger one is always
/// split. The default is `2√k`, rounded down, while subsets of `k` rows are sought.
///
/// The stats are `splits` (the nooses that the subset was built through), `nooses` (all that were
/// tried), `subproblems`, `memo_hits` and `leaf_size`. After a split, `noose` holds the corners of
/// the top-level noose, starting at a kept or outer point, and `outer_points` the outer points.
///
/// # Errors
///
/// More than two columns or [`MAX_ROWS`] rows, a `leaf_size` of zero, a conflict, or a spent
/// budget.
///
/// ```
/// use minsubset::{Budget, Distance, Labelled, solvers::separator};
/// let data = Labelled::dense(&[0.0, 14.0, 51.0, 54.0], 1, &[0, 1, 1, 0], Distance::Euclidean)?;
/// let subset = separator::solve_in(&data, None, Some(1), &Budget::default())?;
/// assert_eq!(subset.unwrap().indices, [0, 1, 2, 3]);
/// assert_eq!(separator::solve_in(&data, Some(3), None, &Budget::default())?, None);
/// # Ok::<(), minsubset::Error>(())
/// ```
pub fn solve_in(
    data: &Labelled<'_>,
    at_most: Option<usize>,
    leaf_size: Option<usize>,
    budget: &Budget,
) -> Result<Option<Subset>> {
    check_limits(data, leaf_size)?;
    let places = DuplicateGroups::of_points(data.points()?, &budget.stop)?;
    places.reject_conflicts(data.labels())?;
    let rows = places.firsts();
    let given = data.points()?;
    let in_plane = |&row: &usize| [given.row(row)[0], *given.row(row).get(1).unwrap_or(&0.0)];
    let points: Vec<Point2> = rows.iter().map(in_plane).collect();
    let labels: Vec<u32> = rows.iter().map(|&row| data.labels()[row]).collect();

    let rankings = Rankings::new(&points, &labels, budget)?;
    let outer = outer::outer_points(&points, &rankings, budget)?;
    let plane = Plane::new(&points, outer);
    let mut search = SeparatorSearch::new(&plane, &rankings, leaf_size, budget);
    let (answer, lower_bound) = match at_most {
        Some(size) => match search.decide(size)? {
            Some(answer) => (answer, search.lower_bound().max(data.classes())),
            None => return Ok(None),
        },
        None => {
            let answer = minimise(&mut search)?;
            let size = answer.chosen.len();
            (answer, size)
        }
    };

    let indices = answer.chosen.map(|site| rows[site]).collect();
    let mut subset = Subset::bounded("separator", indices, lower_bound)
        .with_stat("splits", Stat::Count(answer.splits))
        .with_stat("leaf_size", Stat::Count(answer.leaf_size))
        .with_stat("nooses", Stat::Count(search.counters.nooses))
        .with_stat("subproblems", Stat::Count(search.counters.subproblems))
        .with_stat("memo_hits", Stat::Count(search.counters.memo_hits));
    if answer.splits > 0 {
        subset = subset
            .with_stat("noose", Stat::Table(2, answer.noose.concat()))
            .with_stat("outer_points", Stat::Table(2, outer.concat()));
    }
    Ok(Some(subset))
}

fn check_limits(data: &Labelled<'_>, leaf_size: Option<usize>) -> Result<()> {
    let (rows, columns) = (data.len(), data.points()?.dims());
    if columns > 2 {
        Err(InputError::SeparatorColumns { columns }.into())
    } else if rows > MAX_ROWS {
        Err(InputError::SeparatorRows {
            rows,
            limit: MAX_ROWS,
        }
        .into())
    } else if leaf_size == Some(0) {
        Err(InputError::EmptyLeaves.into())
    } else {
        Ok(())
    }
}

/// Doubles the size until it suffices, which keeping every row does, then bisects.
fn minimise(search: &mut SeparatorSearch<'_>) -> Result<Answer> {
    let (mut too_few, mut size) = (0, 1);
    let mut best = loop {
        match search.decide(size)? {
            Some(answer) => break answer,
            None => (too_few, size) = (size, 2 * size),
        }
        assert!(too_few < MAX_ROWS, "all rows together are consistent");
    };
    while too_few + 1 < best.chosen.len() {
        let size = too_few.midpoint(best.chosen.len());
        match search.decide(size)? {
            Some(answer) => best = answer,
            None => too_few = size,
        }
    }
    Ok(best)
}
