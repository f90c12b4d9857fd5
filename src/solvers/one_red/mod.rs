//! Two labels in the plane, one of which (red) has a single place: O(n log n).
//!
//! A kept blue row *covers* the blue rows that are strictly nearer to it than to the red one: an
//! open half-plane. Order the blue rows by their angle about the red one. The *arc* of a row is the
//! longest run around it that it covers, and Wilfong showed that the fewest arcs that hold all blue
//! rows, with the red row, make a minimum consistent subset. A range tree finds the ends of the
//! arcs.
//!
//! The paper tests disks, which is right only after an inversion about the red point. Undoing the
//! inversion turns its disks into half-planes and its farthest-point diagrams into convex chains,
//! on the doubles as stored. Queries come in angular order, so a cursor on each chain replaces
//! point location and saves a logarithm. The arcs need cover only the rows, not the whole circle.

mod range_tree;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;

use super::lines::{magnify, sort_within, two_labels};
use crate::geometry::Point2;
use crate::geometry::predicates::{Turn, turn};
use crate::{Budget, Error, InputError, Labelled, Result, Stat, Subset, memory};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::solve_one_red as solve;

/// A bound on the measured memory per row.
const BYTES_PER_ROW: usize = 400;

/// A minimum consistent subset of rows in the plane with two labels, one of them at one place.
///
/// The stats are `red`, the kept row at that place, and `arcs`, a table that has for each kept blue
/// row that row and the first and last row of its arc, counterclockwise. Of the blue rows on one
/// ray from the red one, the nearest stands for all.
///
/// # Errors
///
/// [`Error::Invalid`] when the rows lack that structure, [`Error::Conflict`] when a blue row lies
/// at the red place, and the errors of [`Budget::check`].
pub fn solve_in(data: &Labelled<'_>, budget: &Budget) -> Result<Subset> {
    let Some(points) = data.points()?.as_arrays::<2>() else {
        return Err(InputError::OneRedColumns {
            columns: data.points()?.dims(),
        }
        .into());
    };
    let red = red_row(data)?;
    memory::ensure(data.len() * BYTES_PER_ROW)?;
    let fan = Fan::new(points, data.labels(), red, budget)?;
    let arcs = fan.arcs(budget)?;
    let (mut kept, mut table) = (vec![red], Vec::new());
    for blue in smallest_cover(&arcs) {
        let CoveredArc { first, len } = arcs[blue];
        let rows = [blue, first, (first + len - 1) % arcs.len()].map(|at| fan.rows[at]);
        kept.push(rows[0]);
        table.extend(rows);
    }
    Ok(Subset::proven("one_red", kept)
        .with_stat("red", Stat::Count(red))
        .with_stat("arcs", Stat::RowTable(3, table)))
}

/// The first row of a label that has only one place.
fn red_row(data: &Labelled<'_>) -> Result<usize> {
    let (points, labels) = (data.points()?, data.labels());
    let [a, b] = two_labels(data, "minimum_consistent_subset_in")?;
    let elsewhere = |first: usize| {
        let is_apart = |&row: &usize| points.row(row) != points.row(first);
        (first..data.len()).find(|row| labels[*row] == labels[first] && is_apart(row))
    };
    match [a, b].map(elsewhere) {
        [None, _] => Ok(a),
        [_, None] => Ok(b),
        [Some(other_a), Some(other_b)] => Err(InputError::NoSingleRedPoint {
            a,
            other_a,
            b,
            other_b,
        }
        .into()),
    }
}

/// The nearest blue row on each ray from the red one, counterclockwise. It covers whatever the
/// others on its ray cover, and whatever covers it covers them.
struct Fan {
    red: Point2,
    blue: Vec<Point2>,
    rows: Vec<usize>,
    /// Whether every gap between rays is less than a half turn. If not, the order starts after the
    /// wide gap, and no arc crosses it.
    is_closed: bool,
}

/// A run of the fan, which may wrap around.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct CoveredArc {
    first: usize,
    len: usize,
}

