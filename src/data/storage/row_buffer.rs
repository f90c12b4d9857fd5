//! Rows that are copied together from other rows.

use crate::storage::{Csr, Matrix, Rows, Values};
use crate::{Result, memory};

/// Collects rows, dense or sparse, as doubles.
pub struct RowBuffer {
    dims: usize,
    values: Vec<f64>,
    /// For sparse rows: where each starts and the last ends, and the column of each value.
    structure: Option<(Vec<usize>, Vec<u32>)>,
    is_single: bool,
}

impl RowBuffer {
    /// For rows with the columns, the form and the precision of `rows`.
    pub fn like(rows: &Rows<'_>) -> Self {
        Self {
            dims: rows.shape().1,
            values: Vec::new(),
            structure: matches!(rows, Rows::Sparse(_)).then(|| (vec![0], Vec::new())),
            is_single: rows.values().is_single(),
        }
    }

    /// Appends the rows of `source` at some positions.
    pub fn extend(&mut self, source: &Rows<'_>, rows: &[u32]) -> Result<()> {
        let per_row = source.values().len().div_ceil(source.shape().0.max(1));
        memory::ensure(24 * per_row * rows.len())?;
        self.is_single &= source.values().is_single();
        rows.iter().for_each(|&row| self.push(entries(source, row)));
        Ok(())
    }

    /// Appends a row, given as its columns and values in ascending order.
    pub fn push(&mut self, mut entries: Vec<(u32, f64)>) {
        if self.is_single {
            (entries.iter_mut()).for_each(|entry| entry.1 = f64::from(entry.1 as f32));
        }
        let entries = entries.into_iter().filter(|&(_, value)| value != 0.0);
        if let Some((starts, columns)) = &mut self.structure {
            for (column, value) in entries {
                columns.push(column);
                self.values.push(value);
            }
            starts.push(columns.len());
        } else {
            let start = self.values.len();
            self.values.resize(start + self.dims, 0.0);
            entries.for_each(|(column, value)| self.values[start + column as usize] = value);
        }
    }

    pub fn finish(self) -> Result<Rows<'static>> {
        let values = match self.is_single {
            true => Values::F32(self.values.iter().map(|&value| value as f32).collect()),
            false => Values::F64(self.values.into()),
        };
        match &self.structure {
            None => Matrix::with_missing("X", values, self.dims).map(Rows::Dense),
            Some((starts, columns)) => {
                Rows::Sparse(Csr::new("X", starts, columns, values, self.dims)?).to_owned()
            }
        }
    }
}

/// A copy of the rows at some positions.
pub fn take(source: &Rows<'_>, rows: &[u32]) -> Result<Rows<'static>> {
    let mut buffer = RowBuffer::like(source);
    buffer.extend(source, rows)?;
    buffer.finish()
}

/// The columns and values of a row.
pub fn entries(rows: &Rows<'_>, row: u32) -> Vec<(u32, f64)> {
    match rows {
        Rows::Dense(matrix) => (0..).zip(matrix.row(row).iter().copied()).collect(),
        Rows::Sparse(csr) => {
            let (columns, values) = csr.row(row);
            columns
                .iter()
                .copied()
                .zip(values.iter().copied())
                .collect()
        }
    }
}
