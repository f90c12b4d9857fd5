//! A linear map that is learned with the prototypes, which live in its image (as in Schneider,
//! Biehl and Hammer's GMLVQ, and Gupta and others' ProtoNN).

use std::ops::Range;

use fastrand::Rng;
use rayon::prelude::*;

use super::adam::{Adam, StepSize};
use super::gradient::Pull;
use super::kernel::{LANES, add_scaled, dot, squared_norm};
use super::model::{Model, TrainingSet};
use super::working_rows::WorkingRows;
use crate::util::matmul::MatrixView;
use crate::{Result, Stop, memory};

/// The most columns of the image. Sparse rows have so many columns that they get half as many.
const MAX_RANK: usize = 64;

/// Rows are mapped this many at a time.
const TILE: usize = 256;

/// The first map comes from this many rows, and this many rounds of subspace iteration.
const FIRST_ROWS: usize = 4096;
const ROUNDS: usize = 3;

/// In those rounds, a row's class mean counts this many times as much as the row.
const CLASS_STRESS: f32 = 10.0;

/// The map's steps, relative to its size, are this share of the prototypes'.
const RATE: f32 = 0.07;

pub struct Map<'a> {
    source: &'a WorkingRows,
    /// One long row: the image of each column of `source` in turn.
    matrix: WorkingRows,
    width: usize,
    adam: Adam,
}

impl<'a> Map<'a> {
    /// The identity where the columns are few. Otherwise it projects on the directions in which the
    /// class means differ, and then on those of most variance.
    pub fn new(sample: &'a TrainingSet, rng: &mut Rng, stop: &Stop) -> Result<Self> {
        let source = &sample.rows;
        let most = if source.is_sparse() {
            MAX_RANK / 2
        } else {
            MAX_RANK
        };
        let width = source.width().min(most).next_multiple_of(LANES);
        // The image, and the matrix with its gradient, moments and copies.
        memory::ensure((source.len() + 8 * source.width()) * width * size_of::<f32>())?;
        let mut values = vec![0.0; source.width() * width];
        if source.width() <= most {
            (0..source.width()).for_each(|at| values[at * width + at] = 1.0);
        } else {
            values.fill_with(|| rng.f32() - 0.5);
            let rows = 0..source.len().min(FIRST_ROWS);
            let mut image = vec![0.0; rows.len() * width];
            for _ in 0..ROUNDS {
                stop.check_cancelled()?;
                forward(source, rows.clone(), (&values, width), &mut image);
                stress_class_means(sample, &mut image, width);
                values = orthonormal(&backward(source, rows.clone(), &image, width), width);
            }
        }
        let length = values.len();
        let matrix = WorkingRows::dense(values, length);
        Ok(Self {
            source,
            adam: Adam::new(&matrix),
            matrix,
            width,
        })
    }

    /// The image of each column in turn.
    pub fn matrix(&self) -> WorkingRows {
        WorkingRows::dense(self.matrix.values().to_vec(), self.width)
    }

    /// The image of all rows.
    pub fn image(&self) -> WorkingRows {
        let mut image = WorkingRows::dense(vec![0.0; self.source.len() * self.width], self.width);
        self.apply(0..self.source.len(), &mut image);
        image
    }

    /// Brings these rows of `image` up to date.
    pub fn apply(&self, rows: Range<usize>, image: &mut WorkingRows) {
        let (span, matrix) = (image.span(rows.clone()), (self.matrix.values(), self.width));
        forward(self.source, rows, matrix, &mut image.values_mut()[span]);
    }

    /// One step down the gradient of a batch: what pulls a prototype pulls the row's image back.
    pub fn step(
        &mut self,
        rows: Range<usize>,
        pulls: &[Pull],
        image: &WorkingRows,
        model: &Model,
        rate: f32,
    ) {
        let mut slopes = vec![0.0; rows.len() * self.width];
        for pull in pulls {
            let row = pull.row as usize;
            let slope = &mut slopes[(row - rows.start) * self.width..][..self.width];
            add_scaled(slope, pull.strength, image.row(row).values);
            add_scaled(
                slope,
                -pull.strength,
                model.points.row(pull.point as usize).values,
            );
        }
        let gradient = backward(self.source, rows, &slopes, self.width);
        let step_size = StepSize {
            length: RATE * rate * squared_norm(self.matrix.values()).sqrt(),
            floor: 0.0,
        };
        self.adam
            .step(&mut self.matrix, &gradient, 1.0, |_| step_size);
    }
}

