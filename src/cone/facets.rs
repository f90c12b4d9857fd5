//! The normals that bound a cone, in cyclic order.
//!
//! If the cone has an interior, its normals lie in an open half-space, where they behave like
//! points in a plane and the facets are the corners of their hull. Graham's scan about any one
//! normal finds those with determinants alone, so the half-space need not be known. The result
//! yields an interior direction; when that fails its check, there is none.

use std::cmp::Ordering;
use std::collections::VecDeque;

use super::search::{poll, sort};
use super::vector::{Coordinates, Unchecked, Vector, staged};
use crate::geometry::number::Number;
use crate::{Budget, Result, exact_sign};

/// The rows of `normals` that are facets, counterclockwise; `None` for a cone without an interior.
/// One facet is a half-space, and two are a wedge. No normal may be zero.
pub(crate) fn facets<N: Coordinates>(normals: &[N], budget: &Budget) -> Result<Option<Vec<usize>>> {
    if normals.is_empty() {
        return Ok(Some(Vec::new()));
    }
    let rows = corners(normals, star(normals, budget)?, budget)?;
    let inside = staged!(T => interior_direction::<T, N>(normals, &rows));
    for (row, normal) in normals.iter().enumerate() {
        poll(budget, row)?;
        if exact_sign!(T => normal.vector::<T>().dot(&inside.get())).is_le() {
            return Ok(None);
        }
    }
    Ok(Some(rows))
}

fn interior_direction<T: Number, N: Coordinates>(normals: &[N], rows: &[usize]) -> Vector<T> {
    let normal = |at: usize| normals[rows[at]].vector::<T>();
    let edge = |at: usize| normals[rows[at]].cross::<T>(&normals[rows[(at + 1) % rows.len()]]);
    match rows.len() {
        1 => normal(0),
        2 => normal(1).cross(&edge(0)) + edge(0).cross(&normal(0)),
        count => edge(0) + edge(count / 3) + edge(2 * count / 3),
    }
}

/// The sign of the determinant: positive for a counterclockwise turn.
fn turn<N: Coordinates>(a: &N, b: &N, c: &N) -> Ordering {
    exact_sign!(T => a.cross::<T>(b).dot(&c.minus(b)))
}

/// A polygon with the same hull as `normals`, which is star-shaped about the first of them.
fn star<N: Coordinates>(normals: &[N], budget: &Budget) -> Result<Vec<usize>> {
    let pivot = &normals[0];
    let mut reference = None;
    let mut keyed = Vec::with_capacity(normals.len());
    for (row, normal) in normals.iter().enumerate() {
        poll(budget, row)?;
        let start = reference.unwrap_or(normal);
        let half = turn(pivot, start, normal)
            .then_with(|| exact_sign!(T => pivot.cross::<T>(start).dot(&pivot.cross(normal))));
        if half.is_eq() {
            // Parallel to the pivot.
            continue;
        }
        reference = Some(start);
        let axis = pivot.cross::<Unchecked>(start);
        let cotangent = axis.dot(&pivot.cross(normal)).0 / axis.dot(&normal.minus(start)).0.abs();
        let angle = if half.is_gt() {
            -cotangent.atan()
        } else {
            4.0 + cotangent.atan()
        };
        keyed.push((angle, (half.is_lt(), row as u32, *normal)));
    }
    let by_angle = |a: &(bool, u32, N), b: &(bool, u32, N)| {
        a.0.cmp(&b.0).then_with(|| turn(pivot, &b.2, &a.2))
    };
    let mut farthest: Vec<(bool, u32, N)> = Vec::new();
    for (step, next) in sort(keyed, by_angle, budget)?.into_iter().enumerate() {
        poll(budget, step)?;
        match farthest.last_mut() {
            Some(last) if by_angle(last, &next).is_eq() => {
                if exact_sign!(T => last.2.cross::<T>(&next.2).dot(&pivot.cross(&last.2))).is_gt() {
                    *last = next;
                }
            }
            _ => farthest.push(next),
        }
    }
    let mut rows: Vec<usize> = farthest.iter().map(|item| item.1 as usize).collect();
    // The pivot is a corner itself when it sees a gap of more than half a turn.
    let count = rows.len();
    let gap = |&at: &usize| turn(pivot, &farthest[at].2, &farthest[(at + 1) % count].2).is_lt();
    if count < 2 {
        rows.push(0);
    } else if let Some(at) = (0..count).find(gap) {
        rows.insert(at + 1, 0);
    }
    Ok(rows)
}

/// Drops the vertices of a star-shaped polygon that do not turn left.
fn corners<N: Coordinates>(normals: &[N], star: Vec<usize>, budget: &Budget) -> Result<Vec<usize>> {
    let convex = |a: usize, b: usize, c: usize| turn(&normals[a], &normals[b], &normals[c]).is_gt();
    let mut ring = VecDeque::new();
    for (step, row) in star.into_iter().enumerate() {
        poll(budget, step)?;
        while ring.len() >= 2 && !convex(ring[ring.len() - 2], ring[ring.len() - 1], row) {
            ring.pop_back();
        }
        ring.push_back(row);
    }
    while ring.len() > 3 {
        let last = ring.len() - 1;
        if !convex(ring[last - 1], ring[last], ring[0]) {
            ring.pop_back();
        } else if !convex(ring[last], ring[0], ring[1]) {
            ring.pop_front();
        } else {
            break;
        }
    }
    Ok(ring.into())
}
