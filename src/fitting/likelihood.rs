//! The likelihood of the labels, under a softmax of the squared distances to all points (Seo and
//! Obermayer's robust soft LVQ; Kusner and others' stochastic neighbour compression). It suits wide
//! rows, and classes that overlap. A step costs its rows times all points, which must be dense.

use std::ops::Range;

use rayon::prelude::*;

use super::codebook::Codebook;
use super::descent::{Batch, Gradient, Loss};
use super::evaluation::Scales;
use super::kernel::{LANES, MIN_TASK, add_scaled, dot, squared_norm, sum, vectorised};
use crate::util::matmul::MatrixView;
use crate::{Result, Stop, memory};

pub const BATCH_ROWS: usize = 256;

/// It is added to the true class's probability, so that a hopeless row stops pulling.
pub const FLOOR: f32 = 0.01;

/// At the start, a typical row's friend leads its enemy by this much in log-odds.
const FIRST_LOG_ODDS: f32 = 2.0;

/// In this last share of the steps only the nearest point of each class counts, as in prediction.
const NEAREST_ONLY_SHARE: f32 = 0.3;

pub struct Likelihood {
    radius: f32,
    /// On the sum, to give it the scale that [`Loss`] asks for.
    pub factor: f32,
}

impl Likelihood {
    /// It gives the codebook a temperature, unless that has one.
    pub fn new(codebook: &mut Codebook, scales: Scales) -> Result<Self> {
        memory::ensure(4 * BATCH_ROWS * codebook.len() * size_of::<f32>())?;
        let beta = *(codebook.inverse_temperature).get_or_insert(FIRST_LOG_ODDS / scales.gap);
        Ok(Self {
            radius: scales.radius,
            factor: (beta * scales.radius * scales.radius).recip(),
        })
    }

    /// Of these rows of the batch.
    fn gradient_of(&self, batch: &Batch<'_>, range: Range<usize>, codebook: &Codebook) -> Gradient {
        let (set, count, width) = (batch.set, codebook.len(), codebook.points.width());
        let beta = codebook.inverse_temperature.unwrap_or(1.0);
        let values = &set.rows.values()[set.rows.span(range.clone())];
        let rows = MatrixView::new(values, width);
        let points = MatrixView::new(codebook.points.values(), width);
        let mut table = vec![0.0; range.len() * count];
        rows.multiply_add(2.0 * beta, points.transposed(), 0.0, &mut table);
        let classes: Vec<_> = (0..set.classes as u32)
            .map(|class| codebook.of_class(class))
            .collect();
        let (mut totals, mut temperature) = (vec![0.0; count], 0.0);
        let nearest_only = batch.left < NEAREST_ONLY_SHARE;
        vectorised(
            #[inline(always)]
            || {
                let (mut biases, mut logits) = (vec![0.0; count], vec![0.0; count]);
                for (bias, point) in biases
                    .iter_mut()
                    .zip(codebook.points.values().chunks(width))
                {
                    *bias = beta * squared_norm(point);
                }
                for (row, at) in table.chunks_mut(count).zip(range) {
                    for ((logit, product), bias) in logits.iter_mut().zip(&*row).zip(&biases) {
                        *logit = product - bias;
                    }
                    let top = largest(&logits);
                    for (odds, logit) in row.iter_mut().zip(&mut logits) {
                        *logit -= top;
                        *odds = exp(*logit);
                    }
                    if nearest_only {
                        (classes.iter()).for_each(|class| keep_largest(&mut row[class.clone()]));
                    }
                    let friends = classes[set.labels[at] as usize].clone();
                    odds_to_slopes(row, friends, set.weights[at]);
                    temperature += dot(row, &logits);
                    add_scaled(&mut totals, 1.0, row);
                }
            },
        );
        let (table, scale) = (MatrixView::new(&table, count), 2.0 * beta * self.factor);
        let mut gradient = Gradient {
            points: codebook.points.values().to_vec(),
            rows: vec![0.0; usize::from(batch.moves_map) * values.len()],
            temperature: self.factor * temperature,
            radii: vec![self.radius; count],
        };
        for (point, total) in gradient.points.chunks_mut(width).zip(totals) {
            point.iter_mut().for_each(|value| *value *= total);
        }
        (table.transposed()).multiply_add(scale, rows, -scale, &mut gradient.points);
        if batch.moves_map {
            // A row's slopes sum to zero, so its own coordinates drop out.
            table.multiply_add(scale, points, 0.0, &mut gradient.rows);
        }
        gradient
    }
}

impl Loss for Likelihood {
    const MAP_RATE: f32 = 1.5;
    const MAP_BLEND: f32 = 0.1;

    fn batch_rows(&self, _: &Codebook) -> usize {
        BATCH_ROWS
    }

    /// In halves, if those are worth a thread. The cut does not depend on the number of threads, so
    /// neither does the sum.
    fn gradient(&mut self, batch: &Batch<'_>, codebook: &Codebook, _: &Stop) -> Result<Gradient> {
        let rows = batch.set.len();
        if rows < 2 || rows * codebook.points.values().len() < 10 * MIN_TASK {
            return Ok(self.gradient_of(batch, 0..rows, codebook));
        }
        let halves = [0..rows / 2, rows / 2..rows].into_par_iter();
        let mut halves: Vec<_> = halves
            .map(|half| self.gradient_of(batch, half, codebook))
            .collect();
        let (second, mut first) = (halves.remove(1), halves.remove(0));
        add_scaled(&mut first.points, 1.0, &second.points);
        first.rows.extend(second.rows);
        first.temperature += second.temperature;
        Ok(first)
    }
}

/// From each point's odds to the slope of the row's loss by its logit.
#[inline(always)]
fn odds_to_slopes(odds: &mut [f32], friends: Range<usize>, weight: f32) {
    let (of_friends, total) = (sum(&odds[friends.clone()]), sum(odds));
    let probability = of_friends / total;
    let scale = weight / (total * (probability + FLOOR));
    let (before, rest) = odds.split_at_mut(friends.start);
    let (own, after) = rest.split_at_mut(friends.len());
    for (part, factor) in [
        (before, scale * probability),
        (own, scale * (probability - 1.0)),
        (after, scale * probability),
    ] {
        // Subnormal slopes would slow the products that follow.
        let factor = if factor.abs() > 1e-12 { factor } else { 0.0 };
        part.iter_mut().for_each(|value| *value *= factor);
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
