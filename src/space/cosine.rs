//! Dense rows under the cosine distance.
//!
//! The distance is the squared Euclidean one between the rows scaled to length one, which is twice
//! the cosine distance. Rows are scaled as they are read, so the input is not copied.

use std::cmp::Ordering;
use std::sync::Arc;

use super::duplicates::hash_values;
use super::norm::larger;
use super::part::{gather, is_cheap_to_copy};
use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use super::rounding::Arithmetic;
use super::sums::{Value, fast_sum, squared_distance_floor, squared_norm, sum};
use super::{DegenerateRows, Margin, Norm, Probe, Rounding, Shape, Shared};
use crate::geometry::predicates::{are_parallel, compare_angles};
use crate::run::threads::map_rows;
use crate::storage::{Matrix, Values, with_values};
use crate::{Points, Result};

/// The distance of a zero row from everything, itself included: that of a right angle.
const RIGHT_ANGLE: f64 = 2.0;

/// Scales a row to length one. It takes two steps, since one over a tiny length would overflow.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    /// A power of two, so that this step is exact.
    boost: f64,
    /// Zero for a zero row.
    factor: f64,
}

impl Scale {
    const ONE: Self = Self {
        boost: 1.0,
        factor: 1.0,
    };

    pub fn of(row: &[f64]) -> Self {
        let (mut boost, mut squares) = (1.0, squared_norm(row));
        if squares < 1e-200 {
            boost = 2.0_f64.powi(700);
            squares = sum(row, row, |a, _| (a * boost) * (a * boost));
        }
        let factor = if squares > 0.0 {
            squares.sqrt().recip()
        } else {
            0.0
        };
        Self { boost, factor }
    }

    #[inline(always)]
    pub fn apply(self, value: f64) -> f64 {
        value * self.boost * self.factor
    }

    pub fn is_zero_vector(self) -> bool {
        self.factor == 0.0
    }

    /// Whether scikit-learn fails to scale the row. It leaves a short dense row as it is, and
    /// squares the values of any row in their own precision.
    fn is_misread(self, arithmetic: Arithmetic) -> bool {
        let readable = match (arithmetic.is_sparse, arithmetic.is_single) {
            (false, true) => 10.1 * arithmetic.epsilon()..1.8e19,
            (false, false) => 10.1 * arithmetic.epsilon()..f64::INFINITY,
            (true, true) => 1e-17..1.8e19,
            (true, false) => 1e-145..f64::INFINITY,
        };
        !self.is_zero_vector() && !readable.contains(&(self.factor.recip() / self.boost))
    }
}

pub(super) fn degenerate_rows(scales: &[Scale], arithmetic: Arithmetic) -> DegenerateRows {
    let rows_where = |wanted: &dyn Fn(Scale) -> bool| {
        let rows = 0..scales.len() as u32;
        rows.filter(|&row| wanted(scales[row as usize])).collect()
    };
    DegenerateRows {
        zero: rows_where(&Scale::is_zero_vector),
        misread: rows_where(&|scale| scale.is_misread(arithmetic)),
    }
}

/// Our rounding, which is absolute: the scaled values err by a share of one.
pub(super) fn rounding(terms: usize) -> Rounding {
    let relative = Rounding::of_sum(terms).relative;
    Rounding {
        relative,
        absolute: 4.0 * relative,
    }
}

/// scikit-learn's rounding, for a product of this many terms. It scales both rows and multiplies
/// them in their own precision, and sums a dense row's squares so too. Equal values round alike,
/// so the errors of a sum can all point one way.
pub(super) fn slack(arithmetic: Arithmetic, terms: usize) -> f64 {
    let per_term = if arithmetic.is_sparse && arithmetic.is_single {
        2.0
    } else {
        3.0
    };
    (per_term * terms as f64 + 16.0) * arithmetic.epsilon()
}

/// A hash that parallel rows share: a quotient is rounded correctly, so theirs are equal.
pub(super) fn hash_direction(row: &[f64]) -> u64 {
    let largest = row
        .iter()
        .fold(0.0, |most, value| larger(most, value.abs()));
    hash_values(
        &row.iter()
            .map(|value| value / largest)
            .collect::<Vec<f64>>(),
    )
}

fn scaled_distance(a: (&[impl Value], Scale), b: (&[impl Value], Scale)) -> f64 {
    fast_sum(a.0, b.0, |x, y| {
        Norm::Euclidean.term(a.1.apply(x) - b.1.apply(y))
    })
}

pub struct Cosine<'a> {
    matrix: Matrix<'a>,
    scales: Vec<Scale>,
    /// The scaled rows, in a packed copy without a zero row.
    units: Option<Vec<f64>>,
    arithmetic: Arithmetic,
}

