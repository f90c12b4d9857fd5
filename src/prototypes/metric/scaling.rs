//! From the caller's columns to the working ones, in which single precision is enough.

use std::borrow::Cow;

use rayon::prelude::*;

use super::columns::{ColumnStats, column_stats, common_unit, median, spread_rows};
use crate::fitting::kernel::LANES;
use crate::fitting::{Row, WorkingRows, most_entries};
use crate::neighbors::all_rows;
use crate::storage::{Matrix, Rows};
use crate::{InputError, Result, Stop, memory};

/// The centre and the scale are medians over about this many rows, so that outliers do no harm.
const SAMPLE: usize = 255;

/// Working values are clipped to this, so that no squared distance overflows.
const MAX_WORKING: f64 = 1e12;

/// Sparse rows are worked on as dense ones if they use at most this many columns, or at most
/// `DENSE_WASTE` times as many as a row does on average, unless dense prototypes would have too many
/// entries.
const DENSE_COLUMNS: usize = 64;
const DENSE_WASTE: usize = 4;

/// A centre that is this many units from the origin would cost single precision too many digits.
const FAR_CENTRE: f64 = 256.0;

/// Takes each of `columns` of a row, subtracts `centre`, and multiplies by `factors`.
#[derive(Debug, Clone, PartialEq)]
pub struct Scaling {
    /// The columns of a row in all.
    pub dims: usize,
    /// Whether the row is first scaled to length one.
    pub normalises: bool,
    /// In ascending order. Sparse rows may leave most columns unused.
    pub columns: Vec<u32>,
    /// One for each of `columns`, or none at all, so that sparse rows stay sparse.
    pub centre: Vec<f64>,
    /// One for each of `columns`.
    pub factors: Vec<f64>,
}

/// A row's values, and their columns unless it has all.
pub type Entries<'a> = (Option<&'a [u32]>, Cow<'a, [f64]>);

impl Scaling {
    /// One that keeps the ratios of distances.
    pub(crate) fn uniform(rows: &Rows<'_>, normalises: bool) -> Self {
        let scaling = Self::identity(rows, normalises);
        let is_dense = !scaling.stays_sparse(rows, false);
        scaling.with_uniform_unit(rows, is_dense)
    }

    /// The same for dense working rows with every column, whatever the form of `rows`.
    pub(crate) fn uniform_dense(rows: &Rows<'_>, normalises: bool) -> Self {
        let dims = rows.shape().1;
        let (columns, factors) = ((0..dims as u32).collect(), vec![1.0; dims]);
        let centre = if normalises {
            vec![0.0; dims]
        } else {
            Vec::new()
        };
        Self {
            dims,
            normalises,
            columns,
            centre,
            factors,
        }
        .with_uniform_unit(rows, true)
    }

    fn with_uniform_unit(self, rows: &Rows<'_>, centres: bool) -> Self {
        let mut scaling = self;
        if scaling.normalises {
            return scaling;
        }
        if centres {
            scaling.centre = scaling.medians(rows);
        }
        let radius = |row: u32| {
            let mut largest = 0.0_f64;
            scaling.visit(rows, row, |_, value| largest = largest.max(value.abs()));
            Some(largest).filter(|&largest| largest > 1e-300)
        };
        let count = rows.shape().0;
        let typical = median(spread_rows(count, SAMPLE).filter_map(radius).collect());
        let typical = typical.or_else(|| (0..count as u32).find_map(radius));
        scaling.factors.fill(reciprocal(typical.unwrap_or(1.0)));
        scaling
    }

    /// For a learned metric: each column gets its own unit, unless they are many and of one kind.
    /// The columns of wide sparse rows are of one kind only if that `may_share`. Also gives the
    /// columns' statistics in working units.
    pub(crate) fn standardising(
        rows: &Rows<'_>,
        normalises: bool,
        labels: (&[u32], usize),
        may_share: bool,
    ) -> (Self, Vec<ColumnStats>) {
        let mut scaling = Self::identity(rows, normalises);
        let is_dense = !scaling.stays_sparse(rows, true);
        if is_dense {
            scaling.centre = scaling.medians(rows);
        }
        let mut stats = scaling.column_stats(rows, labels);
        let common = common_unit(&stats).filter(|_| is_dense || may_share);
        for (factor, column) in scaling.factors.iter_mut().zip(&mut stats) {
            *factor = reciprocal(common.unwrap_or(column.unit));
            column.unit *= *factor;
            column.variance = column.variance * *factor * *factor;
            column.between_classes = column.between_classes * *factor * *factor;
        }
        (scaling, stats)
    }

    /// With only the columns at these positions.
    pub(crate) fn restricted(&self, positions: &[usize]) -> Self {
        let mut positions = positions.to_vec();
        positions.sort_unstable();
        Self {
            columns: positions.iter().map(|&at| self.columns[at]).collect(),
            centre: positions
                .iter()
                .filter_map(|&at| self.centre.get(at).copied())
                .collect(),
            factors: positions.iter().map(|&at| self.factors[at]).collect(),
            ..*self
        }
    }

