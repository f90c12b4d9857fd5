//! Dense rows with missing values, under scikit-learn's `nan_euclidean` distance.
//!
//! The squared distance is the mean squared gap in the columns that both rows have, times the
//! number of all columns. It breaks the triangle inequality, and is zero between some distinct rows,
//! so every pair is measured. Rows that share no column are farther apart than any others.

use std::cmp::Ordering;
use std::sync::OnceLock;

use super::duplicates::hash_words;
use super::norm::larger;
use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use super::rounding::{Arithmetic, SINGLE_UNDERFLOW, UNDERFLOW};
use super::sums::{Value, fast_sum};
use super::{DegenerateRows, Margin, Probe, Rounding};
use crate::geometry::number::Number;
use crate::storage::{Matrix, with_values};
use crate::{Result, Stop, exact_sign, memory};

/// The distance between rows that share no column. No sum of squares comes near it.
const NO_SHARED_COLUMN: f64 = 1e300;

/// The distance as scikit-learn gives it, or infinity where it has none.
pub fn real_distance(distance: f64) -> f64 {
    if distance >= NO_SHARED_COLUMN {
        f64::INFINITY
    } else {
        distance.sqrt()
    }
}

pub struct Incomplete<'a> {
    matrix: Matrix<'a>,
    /// For each row, a bit for each column that has a value.
    masks: Vec<u64>,
    words: usize,
    arithmetic: Arithmetic,
    /// Found on first use, since queries never need them.
    error_scales: OnceLock<Vec<f64>>,
}

impl<'a> Incomplete<'a> {
    pub(super) fn new(matrix: Matrix<'a>, arithmetic: Arithmetic) -> Result<Self> {
        let words = matrix.dims().div_ceil(64);
        let mut masks = memory::filled(0, matrix.len() * words)?;
        for (row, mask) in (0..).zip(masks.chunks_mut(words)) {
            for (column, value) in matrix.row(row).iter().enumerate() {
                mask[column / 64] |= u64::from(!value.is_nan()) << (column % 64);
            }
        }
        Ok(Self {
            matrix,
            masks,
            words,
            arithmetic,
            error_scales: OnceLock::new(),
        })
    }

    #[inline]
    fn mask(&self, row: u32) -> &[u64] {
        &self.masks[row as usize * self.words..][..self.words]
    }

    /// The number of values that a row has.
    fn present(&self, row: u32) -> usize {
        shared_columns(self.mask(row), self.mask(row)) as usize
    }

    #[inline(always)]
    fn measure(&self, from: &Probe<'_>, to: u32, values: &[impl Value]) -> f64 {
        let shared = shared_columns(from.words, self.mask(to));
        if shared == 0 {
            return NO_SHARED_COLUMN;
        }
        // A gap with a missing value is NaN, for which `larger` gives its second argument.
        let square = |a: f64, b: f64| larger((a - b) * (a - b), 0.0);
        let sum = fast_sum(&from.values, &values[self.matrix.span(to)], square);
        sum * self.width() as f64 / f64::from(shared)
    }

    /// For each row, a bound on scikit-learn's absolute error in any two distances from it.
    ///
    /// scikit-learn fills the gaps with zeros and expands the square in doubles. In the rows' own
    /// precision it then subtracts the squares of the values that faced a gap. So its error grows
    /// with those values, though the distance does not depend on them.
    fn find_error_scales(&self) -> Vec<f64> {
        let (rows, dims) = (0..self.len() as u32, self.width());
        let (mut largest, mut has_gap) = (vec![0.0; dims], vec![false; dims]);
        let mut most_missing = 0;
        for row in rows.clone().filter(|&row| self.present(row) > 0) {
            most_missing = most_missing.max(dims - self.present(row));
            for (column, value) in self.matrix.row(row).iter().enumerate() {
                largest[column] = larger(value * value, largest[column]);
                has_gap[column] |= value.is_nan();
            }
        }
        let of_expansion = 6.0 * (dims + 2) as f64 * f64::EPSILON;
        let of_subtraction = (most_missing + 4) as f64 * self.arithmetic.epsilon();
        let scale = |row: u32| {
            let mut error = 0.0;
            for (column, value) in self.matrix.row(row).iter().enumerate() {
                let square = match value.is_nan() {
                    true => largest[column],
                    false => value * value,
                };
                error += square * (of_expansion + f64::from(has_gap[column]) * of_subtraction);
            }
            let fewest_shared = self.present(row).saturating_sub(most_missing).max(1);
            error * dims as f64 / fewest_shared as f64
        };
        rows.map(scale).collect()
    }
}

#[inline(always)]
fn shared_columns(a: &[u64], b: &[u64]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a & b).count_ones()).sum()
}

/// The sum of the squared gaps in the columns that both rows have.
fn shared_squares<T: Number>(a: &[f64], b: &[f64]) -> T {
    let shared = a.iter().zip(b).filter(|(a, b)| !a.is_nan() && !b.is_nan());
    shared.fold(T::of(0.0), |sum, (&a, &b)| {
        sum + T::difference(a, b).squared()
    })
}

