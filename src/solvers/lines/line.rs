//! The line through two rows, and exact tests of the other rows against it.

use rayon::prelude::*;

use crate::geometry::number::Number;
use crate::geometry::predicates::{Turn, turn};
use crate::{Budget, Points, Result, exact_sign};

/// How many coordinates are examined between two checks of the budget.
pub const POLL_VALUES: usize = 1 << 20;

/// The line through two rows at different places.
#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    pub points: Points<'a>,
    pub through: [usize; 2],
    /// A column that varies along the line, and so measures position on it without rounding.
    pub axis: usize,
}

impl<'a> Line<'a> {
    /// The line from `first` to the first of `rows` that lies elsewhere.
    pub fn from(
        points: Points<'a>,
        first: usize,
        rows: impl IntoIterator<Item = usize>,
    ) -> Option<Self> {
        rows.into_iter().find_map(|second| {
            let mut columns = points.row(first).iter().zip(points.row(second));
            Some(Self {
                points,
                through: [first, second],
                axis: columns.position(|(a, b)| a != b)?,
            })
        })
    }

    pub fn holds(&self, row: usize) -> bool {
        let [a, b, point] = [self.through[0], self.through[1], row].map(|r| self.points.row(r));
        (0..point.len()).all(|column| {
            if a[column] == b[column] {
                return point[column] == a[column];
            }
            let flat = |p: &[f64]| [p[self.axis], p[column]];
            column == self.axis || turn(flat(a), flat(b), flat(point)) == Turn::Straight
        })
    }

    fn is_parallel(&self, other: &Self) -> bool {
        let [[a, b], [c, d]] = [self, other].map(|line| line.through.map(|r| self.points.row(r)));
        let axis = self.axis;
        (0..a.len()).all(|at| {
            exact_sign!(T => T::difference(b[axis], a[axis]) * T::difference(d[at], c[at])
                - T::difference(b[at], a[at]) * T::difference(d[axis], c[axis]))
            .is_eq()
        })
    }

    /// The first row that lies neither on this line nor on its parallel through `beside`.
    pub fn first_outlier(&self, beside: usize, budget: &Budget) -> Result<Option<usize>> {
        let points = self.points;
        let is_new = |row| points.row(row) != points.row(beside) && !self.holds(row);
        let next = first_row(points, budget, is_new)?;
        match Line::from(points, beside, next) {
            Some(other) if self.is_parallel(&other) => {
                first_row(points, budget, |row| !self.holds(row) && !other.holds(row))
            }
            _ => Ok(next),
        }
    }
}

pub fn first_row(
    points: Points<'_>,
    budget: &Budget,
    wanted: impl Fn(usize) -> bool + Sync,
) -> Result<Option<usize>> {
    let batch = POLL_VALUES.div_ceil(points.dims());
    for start in (0..points.len()).step_by(batch) {
        if start > 0 {
            budget.check()?;
        }
        let rows = (start..points.len().min(start + batch)).into_par_iter();
        if let Some(row) = rows.with_min_len(1024).find_first(|&row| wanted(row)) {
            return Ok(Some(row));
        }
    }
    Ok(None)
}