/// `matrix` has a row for each column of the source.
pub fn project(source: &WorkingRows, matrix: &WorkingRows) -> WorkingRows {
    let mut image = vec![0.0; source.len() * matrix.width()];
    forward(
        source,
        0..source.len(),
        (matrix.values(), matrix.width()),
        &mut image,
    );
    WorkingRows::dense(image, matrix.width())
}

/// Writes the product of these rows with `matrix` to `image`.
fn forward(
    source: &WorkingRows,
    rows: Range<usize>,
    (matrix, width): (&[f32], usize),
    image: &mut [f32],
) {
    (image.par_chunks_mut(TILE * width).enumerate()).for_each(|(at, image)| {
        let first = rows.start + at * TILE;
        if source.is_sparse() {
            image.fill(0.0);
            for (row, image) in (first..).zip(image.chunks_mut(width)) {
                for (column, value) in source.row(row).entries() {
                    add_scaled(image, value, &matrix[column * width..][..width]);
                }
            }
        } else {
            let tile = &source.values()[source.span(first..first + image.len() / width)];
            MatrixView::new(tile, source.width()).multiply(MatrixView::new(matrix, width), image);
        }
    });
}

/// The product of the transpose of these rows with `slopes`.
fn backward(source: &WorkingRows, rows: Range<usize>, slopes: &[f32], width: usize) -> Vec<f32> {
    let mut product = vec![0.0; source.width() * width];
    if source.is_sparse() {
        for (row, slope) in rows.zip(slopes.chunks(width)) {
            for (column, value) in source.row(row).entries() {
                add_scaled(&mut product[column * width..][..width], value, slope);
            }
        }
        return product;
    }
    let tiles = source.values()[source.span(rows)].par_chunks(TILE * source.width());
    let parts: Vec<Vec<f32>> = (tiles.zip(slopes.par_chunks(TILE * width)))
        .map(|(tile, slopes)| {
            let mut part = vec![0.0; product.len()];
            let tile = MatrixView::new(tile, source.width()).transposed();
            tile.multiply(MatrixView::new(slopes, width), &mut part);
            part
        })
        .collect();
    (parts.iter()).for_each(|part| add_scaled(&mut product, 1.0, part));
    product
}

/// Adds a multiple of its class's mean to each row of `image`.
fn stress_class_means(sample: &TrainingSet, image: &mut [f32], width: usize) {
    let mut sums = vec![(vec![0.0; width], 0.0); sample.classes];
    for (row, &label) in image.chunks(width).zip(&sample.labels) {
        add_scaled(&mut sums[label as usize].0, 1.0, row);
        sums[label as usize].1 += 1.0;
    }
    for (row, &label) in image.chunks_mut(width).zip(&sample.labels) {
        let (sum, count) = &sums[label as usize];
        add_scaled(row, CLASS_STRESS / count, sum);
    }
}

/// Gram and Schmidt's process on the columns. One that depends on the earlier ones becomes zero.
fn orthonormal(values: &[f32], width: usize) -> Vec<f32> {
    let mut columns: Vec<Vec<f32>> = Vec::with_capacity(width);
    for at in 0..width {
        let mut column: Vec<f32> = values[at..].iter().step_by(width).copied().collect();
        let before = squared_norm(&column);
        for earlier in &columns {
            let overlap = dot(&column, earlier);
            add_scaled(&mut column, -overlap, earlier);
        }
        let after = squared_norm(&column);
        let factor = if after > 1e-10 * before {
            after.sqrt().recip()
        } else {
            0.0
        };
        column.iter_mut().for_each(|value| *value *= factor);
        columns.push(column);
    }
    (0..values.len())
        .map(|at| columns[at % width][at / width])
        .collect()
}
