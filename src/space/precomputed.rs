//! Distances that the caller has computed. They need not be symmetric, nor zero on the diagonal.
//! scikit-learn compares them as they are stored, so there is no margin.

use super::Probe;
use super::duplicates::hash_values;
use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use crate::storage::{Matrix, with_values};
use crate::{InputError, Result, Stop};

/// Row `i` holds the distances from row `i`. For queries, the columns are the training rows.
pub struct Precomputed<'a>(Matrix<'a>);

impl<'a> Precomputed<'a> {
    pub fn new(matrix: Matrix<'a>) -> Result<Self> {
        if let Some(at) = matrix.values().first_failing(|value| value >= 0.0) {
            return Err(InputError::NegativeDistance {
                value: matrix.values().doubles(at..at + 1)[0],
                row: at / matrix.dims(),
                column: at % matrix.dims(),
            }
            .into());
        }
        Ok(Self(matrix))
    }

    #[inline]
    fn cell(&self, from: u32, to: u32) -> f64 {
        let at = self.0.span(from).start + to as usize;
        // Adding zero turns -0.0 into 0.0.
        with_values!(self.0.values(), values => f64::from(values[at])) + 0.0
    }
}

impl Distances for Precomputed<'_> {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn width(&self) -> usize {
        1
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        Probe::numbered(row)
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        self.cell(from.row, to)
    }

    fn distances(&self, from: &Probe<'_>, to: &[u32], out: &mut [f64], _: &Stop) -> Result<()> {
        with_values!(self.0.values(), values => {
            let row = &values[self.0.span(from.row)];
            for (out, &to) in out.iter_mut().zip(to) {
                *out = f64::from(row[to as usize]) + 0.0;
            }
        });
        Ok(())
    }
}

impl ExactOrder for Precomputed<'_> {
    fn is_strict(&self) -> bool {
        false
    }
}

impl Duplicates for Precomputed<'_> {
    fn fingerprint(&self, row: u32) -> u64 {
        hash_values(&self.0.row(row))
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        self.0.row(a) == self.0.row(b)
            && (0..self.len() as u32).all(|from| self.cell(from, a) == self.cell(from, b))
    }
}

impl SklearnAgreement for Precomputed<'_> {}
