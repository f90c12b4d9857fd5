//! Double-double numbers, for near-ties and for stored values that are compared many times.

use std::ops::{Add, Mul, Neg, Sub};

use crate::geometry::number::{Approx, Number};

/// The sum of a double and of everything that its arithmetic rounded away.
#[derive(Debug, Clone, Copy)]
pub(super) struct DoubleDouble {
    head: f64,
    tail: Approx,
}

impl DoubleDouble {
    /// Good to about the last digit, even after cancellation.
    pub fn narrow(self) -> Approx {
        Approx::of(self.head) + self.tail
    }
}

impl Number for DoubleDouble {
    #[inline]
    fn of(head: f64) -> Self {
        Self {
            head,
            tail: Approx::of(0.0),
        }
    }
}

impl Add for DoubleDouble {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        // Knuth's error-free sum.
        let head = self.head + other.head;
        let taken = head - self.head;
        let lost = (self.head - (head - taken)) + (other.head - taken);
        Self {
            head,
            tail: Approx::of(lost) + self.tail + other.tail,
        }
    }
}

impl Sub for DoubleDouble {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for DoubleDouble {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        // `lost` is exact unless it underflows, which the bounds of the products below cover.
        let head = self.head * other.head;
        let lost = Approx::of(self.head.mul_add(other.head, -head));
        Self {
            head,
            tail: lost + Approx::of(self.head) * other.tail + self.tail * other.narrow(),
        }
    }
}

impl Neg for DoubleDouble {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self {
            head: -self.head,
            tail: -self.tail,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact_sign;

    #[test]
    fn settles_what_doubles_cannot_and_is_never_wrong() {
        fn gap<T: Number>([a, b, c, d]: [f64; 4]) -> T {
            T::difference(a, b) * T::difference(c, b) * T::of(a) - T::of(d)
        }
        let rng = &mut fastrand::Rng::with_seed(1);
        for scale in [1e-160, 1e-105, 1.0, 1e110] {
            let mut settled = 0;
            for _ in 0..2000 {
                let [a, b, c] = [1.0, 0.01, 1.0].map(|size| rng.f64() * size * scale);
                let values = [a, b, c, ((a - b) * (c - b) * a).clamp(-f64::MAX, f64::MAX)];
                if let Some(sign) = gap::<DoubleDouble>(values).narrow().sign() {
                    assert_eq!(sign, exact_sign!(T => gap::<T>(values)));
                    settled += 1;
                }
            }
            assert!(scale != 1.0 || settled == 2000);
        }
    }
}
