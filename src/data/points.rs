//! Rows of doubles, as the geometric algorithms read them.

use crate::Result;
use crate::storage::{Matrix, Values};

/// Rows of finite coordinates, in row-major order. There may be none.
#[derive(Debug, Clone, Copy)]
pub struct Points<'a> {
    coords: &'a [f64],
    dims: usize,
}

impl<'a> Points<'a> {
    /// Validates `coords`; errors call them `name`.
    pub fn new(name: &str, coords: &'a [f64], dims: usize) -> Result<Self> {
        Matrix::new(name, Values::F64(coords.into()), dims)?;
        Ok(Self { coords, dims })
    }

    /// Coordinates that were copied or derived from validated ones.
    pub(crate) fn trusted(coords: &'a [f64], dims: usize) -> Self {
        Self { coords, dims }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.coords.len() / self.dims
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.coords.is_empty()
    }

    /// The number of columns.
    pub fn dims(&self) -> usize {
        self.dims
    }

    /// All coordinates, row after row.
    pub fn coords(&self) -> &'a [f64] {
        self.coords
    }

    /// One row.
    #[inline]
    pub fn row(&self, row: usize) -> &'a [f64] {
        &self.coords[row * self.dims..][..self.dims]
    }

    /// The rows as arrays, when there are `N` columns.
    pub fn as_arrays<const N: usize>(&self) -> Option<&'a [[f64; N]]> {
        (self.dims == N).then_some(self.coords.as_chunks().0)
    }

    /// A copy of the coordinates of `rows`.
    pub(crate) fn gather(&self, rows: &[u32]) -> Vec<f64> {
        let mut coords = Vec::with_capacity(rows.len() * self.dims);
        for &row in rows {
            coords.extend_from_slice(self.row(row as usize));
        }
        coords
    }
}
