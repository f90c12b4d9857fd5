//! Exact comparisons of distances, and the turn of three points.

use std::cmp::Ordering;

use super::Point2;
use super::number::Number;
use crate::exact_sign;

/// Compares the Euclidean distances from `from` to `a` and to `b`: `Less` when `a` is nearer.
#[inline]
pub fn compare_distances(from: &[f64], a: &[f64], b: &[f64]) -> Ordering {
    exact_sign!(T => squared_distance::<T>(from, a) - squared_distance::<T>(from, b))
}

/// The squared Euclidean distance.
#[inline]
pub fn squared_distance<T: Number>(a: &[f64], b: &[f64]) -> T {
    sum(a, b, |a, b| T::difference(a, b).squared())
}

/// Like [`compare_distances`], for the sum of absolute differences.
pub fn compare_manhattan(from: &[f64], a: &[f64], b: &[f64]) -> Ordering {
    fn distance<T: Number>(a: &[f64], b: &[f64]) -> T {
        sum(a, b, |a, b| T::difference(a.max(b), a.min(b)))
    }
    exact_sign!(T => distance::<T>(from, a) - distance::<T>(from, b))
}

/// Like [`compare_distances`], for the sum of a whole power of the absolute differences.
pub fn compare_powers(from: &[f64], a: &[f64], b: &[f64], power: u32) -> Ordering {
    fn distance<T: Number>(a: &[f64], b: &[f64], power: u32) -> T {
        sum(a, b, |a, b| {
            let gap = T::difference(a.max(b), a.min(b));
            (1..power).fold(gap.clone(), |product, _| product * gap.clone())
        })
    }
    exact_sign!(T => distance::<T>(from, a, power) - distance::<T>(from, b, power))
}

/// Like [`compare_distances`], for the largest absolute difference.
pub fn compare_chebyshev(from: &[f64], a: &[f64], b: &[f64]) -> Ordering {
    // A rounded difference and its error (Knuth's two-sum) order as the true difference does.
    let gap = |(&a, &b): (&f64, &f64)| {
        let (high, low) = (a.max(b), -a.min(b));
        let rounded = high + low;
        let low_part = rounded - high;
        (rounded, (high - (rounded - low_part)) + (low - low_part))
    };
    let order = |a: &(f64, f64), b: &(f64, f64)| a.partial_cmp(b).expect("finite coordinates");
    let widest = |to: &[f64]| {
        from.iter()
            .zip(to)
            .map(gap)
            .max_by(order)
            .unwrap_or_default()
    };
    order(&widest(a), &widest(b))
}

/// Whether one vector is a positive multiple of the other. A zero vector never is.
pub fn are_parallel(a: &[f64], b: &[f64]) -> bool {
    let Some(pivot) = a.iter().position(|&value| value != 0.0) else {
        return false;
    };
    let is_in_proportion = |(&x, &y): (&f64, &f64)| {
        (x == 0.0 && y == 0.0)
            || exact_sign!(T => T::of(x) * T::of(b[pivot]) - T::of(y) * T::of(a[pivot])).is_eq()
    };
    a == b || (b[pivot] * a[pivot].signum() > 0.0 && a.iter().zip(b).all(is_in_proportion))
}

/// Like [`compare_distances`], for the angle between vectors. A zero vector is at a right angle
/// to every vector.
pub fn compare_angles(from: &[f64], a: &[f64], b: &[f64]) -> Ordering {
    // Ties are common between mostly empty rows, and big integers are slow even for zeros.
    fn dot<T: Number>(a: &[f64], b: &[f64]) -> T {
        let pairs = a.iter().zip(b).filter(|(a, b)| **a != 0.0 && **b != 0.0);
        pairs.fold(T::of(0.0), |sum, (&a, &b)| sum + T::of(a) * T::of(b))
    }
    let sign_a = exact_sign!(T => dot::<T>(from, a));
    let sign_b = exact_sign!(T => dot::<T>(from, b));
    if sign_a != sign_b || sign_a.is_eq() {
        return sign_b.cmp(&sign_a);
    }
    let squares = exact_sign!(T => dot::<T>(from, b).squared() * dot::<T>(a, a)
        - dot::<T>(from, a).squared() * dot::<T>(b, b));
    if sign_a.is_lt() {
        squares.reverse()
    } else {
        squares
    }
}

#[inline]
fn sum<T: Number>(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> T) -> T {
    let terms = a.iter().zip(b).map(|(&a, &b)| term(a, b));
    terms.reduce(T::add).unwrap_or_else(|| T::of(0.0))
}

/// Where a third point lies from a directed line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    /// Counterclockwise.
    Left,
    /// On the line.
    Straight,
    /// Clockwise.
    Right,
}

/// `robust` assumes that nothing underflows, which holds while no coordinate but zero is smaller.
const ROBUST_MIN_MAGNITUDE: f64 = 1e-120;

/// The turn that the path `a`, `b`, `c` takes.
#[inline]
pub fn turn(a: Point2, b: Point2, c: Point2) -> Turn {
    let tiny = |value: &f64| *value != 0.0 && value.abs() < ROBUST_MIN_MAGNITUDE;
    let sign = if [a, b, c].as_flattened().iter().any(tiny) {
        exact_sign!(T => T::difference(b[0], a[0]) * T::difference(c[1], a[1])
            - T::difference(b[1], a[1]) * T::difference(c[0], a[0]))
    } else {
        let coord = |[x, y]: Point2| robust::Coord { x, y };
        (robust::orient2d(coord(a), coord(b), coord(c)) + 0.0).total_cmp(&0.0)
    };
    match sign {
        Ordering::Greater => Turn::Left,
        Ordering::Equal => Turn::Straight,
        Ordering::Less => Turn::Right,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_that_round_to_a_tie_are_told_apart() {
        assert!(compare_distances(&[0.0, 0.0], &[1.0, 0.0], &[1.0, 1e-200]).is_lt());
        assert!(compare_distances(&[0.0, 0.0], &[3.0, 4.0], &[-5.0, 0.0]).is_eq());
        assert!(compare_manhattan(&[0.0, 0.0], &[1.0, 1e-30], &[-1.0, 0.0]).is_gt());
        assert!(compare_angles(&[1.0, 0.0], &[1.0, 1.0], &[3.0, -3.0]).is_eq());
        assert!(compare_angles(&[1.0, 0.0], &[-1.0, 1e-30], &[-1.0, 0.0]).is_lt());
    }

    #[test]
    fn turns_are_exact_at_every_scale() {
        for s in [1e-300, 1.0, 1e99] {
            assert_eq!(turn([0.0, 0.0], [s, s], [2.0 * s, 2.0 * s]), Turn::Straight);
            assert_eq!(turn([0.0, 0.0], [s, s], [s, s.next_up()]), Turn::Left);
        }
    }
}
