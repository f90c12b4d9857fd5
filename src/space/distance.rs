//! The names of the distances, and the kind of space that each makes of some rows.

use std::sync::Arc;

use super::bits::{Bits, Count, Symbols};
use super::cosine::Cosine;
use super::dense::Dense;
use super::incomplete::{Incomplete, real_distance};
use super::precomputed::Precomputed;
use super::rounding::Arithmetic;
use super::sparse::Sparse;
use super::sphere::Sphere;
use super::{Norm, Shared};
use crate::storage::{Csr, Matrix, Rows, Values};
use crate::{InputError, Result};

/// A distance, named as scikit-learn names it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Distance {
    /// The straight-line distance.
    Euclidean,
    /// The sum of absolute differences.
    Manhattan,
    /// The largest absolute difference.
    Chebyshev,
    /// With this power, which is above zero and may be infinite.
    Minkowski(f64),
    /// One minus the cosine of the angle between two rows; one where either is zero.
    Cosine,
    /// Along the sphere, between rows of latitude and longitude in radians.
    Haversine,
    /// The share of the columns that differ.
    Hamming,
    /// Of the columns that are not zero in either row, the share that is zero in one.
    Jaccard,
    /// Row `i` holds the distances from row `i`.
    Precomputed,
    /// The Euclidean distance in the columns that both rows have, scaled up to all columns. It is
    /// infinite if they share none. [`Matrix::with_missing`] makes such rows.
    NanEuclidean,
}

/// How rows are held; a later form can hold any earlier one. Members and queries must share it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Binary,
    Dense,
    Sparse,
}

impl Distance {
    /// The distance of this name; `p` counts only for `"minkowski"`.
    pub fn named(name: &str, p: f64) -> Result<Self> {
        Ok(match name {
            "euclidean" => Self::Euclidean,
            "manhattan" => Self::Manhattan,
            "chebyshev" => Self::Chebyshev,
            "minkowski" => Self::Minkowski(p),
            "cosine" => Self::Cosine,
            "haversine" => Self::Haversine,
            "hamming" => Self::Hamming,
            "jaccard" => Self::Jaccard,
            "precomputed" => Self::Precomputed,
            "nan_euclidean" => Self::NanEuclidean,
            _ => {
                return Err(InputError::UnknownMetric {
                    name: name.escape_debug().to_string(),
                }
                .into());
            }
        })
    }

