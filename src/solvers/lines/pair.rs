//! The places on two parallel lines, in order, and exact comparisons among them.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::{Add, Range};

use super::line::{Line, POLL_VALUES};
use crate::geometry::number::Number;
use crate::{Budget, Error, InputError, Labelled, Result, exact_sign};

/// The distinct places, called sites, on two different parallel lines. Sites are numbered from
/// left to right along line 0, then likewise along line 1. Neither line is empty.
#[derive(Debug)]
pub struct LinePair {
    /// The first row at each site.
    pub rows: Vec<usize>,
    pub labels: Vec<u32>,
    coords: Vec<f64>,
    dims: usize,
    /// The number of sites on line 0, which is at least two.
    split: usize,
}

impl LinePair {
    /// All rows off `line` must lie on one parallel to it.
    pub(super) fn new(
        data: &Labelled<'_>,
        line: Line<'_>,
        limit: usize,
        budget: &Budget,
    ) -> Result<Self> {
        let (points, labels) = (line.points, data.labels());
        let batch = POLL_VALUES.div_ceil(points.dims());
        // Adding zero turns -0.0 into 0.0.
        let place = |row| (!line.holds(row), points.row(row)[line.axis] + 0.0);
        let mut firsts = HashMap::new();
        for row in 0..data.len() {
            let (beside, position) = place(row);
            let first = *firsts.entry((beside, position.to_bits())).or_insert(row);
            if labels[first] != labels[row] {
                return Err(Error::Conflict(first, row));
            }
            if firsts.len() > limit {
                return Err(InputError::TooManyDistinctRows { limit, row }.into());
            }
            if (row + 1) % batch == 0 {
                budget.check()?;
            }
        }
        let mut places: Vec<_> = firsts.into_values().map(|row| (place(row), row)).collect();
        places.sort_unstable_by(|a, b| a.partial_cmp(b).expect("finite coordinates"));
        let split = places.partition_point(|&((beside, _), _)| !beside);
        let rows: Vec<usize> = places.into_iter().map(|(_, row)| row).collect();
        let mut coords: Vec<f64> = rows.iter().flat_map(|&r| points.row(r)).copied().collect();
        magnify(&mut coords);
        Ok(Self {
            labels: rows.iter().map(|&row| labels[row]).collect(),
            rows,
            coords,
            dims: points.dims(),
            split,
        })
    }

    /// The sites of line 0 or 1.
    pub fn sites(&self, line: usize) -> Range<usize> {
        [0..self.split, self.split..self.rows.len()][line].clone()
    }

    /// `Less` when the site `from` is nearer to `a` than to `b`.
    #[inline]
    pub fn compare_distances(&self, from: usize, a: usize, b: usize) -> Ordering {
        // Factored, so that the gap between far lines does not inflate the error bound of the
        // filter.
        let [from, a, b] = [from, a, b].map(|site| self.point(site));
        exact_sign!(T => self.sum(|at| T::difference(b[at], a[at])
            * (T::difference(from[at], a[at]) + T::difference(from[at], b[at]))))
    }

    /// `Less` when `a` lies left of `b`, and `Equal` when they face each other.
    pub fn compare_positions(&self, a: usize, b: usize) -> Ordering {
        let [left, right, a, b] = [0, self.split - 1, a, b].map(|site| self.point(site));
        exact_sign!(T => self.sum(|at|
            T::difference(right[at], left[at]) * T::difference(a[at], b[at])))
    }

    #[inline]
    fn point(&self, site: usize) -> &[f64] {
        &self.coords[site * self.dims..][..self.dims]
    }

    #[inline]
    fn sum<T: Add<Output = T>>(&self, term: impl Fn(usize) -> T) -> T {
        (2..self.dims).fold(term(0) + term(1), |sum, at| sum + term(at))
    }
}

/// Scales tiny coordinates up by a power of two. That changes no comparison, and keeps their
/// products from underflowing, which would send every predicate to exact arithmetic.
pub fn magnify(coords: &mut [f64]) {
    const STEP: f64 = (1u128 << 100) as f64;
    let mut largest = coords.iter().fold(0.0, |most, v| v.abs().max(most));
    while largest > 0.0 && largest * STEP < 1.0 {
        coords.iter_mut().for_each(|value| *value *= STEP);
        largest *= STEP;
    }
}
