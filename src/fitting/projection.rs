//! Products of rows with the matrix of a linear map, and the map that learning starts from.
//!
//! A matrix has a row for each column of the source: that column's image.

use fastrand::Rng;
use rayon::prelude::*;

use super::kernel::{LANES, add_scaled, dot, squared_norm};
use super::rows::WorkingRows;
use super::training_set::TrainingSet;
use crate::util::matmul::MatrixView;
use crate::{Result, Stop};

/// The rounds of subspace iteration that find the first map.
const ROUNDS: usize = 3;

/// In those rounds, a row's class mean counts this many times as much as the row.
const CLASS_EMPHASIS: f32 = 10.0;

/// The image of each row.
pub fn project(source: &WorkingRows, matrix: &WorkingRows) -> WorkingRows {
    let (width, tile_rows) = (matrix.width(), tile_rows(source));
    let mut image = vec![0.0; source.len() * width];
    (image.par_chunks_mut(tile_rows * width).enumerate()).for_each(|(at, image)| {
        let first = at * tile_rows;
        if source.is_sparse() {
            for (row, image) in (first..).zip(image.chunks_mut(width)) {
                for (column, value) in source.row(row).entries() {
                    add_scaled(image, value, matrix.dense_row(column));
                }
            }
        } else {
            let tile = &source.values()[source.span(first..first + image.len() / width)];
            MatrixView::new(tile, source.width())
                .multiply(MatrixView::new(matrix.values(), width), image);
        }
    });
    WorkingRows::dense(image, width)
}

/// The transpose of `source` times `slopes`, which has `width` values for each of its rows.
pub fn transposed_product(source: &WorkingRows, slopes: &[f32], width: usize) -> Vec<f32> {
    let (length, tile_rows) = (source.width() * width, tile_rows(source));
    if source.is_sparse() {
        let mut product = vec![0.0; length];
        for (row, slope) in source.rows().zip(slopes.chunks(width)) {
            for (column, value) in row.entries() {
                add_scaled(&mut product[column * width..][..width], value, slope);
            }
        }
        return product;
    }
    let tiles = source.values().par_chunks(tile_rows * source.width());
    let parts: Vec<Vec<f32>> = (tiles.zip(slopes.par_chunks(tile_rows * width)))
        .map(|(tile, slopes)| {
            let mut part = vec![0.0; length];
            let tile = MatrixView::new(tile, source.width()).transposed();
            tile.multiply(MatrixView::new(slopes, width), &mut part);
            part
        })
        .collect();
    let sum = parts.into_iter().reduce(|mut sum, part| {
        add_scaled(&mut sum, 1.0, &part);
        sum
    });
    sum.unwrap_or_else(|| vec![0.0; length])
}

/// The rows of one task: at least half of a batch of the likelihood, and more where they are narrow.
fn tile_rows(source: &WorkingRows) -> usize {
    let most = ((1 << 15) / source.width()).max(160);
    source
        .len()
        .div_ceil(source.len().div_ceil(most).max(1))
        .max(1)
}

/// A map of this `rank`: the identity, if the rank allows. Otherwise it
/// projects on the directions in which the class means differ, and then on those of most variance.
pub fn initial_map(
    sample: &TrainingSet,
    rank: usize,
    rng: &mut Rng,
    stop: &Stop,
) -> Result<WorkingRows> {
    let (columns, width) = (sample.columns, rank.next_multiple_of(LANES));
    let mut values = vec![0.0; sample.rows.width() * width];
    if columns <= rank {
        (0..columns).for_each(|at| values[at * width + at] = 1.0);
        return Ok(WorkingRows::dense(values, width));
    }
    for row in values.chunks_mut(width).take(columns) {
        row[..rank].fill_with(|| rng.f32() - 0.5);
    }
    let mut matrix = WorkingRows::dense(values, width);
    for _ in 0..ROUNDS {
        stop.check_cancelled()?;
        let mut image = project(&sample.rows, &matrix);
        emphasise_class_means(sample, image.values_mut(), width);
        let product = transposed_product(&sample.rows, image.values(), width);
        matrix = WorkingRows::dense(orthonormal(&product, width), width);
    }
    Ok(matrix)
}

/// Adds a multiple of its class's mean to each row of `image`, and scales outliers down.
fn emphasise_class_means(sample: &TrainingSet, image: &mut [f32], width: usize) {
    let mut sums = vec![(vec![0.0; width], 0.0); sample.classes];
    for (at, (row, &label)) in image.chunks(width).zip(&sample.labels).enumerate() {
        add_scaled(&mut sums[label as usize].0, sample.trust(at), row);
        sums[label as usize].1 += 1.0;
    }
    for (at, (row, &label)) in image.chunks_mut(width).zip(&sample.labels).enumerate() {
        let ((sum, count), trust) = (&sums[label as usize], sample.trust(at));
        add_scaled(row, CLASS_EMPHASIS / count, sum);
        row.iter_mut().for_each(|value| *value *= trust);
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