    /// Whether rows must be centred before they are multiplied, in single precision.
    pub(crate) fn has_far_centre(&self) -> bool {
        (self.centre.iter().zip(&self.factors))
            .any(|(centre, factor)| (centre * factor).abs() > FAR_CENTRE)
    }

    /// Fails unless single precision can hold the rows' places and tell them apart.
    pub(crate) fn check_single_precision(&self) -> Result<()> {
        const RANGE: std::ops::Range<f64> = 1e-30..1e30;
        const MAX_UNITS_FROM_ORIGIN: f64 = 1e6;
        for (at, &factor) in self
            .factors
            .iter()
            .enumerate()
            .filter(|(_, factor)| **factor > 0.0)
        {
            let centre = self.centre.get(at).map_or(0.0, |centre| centre.abs());
            let is_exact = f64::from(centre as f32) == centre;
            if !RANGE.contains(&factor) || (centre * factor > MAX_UNITS_FROM_ORIGIN && !is_exact) {
                let column = self.columns[at];
                return Err(InputError::BeyondSinglePrecision { column }.into());
            }
        }
        Ok(())
    }

    /// Of the working values.
    pub(crate) fn column_stats(
        &self,
        rows: &Rows<'_>,
        labels: (&[u32], usize),
    ) -> Vec<ColumnStats> {
        column_stats(self.columns.len(), labels, |row, each| {
            self.visit(rows, row, each)
        })
    }

    fn identity(rows: &Rows<'_>, normalises: bool) -> Self {
        let columns = used_columns(rows);
        Self {
            dims: rows.shape().1,
            normalises,
            centre: Vec::new(),
            factors: vec![1.0; columns.len()],
            columns,
        }
    }

    fn medians(&self, rows: &Rows<'_>) -> Vec<f64> {
        let sample = spread_rows(rows.shape().0, SAMPLE);
        let dense: Vec<Vec<f64>> = sample.map(|row| self.dense_row(rows, row)).collect();
        let column = |at: usize| median(dense.iter().map(|row| row[at]).collect()).unwrap_or(0.0);
        (0..self.columns.len()).map(column).collect()
    }

    /// The working copy of the rows.
    pub(crate) fn working_rows(&self, rows: &Rows<'_>, stop: &Stop) -> Result<WorkingRows> {
        self.convert(
            rows,
            self.centre.is_empty() && self.stays_sparse(rows, false),
            stop,
        )
    }

    /// The working copy of other rows, in the form of `like`.
    pub(crate) fn working_rows_like(
        &self,
        rows: &Rows<'_>,
        like: &WorkingRows,
        stop: &Stop,
    ) -> Result<WorkingRows> {
        self.convert(rows, like.is_sparse(), stop)
    }

    fn convert(&self, rows: &Rows<'_>, is_sparse: bool, stop: &Stop) -> Result<WorkingRows> {
        let narrow = |value: f64| value.clamp(-MAX_WORKING, MAX_WORKING) as f32;
        let count = rows.shape().0;
        if is_sparse {
            memory::ensure(rows.values().len() * 16)?;
            let mut working = WorkingRows::sparse(self.columns.len());
            for row in 0..count as u32 {
                stop.check_cancelled()?;
                let (mut columns, mut values) = (Vec::new(), Vec::new());
                self.visit(rows, row, |at, value| {
                    columns.push(at as u32);
                    values.push(narrow(value));
                });
                working.push(Row {
                    values: &values,
                    columns: Some(&columns),
                });
            }
            return Ok(working);
        }
        let width = self.columns.len().next_multiple_of(LANES);
        let mut values = memory::filled(0.0, count * width)?;
        let tasks = values
            .par_chunks_mut(width)
            .zip(0..count as u32)
            .with_min_len(256);
        tasks.try_for_each(|(values, row)| {
            self.visit(rows, row, |at, value| values[at] = narrow(value));
            stop.check_cancelled()
        })?;
        Ok(WorkingRows::dense(values, width))
    }

    /// Gives `each` the position in `columns` and the working value of all that may not be zero.
    #[inline]
    pub(crate) fn visit(&self, rows: &Rows<'_>, row: u32, mut each: impl FnMut(usize, f64)) {
        if self.centre.is_empty() {
            return self.read(rows, row, |at, value| each(at, value * self.factors[at]));
        }
        let shifts = self.centre.iter().zip(&self.factors);
        let values = match rows {
            Rows::Dense(matrix) if !self.normalises && self.columns.len() == self.dims => {
                matrix.row(row)
            }
            _ => self.dense_row(rows, row).into(),
        };
        for (at, (value, (centre, factor))) in values.iter().zip(shifts).enumerate() {
            each(at, (value - centre) * factor);
        }
    }

