//! The test of a point against one facet of a cone.

use std::cmp::Ordering;

use super::vector::Coordinates;
use crate::exact_sign;

/// Whether a cone holds the points of its own surface.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Boundary {
    /// It does: `n · v >= 0`.
    Closed,
    /// It does not: `n · v > 0`.
    Open,
}

impl Boundary {
    pub(super) fn admits(self, depth: Ordering) -> bool {
        depth.is_gt() || (depth.is_eq() && self == Self::Closed)
    }
}

/// The sign of `normal · (point - apex)`.
#[inline]
pub(super) fn depth<N: Coordinates, P: Coordinates>(normal: &N, apex: &P, point: &P) -> Ordering {
    exact_sign!(T => normal.vector::<T>().dot(&point.minus(apex)))
}
