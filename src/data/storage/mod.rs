//! Rows of numbers as the caller holds them, validated once and read in place. Nothing here knows
//! of distances or labels.

mod csr;
mod matrix;
mod row_buffer;
mod values;

pub use csr::Csr;
pub use matrix::Matrix;
pub(crate) use row_buffer::{RowBuffer, entries, take};
pub use values::Values;
pub(crate) use values::{check_values, with_values};

/// Dense or sparse rows.
#[derive(Debug, Clone)]
pub enum Rows<'a> {
    /// Every value, row after row.
    Dense(Matrix<'a>),
    /// The values that are not zero.
    Sparse(Csr<'a>),
}

impl Rows<'_> {
    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Dense(matrix) => (matrix.len(), matrix.dims()),
            Self::Sparse(csr) => (csr.len(), csr.dims()),
        }
    }

    /// The same rows, borrowed from these.
    pub fn view(&self) -> Rows<'_> {
        match self {
            Self::Dense(matrix) => Rows::Dense(matrix.view()),
            Self::Sparse(csr) => Rows::Sparse(csr.view()),
        }
    }

    /// A copy that borrows nothing.
    pub fn to_owned(&self) -> crate::Result<Rows<'static>> {
        crate::memory::ensure(self.values().len() * 12)?;
        Ok(match self {
            Self::Dense(matrix) => Rows::Dense(matrix.owned()),
            Self::Sparse(csr) => Rows::Sparse(csr.owned()),
        })
    }

    /// Fails if a value is missing.
    pub(crate) fn check_complete(&self) -> crate::Result<()> {
        match self {
            Self::Dense(matrix) => matrix.check_complete(),
            Self::Sparse(_) => Ok(()),
        }
    }

    /// The values that are stored.
    pub fn values(&self) -> &Values<'_> {
        match self {
            Self::Dense(matrix) => matrix.values(),
            Self::Sparse(csr) => csr.values(),
        }
    }
}
