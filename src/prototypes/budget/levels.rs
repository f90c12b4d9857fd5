//! A rounded model as the caller gets it. Its numbers are those that single-precision levels give.

use crate::fitting::{Grid, WorkingRows};
use crate::prototypes::metric::LinearMap;
use crate::prototypes::metric::Scaling;

/// The values `offsets[k] + steps[k] * code` of column `k`, for the codes of so many `bits`.
#[derive(Debug, Clone, PartialEq)]
pub struct Levels {
    /// From 1 to 8, or 16.
    pub bits: u8,
    /// One for each column, or one for all.
    pub offsets: Vec<f32>,
    /// As many as `offsets`.
    pub steps: Vec<f32>,
}

/// The levels that the numbers of a model lie on.
#[derive(Debug, Clone, PartialEq)]
pub struct Quantization {
    /// Of the points.
    pub points: Levels,
    /// Of the map's matrix, for each column of its image. They are symmetric about zero.
    pub map: Option<Levels>,
}

impl Levels {
    /// The first `count` columns of `grid`. `restore` takes a column's offset and step to the
    /// caller's space.
    pub(crate) fn of(
        grid: &Grid,
        count: usize,
        restore: impl Fn(usize, [f64; 2]) -> [f64; 2],
    ) -> Self {
        let level = |at: usize| restore(at, [grid.offsets[at].into(), grid.steps[at].into()]);
        let (offsets, steps) = (0..count)
            .map(level)
            .map(|[offset, step]| (offset as f32, step as f32))
            .unzip();
        Self {
            bits: grid.bits,
            offsets,
            steps,
        }
    }

    /// The first `width` columns of `points`, with the codes that they have on `grid`.
    pub(crate) fn values(&self, grid: &Grid, points: &WorkingRows, width: usize) -> Vec<f64> {
        let value = |(column, &value): (usize, &f32)| {
            let at = column.min(self.steps.len() - 1);
            f64::from(self.offsets[at])
                + f64::from(self.steps[at]) * f64::from(grid.code(column, value))
        };
        points
            .rows()
            .flat_map(|point| point.values[..width].iter().enumerate().map(value))
            .collect()
    }
}

/// Gives `map` a scaling in single precision, and without a centre unless that is far from the
/// origin. The result is what that adds to every image.
pub fn simplify(map: &mut LinearMap) -> Vec<f64> {
    let (rank, keeps_centre) = (map.rank(), map.scaling.has_far_centre());
    let Scaling {
        centre, factors, ..
    } = &mut map.scaling;
    factors
        .iter_mut()
        .for_each(|factor| *factor = (*factor as f32).into());
    let mut shift = vec![0.0; rank];
    for ((centre, factor), image) in centre
        .iter_mut()
        .zip(&*factors)
        .zip(map.matrix.chunks(rank))
    {
        let stored = if keeps_centre {
            f64::from(*centre as f32)
        } else {
            0.0
        };
        (shift.iter_mut().zip(image))
            .for_each(|(shift, &entry)| *shift += (*centre - stored) * factor * f64::from(entry));
        *centre = stored;
    }
    if !keeps_centre {
        centre.clear();
    }
    shift
}
