//! Vectors in space over any [`Number`], so that a predicate is written once for both stages.

use std::array;
use std::ops::{Add, Neg};

use super::wide::DoubleDouble;
use crate::geometry::number::{Approx, Exact, Number};

/// A vector whose coordinates are polynomials in doubles. They are never rounded to doubles.
pub(crate) trait Coordinates: Copy + Send + Sync {
    fn vector<T: Number>(&self) -> Vector<T>;

    /// `self - other`, in a form whose rounding error shrinks with the difference.
    fn minus<T: Number>(&self, other: &Self) -> Vector<T>;

    /// `self × other`, accurate for close vectors too.
    #[inline]
    fn cross<T: Number>(&self, other: &Self) -> Vector<T> {
        self.vector::<T>().cross(&other.minus(self))
    }
}

impl Coordinates for [f64; 3] {
    #[inline]
    fn vector<T: Number>(&self) -> Vector<T> {
        Vector([T::of(self[0]), T::of(self[1]), T::of(self[2])])
    }

    #[inline]
    fn minus<T: Number>(&self, other: &Self) -> Vector<T> {
        let along = |axis: usize| T::difference(self[axis], other[axis]);
        Vector([along(0), along(1), along(2)])
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Vector<T>(pub [T; 3]);

impl<T: Number> Vector<T> {
    #[inline]
    pub fn dot(&self, other: &Self) -> T {
        let term = |axis: usize| self.0[axis].clone() * other.0[axis].clone();
        term(0) + term(1) + term(2)
    }

    #[inline]
    pub fn cross(&self, other: &Self) -> Self {
        let term = |a: usize, b: usize| self.0[a].clone() * other.0[b].clone();
        Self([
            term(1, 2) - term(2, 1),
            term(2, 0) - term(0, 2),
            term(0, 1) - term(1, 0),
        ])
    }

    #[inline]
    pub fn times(self, factor: T) -> Self {
        let [x, y, z] = self.0;
        Self([x * factor.clone(), y * factor.clone(), z * factor])
    }
}

impl Vector<Approx> {
    /// The rounded coordinates. They may guide a search, but never decide anything.
    #[inline]
    pub fn unchecked(&self) -> Vector<Unchecked> {
        Vector(array::from_fn(|axis| Unchecked(self.0[axis].value())))
    }
}

impl Vector<Unchecked> {
    pub fn unit(self) -> Self {
        self.times(Unchecked(self.dot(&self).0.sqrt().recip()))
    }
}

impl<T: Number> Add for Vector<T> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let ([x, y, z], [u, v, w]) = (self.0, other.0);
        Self([x + u, y + v, z + w])
    }
}

impl<T: Number> Neg for Vector<T> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        let [x, y, z] = self.0;
        Self([-x, -y, -z])
    }
}

/// A plain double, for guesses.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Unchecked(pub f64);

impl Number for Unchecked {
    #[inline]
    fn of(value: f64) -> Self {
        Self(value)
    }
}

macro_rules! unchecked_operator {
    ($name:ident, $method:ident) => {
        impl std::ops::$name for Unchecked {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(std::ops::$name::$method(self.0, other.0))
            }
        }
    };
}
unchecked_operator!(Add, add);
unchecked_operator!(Sub, sub);
unchecked_operator!(Mul, mul);

impl Neg for Unchecked {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

/// Like [`exact_sign!`](crate::exact_sign), with a stage of twice the precision before the exact
/// one. Dense facets make near-ties common, and that stage settles them at a fraction of the cost.
macro_rules! staged_sign {
    ($number:ident => $value:expr) => {{
        #[cfg(test)]
        $crate::cone::tests::SIGNS.with(|count| count.set(count.get() + 1));
        let approx = {
            type $number = $crate::geometry::number::Approx;
            $value
        };
        approx.sign().unwrap_or_else(|| {
            let wide = {
                type $number = $crate::cone::wide::DoubleDouble;
                $value
            };
            wide.narrow().sign().unwrap_or_else(|| {
                type $number = $crate::geometry::number::Exact;
                let exact: $number = $value;
                exact.sign()
            })
        })
    }};
}
pub(super) use staged_sign;

/// A stage of [`staged_sign!`]. The first reads a stored vector; the others, which are rare, work
/// it out again.
pub(super) trait SignStage: Number {
    fn pick(_approx: &Vector<Approx>, recompute: impl FnOnce() -> Vector<Self>) -> Vector<Self> {
        recompute()
    }

    fn read(staged: &Staged<impl Recompute<DoubleDouble>, impl Recompute<Exact>>) -> Vector<Self>;
}

impl SignStage for Approx {
    #[inline]
    fn pick(approx: &Vector<Approx>, _: impl FnOnce() -> Vector<Self>) -> Vector<Self> {
        *approx
    }

    #[inline]
    fn read(staged: &Staged<impl Recompute<DoubleDouble>, impl Recompute<Exact>>) -> Vector<Self> {
        staged.approx
    }
}

impl SignStage for DoubleDouble {
    fn read(staged: &Staged<impl Recompute<DoubleDouble>, impl Recompute<Exact>>) -> Vector<Self> {
        (staged.wide)()
    }
}

impl SignStage for Exact {
    fn read(staged: &Staged<impl Recompute<DoubleDouble>, impl Recompute<Exact>>) -> Vector<Self> {
        (staged.exact)()
    }
}

/// Works a vector out in `T`.
pub(super) trait Recompute<T>: Fn() -> Vector<T> {}

impl<T, F: Fn() -> Vector<T>> Recompute<T> for F {}

/// A vector that several predicates share. Made by [`staged!`].
pub(super) struct Staged<W, E> {
    pub approx: Vector<Approx>,
    pub wide: W,
    pub exact: E,
}

impl<W: Recompute<DoubleDouble>, E: Recompute<Exact>> Staged<W, E> {
    #[inline]
    pub fn get<T: SignStage>(&self) -> Vector<T> {
        T::read(self)
    }
}

/// Evaluates a vector approximately now, and more precisely when a predicate asks for it.
macro_rules! staged {
    ($number:ident => $value:expr) => {
        staged!(approx: {
            type $number = $crate::geometry::number::Approx;
            $value
        }, $number => $value)
    };
    (approx: $approx:expr, $number:ident => $value:expr) => {
        $crate::cone::vector::Staged {
            approx: $approx,
            wide: || {
                type $number = $crate::cone::wide::DoubleDouble;
                $value
            },
            exact: || {
                type $number = $crate::geometry::number::Exact;
                $value
            },
        }
    };
}
pub(super) use staged;

/// Multiplies `values` by the power of two that brings `size` near one, unless that would round
/// any of them. Products of many such values then neither overflow nor underflow in the filter.
pub(crate) fn rescale(values: &mut [f64], size: f64) {
    let exponent = (size.to_bits() >> 52).clamp(1, 2045);
    let factor = f64::from_bits((2046 - exponent) << 52);
    if values.iter().all(|&value| value * factor / factor == value) {
        values.iter_mut().for_each(|value| *value *= factor);
    }
}
