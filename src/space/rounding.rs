//! Bounds on rounding: our own, and scikit-learn's.

/// Covers terms that underflow. It lies well above the subnormals, which are slow.
pub const UNDERFLOW: f64 = 1e-290;

/// Two steps between the smallest single-precision floats, rounded up.
pub const SINGLE_UNDERFLOW: f64 = 1e-44;

/// How much larger one computed distance must be than another to be truly larger.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rounding {
    /// As a share of the distance.
    pub relative: f64,
    /// In its units.
    pub absolute: f64,
}

impl Rounding {
    /// Computed distances are in the true order, ties included.
    pub const NONE: Self = Self {
        relative: 0.0,
        absolute: 0.0,
    };

    /// For a sum of this many rounded terms that are not negative.
    pub(crate) fn of_sum(terms: usize) -> Self {
        Self {
            relative: 4.0 * (terms + 4) as f64 * f64::EPSILON,
            absolute: UNDERFLOW,
        }
    }

    /// A row whose computed distance exceeds this is truly farther than one at `distance`.
    #[inline]
    pub fn beyond(self, distance: f64) -> f64 {
        distance * (1.0 + self.relative) + self.absolute
    }
}

/// The safe rule: a friend at distance `d` counts as being at
/// `d * (1 + relative) + floor + per_exposure * error_scale(row)`.
///
/// It covers scikit-learn's rounding of both distances, and our own.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Margin {
    /// The share of the distance.
    pub relative: f64,
    /// The part that is the same for all rows.
    pub floor: f64,
    /// The part that depends on [`Space::error_scale`](super::Space::error_scale).
    pub per_exposure: f64,
    /// Only scikit-learn's brute-force search needs that last part.
    pub is_avoidable: bool,
    /// scikit-learn's distances may overflow, which no margin can cover.
    pub overflows: bool,
}

impl Margin {
    /// scikit-learn sees the same order as we do.
    pub const NONE: Self = Self {
        relative: 0.0,
        floor: 0.0,
        per_exposure: 0.0,
        is_avoidable: false,
        overflows: false,
    };

    /// The margin of a row at distance zero.
    #[inline]
    pub fn slack(&self, error_scale: f64) -> f64 {
        self.floor + self.per_exposure * error_scale
    }

    /// Widened by our own rounding.
    pub(crate) fn plus(self, own: Rounding) -> Self {
        Self {
            relative: self.relative + own.relative,
            floor: self.floor + own.absolute,
            ..self
        }
    }
}

/// What decides how scikit-learn computes: the container and the dtype that the user passed.
#[derive(Debug, Clone, Copy)]
pub struct Arithmetic {
    pub is_single: bool,
    pub is_sparse: bool,
    /// The most terms in the sum for one distance.
    pub terms: usize,
}

impl Arithmetic {
    /// For dense doubles.
    pub fn double(terms: usize) -> Self {
        Self {
            is_single: false,
            is_sparse: false,
            terms,
        }
    }

    /// Twice the relative error of one operation.
    pub fn epsilon(self) -> f64 {
        if self.is_single {
            f32::EPSILON.into()
        } else {
            f64::EPSILON
        }
    }
}
