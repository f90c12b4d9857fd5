//! Principal axes of a sample, by subspace iteration. They must be orthonormal; how near they are
//! to the true axes only affects speed.

use super::sums::{squared_norm, sum};
use crate::util::matmul::MatrixView;
use crate::{Result, Stop, memory};

const ITERATIONS: usize = 3;

/// The axes are given up if two of them are further from orthonormal.
const MAX_SKEW: f64 = 1e-13;

pub struct Axes {
    centre: Vec<f64>,
    /// Axis after axis, roughly in order of variance.
    axes: Vec<f64>,
}

impl Axes {
    /// `count` axes of the rows in `sample`. None if the rows are all equal.
    pub fn fit(
        mut sample: Vec<f64>,
        dims: usize,
        count: usize,
        stop: &Stop,
    ) -> Result<Option<Self>> {
        let rows = sample.len() / dims;
        let mut centre = vec![0.0; dims];
        for row in sample.chunks(dims) {
            centre
                .iter_mut()
                .zip(row)
                .for_each(|(mean, value)| *mean += value / rows as f64);
        }
        // Rows of length one: no outlier takes over an axis, and nothing overflows.
        for row in sample.chunks_mut(dims) {
            row.iter_mut()
                .zip(&centre)
                .for_each(|(value, mean)| *value -= mean);
            normalise(row);
        }
        memory::ensure(2 * count * dims * size_of::<f64>())?;
        let mut rng = fastrand::Rng::with_seed(0);
        let mut axes: Vec<f64> = (0..count * dims).map(|_| rng.f64() - 0.5).collect();
        let mut scores = vec![0.0; count * rows];
        let sample = MatrixView::new(&sample, dims);
        for _ in 0..ITERATIONS {
            MatrixView::new(&axes, dims).multiply(sample.transposed(), &mut scores);
            // A small multiple of the old axes keeps them independent where the rows span fewer.
            MatrixView::new(&scores, rows).multiply_add(1.0, sample, 1e-6, &mut axes);
            orthonormalise(&mut axes, dims, stop)?;
        }
        let mut products = vec![0.0; count * count];
        let basis = MatrixView::new(&axes, dims);
        basis.multiply(basis.transposed(), &mut products);
        let is_orthonormal = |(at, product): (usize, &f64)| {
            (product - f64::from(at % (count + 1) == 0)).abs() <= MAX_SKEW
        };
        Ok(products
            .iter()
            .enumerate()
            .all(is_orthonormal)
            .then_some(Self { centre, axes }))
    }

    pub fn len(&self) -> usize {
        self.axes.len() / self.centre.len()
    }

    pub fn truncate(&mut self, count: usize) {
        self.axes.truncate(count * self.centre.len());
    }

    /// Writes each row's coordinates along the axes, and then the length of what is left.
    pub fn sketch(&self, mut rows: Vec<f64>, sketches: &mut [f64]) {
        let (dims, count) = (self.centre.len(), self.len());
        for row in rows.chunks_mut(dims) {
            row.iter_mut()
                .zip(&self.centre)
                .for_each(|(value, mean)| *value -= mean);
        }
        let mut heads = vec![0.0; rows.len() / dims * count];
        let axes = MatrixView::new(&self.axes, dims);
        MatrixView::new(&rows, dims).multiply(axes.transposed(), &mut heads);
        for ((sketch, head), row) in sketches
            .chunks_mut(count + 1)
            .zip(heads.chunks(count))
            .zip(rows.chunks(dims))
        {
            sketch[..count].copy_from_slice(head);
            sketch[count] = (squared_norm(row) - squared_norm(head)).max(0.0).sqrt();
        }
    }

    /// A sketch is within this share of its norm from the true one for some orthonormal axes. The
    /// rest's squared length errs by the skew and the rounding of the sums, and its length by the
    /// root.
    pub fn error(&self) -> f64 {
        let (dims, count) = (self.centre.len() as f64, self.len() as f64);
        (4.0 * count * (MAX_SKEW + (dims + 2.0) * f64::EPSILON)).sqrt()
    }
}

fn normalise(row: &mut [f64]) {
    let factor = squared_norm(row).sqrt().max(1e-150).recip();
    row.iter_mut().for_each(|value| *value *= factor);
}

/// Gram-Schmidt, twice over, which leaves only rounding.
fn orthonormalise(axes: &mut [f64], dims: usize, stop: &Stop) -> Result<()> {
    for at in 0..axes.len() / dims {
        stop.check()?;
        let (done, rest) = axes.split_at_mut(at * dims);
        let axis = &mut rest[..dims];
        for other in done.chunks(dims).chain(done.chunks(dims)) {
            let along = sum(axis, other, |a, b| a * b);
            axis.iter_mut()
                .zip(other)
                .for_each(|(value, other)| *value -= along * other);
        }
        normalise(axis);
    }
    Ok(())
}
