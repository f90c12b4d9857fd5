//! Dense rows of any number type, under a norm.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use super::duplicates::hash_values;
use super::part::{gather, is_cheap_to_copy};
use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use super::rounding::Arithmetic;
use super::sums::{Value, fast_sum, squared_distance_floor, squared_norm};
use super::{Margin, Norm, Probe, Rounding, Shape, Shared};
use crate::storage::{Matrix, Values, with_values};
use crate::{InputError, Points, Result};

/// Rows that all lie closer together than this have squared distances near underflow.
const MIN_SPREAD: f64 = 1e-100;

/// The largest distance. It leaves room for margins and sums.
const MAX_DISTANCE: f64 = 1e300;

pub struct Dense<'a> {
    matrix: Matrix<'a>,
    norm: Norm,
    arithmetic: Arithmetic,
    /// Found on first use, since it can take a pass over the values that many callers never need.
    bounds: OnceLock<(Rounding, Margin)>,
}

impl<'a> Dense<'a> {
    pub(super) fn new(matrix: Matrix<'a>, norm: Norm, arithmetic: Arithmetic) -> Result<Self> {
        let (values, dims) = (matrix.values(), matrix.dims());
        let largest = norm.magnitude_for(MAX_DISTANCE, dims);
        if matches!(norm, Norm::Power(_)) && values.exceed(largest) {
            return Err(InputError::DistanceOverflow {
                p: norm.power(),
                limit: largest,
            }
            .into());
        }
        Ok(Self {
            matrix,
            norm,
            arithmetic,
            bounds: OnceLock::new(),
        })
    }

    /// Our own rounding, and the margin of the safe rule.
    fn bounds(&self) -> (Rounding, Margin) {
        if let Some(&bounds) = self.bounds.get() {
            return bounds;
        }
        // Outside `get_or_init`: this runs in parallel, and a stolen task may call it again.
        let values = self.matrix.values();
        let rounding = self.norm.rounding(values, self.matrix.dims());
        let margin = self.norm.margin(values, self.arithmetic).plus(rounding);
        *self.bounds.get_or_init(|| (rounding, margin))
    }

    /// Doubles that were copied or derived from validated rows.
    pub fn trusted(coords: Vec<f64>, dims: usize, norm: Norm) -> Result<Shared<'static>> {
        let dense = Dense::new(
            Matrix::trusted(coords, dims),
            norm,
            Arithmetic::double(dims),
        );
        Ok(Arc::new(dense?))
    }

    /// Refuses distinct rows that no rounded distance can tell apart.
    fn check_spread(&self) -> Result<()> {
        let (first, mut rows) = (self.matrix.row(0), 0..self.len() as u32);
        let gap = |row: u32| Norm::Manhattan.distance(&first, &self.matrix.row(row));
        if rows.clone().all(|row| gap(row) < MIN_SPREAD)
            && let Some(row) = rows.find(|&row| gap(row) > 0.0)
        {
            return Err(InputError::DistanceUnderflow {
                row: row as usize,
                gap: gap(row),
                limit: MIN_SPREAD,
            }
            .into());
        }
        Ok(())
    }
}

impl Distances for Dense<'_> {
    fn len(&self) -> usize {
        self.matrix.len()
    }

    fn width(&self) -> usize {
        self.matrix.dims()
    }

    fn shape(&self) -> Shape {
        Shape::Coordinates(self.norm, self.width())
    }

    #[inline]
    fn probe(&self, row: u32) -> Probe<'_> {
        Probe::at(self.matrix.row(row))
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        let (from, to) = (&from.values[..], self.matrix.span(to));
        with_values!(self.matrix.values(), values => match self.norm {
            Norm::Euclidean => squared_distance(from, &values[to]),
            norm => norm.distance(from, &values[to]),
        })
    }

    fn between(&self, from: u32, to: u32, bound: f64) -> f64 {
        if self.norm != Norm::Euclidean {
            return self.distance(&self.probe(from), to);
        }
        let (from, to) = (self.matrix.span(from), self.matrix.span(to));
        if let Values::F32(values) = self.matrix.values()
            && squared_distance_floor((&values[from.clone()], 1.0), (&values[to.clone()], 1.0))
                > bound
        {
            return f64::INFINITY;
        }
        with_values!(self.matrix.values(), values => squared_distance(&values[from], &values[to]))
    }

    fn coordinates(&self) -> Option<Points<'_>> {
        match self.matrix.values() {
            Values::F64(coords) => Some(Points::trusted(coords, self.width())),
            _ => None,
        }
    }

    fn packed(&self, rows: &[u32]) -> Result<Option<Shared<'static>>> {
        if !is_cheap_to_copy(rows.len(), self.width()) {
            return Ok(None);
        }
        let coords = gather(rows, self.width(), |row| self.matrix.row(row))?;
        Ok(Some(Arc::new(Dense {
            matrix: Matrix::trusted(coords, self.width()),
            bounds: self.bounds().into(),
            ..*self
        })))
    }
}

impl ExactOrder for Dense<'_> {
    fn rounding(&self) -> Rounding {
        self.bounds().0
    }

    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        let [from, a, b] = [from, a, b].map(|row| self.matrix.row(row));
        self.norm.compare(&from, &a, &b)
    }

    fn euclidean(&self) -> Option<Cow<'_, [f64]>> {
        let values = self.matrix.values();
        let is_at_hand = self.coordinates().is_some() || is_cheap_to_copy(self.len(), self.width());
        (self.norm == Norm::Euclidean && is_at_hand).then(|| values.doubles(0..values.len()))
    }
}

impl Duplicates for Dense<'_> {
    fn fingerprint(&self, row: u32) -> u64 {
        hash_values(&self.matrix.row(row))
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        self.matrix.row(a) == self.matrix.row(b)
    }
}

impl SklearnAgreement for Dense<'_> {
    fn margin(&self) -> Result<Margin> {
        self.check_spread()?;
        Ok(self.bounds().1)
    }

    fn error_scale(&self, row: u32) -> f64 {
        let span = self.matrix.span(row);
        with_values!(self.matrix.values(), values => squared_norm(&values[span]))
    }
}

fn squared_distance(a: &[impl Value], b: &[impl Value]) -> f64 {
    fast_sum(a, b, |a, b| (a - b) * (a - b))
}

/// Euclidean rows with the same order of distances, where the squares of these would all underflow.
pub fn magnified(points: Points<'_>) -> Result<Option<Shared<'static>>> {
    const TINY: f64 = 1e-50;
    let first = points.row(0);
    let rows = || points.coords().chunks_exact(points.dims());
    let mut spreads = vec![0.0_f64; points.dims()];
    for row in rows() {
        for ((spread, value), origin) in spreads.iter_mut().zip(row).zip(first) {
            *spread = spread.max((value - origin).abs());
            if *spread >= TINY {
                return Ok(None);
            }
        }
    }
    // A column that varies this little is itself tiny, so a power of two scales it exactly.
    // A constant column may be huge, and adds nothing to any distance.
    let widest = spreads.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let factor = f64::from_bits(((1023 - widest.log2() as i64) as u64) << 52);
    let scale = |(value, &spread): (&f64, &f64)| if spread > 0.0 { value * factor } else { 0.0 };
    let scaled = rows().flat_map(|row| row.iter().zip(&spreads).map(scale));
    Dense::trusted(scaled.collect(), points.dims(), Norm::Euclidean).map(Some)
}
