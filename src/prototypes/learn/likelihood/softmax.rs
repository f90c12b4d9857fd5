//! The likelihood loss of some rows, and its gradient.

use crate::prototypes::learn::working::kernel::{
    LANES, add_scaled, dot, squared_norm, sum, vectorised,
};
use crate::prototypes::learn::working::{Model, TrainingSet, WorkingRows};
use crate::util::matmul::MatrixView;

/// It is added to the true class's probability, so that a hopeless row stops pulling.
const FLOOR: f32 = 0.01;

/// The prototypes as the loss sees them.
pub struct Softmax<'a> {
    pub model: &'a Model,
    /// The model's points, or their rounded values.
    pub points: &'a WorkingRows,
    pub inverse_temperature: f32,
    /// Whether only the nearest prototype of each class takes part, as in prediction.
    pub is_nearest_only: bool,
}

/// The gradient of the loss.
pub struct Slopes {
    /// By each value of the rows.
    pub rows: Vec<f32>,
    /// By each value of the points.
    pub points: Vec<f32>,
    /// By the logarithm of the inverse temperature.
    pub temperature: f32,
}

impl Softmax<'_> {
    /// `batch` is dense and in the space of the points. The slopes by its rows are left empty unless
    /// it `is_mapped`.
    pub fn slopes(&self, batch: &TrainingSet, is_mapped: bool) -> Slopes {
        let (count, width, beta) = (
            self.points.len(),
            self.points.width(),
            self.inverse_temperature,
        );
        let (rows, points) = (
            MatrixView::new(batch.rows.values(), width),
            MatrixView::new(self.points.values(), width),
        );
        let mut table = vec![0.0; batch.len() * count];
        rows.multiply_add(2.0 * beta, points.transposed(), 0.0, &mut table);
        let classes: Vec<_> = (0..batch.classes as u32)
            .map(|class| self.model.of_class(class))
            .collect();
        let (mut totals, mut temperature) = (vec![0.0; count], 0.0);
        vectorised(
            #[inline(always)]
            || {
                let mut biases = vec![0.0; count];
                for (bias, point) in biases.iter_mut().zip(self.points.values().chunks(width)) {
                    *bias = beta * squared_norm(point);
                }
                let mut logits = vec![0.0; count];
                for ((row, &label), &weight) in table
                    .chunks_mut(count)
                    .zip(&batch.labels)
                    .zip(&batch.weights)
                {
                    for ((logit, product), bias) in logits.iter_mut().zip(&*row).zip(&biases) {
                        *logit = product - bias;
                    }
                    let top = largest(&logits);
                    for (odds, logit) in row.iter_mut().zip(&mut logits) {
                        *logit -= top;
                        *odds = exp(*logit);
                    }
                    if self.is_nearest_only {
                        classes
                            .iter()
                            .for_each(|class| keep_largest(&mut row[class.clone()]));
                    }
                    self.odds_to_slopes(row, classes[label as usize].clone(), weight);
                    temperature += dot(row, &logits);
                    add_scaled(&mut totals, 1.0, row);
                }
            },
        );
        let table = MatrixView::new(&table, count);
        let mut slopes = Slopes {
            rows: Vec::new(),
            points: self.points.values().to_vec(),
            temperature,
        };
        for (point, total) in slopes.points.chunks_mut(width).zip(totals) {
            point.iter_mut().for_each(|value| *value *= total);
        }
        table
            .transposed()
            .multiply_add(2.0 * beta, rows, -2.0 * beta, &mut slopes.points);
        if is_mapped {
            slopes.rows = vec![0.0; batch.rows.values().len()];
            table.multiply_add(2.0 * beta, points, 0.0, &mut slopes.rows);
        }
        slopes
    }

    /// From each prototype's odds to the slope of the row's loss by its logit.
    #[inline(always)]
    fn odds_to_slopes(&self, odds: &mut [f32], friends: std::ops::Range<usize>, weight: f32) {
        let (of_friends, total) = (sum(&odds[friends.clone()]), sum(odds));
        let probability = of_friends / total;
        let scale = weight / (total * (probability + FLOOR));
        let (before, rest) = odds.split_at_mut(friends.start);
        let (own, after) = rest.split_at_mut(friends.len());
        for (part, factor) in [
            (before, probability),
            (own, probability - 1.0),
            (after, probability),
        ] {
            // Subnormal slopes would slow the products that follow.
            let factor = if (scale * factor).abs() > 1e-12 {
                scale * factor
            } else {
                0.0
            };
            part.iter_mut().for_each(|value| *value *= factor);
        }
    }
}

#[inline(always)]
fn largest(values: &[f32]) -> f32 {
    let larger = |a: f32, b: f32| if a > b { a } else { b };
    let (chunks, rest) = values.as_chunks::<{ 2 * LANES }>();
    let mut tops = [f32::MIN; 2 * LANES];
    for chunk in chunks {
        for lane in 0..2 * LANES {
            tops[lane] = larger(chunk[lane], tops[lane]);
        }
    }
    tops.iter()
        .chain(rest)
        .fold(f32::MIN, |top, &value| larger(value, top))
}

#[inline(always)]
fn keep_largest(odds: &mut [f32]) {
    let top = odds.iter().fold(0, |top, value| value.to_bits().max(top));
    odds.iter_mut()
        .for_each(|value| *value = if value.to_bits() == top { *value } else { 0.0 });
}

/// The exponential of a number that is not positive, to four digits; zero below -25. Unlike the
/// library's, it vectorises and rounds alike on every processor.
#[inline(always)]
fn exp(x: f32) -> f32 {
    // Adding this leaves the nearest integer in the last bits.
    const ROUNDER: f32 = 12_582_912.0;
    let exponent = x * std::f32::consts::LOG2_E;
    let shifted = exponent + ROUNDER;
    let rest = (exponent - (shifted - ROUNDER)) * std::f32::consts::LN_2;
    let series = 1.0 + rest * (1.0 + rest * (0.5 + rest * (1.0 / 6.0 + rest * (1.0 / 24.0))));
    let value = f32::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 23));
    if x > -25.0 { value } else { 0.0 }
}