impl Fan {
    fn new(points: &[Point2], labels: &[u32], red_row: usize, budget: &Budget) -> Result<Self> {
        let mut points = points.to_vec();
        magnify(points.as_flattened_mut());
        let red = points[red_row];
        let is_blue = |&(row, _): &(usize, Point2)| labels[row] != labels[red_row];
        let mut blue: Vec<_> = points.into_iter().enumerate().filter(is_blue).collect();
        if let Some(&(row, _)) = blue.iter().find(|(_, point)| *point == red) {
            return Err(Error::Conflict(row.min(red_row), row.max(red_row)));
        }
        // Within each half of the plane, the lexicographic order runs along every ray.
        let by_angle = |a: Point2, b: Point2| {
            (a < red)
                .cmp(&(b < red))
                .then_with(|| match turn(red, a, b) {
                    Turn::Left => Ordering::Less,
                    Turn::Straight => Ordering::Equal,
                    Turn::Right => Ordering::Greater,
                })
        };
        sort_within(&mut blue, budget, &|a, b| by_angle(a.1, b.1))?;
        blue.dedup_by(|other, nearest| {
            let same_ray = by_angle(other.1, nearest.1).is_eq();
            let is_nearer = match other.1 == nearest.1 {
                true => other.0 < nearest.0,
                false => (other.1 < nearest.1) == (red < nearest.1),
            };
            if same_ray && is_nearer {
                *nearest = *other;
            }
            same_ray
        });
        let count = blue.len();
        let after_gap = (0..count)
            .find(|&at| turn(red, blue[(at + count - 1) % count].1, blue[at].1) != Turn::Left);
        blue.rotate_left(after_gap.unwrap_or(0));
        let (rows, blue) = blue.into_iter().unzip();
        Ok(Self {
            red,
            blue,
            rows,
            is_closed: after_gap.is_none(),
        })
    }

    /// The arc of each blue row. Its clockwise end is the counterclockwise end in a mirror.
    fn arcs(&self, budget: &Budget) -> Result<Vec<CoveredArc>> {
        let mirror = |&[x, y]: &Point2| [y, x];
        let mirrored: Vec<Point2> = self.blue.iter().rev().map(mirror).collect();
        let (ahead, behind) = rayon::join(
            || range_tree::covered_runs(self.red, &self.blue, self.is_closed, budget),
            || range_tree::covered_runs(mirror(&self.red), &mirrored, self.is_closed, budget),
        );
        let count = self.blue.len();
        let runs = ahead?.into_iter().zip(behind?.into_iter().rev());
        let arc = |(at, (ahead, behind)): (usize, (u32, u32))| CoveredArc {
            first: (at + count - behind as usize) % count,
            len: (behind + 1 + ahead) as usize,
        };
        Ok(runs.enumerate().map(arc).collect())
    }
}

/// The fewest arcs that hold every row. Greedy choice is optimal from the right start, and at most
/// one over from any; six arcs always suffice, so trying every start takes O(n).
fn smallest_cover(arcs: &[CoveredArc]) -> Vec<usize> {
    let count = arcs.len();
    // For each row, the most rows from it onwards that one arc holds, and that arc.
    let mut reach = vec![(0, 0); count];
    for (blue, arc) in arcs.iter().enumerate() {
        reach[arc.first] = reach[arc.first].max((arc.len as u32, blue as u32));
    }
    let mut carried = (0, 0);
    for at in (0..count).chain(0..count) {
        reach[at] = reach[at].max(carried);
        carried = (reach[at].0.saturating_sub(1), reach[at].1);
    }
    let reach = &reach;
    let greedy = |start: usize| {
        let mut held = 0;
        std::iter::from_fn(move || {
            let (len, blue) = (held < count).then(|| reach[(start + held) % count])?;
            held += len as usize;
            Some(blue as usize)
        })
    };
    let best = (0..count).min_by_key(|&start| greedy(start).count());
    greedy(best.unwrap_or(0)).collect()
}