    /// The caller's column and value for each entry of a working row.
    pub(crate) fn restore(&self, row: Row<'_>) -> (Vec<u32>, Vec<f64>) {
        let entries = row.entries().filter(|entry| entry.0 < self.columns.len());
        let restored = entries.map(|(at, value)| {
            let centre = self.centre.get(at).unwrap_or(&0.0);
            (
                self.columns[at],
                f64::from(value) / self.factors[at] + centre,
            )
        });
        restored.unzip()
    }

    fn stays_sparse(&self, rows: &Rows<'_>, is_mapped: bool) -> bool {
        let per_row = rows.values().len() as f32 / rows.shape().0 as f32;
        let most = DENSE_COLUMNS.max(DENSE_WASTE * per_row as usize);
        self.columns.len()
            > if is_mapped {
                most
            } else {
                most.min(most_entries(per_row))
            }
    }

    /// Gives `each` the position in `columns` and the value of the row's stored entries.
    #[inline]
    fn read(&self, rows: &Rows<'_>, row: u32, mut each: impl FnMut(usize, f64)) {
        let (columns, mut values) = entries(rows, row);
        if self.normalises {
            normalise(values.to_mut());
        }
        if columns.is_none() && self.columns.len() == self.dims {
            return (values.iter().enumerate()).for_each(|(at, &value)| each(at, value));
        }
        let Some(columns) = columns else {
            let used = self
                .columns
                .iter()
                .map(|&column| values[column as usize])
                .enumerate();
            return used
                .filter(|entry| entry.1 != 0.0)
                .for_each(|(at, value)| each(at, value));
        };
        for (&column, &value) in columns
            .iter()
            .zip(values.iter())
            .filter(|entry| *entry.1 != 0.0)
        {
            if let Ok(at) = self.columns.binary_search(&column) {
                each(at, value);
            }
        }
    }

    fn dense_row(&self, rows: &Rows<'_>, row: u32) -> Vec<f64> {
        let mut values = vec![0.0; self.columns.len()];
        self.read(rows, row, |at, value| values[at] = value);
        values
    }
}

/// A dense copy of the rows of a `sample`, which have these `labels`, scaled as for a learned metric.
/// Also the unit of each column, which is zero for a constant one.
pub fn standardised(
    rows: &Rows<'_>,
    sample: &[u32],
    labels: (&[u32], usize),
) -> (Matrix<'static>, Vec<f64>) {
    let dims = rows.shape().1;
    let copy = |rows: &Rows<'_>, scaling: &Scaling, sample: &[u32]| {
        let mut values = vec![0.0; sample.len() * dims];
        for (values, &row) in values.chunks_mut(dims).zip(sample) {
            scaling.visit(rows, row, |at, value| values[at] = value);
        }
        values
    };
    let all = Scaling {
        dims,
        normalises: false,
        columns: all_rows(dims),
        centre: Vec::new(),
        factors: vec![1.0; dims],
    };
    let given = Rows::Dense(Matrix::trusted(copy(rows, &all, sample), dims));
    let (scaling, _) = Scaling::standardising(&given, false, labels, true);
    let mut values = copy(&given, &scaling, &all_rows(sample.len()));
    (values.iter_mut()).for_each(|value| *value = value.clamp(-MAX_WORKING, MAX_WORKING));
    let units = scaling.factors.into_iter().map(reciprocal).collect();
    (Matrix::trusted(values, dims), units)
}

pub fn entries<'a>(rows: &'a Rows<'_>, row: u32) -> Entries<'a> {
    match rows {
        Rows::Dense(matrix) => (None, matrix.row(row)),
        Rows::Sparse(csr) => (Some(csr.columns(row)), csr.row(row).1),
    }
}

/// Scales to length one, and says whether that was possible.
pub fn normalise(values: &mut [f64]) -> bool {
    let largest = values
        .iter()
        .fold(0.0, |largest, value| value.abs().max(largest));
    if largest > 0.0 {
        // Dividing first avoids underflow.
        values.iter_mut().for_each(|value| *value /= largest);
        let length = values.iter().map(|value| value * value).sum::<f64>().sqrt();
        values.iter_mut().for_each(|value| *value /= length);
    }
    largest > 0.0
}

/// At least one.
fn used_columns(rows: &Rows<'_>) -> Vec<u32> {
    let Rows::Sparse(csr) = rows else {
        return (0..rows.shape().1).map(|column| column as u32).collect();
    };
    let mut used: Vec<u32> = (0..csr.len() as u32)
        .flat_map(|row| csr.columns(row))
        .copied()
        .collect();
    used.par_sort_unstable();
    used.dedup();
    used.shrink_to_fit();
    if used.is_empty() { vec![0] } else { used }
}

fn reciprocal(unit: f64) -> f64 {
    if unit > 1e-300 { unit.recip() } else { 0.0 }
}
