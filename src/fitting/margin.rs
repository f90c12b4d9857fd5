//! A smooth step of each row's margin, as in Sato and Yamada's generalised learning vector
//! quantisation. A margin is a ratio, so it suits data whose density varies.
//!
//! Each row pulls its nearest friends and pushes its nearest enemies. A step costs the rows of its
//! batch times a few points, and now and then times all of them.

use rayon::prelude::*;

use super::balance::{CellWeights, discount};
use super::codebook::Codebook;
use super::context::FitContext;
use super::descent::{Batch, Descent, Gradient, Loss, Training};
use super::kernel::{LANES, MIN_TASK, add_scaled, vectorised};
use super::rows::WorkingRows;
use super::search::{is_search_cheap, remeasure, search};
use super::shortlist::{LISTED, Shortlist, Side};
use super::smooth::{step, step_slope};
use super::training_set::MIN_BATCH;
use crate::util::lists::Lists;
use crate::{Result, Stop};

/// Shortlists are renewed after about this many steps, but within this range of passes.
const RENEWAL_STEPS: usize = 40;
const RENEWAL_PASSES: [usize; 2] = [3, 10];

/// A row on the boundary has a slope of one. Rows whose slope is less than this are left out.
const MIN_SLOPE: f32 = 1e-3;

/// The shape of the step.
#[derive(Debug, Clone, Copy)]
pub struct MarginShape {
    pub steepness: f32,
    /// A point this much farther than the nearest, in units of the margin, still gets a share of the
    /// pull. Otherwise a point of another class could hide between two that are close.
    pub softness: f32,
    /// If there is one, a row's weight beyond one goes to a hinge of this steepness instead. Like the
    /// multiplier of a constraint, it then pulls until the row is just right, and no further.
    pub hinge: Option<f32>,
}

pub struct MarginLoss {
    objective: MarginShape,
    cells: CellWeights,
    row_scales: Vec<f32>,
    /// Those of each batch, while they are reused.
    lists: Vec<Vec<Shortlist>>,
}

/// The loss has `strength * (point - row)` in its gradient at the point.
#[derive(Debug, Clone, Copy, Default)]
struct Pull {
    row: u32,
    point: u32,
    strength: f32,
    /// Squared, and no more than the row's scale.
    distance: f32,
}

impl Training<'_> {
    pub(super) fn descend_margin(
        &mut self,
        objective: MarginShape,
        descent: Descent<'_>,
        context: &mut FitContext,
    ) -> Result<()> {
        let rates = descent
            .rates
            .map(|rate| rate / noise_factor(&self.codebook));
        let mut loss = MarginLoss::new(objective, self);
        let outcome = self.descend(&mut loss, Descent { rates, ..descent }, context);
        self.codebook.row_scales = loss.row_scales;
        outcome
    }
}

/// The noise of a step grows with the columns that it moves along, so wide dense points get batches
/// that are this much larger, and steps this much shorter.
fn noise_factor(Codebook { points, .. }: &Codebook) -> f32 {
    match points.is_sparse() {
        true => 1.0,
        false => (points.width() as f32 / 128.0).sqrt().clamp(1.0, 2.0),
    }
}

impl Loss for MarginLoss {
    // Few rows pull in each batch, so steps along single entries of the map would follow noise.
    const MAP_RATE: f32 = 0.25;
    const MAP_BLEND: f32 = 1.0;

    fn batch_rows(&self, codebook: &Codebook) -> usize {
        (noise_factor(codebook) * MIN_BATCH.max(2 * codebook.len()) as f32) as usize
    }

