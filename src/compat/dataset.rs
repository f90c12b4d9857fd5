//! The labelled input type of the first release.

use crate::data::labels::count_classes;
use crate::space::Labelled;
use crate::space::Metric;
use crate::storage::{Matrix, Rows};
use crate::{Points, Result};

/// At least one row, each with a label. Labels are the numbers `0..classes`, all in use.
#[deprecated(note = "use `Labelled::dense`")]
#[doc(hidden)]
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
        self.points.dims()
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

impl<'a> Labelled<'a> {
    /// The rows of `data`, in place.
    #[deprecated(note = "use `Labelled::dense`")]
    #[doc(hidden)]
    pub fn of(data: &Dataset<'a>, metric: Metric) -> Result<Self> {
        let rows = Rows::Dense(Matrix::trusted(data.points.coords(), data.dims()));
        Self::from_rows(rows, data.labels, metric.into())
    }
}
