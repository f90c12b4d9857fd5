//! The two deprecated types that cannot be in `compat`, because a current item must name them: the
//! released field `Options::metric` and the released method `Space::outcasts`.

#![allow(deprecated)]

use super::DegenerateRows;

/// A measure of distance, named as scikit-learn names it. [`Distance`](super::Distance) has more.
#[deprecated(note = "use `Distance`")]
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Metric {
    /// The straight-line distance.
    #[default]
    Euclidean,
    /// The sum of absolute differences.
    Manhattan,
    /// One minus the cosine of the angle between two rows.
    Cosine,
}

/// Rows that cannot be classified reliably, in ascending order.
#[deprecated(note = "use `DegenerateRows`")]
#[doc(hidden)]
#[derive(Debug, Clone, Default)]
pub struct Outcasts {
    /// Zero vectors under the cosine distance.
    pub void: Vec<u32>,
    /// Rows that scikit-learn cannot normalise.
    pub misread: Vec<u32>,
}

impl From<Outcasts> for DegenerateRows {
    fn from(
        Outcasts {
            void: zero,
            misread,
        }: Outcasts,
    ) -> Self {
        Self { zero, misread }
    }
}

impl From<DegenerateRows> for Outcasts {
    fn from(
        DegenerateRows {
            zero: void,
            misread,
        }: DegenerateRows,
    ) -> Self {
        Self { void, misread }
    }
}