/// Equal for equal values, and for all NaNs.
fn canonical_bits(value: &f64) -> u64 {
    // Adding zero turns -0.0 into 0.0.
    match value.is_nan() {
        true => u64::MAX,
        false => (value + 0.0).to_bits(),
    }
}

impl Distances for Incomplete<'_> {
    fn len(&self) -> usize {
        self.matrix.len()
    }

    fn width(&self) -> usize {
        self.matrix.dims()
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        Probe {
            words: self.mask(row),
            is_void: self.is_zero_vector(row),
            ..Probe::at(self.matrix.row(row))
        }
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        with_values!(self.matrix.values(), values => self.measure(from, to, values))
    }

    fn distances(&self, from: &Probe<'_>, to: &[u32], out: &mut [f64], _: &Stop) -> Result<()> {
        with_values!(self.matrix.values(), values => {
            for (out, &to) in out.iter_mut().zip(to) {
                *out = self.measure(from, to, values);
            }
        });
        Ok(())
    }

    fn is_zero_vector(&self, row: u32) -> bool {
        self.mask(row).iter().all(|&word| word == 0)
    }
}

impl ExactOrder for Incomplete<'_> {
    fn rounding(&self) -> Rounding {
        Rounding::of_sum(self.width() + 2)
    }

    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        let [in_a, in_b] = [a, b].map(|to| shared_columns(self.mask(from), self.mask(to)));
        if in_a == 0 || in_b == 0 {
            return (in_a == 0).cmp(&(in_b == 0));
        }
        let [from, a, b] = [from, a, b].map(|row| self.matrix.row(row));
        exact_sign!(T => shared_squares::<T>(&from, &a) * T::of(in_b.into())
            - shared_squares::<T>(&from, &b) * T::of(in_a.into()))
    }

    fn is_strict(&self) -> bool {
        false
    }
}

impl Duplicates for Incomplete<'_> {
    fn fingerprint(&self, row: u32) -> u64 {
        hash_words(self.matrix.row(row).iter().map(canonical_bits))
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        let [a, b] = [a, b].map(|row| self.matrix.row(row));
        (a.iter().map(canonical_bits)).eq(b.iter().map(canonical_bits))
    }

    fn degenerate_rows(&self) -> DegenerateRows {
        let rows = 0..self.len() as u32;
        DegenerateRows {
            zero: rows.filter(|&row| self.is_zero_vector(row)).collect(),
            misread: Vec::new(),
        }
    }
}

impl SklearnAgreement for Incomplete<'_> {
    fn margin(&self) -> Result<Margin> {
        let (dims, is_single) = (self.width() as f64, self.arithmetic.is_single);
        let largest = (f64::from(f32::MAX) / dims).sqrt() / 2.0;
        let is_small = |value: f64| value.is_nan() | (value.abs() <= largest);
        let margin = Margin {
            relative: 1e-9 + 8.0 * dims * f64::EPSILON + 10.0 * self.arithmetic.epsilon(),
            floor: dims * dims * [UNDERFLOW, SINGLE_UNDERFLOW][usize::from(is_single)],
            per_exposure: 1.0,
            is_avoidable: false,
            overflows: is_single && self.matrix.values().first_failing(is_small).is_some(),
        };
        Ok(margin.plus(self.rounding()))
    }

    fn error_scale(&self, row: u32) -> f64 {
        self.error_scales.get_or_init(|| self.find_error_scales())[row as usize]
    }

    fn power(&self) -> f64 {
        2.0
    }

    fn length(&self, distance: f64) -> f64 {
        real_distance(distance)
    }
}

#[cfg(test)]
mod tests {
    use crate::storage::{Matrix, Rows, Values};
    use crate::{Budget, Distance, ErrorKind, Labelled, violations_in};

    const NAN: f64 = f64::NAN;

    #[test]
    fn the_weight_of_missing_columns_decides() {
        // From row 0: 3 * 4 to row 1, 3 / 2 * 5 to row 2, and no column in common with row 3.
        let coords = [0.0, 0.0, NAN, 2.0, NAN, 0.0, 2.0, 1.0, 9.0, NAN, NAN, 0.0];
        let data = Labelled::dense(&coords, 3, &[0, 1, 0, 1], Distance::NanEuclidean).unwrap();
        let fails = |kept: &[usize]| violations_in(&data, kept, &Budget::default()).unwrap();
        assert!(!fails(&[1, 2, 3]).contains(&0));
        assert!(fails(&[1, 3]).contains(&0));
    }

    #[test]
    fn other_distances_refuse_missing_values() {
        let matrix = Matrix::with_missing("X", Values::F64(vec![0.0, NAN].into()), 1).unwrap();
        let error = Distance::Euclidean.open(Rows::Dense(matrix)).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::NotANumber);
        assert!(error.to_string().contains("row 1, column 0"));
    }
}
