//! The training loop: moves the points, and the metric if there is one, down the gradient of a loss
//! in mini-batches.
//!
//! A model that is to be stored in few bits is rounded in the forward pass, and the gradient passes
//! straight through to the unrounded values.

use fastrand::Rng;

use super::adam::{Adam, StepSize};
use super::balance::{CellWeights, mean_weights};
use super::codebook::Codebook;
use super::context::FitContext;
use super::evaluation::{Evaluation, Scales};
use super::kernel::{add_scaled, dot, vectorised};
use super::projection::{project, transposed_product};
use super::rounding::{Grids, Precision};
use super::rows::WorkingRows;
use super::training_set::{Epoch, TrainingSet};
use crate::{Result, Stop};

/// The [`Scales`] come from this many rows, and those of the noise are measured again this often.
const SCALE_ROWS: usize = 1000;
const SCALE_STEPS: usize = 250;

/// The levels of a rounded model are chosen again after this many steps. In the last
/// `SETTLING_SHARE` of the steps they and the map stay as they are, so that the points can settle.
const GRID_STEPS: usize = 32;
const SETTLING_SHARE: f32 = 0.1;

/// See [`Adam`].
const POINT_BLEND: f32 = 0.1;

/// The largest step of the logarithm of the temperature.
const TEMPERATURE_RATE: f32 = 0.01;

/// A point that has moved by its radius is pulled back as if this share of its anchor's rows lay on
/// the boundary.
pub(super) const ANCHOR_STIFFNESS: f32 = 0.3;

/// A weighted sum over rows. It is scaled so that a row of weight one on the boundary pulls a point
/// at distance r with about 1 / r.
pub trait Loss {
    /// The steps of the map, as a multiple of those of the points.
    const MAP_RATE: f32;

    /// The blend of the map's [`Adam`].
    const MAP_BLEND: f32;

    /// About how many rows a batch has.
    fn batch_rows(&self, codebook: &Codebook) -> usize;

    fn gradient(&mut self, batch: &Batch<'_>, codebook: &Codebook, stop: &Stop)
    -> Result<Gradient>;
}

/// Some rows in the space of the points.
pub struct Batch<'a> {
    pub set: &'a TrainingSet,
    /// The training row of each.
    pub rows: &'a [u32],
    /// The epoch is cut into so many `batches`, which come in turn. This one is step `step`.
    pub batches: usize,
    pub step: usize,
    /// The share of the descent that is left.
    pub left: f32,
    /// Whether the gradient by the rows is needed.
    pub moves_map: bool,
}

pub struct Gradient {
    /// By each value of the points.
    pub points: Vec<f32>,
    /// By each value of the batch's rows, if it is needed.
    pub rows: Vec<f32>,
    /// By the logarithm of the inverse temperature.
    pub temperature: f32,
    /// The typical distance of the rows that pull on each point; zero if none does.
    pub radii: Vec<f32>,
}

/// One run of steps.
#[derive(Debug, Clone, Copy, Default)]
pub struct Descent<'a> {
    pub steps: usize,
    /// The first and the last step, as shares of the distance from a point to its rows.
    pub rates: [f32; 2],
    /// The deviation of random noise on the rows, as a share of [`Scales::clearance`].
    pub noise: f32,
    pub precision: Option<&'a Precision>,
}

/// A codebook in training, and the rows that it is trained on.
pub struct Training<'a> {
    pub set: &'a TrainingSet,
    /// The rows that epochs are drawn from.
    pub rows: &'a [u32],
    pub epoch: Epoch,
    pub codebook: Codebook,
    /// The levels that the last descent rounded to.
    pub grids: Option<Grids>,
    /// Of a row of each class.
    mean_weights: Vec<f32>,
    /// The steps taken so far, which pick the next batch.
    steps: usize,
}

impl<'a> Training<'a> {
    pub fn new(set: &'a TrainingSet, rows: &'a [u32], codebook: Codebook, rng: &mut Rng) -> Self {
        Self {
            epoch: set.epoch(rows, &[], Self::epoch_size(&codebook), rng),
            mean_weights: mean_weights(&set.labels, &set.weights, set.classes),
            set,
            rows,
            codebook,
            grids: None,
            steps: 0,
        }
    }

    /// The most distinct rows of an epoch.
    pub(super) fn epoch_size(codebook: &Codebook) -> usize {
        (40 * codebook.len()).max(150_000)
    }

