//! The sign of a polynomial in doubles, exactly.
//!
//! A predicate is written once over [`Number`]. [`exact_sign!`](crate::exact_sign) evaluates it
//! in [`Approx`], which carries a bound on its own error, and again in [`Exact`] only where that
//! bound leaves the sign open. Both are right for every finite double, at any degree.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};

use dashu_int::IBig;

/// The ring in which a predicate is evaluated.
pub trait Number:
    Clone + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    /// A finite double, without loss.
    fn of(value: f64) -> Self;

    /// `a - b`.
    #[inline]
    fn difference(a: f64, b: f64) -> Self {
        Self::of(a) - Self::of(b)
    }

    /// `self * self`.
    #[inline]
    fn squared(self) -> Self {
        self.clone() * self
    }
}

/// The sign of an expression over a [`Number`] type, as an [`Ordering`] against zero.
///
/// ```
/// use minsubset::{exact_sign, geometry::number::Number};
/// let sign = exact_sign!(T => T::of(1e30) + T::of(1.0) - T::of(1e30));
/// assert!(sign.is_gt());
/// ```
#[macro_export]
macro_rules! exact_sign {
    ($number:ident => $value:expr) => {{
        let approx = {
            type $number = $crate::geometry::number::Approx;
            $value
        };
        approx.sign().unwrap_or_else(|| {
            type $number = $crate::geometry::number::Exact;
            let exact: $number = $value;
            exact.sign()
        })
    }};
}

/// A double with a bound on its distance from the true value.
#[derive(Debug, Clone, Copy)]
pub struct Approx {
    value: f64,
    error: f64,
}

impl Approx {
    /// Covers a product that underflows. It lies well above the subnormals, which are slow.
    const UNDERFLOW: f64 = 1e-290;

    /// The sign, when the error bound settles it. Overflow leaves it open.
    #[inline]
    pub fn sign(self) -> Option<Ordering> {
        // The factor covers the rounding of the bound itself, for up to 2^40 operations.
        (self.value.abs() > self.error * 1.001).then(|| self.value.total_cmp(&0.0))
    }

    /// The rounded value.
    pub fn value(self) -> f64 {
        self.value
    }

    /// The quotient by a positive number. Nothing is known of it if that might be zero.
    #[inline]
    pub(crate) fn over(self, divisor: Self) -> Self {
        let (value, least) = (
            self.value / divisor.value,
            divisor.value - 2.0 * divisor.error,
        );
        let inherited = if least > 0.0 {
            (self.error + value.abs() * divisor.error + Self::UNDERFLOW) / least
        } else {
            f64::INFINITY
        };
        Self::rounded(value, inherited + Self::UNDERFLOW)
    }

    /// Whether the error is surely below this share of the value.
    #[inline]
    pub(crate) fn is_within(self, share: f64) -> bool {
        self.error < share * self.value.abs()
    }

    #[inline]
    fn rounded(value: f64, inherited: f64) -> Self {
        Self {
            value,
            error: inherited + value.abs() * (f64::EPSILON / 2.0),
        }
    }
}

impl Number for Approx {
    #[inline]
    fn of(value: f64) -> Self {
        Self { value, error: 0.0 }
    }
}

impl Add for Approx {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::rounded(self.value + other.value, self.error + other.error)
    }
}

impl Sub for Approx {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Approx {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let inherited =
            self.value.abs() * other.error + self.error * (other.value.abs() + other.error);
        Self::rounded(self.value * other.value, inherited + Self::UNDERFLOW)
    }
}

impl Neg for Approx {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self {
            value: -self.value,
            ..self
        }
    }
}

/// `mantissa * 2^exponent`, without rounding. Mantissas of up to 128 bits do not allocate.
#[derive(Debug, Clone)]
pub struct Exact {
    mantissa: IBig,
    exponent: i32,
}

impl Exact {
    /// The sign.
    pub fn sign(&self) -> Ordering {
        self.mantissa.cmp(&IBig::ZERO)
    }

    /// The mantissa for a lower `exponent`.
    fn aligned(self, exponent: i32) -> IBig {
        self.mantissa << (self.exponent - exponent) as usize
    }
}

impl Number for Exact {
    fn of(value: f64) -> Self {
        if value == 0.0 {
            return Self {
                mantissa: IBig::ZERO,
                exponent: 0,
            };
        }
        let bits = value.to_bits();
        let biased = (bits >> 52 & 0x7ff) as i32;
        let digits = (bits & ((1 << 52) - 1)) as i64 | i64::from(biased > 0) << 52;
        let zeros = digits.trailing_zeros();
        Self {
            mantissa: IBig::from((digits >> zeros) * value.signum() as i64),
            exponent: biased.max(1) - 1075 + zeros as i32,
        }
    }
}

impl Add for Exact {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.min(other.exponent);
        Self {
            mantissa: self.aligned(exponent) + other.aligned(exponent),
            exponent,
        }
    }
}

impl Sub for Exact {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Exact {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self {
            mantissa: self.mantissa * other.mantissa,
            exponent: self.exponent + other.exponent,
        }
    }
}

impl Neg for Exact {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            mantissa: -self.mantissa,
            ..self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_survive_cancellation_underflow_and_overflow() {
        for x in [5e-324, 1e-200, 0.1, 3.0, 1e200, f64::MAX / 2.0] {
            let up = x.next_up();
            assert!(exact_sign!(T => T::of(up) * T::of(x) - T::of(x).squared()).is_gt());
            assert!(exact_sign!(T => T::of(-up) * T::of(x) + T::of(x).squared()).is_lt());
            let zero = exact_sign!(T => T::difference(up, x) * (T::of(up) + T::of(x))
                - T::of(up).squared() + T::of(x).squared());
            assert!(zero.is_eq());
        }
    }
}