    fn gradient(
        &mut self,
        batch: &Batch<'_>,
        codebook: &Codebook,
        stop: &Stop,
    ) -> Result<Gradient> {
        let at = self.find_lists(batch, codebook, stop)?;
        let (pulls, rows) = (self.pulls(batch, at), &batch.set.rows);
        let mut totals = vec![(0.0, 0.0); codebook.len()];
        for pull in &pulls {
            let (sum, total) = &mut totals[pull.point as usize];
            *sum += pull.strength.abs() * pull.distance;
            *total += pull.strength.abs();
        }
        let radius = |(sum, total): (f32, f32)| (sum / total.max(f32::MIN_POSITIVE)).sqrt();
        let mut by_rows = vec![0.0; usize::from(batch.moves_map) * rows.values().len()];
        if batch.moves_map {
            let pairs = pulls
                .iter()
                .map(|pull| (pull.row, pull.point, pull.strength));
            add_differences(&mut by_rows, rows, &codebook.points, pairs);
        }
        Ok(Gradient {
            points: sum_at_points(&pulls, rows, &codebook.points),
            rows: by_rows,
            temperature: 0.0,
            radii: totals.into_iter().map(radius).collect(),
        })
    }
}

impl MarginLoss {
    /// It takes over the codebook's row scales.
    pub(super) fn new(objective: MarginShape, training: &mut Training<'_>) -> Self {
        let mut row_scales = std::mem::take(&mut training.codebook.row_scales);
        row_scales.resize(training.set.len(), f32::INFINITY);
        Self {
            objective,
            cells: training.empty_cells(),
            row_scales,
            lists: Vec::new(),
        }
    }

    /// Gives the position of the batch's shortlists.
    fn find_lists(&mut self, batch: &Batch<'_>, codebook: &Codebook, stop: &Stop) -> Result<usize> {
        let passes = RENEWAL_STEPS.div_ceil(batch.batches);
        let (passes, at) = match is_search_cheap(codebook) {
            true => (1, 0),
            false => (
                passes.clamp(RENEWAL_PASSES[0], RENEWAL_PASSES[1]),
                batch.step % batch.batches,
            ),
        };
        self.lists.resize(self.lists.len().max(at + 1), Vec::new());
        if (batch.step / batch.batches).is_multiple_of(passes) {
            self.lists[at].resize(batch.set.len(), Shortlist::EMPTY);
            search(batch.set, codebook, &mut self.lists[at], stop)?;
        } else {
            remeasure(batch.set, codebook, &mut self.lists[at]);
        }
        Ok(at)
    }

    fn pulls(&mut self, batch: &Batch<'_>, at: usize) -> Vec<Pull> {
        let (lists, weights) = (&self.lists[at], &batch.set.weights);
        let friends = lists.iter().map(Shortlist::friend);
        let share = 1.0 / batch.batches as f32;
        self.cells.add(friends.zip(weights.iter().copied()), share);
        let (far, mut pulls) = (batch.set.outlier_threshold(), Vec::new());
        pulls.reserve(4 * lists.len());
        for (row, (list, &weight)) in lists.iter().zip(weights).enumerate() {
            let mean = list.mean_distance();
            if !(f32::MIN_POSITIVE.sqrt()..f32::INFINITY).contains(&mean) {
                continue;
            }
            // Steps follow a row's first distance, or points that drift outwards would speed up.
            let row_scale = &mut self.row_scales[batch.rows[row] as usize];
            if *row_scale == f32::INFINITY {
                *row_scale = mean.min(far);
            }
            let MarginShape {
                steepness,
                softness,
                hinge,
            } = self.objective;
            let reach = (2.0 * softness * mean).max(f32::MIN_POSITIVE);
            let (friend, friend_shares) = soft_nearest(&list.friends, reach);
            let (enemy, enemy_shares) = soft_nearest(&list.enemies, reach);
            let margin = (friend - enemy) / (friend + enemy);
            let factor = match hinge {
                Some(hinge) if weight > 1.0 => {
                    let wrongness = step(hinge * list.margin() + 1.0);
                    step_slope(steepness * margin) + (weight - 1.0) * wrongness * wrongness
                }
                Some(_) => weight * step_slope(steepness * margin),
                None => {
                    let tail = self.cells.tail_factor(list.friend(), list.enemy(), 1.0);
                    weight * step_slope(steepness * margin) * discount(tail, margin)
                }
            };
            if factor <= MIN_SLOPE * weight.min(1.0) {
                continue;
            }
            let scale = 4.0 * factor / (friend + enemy);
            for (side, shares, other) in [
                (&list.friends, friend_shares, enemy),
                (&list.enemies, enemy_shares, -friend),
            ] {
                let strength = scale * (other / (friend + enemy));
                for at in (0..LISTED).take_while(|&at| shares[at] > 0.0) {
                    pulls.push(Pull {
                        row: row as u32,
                        point: side.points[at],
                        strength: strength * shares[at],
                        distance: side.distances[at].min(*row_scale),
                    });
                }
            }
        }
        pulls
    }
}