    /// Of at most `count` rows.
    pub fn evaluate(&self, count: usize, stop: &Stop) -> Result<Evaluation> {
        Evaluation::new(&self.codebook, (self.set, &self.epoch), count, stop)
    }

    pub(super) fn scales(&self, stop: &Stop) -> Result<Scales> {
        Ok(self.evaluate(SCALE_ROWS, stop)?.scales(&self.codebook))
    }

    pub(super) fn empty_cells(&self) -> CellWeights {
        let labels = self.codebook.labels.iter();
        CellWeights::new(labels.map(|&label| self.mean_weights[label as usize]))
    }

    /// Where time is short the steps shrink with it, so that the model has settled at the limit.
    pub(super) fn descend<L: Loss>(
        &mut self,
        loss: &mut L,
        descent: Descent<'_>,
        context: &mut FitContext,
    ) -> Result<()> {
        let (stop, time) = (&context.stop, context.stop.remaining());
        let batches = (self.epoch.len() / loss.batch_rows(&self.codebook)).max(1);
        let noise = (descent.noise > 0.0).then(|| Noise::new(self.set, &mut context.rng));
        let needs_scales = noise.is_some() || self.codebook.matrix.is_some();
        let mut scales = needs_scales.then(|| self.scales(stop)).transpose()?;
        let map_change = scales.map_or(0.0, |scales| L::MAP_RATE * scales.map_change);
        let mut optimizer = Optimizer::new(self, batches, L::MAP_BLEND);
        let settling = descent.precision.map_or(0.0, |_| SETTLING_SHARE);
        for step in 0..descent.steps {
            stop.check()?;
            let time_left = stop.remaining().zip(time);
            let time_left = time_left.map_or(1.0, |(left, all)| left.div_duration_f32(all));
            let left = (1.0 - step as f32 / descent.steps as f32).min(1.2 * time_left);
            if noise.is_some() && step % SCALE_STEPS == SCALE_STEPS - 1 {
                scales = Some(self.scales(stop)?);
            }
            if let Some(precision) = descent.precision
                && (step == 0 || step % GRID_STEPS == 0 && left > settling)
            {
                self.grids = Some(precision.grids(&self.codebook));
            }

            let (at, rows) = (self.steps % batches, self.epoch.len());
            let range = at * rows / batches..(at + 1) * rows / batches;
            let mut set = self.set.batch(&self.epoch, range.clone());
            if let Some((noise, scales)) = noise.as_ref().zip(scales) {
                let deviation = descent.noise * scales.clearance;
                noise.add_to(&mut set.rows, deviation, &mut context.rng);
            }
            let rounded = descent.precision.and(self.grids.as_ref());
            let rounded = rounded.map(|grids| grids.rounded(&self.codebook, set.on_sphere));
            let seen = rounded.as_ref().unwrap_or(&self.codebook);
            let image = seen
                .matrix
                .as_ref()
                .map(|matrix| project(&set.rows, matrix));
            let source = image.map(|image| std::mem::replace(&mut set.rows, image));
            let batch = Batch {
                set: &set,
                rows: &self.epoch.rows[range],
                batches,
                step,
                left,
                moves_map: source.is_some() && left > settling,
            };
            let gradient = loss.gradient(&batch, seen, stop)?;

            let [first, last] = descent.rates;
            let rate = |left: f32| last + (first - last) * left;
            if let Some(source) = source.filter(|_| batch.moves_map) {
                let length = map_change * rate((left - settling) / (1.0 - settling));
                optimizer.move_matrix(&mut self.codebook, &source, &gradient, length);
            }
            optimizer.move_temperature(&mut self.codebook, &gradient, left * TEMPERATURE_RATE);
            optimizer.move_points(&mut self.codebook, gradient, rate(left), set.on_sphere);
            self.steps += 1;
        }
        Ok(())
    }
}

/// Turns gradients into steps whose length suits each point.
struct Optimizer {
    of_points: Adam,
    of_matrix: Adam,
    of_temperature: Adam,
    /// Running means of [`Gradient::radii`].
    radii: Vec<f32>,
    /// For each point, the weight of a row of its class, or one if that is less.
    row_weights: Vec<f32>,
    /// The share of the rows in a batch.
    share: f32,
}

