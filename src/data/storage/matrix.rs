//! Dense rows.

use std::borrow::Cow;
use std::ops::Range;

use super::values::check_present_values;
use super::{Values, check_values};
use crate::{InputError, MAX_ROWS, Result};

/// Rows of finite numbers, in row-major order. There may be none. Only
/// [`with_missing`](Self::with_missing) admits NaN.
#[derive(Debug, Clone)]
pub struct Matrix<'a> {
    values: Values<'a>,
    dims: usize,
    has_missing: bool,
}

impl<'a> Matrix<'a> {
    /// Validates `values`; errors call them `name`.
    pub fn new(name: &str, values: Values<'a>, dims: usize) -> Result<Self> {
        let matrix = Self::unchecked(name, values, dims)?;
        matrix.check(name, false)?;
        Ok(matrix)
    }

    /// Like [`new`](Self::new), with NaN for a missing value. Of the distances, only
    /// [`NanEuclidean`](crate::Distance::NanEuclidean) takes such rows.
    pub fn with_missing(name: &str, values: Values<'a>, dims: usize) -> Result<Self> {
        let mut matrix = Self::unchecked(name, values, dims)?;
        if matrix.check(name, false).is_err() {
            matrix.check(name, true)?;
            matrix.has_missing = true;
        }
        Ok(matrix)
    }

    /// Checks the shape alone.
    fn unchecked(name: &str, values: Values<'a>, dims: usize) -> Result<Self> {
        if dims == 0 || !values.len().is_multiple_of(dims) {
            return Err(InputError::RaggedRows {
                name: name.into(),
                values: values.len(),
                columns: dims,
            }
            .into());
        }
        check_row_count(name, values.len() / dims)?;
        Ok(Self {
            values,
            dims,
            has_missing: false,
        })
    }

    fn check(&self, name: &str, allows_nan: bool) -> Result<()> {
        let locate = |at| (at / self.dims, at % self.dims);
        match allows_nan {
            true => check_present_values(name, &self.values, locate),
            false => check_values(name, &self.values, locate),
        }
    }

    /// Fails if a value is missing.
    pub(crate) fn check_complete(&self) -> Result<()> {
        match self.has_missing {
            true => self.check("X", false),
            false => Ok(()),
        }
    }

    /// Doubles that were copied or derived from validated values.
    pub(crate) fn trusted(values: impl Into<Cow<'a, [f64]>>, dims: usize) -> Self {
        let values = Values::F64(values.into());
        Self {
            values,
            dims,
            has_missing: false,
        }
    }

    pub(super) fn view(&self) -> Matrix<'_> {
        Matrix {
            values: self.values.view(),
            dims: self.dims,
            has_missing: self.has_missing,
        }
    }

    pub(super) fn owned(&self) -> Matrix<'static> {
        Matrix {
            values: self.values.owned(),
            dims: self.dims,
            has_missing: self.has_missing,
        }
    }

    /// The number of rows.
    #[expect(clippy::len_without_is_empty, reason = "no caller needs it")]
    pub fn len(&self) -> usize {
        self.values.len() / self.dims
    }

    /// The number of columns.
    pub fn dims(&self) -> usize {
        self.dims
    }

    /// All values, row after row.
    pub fn values(&self) -> &Values<'a> {
        &self.values
    }

    /// Where a row lies in [`values`](Self::values).
    #[inline]
    pub fn span(&self, row: u32) -> Range<usize> {
        let start = row as usize * self.dims;
        start..start + self.dims
    }

    /// One row, as doubles.
    #[inline]
    pub fn row(&self, row: u32) -> Cow<'_, [f64]> {
        self.values.doubles(self.span(row))
    }
}

pub(super) fn check_row_count(name: &str, rows: usize) -> Result<()> {
    if rows > MAX_ROWS {
        return Err(InputError::TooManyRows {
            name: name.into(),
            limit: MAX_ROWS,
        }
        .into());
    }
    Ok(())
}
