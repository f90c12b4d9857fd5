//! From the caller's columns to the working ones, in which single precision is enough.

use std::borrow::Cow;

use rayon::prelude::*;

use super::kernel::LANES;
use super::working_rows::{Row, WorkingRows};
use crate::storage::Rows;
use crate::{Result, Stop, memory};

/// The centre and the scale are medians over about this many rows, so that outliers do no harm.
const SAMPLE: usize = 255;

/// Working values are clipped to this, so that no squared distance overflows.
const MAX_WORKING: f64 = 1e12;

/// Sparse rows are worked on as dense ones if they use at most this many columns, or at most
/// `DENSE_WASTE` times as many as a row does on average.
const DENSE_COLUMNS: usize = 64;
const DENSE_WASTE: usize = 4;

/// A column's unit is at least this share of its range, or a rare value would dwarf all others.
const MIN_UNIT: f64 = 0.125;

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
    /// With `standardises`, each column gets its own unit. Otherwise the ratios of distances stay.
    pub(super) fn of(rows: &Rows<'_>, normalises: bool, standardises: bool) -> Self {
        let columns = used_columns(rows);
        let mut scaling = Self {
            dims: rows.shape().1,
            normalises,
            centre: Vec::new(),
            factors: vec![1.0; columns.len()],
            columns,
        };
        if normalises && !standardises {
            return scaling;
        }
        let count = rows.shape().0;
        let sample = || (0..count as u32).step_by(count.div_ceil(SAMPLE));
        if !scaling.stays_sparse(rows) {
            let dense: Vec<Vec<f64>> = sample().map(|row| scaling.dense_row(rows, row)).collect();
            let column = |at: usize| median(dense.iter().map(|row| row[at])).unwrap_or(0.0);
            scaling.centre = (0..scaling.columns.len()).map(column).collect();
        }
        if standardises {
            scaling.factors = scaling.units(rows).into_iter().map(reciprocal).collect();
        } else {
            let radius = |row: u32| {
                let mut largest = 0.0_f64;
                scaling.visit(rows, row, |_, value| largest = largest.max(value.abs()));
                Some(largest).filter(|&largest| largest > 1e-300)
            };
            let radius =
                median(sample().filter_map(radius)).or_else(|| (0..count as u32).find_map(radius));
            scaling.factors.fill(reciprocal(radius.unwrap_or(1.0)));
        }
        scaling
    }

    /// The working copy of the rows, in this `order`.
    pub(super) fn table(&self, rows: &Rows<'_>, order: &[u32], stop: &Stop) -> Result<WorkingRows> {
        let narrow = |value: f64| value.clamp(-MAX_WORKING, MAX_WORKING) as f32;
        if self.stays_sparse(rows) {
            memory::ensure(rows.values().len() * 16)?;
            let mut table = WorkingRows::sparse(self.columns.len());
            for &row in order {
                stop.check_cancelled()?;
                let (mut columns, mut values) = (Vec::new(), Vec::new());
                self.visit(rows, row, |at, value| {
                    columns.push(at as u32);
                    values.push(narrow(value));
                });
                table.push(Row {
                    values: &values,
                    columns: Some(&columns),
                });
            }
            return Ok(table);
        }
        let width = self.columns.len().next_multiple_of(LANES);
        let mut values = memory::filled(0.0, order.len() * width)?;
        let tasks = values.par_chunks_mut(width).zip(order).with_min_len(256);
        tasks.try_for_each(|(values, &row)| {
            self.visit(rows, row, |at, value| values[at] = narrow(value));
            stop.check_cancelled()
        })?;
        Ok(WorkingRows::dense(values, width))
    }

    /// Gives `each` the position in `columns` and the working value of all that may not be zero.
    #[inline]
    pub(super) fn visit(&self, rows: &Rows<'_>, row: u32, mut each: impl FnMut(usize, f64)) {
        if self.centre.is_empty() {
            return self.read(rows, row, |at, value| each(at, value * self.factors[at]));
        }
        let shifts = self.centre.iter().zip(&self.factors);
        for (at, (value, (centre, factor))) in
            self.dense_row(rows, row).iter().zip(shifts).enumerate()
        {
            each(at, (value - centre) * factor);
        }
    }

    /// The caller's column and value for each entry of a working row.
    pub(super) fn restore(&self, row: Row<'_>) -> (Vec<u32>, Vec<f64>) {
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

    fn stays_sparse(&self, rows: &Rows<'_>) -> bool {
        let per_row = rows.values().len() / rows.shape().0;
        self.columns.len() > DENSE_COLUMNS.max(DENSE_WASTE * per_row)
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
        for (at, &value) in values.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            let column = columns.map_or(at as u32, |columns| columns[at]);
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

    /// Each column's standard deviation, or its share of the range; zero for a constant one.
    fn units(&self, rows: &Rows<'_>) -> Vec<f64> {
        // The centre, or the zero of sparse rows, is within the range.
        let (count, mut moments) = (rows.shape().0, vec![[0.0_f64; 4]; self.columns.len()]);
        for row in 0..count as u32 {
            self.visit(rows, row, |at, value| {
                let [sum, squares, low, high] = moments[at];
                moments[at] = [
                    sum + value,
                    squares + value * value,
                    low.min(value),
                    high.max(value),
                ];
            });
        }
        let unit = |[sum, squares, low, high]: [f64; 4]| {
            let variance = squares / count as f64 - (sum / count as f64).powi(2);
            variance.max(0.0).sqrt().max(MIN_UNIT * (high - low))
        };
        moments.into_iter().map(unit).collect()
    }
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

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