impl Optimizer {
    fn new(training: &Training<'_>, batches: usize, map_blend: f32) -> Self {
        let Codebook {
            points,
            matrix,
            labels,
            ..
        } = &training.codebook;
        let row_weight = |&label: &u32| training.mean_weights[label as usize].min(1.0);
        Self {
            of_points: Adam::new(
                points.rows().map(|point| point.values.len()).collect(),
                POINT_BLEND,
            ),
            of_matrix: Adam::new(
                matrix.iter().map(|matrix| matrix.values().len()).collect(),
                map_blend,
            ),
            of_temperature: Adam::new(vec![1], 1.0),
            radii: vec![0.0; labels.len()],
            row_weights: labels.iter().map(row_weight).collect(),
            share: 1.0 / batches as f32,
        }
    }

    fn move_points(
        &mut self,
        codebook: &mut Codebook,
        mut gradient: Gradient,
        rate: f32,
        on_sphere: bool,
    ) {
        for (radius, &seen) in self.radii.iter_mut().zip(&gradient.radii) {
            if seen > 0.0 {
                *radius += (seen - *radius) * if *radius > 0.0 { 0.1 } else { 1.0 };
            }
        }
        add_prior(&mut gradient.points, codebook, &self.radii, self.share);
        let Codebook {
            points, anchors, ..
        } = codebook;
        if on_sphere {
            for (slopes, point) in points
                .cut(&mut gradient.points)
                .into_iter()
                .zip(points.rows())
            {
                add_scaled(slopes, -dot(slopes, point.values), point.values);
            }
        }
        // The floor is about the pull of one row on the boundary: less than that is noise.
        let step_size = |at: usize| StepSize {
            length: match &anchors[at] {
                Some(anchor) if anchor.is_frozen => 0.0,
                _ => rate * self.radii[at],
            },
            floor: self.share * self.row_weights[at] / self.radii[at].max(1e-15),
        };
        (self.of_points).step(points.values_mut(), &mut gradient.points, step_size);
        if on_sphere {
            points.normalise();
        }
    }

    /// `source` has the rows of the batch before the map.
    fn move_matrix(
        &mut self,
        codebook: &mut Codebook,
        source: &WorkingRows,
        gradient: &Gradient,
        length: f32,
    ) {
        if let Some(matrix) = &mut codebook.matrix {
            let mut slopes = transposed_product(source, &gradient.rows, matrix.width());
            let step_size = |_| StepSize { length, floor: 0.0 };
            (self.of_matrix).step(matrix.values_mut(), &mut slopes, step_size);
        }
    }

    fn move_temperature(&mut self, codebook: &mut Codebook, gradient: &Gradient, length: f32) {
        if let Some(inverse_temperature) = &mut codebook.inverse_temperature {
            let (mut factor, step_size) = ([1.0], |_| StepSize { length, floor: 0.0 });
            (self.of_temperature).step(&mut factor, &mut [gradient.temperature], step_size);
            *inverse_temperature *= factor[0];
        }
    }
}

/// Adds the gradient of the anchors' priors, for a batch with this `share` of the rows.
pub(super) fn add_prior(gradient: &mut [f32], codebook: &Codebook, radii: &[f32], share: f32) {
    for (at, anchor) in codebook.anchors.iter().enumerate() {
        if let Some(anchor) = anchor.as_ref().filter(|_| radii[at] > 0.0) {
            let strength = ANCHOR_STIFFNESS * share * anchor.mass / (radii[at] * radii[at]);
            let slopes = &mut gradient[codebook.points.span(at..at + 1)];
            let shifts = codebook.points.row(at).values.iter().zip(&anchor.place);
            for (slope, (value, place)) in slopes.iter_mut().zip(shifts) {
                *slope += strength * (value - place);
            }
        }
    }
}

/// Roughly normal noise. Each row takes a random stretch of one table, which is far quicker than
/// drawing its own.
struct Noise {
    table: Vec<f32>,
    /// Of the rows, without padding.
    columns: usize,
}

impl Noise {
    fn new(set: &TrainingSet, rng: &mut Rng) -> Self {
        let draw = |_| 2.0 * (rng.f32() + rng.f32() + rng.f32() - 1.5);
        Self {
            table: (0..set.columns + (1 << 15)).map(draw).collect(),
            columns: set.columns,
        }
    }

    /// Sparse rows get it on their entries.
    fn add_to(&self, rows: &mut WorkingRows, deviation: f32, rng: &mut Rng) {
        vectorised(
            #[inline(always)]
            || {
                for row in rows.rows_mut() {
                    let start = rng.usize(..self.table.len() - self.columns);
                    add_scaled(row, deviation, &self.table[start..][..self.columns]);
                }
            },
        );
    }
}
