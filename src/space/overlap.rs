//! The distance between sparse rows, from the columns that both use.

/// A distance below the sum of the sizes by this factor has lost too many digits.
pub(super) const CANCELLATION: f64 = 16.0;

/// What a column takes off the distance between two rows that both use it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overlap {
    /// For sums of squares: twice the product of the values.
    Product,
    /// For sums of magnitudes: twice the smaller one, if the signs agree.
    Minimum,
}

impl Overlap {
    /// Half of what one column takes off. It is zero where either value is.
    #[inline(always)]
    pub(crate) fn of(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Product => a * b,
            Self::Minimum => {
                let along = b * 1.0_f64.copysign(a);
                let along = if along > 0.0 { along } else { 0.0 };
                if along < a.abs() { along } else { a.abs() }
            }
        }
    }

    /// The distance, from the sum of the sizes and that of [`of`](Self::of) in ascending order of
    /// column; unless it cancels.
    #[inline(always)]
    pub(crate) fn distance(sizes: f64, shared: f64) -> Option<f64> {
        let distance = sizes - 2.0 * shared;
        (distance * CANCELLATION >= sizes).then_some(distance)
    }
}
