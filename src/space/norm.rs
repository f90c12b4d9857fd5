//! The Minkowski family: how each member measures, compares exactly, and rounds.

use std::cmp::Ordering;

use super::rounding::{Arithmetic, Margin, Rounding, SINGLE_UNDERFLOW, UNDERFLOW};
use super::sums::{fold, sum};
use crate::geometry::predicates::{
    compare_chebyshev, compare_distances, compare_manhattan, compare_powers,
};
use crate::storage::Values;

/// Whole powers up to this one are compared exactly.
const MAX_EXACT_POWER: f64 = 64.0;

/// How the gaps in each column make a distance. No root is taken.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Norm {
    /// The sum of their squares.
    Euclidean,
    /// Their sum.
    Manhattan,
    /// The largest.
    Chebyshev,
    /// The sum of this power of them.
    Power(f64),
}

impl Norm {
    /// The distance between two rows.
    #[inline(always)]
    pub fn distance<T: Copy + Into<f64>>(self, a: &[f64], b: &[T]) -> f64 {
        match self {
            Self::Euclidean => sum(a, b, |a, b| (a - b) * (a - b)),
            Self::Manhattan => sum(a, b, |a, b| (a - b).abs()),
            _ => self.rare_distance(a, b),
        }
    }

    #[inline(never)]
    fn rare_distance<T: Copy + Into<f64>>(self, a: &[f64], b: &[T]) -> f64 {
        match self {
            Self::Chebyshev => fold(a, b, |a, b| (a - b).abs(), larger),
            _ => sum(a, b, |a, b| self.term(a - b)),
        }
    }

    /// The distance between rows that differ by `gap` in one column.
    #[inline(always)]
    pub(crate) fn term(self, gap: f64) -> f64 {
        match self {
            Self::Euclidean => gap * gap,
            Self::Manhattan | Self::Chebyshev => gap.abs(),
            Self::Power(p) => match whole_power(p) {
                Some(p) => gap.abs().powi(p as i32),
                None => gap.abs().powf(p),
            },
        }
    }

    /// `distance` with one more column.
    #[inline(always)]
    pub(crate) fn extend(self, distance: f64, gap: f64) -> f64 {
        match self {
            Self::Chebyshev => larger(distance, gap.abs()),
            _ => distance + self.term(gap),
        }
    }

    /// The power of the real distance that [`distance`](Self::distance) gives.
    pub(crate) fn power(self) -> f64 {
        match self {
            Self::Euclidean => 2.0,
            Self::Manhattan | Self::Chebyshev => 1.0,
            Self::Power(p) => p,
        }
    }

    /// Compares the distances from `from` to `a` and to `b`: exactly, where there is an exact form.
    pub(crate) fn compare(self, from: &[f64], a: &[f64], b: &[f64]) -> Ordering {
        match self {
            Self::Euclidean => compare_distances(from, a, b),
            Self::Manhattan => compare_manhattan(from, a, b),
            Self::Chebyshev => compare_chebyshev(from, a, b),
            Self::Power(p) => match whole_power(p) {
                Some(p) => compare_powers(from, a, b, p),
                None => self.compare_rounded(from, a, b),
            },
        }
    }

    /// [`compare`](Self::compare) in doubles. Where both sums may have underflowed, the gaps are
    /// divided by the widest first, so that a row is always nearer to itself than to any other.
    fn compare_rounded(self, from: &[f64], a: &[f64], b: &[f64]) -> Ordering {
        // In sorted order, so that rows with the same gaps in other columns tie.
        let total = |to: &[f64], unit: f64| {
            let gaps = from.iter().zip(to).map(|(a, b)| (a - b) / unit);
            let mut terms: Vec<f64> = gaps.map(|gap| self.term(gap)).collect();
            terms.sort_unstable_by(f64::total_cmp);
            terms.iter().sum::<f64>()
        };
        let mut totals = [a, b].map(|to| total(to, 1.0));
        if larger(totals[0], totals[1]) < UNDERFLOW {
            let [widest_a, widest_b] = [a, b].map(|to| Self::Chebyshev.distance(from, to));
            let widest = larger(widest_a, widest_b);
            if widest > 0.0 {
                totals = [a, b].map(|to| total(to, widest));
            }
        }
        totals[0].total_cmp(&totals[1])
    }

    /// The largest magnitude for which no distance of this many terms can exceed `ceiling`.
    pub(super) fn magnitude_for(self, ceiling: f64, terms: usize) -> f64 {
        (ceiling / terms.max(1) as f64).powf(1.0 / self.power()) / 2.0
    }

    /// Our rounding on `values`: none for small whole numbers, whose ties are then cheap.
    pub(super) fn rounding(self, values: &Values<'_>, terms: usize) -> Rounding {
        let largest = self.magnitude_for(2.0_f64.powi(52), terms);
        if whole_power(self.power()).is_some() && values.are_whole(largest) {
            return Rounding::NONE;
        }
        Rounding::of_sum(terms + self.power().min(1e9) as usize)
    }

    /// scikit-learn's rounding on `values`. Its trees always work in doubles.
    pub(super) fn margin(self, values: &Values<'_>, arithmetic: Arithmetic) -> Margin {
        let Arithmetic {
            is_single,
            is_sparse,
            terms,
        } = arithmetic;
        let mut margin = Margin {
            relative: 1e-9 + 4.0 * (terms as f64 + self.power()) * f64::EPSILON,
            floor: UNDERFLOW,
            ..Margin::NONE
        };
        if self == Self::Euclidean {
            // Brute force expands |a - b|² into |a|² - 2a·b + |b|², so its error grows with the
            // distance from the origin. It does so in doubles, whatever the dtype.
            margin.per_exposure = 3.0 * (terms + 2) as f64 * f64::EPSILON;
            margin.is_avoidable = true;
        }
        // It subtracts in single precision and stores the distance so, but for dense Euclidean
        // rows. For sparse Manhattan rows it also sums so.
        if is_single && (is_sparse || self != Self::Euclidean) {
            let sums = if is_sparse && self == Self::Manhattan {
                terms
            } else {
                0
            };
            margin.relative += (self.power() + 4.0 + sums as f64) * arithmetic.epsilon();
            margin.floor += SINGLE_UNDERFLOW;
            let largest = self.magnitude_for(f32::MAX.into(), terms);
            margin.overflows = values.exceed(largest.min(f64::from(f32::MAX) / 2.0));
        }
        margin
    }
}

#[inline(always)]
fn whole_power(p: f64) -> Option<u32> {
    (p <= MAX_EXACT_POWER && f64::from(p as u32) == p).then_some(p as u32)
}

/// Unlike `f64::max` it need not handle NaN, so it is one instruction.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
