//! A learned metric, as the caller gets it.

use rayon::prelude::*;

use super::scaling::Scaling;
use crate::fitting::WorkingRows;
use crate::fitting::kernel::vectorised;
use crate::storage::{Matrix, Rows, Values};
use crate::{InputError, Result, Stop, memory};

/// Up to this many rows are mapped on the calling thread, without a look at any thread pool.
const TASK_ROWS: usize = 256;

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
    pub(crate) fn new(scaling: &Scaling, matrix: &WorkingRows, rank: usize) -> Self {
        let columns = scaling.columns.len();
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
            return Err(InputError::MetricColumns { given, dims: *dims }.into());
        }
        let length = columns.len();
        let are_columns_valid = columns.iter().all(|&column| (column as usize) < *dims);
        if rank == 0
            || factors.len() != length
            || ![0, length].contains(&centre.len())
            || !are_columns_valid
        {
            return Err(InputError::MalformedMap.into());
        }
        let mut images = memory::filled(0.0, count * rank)?;
        let map_rows = |(task, images): (usize, &mut [f64])| {
            let mut entries = Vec::with_capacity(length.min(1024));
            for (row, image) in ((task * TASK_ROWS) as u32..).zip(images.chunks_mut(rank)) {
                entries.clear();
                self.scaling.visit(rows, row, |at, value| {
                    entries.extend((value != 0.0).then_some((at, value)))
                });
                self.sum_images(&entries, image);
            }
            stop.check_cancelled()
        };
        if count <= TASK_ROWS {
            map_rows((0, &mut images))?;
        } else {
            (images.par_chunks_mut(rank * TASK_ROWS).enumerate()).try_for_each(map_rows)?;
        }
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