    /// Validates dense rows, which may have missing values if this distance takes them.
    pub(crate) fn matrix(self, values: Values<'_>, dims: usize) -> Result<Matrix<'_>> {
        match self {
            Self::NanEuclidean => Matrix::with_missing("X", values, dims),
            _ => Matrix::new("X", values, dims),
        }
    }

    /// Training rows under this distance.
    pub fn open(self, rows: Rows<'_>) -> Result<Shared<'_>> {
        let (count, dims) = rows.shape();
        if self == Self::Precomputed && count != dims {
            return Err(InputError::NotSquare {
                rows: count,
                columns: dims,
            }
            .into());
        }
        self.open_queries(rows)
    }

    /// Like [`open`](Self::open), but a table need not be square.
    pub(crate) fn open_queries(self, rows: Rows<'_>) -> Result<Shared<'_>> {
        if matches!(rows, Rows::Sparse(_)) && !self.has_sparse_form() {
            return Err(InputError::SparseUnsupported.into());
        }
        let form = self.form(&rows);
        self.open_as(rows, form)
    }

    /// The cheapest form that can hold `rows`.
    pub(crate) fn form(self, rows: &Rows<'_>) -> Form {
        let is_bit = |value: f64| (value == 0.0) | (value == 1.0);
        match rows {
            // Rows that are nearly full, or narrow enough for a tree, take no more room dense.
            Rows::Sparse(csr) if self.has_sparse_form() => {
                let is_full = csr.values().len() * 3 >= csr.len().saturating_mul(csr.dims() * 2);
                if is_full || csr.dims() <= 3 {
                    Form::Dense
                } else {
                    Form::Sparse
                }
            }
            _ if self == Self::Hamming && rows.values().first_failing(is_bit).is_none() => {
                Form::Binary
            }
            _ => Form::Dense,
        }
    }

    /// `rows` in `form`, which must be able to hold them.
    pub(crate) fn open_as(self, rows: Rows<'_>, form: Form) -> Result<Shared<'_>> {
        if self != Self::NanEuclidean {
            rows.check_complete()?;
        }
        let arithmetic = Arithmetic {
            is_single: rows.values().is_single(),
            is_sparse: matches!(rows, Rows::Sparse(_)),
            terms: match &rows {
                Rows::Dense(matrix) => matrix.dims(),
                Rows::Sparse(csr) => csr.dims().min(2 * csr.longest()),
            },
        };
        match (rows, form) {
            (Rows::Sparse(csr), Form::Sparse) => self.sparse(csr, arithmetic),
            (Rows::Dense(matrix), Form::Sparse) => self.sparse(Csr::of(&matrix)?, arithmetic),
            (Rows::Sparse(csr), _) => self.dense(csr.to_matrix()?, form, arithmetic),
            (Rows::Dense(matrix), _) => self.dense(matrix, form, arithmetic),
        }
    }

    fn sparse(self, csr: Csr<'_>, arithmetic: Arithmetic) -> Result<Shared<'_>> {
        Ok(Arc::new(match self {
            Self::Cosine => Sparse::cosine(csr, arithmetic)?,
            _ => Sparse::new(csr, self.norm()?, arithmetic)?,
        }))
    }

    fn dense(self, matrix: Matrix<'_>, form: Form, arithmetic: Arithmetic) -> Result<Shared<'_>> {
        Ok(match self {
            Self::Cosine => Arc::new(Cosine::new(matrix, arithmetic)?),
            Self::Haversine => Arc::new(Sphere::new(&matrix)?),
            Self::Jaccard => Arc::new(Bits::new(&matrix, Count::Jaccard)?),
            Self::Hamming if form == Form::Binary => Arc::new(Bits::new(&matrix, Count::Hamming)?),
            Self::Hamming => Arc::new(Symbols(matrix)),
            Self::Precomputed => Arc::new(Precomputed::new(matrix)?),
            Self::NanEuclidean => Arc::new(Incomplete::new(matrix, arithmetic)?),
            _ => Arc::new(Dense::new(matrix, self.norm()?, arithmetic)?),
        })
    }

    /// The real distance between rows of `dims` columns, from the number that their space gives.
    pub fn real(self, distance: f64, dims: usize) -> f64 {
        match self {
            Self::NanEuclidean => real_distance(distance),
            Self::Euclidean | Self::Minkowski(2.0) => distance.sqrt(),
            Self::Minkowski(p) if p.is_finite() => distance.powf(p.recip()),
            Self::Cosine => distance / 2.0,
            Self::Haversine => 2.0 * (distance.sqrt() / 2.0).min(1.0).asin(),
            Self::Hamming => distance / dims as f64,
            _ => distance,
        }
    }

    pub(crate) fn has_sparse_form(self) -> bool {
        matches!(
            self,
            Self::Cosine | Self::Euclidean | Self::Manhattan | Self::Minkowski(1.0 | 2.0)
        )
    }

    fn norm(self) -> Result<Norm> {
        match self {
            Self::Manhattan | Self::Minkowski(1.0) => Ok(Norm::Manhattan),
            Self::Chebyshev | Self::Minkowski(f64::INFINITY) => Ok(Norm::Chebyshev),
            Self::Minkowski(p) if p > 0.0 && p != 2.0 => Ok(Norm::Power(p)),
            Self::Minkowski(p) if p != 2.0 => Err(InputError::PowerNotPositive { p }.into()),
            _ => Ok(Norm::Euclidean),
        }
    }
}
