//! Prototypes as the caller gets them: in the container and the precision of the rows.

use crate::prototypes::metric::scaling::{Entries, entries, normalise};
use crate::storage::{Csr, Matrix, Rows, Values};
use crate::{MAX_MAGNITUDE, Result};

/// Dense or sparse points.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PrototypeMatrix {
    /// Row after row; in single precision if the rows were.
    pub values: Values<'static>,
    /// The number of columns.
    pub dims: usize,
    /// For sparse points: where each starts and the last ends, and the column of each value.
    pub structure: Option<(Vec<usize>, Vec<u32>)>,
}

impl PrototypeMatrix {
    /// Dense points in double precision.
    pub(super) fn dense(values: Vec<f64>, dims: usize) -> Self {
        Self {
            values: Values::F64(values.into()),
            dims,
            structure: None,
        }
    }

    /// No points yet, in the form of `rows`.
    pub(super) fn like(rows: &Rows<'_>) -> Self {
        Self {
            values: match rows.values().is_single() {
                true => Values::F32(Vec::new().into()),
                false => Values::F64(Vec::new().into()),
            },
            dims: rows.shape().1,
            structure: matches!(rows, Rows::Sparse(_)).then(|| (vec![0], Vec::new())),
        }
    }

    /// A copy of some of `rows`.
    pub(super) fn of_rows(rows: &Rows<'_>, chosen: impl IntoIterator<Item = u32>) -> Self {
        let mut points = Self::like(rows);
        chosen
            .into_iter()
            .for_each(|row| points.push(entries(rows, row)));
        points
    }

    /// The points, to search among.
    pub fn rows(&self) -> Result<Rows<'_>> {
        let (name, values) = ("the prototypes", self.values.clone());
        match &self.structure {
            None => Matrix::new(name, values, self.dims).map(Rows::Dense),
            Some((starts, columns)) => {
                Csr::new(name, starts, columns, values, self.dims).map(Rows::Sparse)
            }
        }
    }

    /// Appends a point, which names its columns if these points are sparse.
    pub(super) fn push(&mut self, (columns, values): Entries<'_>) {
        for (at, &value) in values.iter().enumerate() {
            let value = match self.values {
                Values::F32(_) => f64::from((value as f32).clamp(f32::MIN, f32::MAX)),
                _ => value.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE),
            };
            match (&mut self.structure, columns) {
                (Some(_), _) if value == 0.0 => continue,
                (Some((_, own)), Some(columns)) => own.push(columns[at]),
                _ => {}
            }
            match &mut self.values {
                Values::F32(values) => values.to_mut().push(value as f32),
                Values::F64(values) => values.to_mut().push(value),
                _ => unreachable!("`like` makes floats"),
            }
        }
        if let Some((starts, columns)) = &mut self.structure {
            starts.push(columns.len());
        }
    }

    /// Appends a point at length one, where the Euclidean distance ranks as the cosine does.
    /// A zero point has no direction, and gets an arbitrary one.
    pub(super) fn push_direction(&mut self, (columns, mut values): Entries<'_>) {
        if normalise(values.to_mut()) {
            return self.push((columns, values));
        }
        let mut first = vec![
            0.0;
            if self.structure.is_some() {
                1
            } else {
                self.dims
            }
        ];
        first[0] = 1.0;
        self.push((Some(&[0]), first.into()));
    }
}
