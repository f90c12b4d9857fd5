//! Sparse rows, in compressed sparse row form.

use std::borrow::Cow;
use std::ops::Range;

use super::matrix::check_row_count;
use super::{Matrix, Values, check_values};
use crate::{InputError, Result, memory};

/// Rows that list their finite values other than zero, in ascending order of column.
#[derive(Debug, Clone)]
pub struct Csr<'a> {
    starts: Cow<'a, [usize]>,
    columns: Cow<'a, [u32]>,
    values: Values<'a>,
    dims: usize,
}

impl<'a> Csr<'a> {
    /// Validates the arrays that SciPy calls `indptr`, `indices` and `data`; errors call them
    /// `name`.
    pub fn new(
        name: &str,
        starts: &'a [usize],
        columns: &'a [u32],
        values: Values<'a>,
        dims: usize,
    ) -> Result<Self> {
        let is_sound = |row: &[usize]| {
            let columns = &columns[row[0]..row[1]];
            columns.is_sorted_by(|a, b| a < b)
                && columns.last().is_none_or(|&c| (c as usize) < dims)
        };
        let is_canonical = (starts.first(), starts.last()) == (Some(&0), Some(&columns.len()))
            && starts.is_sorted()
            && columns.len() == values.len()
            && starts.windows(2).all(is_sound)
            && values.first_failing(|value| value != 0.0).is_none();
        if !is_canonical {
            return Err(InputError::MalformedSparse {
                name: name.into(),
                columns: dims,
            }
            .into());
        }
        check_row_count(name, starts.len() - 1)?;
        let row_of = |at: usize| starts.partition_point(|&start| start <= at) - 1;
        check_values(name, &values, |at| (row_of(at), columns[at] as usize))?;
        Ok(Self {
            starts: starts.into(),
            columns: columns.into(),
            values,
            dims,
        })
    }

    /// The values of `matrix` that are not zero.
    pub fn of(matrix: &Matrix<'_>) -> Result<Self> {
        let rows = || (0..matrix.len() as u32).map(|row| matrix.row(row));
        let count = rows().map(|row| row.iter().filter(|&&v| v != 0.0).count());
        let count = count.sum();
        let (mut columns, mut values) = (memory::reserved(count)?, memory::reserved(count)?);
        let mut starts = memory::reserved(matrix.len() + 1)?;
        starts.push(0);
        for row in rows() {
            for (column, &value) in (0..).zip(row.iter()).filter(|(_, value)| **value != 0.0) {
                columns.push(column);
                values.push(value);
            }
            starts.push(columns.len());
        }
        Ok(Self {
            starts: starts.into(),
            columns: columns.into(),
            values: Values::F64(values.into()),
            dims: matrix.dims(),
        })
    }

    /// The rows with their zeros.
    pub fn to_matrix(&self) -> Result<Matrix<'static>> {
        let mut cells = memory::filled(0.0, self.len().saturating_mul(self.dims))?;
        for (row, cells) in (0..).zip(cells.chunks_mut(self.dims)) {
            let (columns, values) = self.row(row);
            for (&column, &value) in columns.iter().zip(values.iter()) {
                cells[column as usize] = value;
            }
        }
        Ok(Matrix::trusted(cells, self.dims))
    }

    pub(super) fn view(&self) -> Csr<'_> {
        Csr {
            starts: Cow::Borrowed(&self.starts),
            columns: Cow::Borrowed(&self.columns),
            values: self.values.view(),
            dims: self.dims,
        }
    }

    pub(super) fn owned(&self) -> Csr<'static> {
        Csr {
            starts: self.starts.to_vec().into(),
            columns: self.columns.to_vec().into(),
            values: self.values.owned(),
            dims: self.dims,
        }
    }

    /// The number of rows.
    #[expect(clippy::len_without_is_empty, reason = "no caller needs it")]
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns.
    pub fn dims(&self) -> usize {
        self.dims
    }

    /// The most values in one row.
    pub fn longest(&self) -> usize {
        let lengths = self.starts.windows(2).map(|row| row[1] - row[0]);
        lengths.max().unwrap_or(0)
    }

    /// All stored values, row after row.
    pub fn values(&self) -> &Values<'a> {
        &self.values
    }

    /// Where a row lies in [`values`](Self::values).
    #[inline]
    pub fn span(&self, row: u32) -> Range<usize> {
        self.starts[row as usize]..self.starts[row as usize + 1]
    }

    /// The columns in which a row is not zero.
    #[inline]
    pub fn columns(&self, row: u32) -> &[u32] {
        &self.columns[self.span(row)]
    }

    /// The columns of one row, and its values there as doubles.
    #[inline]
    pub fn row(&self, row: u32) -> (&[u32], Cow<'_, [f64]>) {
        (self.columns(row), self.values.doubles(self.span(row)))
    }
}
