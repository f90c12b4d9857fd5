//! Input, validated once.

use crate::storage::{Matrix, Values};
use crate::{Error, Result};

/// The largest coordinate. Squared distances, and the products in the floating-point filters of
/// the predicates, then stay far from overflow in any dimension.
pub const MAX_MAGNITUDE: f64 = 1e100;

/// The most rows. Row numbers are held in 32 bits, one of which serves as a flag.
pub const MAX_ROWS: usize = (1 << 31) - 1;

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

/// At least one row, each with a label. Labels are the numbers `0..classes`, all in use.
#[derive(Debug, Clone, Copy)]
pub struct Dataset<'a> {
    points: Points<'a>,
    labels: &'a [u32],
    classes: usize,
}

impl<'a> Dataset<'a> {
    /// Validates row-major `coords` with `dims` columns, and one label for each row.
    pub fn new(coords: &'a [f64], dims: usize, labels: &'a [u32]) -> Result<Self> {
        let points = Points::new("X", coords, dims)?;
        let classes = count_classes(labels, points.len())?;
        Ok(Self {
            points,
            labels,
            classes,
        })
    }

    /// The number of rows.
    #[expect(clippy::len_without_is_empty, reason = "a dataset is never empty")]
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// The number of columns.
    pub fn dims(&self) -> usize {
        self.points.dims
    }

    /// The number of distinct labels.
    pub fn classes(&self) -> usize {
        self.classes
    }

    /// The coordinates.
    pub fn points(&self) -> Points<'a> {
        self.points
    }

    /// The coordinates of one row.
    #[inline]
    pub fn row(&self, row: usize) -> &'a [f64] {
        self.points.row(row)
    }

    /// The label of each row.
    pub fn labels(&self) -> &'a [u32] {
        self.labels
    }
}

/// Validates the labels of this many rows.
pub(crate) fn count_classes(labels: &[u32], rows: usize) -> Result<usize> {
    if rows != labels.len() {
        return Err(Error::Invalid(format!(
            "X has {} rows but y has {} labels; give one label for each row",
            rows,
            labels.len()
        )));
    }
    let Some(largest) = labels.iter().copied().max() else {
        return Err(Error::Invalid("X is empty; give at least one row".into()));
    };
    let classes = largest as usize + 1;
    let mut unused = classes;
    if classes <= labels.len() {
        let mut seen = vec![false; classes];
        for &label in labels {
            unused -= usize::from(!std::mem::replace(&mut seen[label as usize], true));
            if unused == 0 {
                break;
            }
        }
    }
    if unused > 0 {
        return Err(Error::Invalid(format!(
            "y skips a label below {largest}; number the classes 0, 1, 2, ... without gaps"
        )));
    }
    Ok(classes)
}