impl<'a> Cosine<'a> {
    pub(super) fn new(matrix: Matrix<'a>, arithmetic: Arithmetic) -> Result<Self> {
        Ok(Self {
            scales: map_rows(matrix.len(), |row| Scale::of(&matrix.row(row)))?,
            matrix,
            units: None,
            arithmetic,
        })
    }
}

impl Distances for Cosine<'_> {
    fn len(&self) -> usize {
        self.matrix.len()
    }

    fn width(&self) -> usize {
        self.matrix.dims()
    }

    fn shape(&self) -> Shape {
        Shape::Coordinates(Norm::Euclidean, self.width())
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        let (span, scale) = (self.matrix.span(row), self.scales[row as usize]);
        if let Some(units) = &self.units {
            return Probe::at(&units[span]);
        }
        let unit: Vec<f64> = with_values!(self.matrix.values(), values => {
            values[span].iter().map(|&value| scale.apply(value.into())).collect()
        });
        Probe {
            is_void: scale.is_zero_vector(),
            ..Probe::at(unit)
        }
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        let (span, scale) = (self.matrix.span(to), self.scales[to as usize]);
        if from.is_void || scale.is_zero_vector() {
            return RIGHT_ANGLE;
        }
        match &self.units {
            Some(units) => Norm::Euclidean.distance(&from.values, &units[span]),
            None => with_values!(self.matrix.values(), values => {
                scaled_distance((&from.values, Scale::ONE), (&values[span], scale))
            }),
        }
    }

    fn between(&self, from: u32, to: u32, bound: f64) -> f64 {
        if self.is_zero_vector(from) || self.is_zero_vector(to) {
            return RIGHT_ANGLE;
        }
        if let Values::F32(values) = self.matrix.values() {
            let scaled = |row: u32| {
                (
                    &values[self.matrix.span(row)],
                    self.scales[row as usize].factor as f32,
                )
            };
            let (from, to) = (scaled(from), scaled(to));
            // Scaling in single precision moves each row by up to an epsilon, over a chord of up to
            // 2.
            let error = 10.0 * f64::from(f32::EPSILON);
            if from.1.is_normal()
                && to.1.is_normal()
                && squared_distance_floor(from, to) - error > bound
            {
                return f64::INFINITY;
            }
        }
        with_values!(self.matrix.values(), values => {
            let scaled = |row: u32| (&values[self.matrix.span(row)], self.scales[row as usize]);
            scaled_distance(scaled(from), scaled(to))
        })
    }

    fn is_zero_vector(&self, row: u32) -> bool {
        self.scales[row as usize].is_zero_vector()
    }

    fn coordinates(&self) -> Option<Points<'_>> {
        Some(Points::trusted(self.units.as_ref()?, self.width()))
    }

    fn packed(&self, rows: &[u32]) -> Result<Option<Shared<'static>>> {
        let dims = self.width();
        if !is_cheap_to_copy(rows.len(), 2 * dims)
            || rows.iter().any(|&row| self.is_zero_vector(row))
        {
            return Ok(None);
        }
        Ok(Some(Arc::new(Cosine {
            matrix: Matrix::trusted(gather(rows, dims, |row| self.matrix.row(row))?, dims),
            scales: rows.iter().map(|&row| self.scales[row as usize]).collect(),
            units: Some(gather(rows, dims, |row| self.probe(row).values)?),
            arithmetic: self.arithmetic,
        })))
    }
}

impl ExactOrder for Cosine<'_> {
    fn rounding(&self) -> Rounding {
        rounding(self.width())
    }

    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        let [from, a, b] = [from, a, b].map(|row| self.matrix.row(row));
        compare_angles(&from, &a, &b)
    }
}

impl Duplicates for Cosine<'_> {
    fn fingerprint(&self, row: u32) -> u64 {
        if self.is_zero_vector(row) {
            return hash_values(&[row.into()]);
        }
        hash_direction(&self.matrix.row(row))
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        are_parallel(&self.matrix.row(a), &self.matrix.row(b))
    }

    fn degenerate_rows(&self) -> DegenerateRows {
        degenerate_rows(&self.scales, self.arithmetic)
    }
}

impl SklearnAgreement for Cosine<'_> {
    fn length(&self, distance: f64) -> f64 {
        distance
    }

    fn margin(&self) -> Result<Margin> {
        let floor = slack(self.arithmetic, self.arithmetic.terms);
        Ok(Margin {
            floor,
            ..Margin::NONE
        }
        .plus(self.rounding()))
    }
}
