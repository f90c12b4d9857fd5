//! A learned metric, as the caller gets it.

use rayon::prelude::*;

use super::kernel::vectorised;
use super::scaling::Scaling;
use super::working_rows::WorkingRows;
use crate::storage::{Matrix, Rows, Values};
use crate::{Error, Result, Stop, memory};

/// Takes rows to the space of the prototypes, where the distance is Euclidean.
#[derive(Debug, Clone, PartialEq)]
pub struct LinearMap {
    /// The first step.
    pub scaling: Scaling,
    /// The second: the image of each of the scaling's columns in turn.
    pub matrix: Vec<f32>,
}

impl LinearMap {
    /// Leaves out the padding of the working `matrix`.
    pub(super) fn new(scaling: &Scaling, matrix: &WorkingRows) -> Self {
        let (columns, rank) = (
            scaling.columns.len(),
            matrix.width().min(scaling.columns.len()),
        );
        let images = matrix
            .rows()
            .take(columns)
            .flat_map(|row| &row.values[..rank]);
        Self {
            scaling: scaling.clone(),
            matrix: images.copied().collect(),
        }
    }

    /// The columns of the image.
    pub fn rank(&self) -> usize {
        self.matrix.len() / self.scaling.columns.len().max(1)
    }

    /// The image of each row in turn. It has the same bits whichever rows come with it.
    pub fn apply(&self, rows: &Rows<'_>, stop: &Stop) -> Result<Vec<f64>> {
        let (
            rank,
            Scaling {
                dims,
                columns,
                centre,
                factors,
                ..
            },
        ) = (self.rank(), &self.scaling);
        let (count, given) = rows.shape();
        if given != *dims {
            return Err(Error::Invalid(format!(
                "X has {given} features, but the metric was learned on {dims} features"
            )));
        }
        let length = columns.len();
        if rank == 0 || factors.len() != length || ![0, length].contains(&centre.len()) {
            return Err(Error::Invalid(
                "the parts of the linear map differ in length".into(),
            ));
        }
        let mut images = memory::filled(0.0, count * rank)?;
        let tasks = images.par_chunks_mut(rank).enumerate().with_min_len(64);
        tasks.try_for_each(|(row, image)| {
            let mut entries = Vec::new();
            (self.scaling).visit(rows, row as u32, |at, value| entries.push((at, value)));
            self.sum_images(&entries, image);
            stop.check_cancelled()
        })?;
        Matrix::new(
            "X, under the learned metric,",
            Values::F64(images[..].into()),
            rank,
        )?;
        Ok(images)
    }

    fn sum_images(&self, entries: &[(usize, f64)], image: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for &(at, value) in entries {
                    let column = &self.matrix[at * image.len()..];
                    for (sum, &factor) in image.iter_mut().zip(column) {
                        *sum += value * f64::from(factor);
                    }
                }
            },
        );
    }
}