/// A mean of the distances within `reach` of the least, and each one's share in it. The gradient
/// takes the shares as constants.
#[inline]
fn soft_nearest(side: &Side, reach: f32) -> (f32, [f32; LISTED]) {
    let gaps = side.distances.map(|d| (d - side.distances[0]).min(reach));
    let affinities = gaps.map(|gap| (1.0 - gap / reach) * (1.0 - gap / reach));
    let total: f32 = affinities.iter().sum();
    let shares = affinities.map(|affinity| affinity / total);
    let excess: f32 = gaps.iter().zip(shares).map(|(gap, s)| gap * s).sum();
    (side.distances[0] + excess, shares)
}

/// For each pair of a row of `own` and one of `others`, adds a multiple of their difference to the
/// first one's place in `sums`.
fn add_differences(
    sums: &mut [f32],
    own: &WorkingRows,
    others: &WorkingRows,
    pairs: impl Iterator<Item = (u32, u32, f32)>,
) {
    vectorised(
        #[inline(always)]
        || {
            for (at, other, factor) in pairs {
                let sums = &mut sums[own.span(at as usize..at as usize + 1)];
                let [own, other] = [own.dense_row(at as usize), others.dense_row(other as usize)];
                add_difference(sums, factor, own, other);
            }
        },
    );
}

#[inline(always)]
fn add_difference(sums: &mut [f32], factor: f32, a: &[f32], b: &[f32]) {
    let pairs = a
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(b.as_chunks::<LANES>().0);
    for (sum, (a, b)) in sums.as_chunks_mut::<LANES>().0.iter_mut().zip(pairs) {
        *sum = std::array::from_fn(|lane| sum[lane] + factor * (a[lane] - b[lane]));
    }
}

/// The gradient at the points. A sparse point gets it only within its own columns, and stays sparse.
fn sum_at_points(pulls: &[Pull], rows: &WorkingRows, points: &WorkingRows) -> Vec<f32> {
    let mut sums = vec![0.0; points.values().len()];
    // For so few columns, grouping the pulls by point would cost more than the sums.
    if !rows.is_sparse() && rows.width() <= 64 {
        let pairs = pulls
            .iter()
            .map(|pull| (pull.point, pull.row, pull.strength));
        add_differences(&mut sums, points, rows, pairs);
        return sums;
    }
    let by_point = pulls.iter().map(|&pull| (pull.point as usize, pull));
    let pulls_on = Lists::group(points.len(), by_point);
    let work = (pulls.len() + points.len()) * (rows.values().len() / rows.len() + 32);
    let tasks = (points.cut(&mut sums).into_par_iter().enumerate())
        .with_min_len((MIN_TASK * points.len()).div_ceil(work));
    let scratch = || vec![0.0; if rows.is_sparse() { rows.width() } else { 0 }];
    tasks.for_each_init(scratch, |scratch, (at, sums)| {
        let pulling = pulls_on[at].iter();
        let pulling = pulling.map(|pull| (rows.row(pull.row as usize), pull.strength));
        let point = points.row(at);
        if !rows.is_sparse() {
            return vectorised(
                #[inline(always)]
                || {
                    for (row, strength) in pulling {
                        add_difference(sums, strength, point.values, row.values);
                    }
                },
            );
        }
        (pulling.clone()).for_each(|(row, strength)| row.add_to(scratch, -strength));
        (sums.iter_mut().zip(point.entries())).for_each(|(sum, entry)| *sum = scratch[entry.0]);
        add_scaled(sums, pulling.clone().map(|pull| pull.1).sum(), point.values);
        (pulling.flat_map(|pull| pull.0.entries())).for_each(|entry| scratch[entry.0] = 0.0);
    });
    sums
}
