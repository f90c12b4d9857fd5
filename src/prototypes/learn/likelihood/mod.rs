//! Training on the likelihood of the labels, under a softmax of the squared distances to all
//! prototypes (Seo and Obermayer's robust soft LVQ; Kusner and others' stochastic neighbour
//! compression). It suits wide rows, and classes that overlap.
//!
//! A model that is to be stored in few bits is rounded in the forward pass, and the gradient passes
//! straight through to the unrounded values. A step costs its rows times all prototypes.

mod adam;
mod noise;
mod scales;
mod softmax;

use std::ops::Range;

use fastrand::Rng;
use rayon::prelude::*;

use super::quantize::Precision;
use super::working::kernel::add_scaled;
use super::working::{
    Epoch, Learned, MIN_TASK, Survey, TrainingSet, WorkingRows, project, transposed_product,
};
use crate::prototypes::context::FitContext;
use crate::{Result, Stop, memory};
use adam::Adam;
use noise::Noise;
use scales::Scales;
use softmax::{Slopes, Softmax};

pub const BATCH_ROWS: usize = 256;

/// The scales come from this many rows, and that of the noise is measured again this often.
const SCALE_ROWS: usize = 1000;
const SCALE_STEPS: usize = 250;

/// The first steps of the points, the map and the temperature, as shares of their [`Scales`]. They
/// grow to that length over `WARM_UP_STEPS`, and then shrink to zero.
const POINT_RATE: f32 = 0.1;
const MAP_RATE: f32 = 0.15;
const TEMPERATURE_RATE: f32 = 0.01;
const WARM_UP_STEPS: f32 = 20.0;

/// At the start, a typical row's friend leads its enemy by this much in log-odds.
const FIRST_LOG_ODDS: f32 = 2.0;

/// The noise on the rows, as a share of [`Scales::clearance`].
const NOISE: f32 = 0.3;

/// In this last share of the steps only the nearest prototype of each class counts, as in prediction.
const NEAREST_ONLY_SHARE: f32 = 0.3;

/// In this last share of the steps a rounded map stays as it is, so that the points can settle.
const FROZEN_SHARE: f32 = 0.1;

/// The levels of a rounded model are chosen again after this many steps.
const GRID_STEPS: usize = 32;

/// One run of steps.
#[derive(Clone, Copy)]
pub struct Run<'r> {
    pub steps: usize,
    /// A factor on the usual length of a step.
    pub rate: f32,
    /// The columns of the rows and of the points, without padding.
    pub columns: [usize; 2],
    pub precision: Option<&'r Precision>,
}

/// `set` is dense unless the model has a matrix. It gives a model at any time limit.
pub fn train(
    set: &TrainingSet,
    rows: &[u32],
    learned: &mut Learned,
    run: Run<'_>,
    context: &mut FitContext,
) -> Result<()> {
    memory::ensure(4 * BATCH_ROWS * learned.model.len() * size_of::<f32>())?;
    let epoch = set.epoch(
        rows,
        &[],
        run.steps.saturating_mul(BATCH_ROWS),
        &mut context.rng,
    );
    let outcome = Trainer::new(set, &epoch, learned, run, context)
        .and_then(|trainer| trainer.run(learned, &context.stop));
    context.unless_late(outcome)?;
    Ok(())
}

struct Trainer<'t> {
    set: &'t TrainingSet,
    epoch: &'t Epoch,
    run: Run<'t>,
    scales: Scales,
    noise: Noise,
    rng: Rng,
    /// For the points, the map and the temperature.
    adams: [Adam; 3],
    inverse_temperature: f32,
    /// The position in the epoch of the next batch.
    next: usize,
}

impl<'t> Trainer<'t> {
    fn new(
        set: &'t TrainingSet,
        epoch: &'t Epoch,
        learned: &Learned,
        run: Run<'t>,
        context: &mut FitContext,
    ) -> Result<Self> {
        let survey = Survey::new(learned, set, epoch, SCALE_ROWS, &context.stop)?;
        let scales = Scales::measure(learned, &survey, run.columns[1]);
        let entries = learned
            .matrix
            .as_ref()
            .map_or(0, |matrix| matrix.values().len());
        Ok(Self {
            set,
            epoch,
            run,
            scales,
            noise: Noise::new(run.columns[0], &mut context.rng),
            rng: context.rng.fork(),
            adams: [learned.model.points.values().len(), entries, 1].map(Adam::new),
            inverse_temperature: learned
                .inverse_temperature
                .unwrap_or(FIRST_LOG_ODDS / scales.gap),
            next: 0,
        })
    }

    /// Where time is short the steps shrink with it, so that the model has settled at the limit.
    fn run(mut self, learned: &mut Learned, stop: &Stop) -> Result<()> {
        let time = stop.remaining();
        for step in 0..self.run.steps {
            stop.check()?;
            let time_left = stop
                .remaining()
                .zip(time)
                .map_or(1.0, |(left, all)| left.div_duration_f32(all));
            let left = (1.0 - step as f32 / self.run.steps as f32).min(1.1 * time_left);
            if step % SCALE_STEPS == SCALE_STEPS - 1 {
                let survey = Survey::new(learned, self.set, self.epoch, SCALE_ROWS, stop)?;
                self.scales.clearance =
                    Scales::measure(learned, &survey, self.run.columns[1]).clearance;
            }
            if let Some(precision) = self.run.precision
                && step % GRID_STEPS == 0
                && (left > FROZEN_SHARE || learned.grids.is_none())
            {
                learned.grids = Some(precision.grids(learned));
            }
            self.step(learned, left, ((step + 1) as f32 / WARM_UP_STEPS).min(1.0));
            learned.inverse_temperature = Some(self.inverse_temperature);
        }
        Ok(())
    }

    /// This share of the run is `left`, and of the warm-up `done`.
    fn step(&mut self, learned: &mut Learned, left: f32, done: f32) {
        let Learned {
            model,
            matrix,
            grids,
            ..
        } = learned;
        let on_sphere = self.set.on_sphere && matrix.is_none();
        let (mut points, mut rounded) = (
            model.points.clone(),
            grids.as_ref().and(matrix.as_ref()).cloned(),
        );
        if let Some(grids) = grids {
            grids.round(&mut points, rounded.as_mut());
            if on_sphere {
                points.normalise();
            }
        }
        let softmax = Softmax {
            model,
            points: &points,
            inverse_temperature: self.inverse_temperature,
            is_nearest_only: left < NEAREST_ONLY_SHARE,
        };
        let frozen = if rounded.is_some() { FROZEN_SHARE } else { 0.0 };
        let moves_map = matrix.is_some() && left > frozen;
        let slopes = self.slopes(&softmax, rounded.as_ref().or(matrix.as_ref()), moves_map);

        let (rate, [of_points, of_map, of_temperature]) = (self.run.rate * done, &mut self.adams);
        of_points.step(
            model.points.values_mut(),
            &slopes.points,
            rate * left * POINT_RATE * self.scales.point,
        );
        if on_sphere {
            model.points.normalise();
        }
        if let Some(matrix) = matrix.as_mut().filter(|_| moves_map) {
            let left = (left - frozen) / (1.0 - frozen);
            of_map.step(
                matrix.values_mut(),
                &slopes.rows,
                rate * left * MAP_RATE * self.scales.entry,
            );
        }
        let mut change = [0.0];
        of_temperature.step(&mut change, &[slopes.temperature], left * TEMPERATURE_RATE);
        self.inverse_temperature *= 1.0 + change[0];
    }

    /// The gradient of the next batch. Its `rows` are the slopes by the matrix, if that is to move.
    fn slopes(
        &mut self,
        softmax: &Softmax<'_>,
        matrix: Option<&WorkingRows>,
        moves_map: bool,
    ) -> Slopes {
        let per_row = softmax.points.values().len()
            + matrix.map_or(0, |matrix| {
                matrix.width() * self.set.entries_per_row as usize
            });
        let tiles = self.next_tiles(per_row);
        let of_tile = |(range, mut rng): (Range<usize>, Rng)| {
            let mut batch = self.set.batch(self.epoch, range);
            self.noise
                .add_to(&mut batch.rows, NOISE * self.scales.clearance, &mut rng);
            let Some(matrix) = matrix else {
                return softmax.slopes(&batch, false);
            };
            let image = project(&batch.rows, matrix);
            let source = std::mem::replace(&mut batch.rows, image);
            let mut slopes = softmax.slopes(&batch, moves_map);
            if moves_map {
                slopes.rows = transposed_product(&source, &slopes.rows, matrix.width());
            }
            slopes
        };
        let mut parts: Vec<Slopes> = tiles.into_par_iter().map(of_tile).collect();
        let mut sum = parts.swap_remove(0);
        for part in parts {
            add_scaled(&mut sum.points, 1.0, &part.points);
            add_scaled(&mut sum.rows, 1.0, &part.rows);
            sum.temperature += part.temperature;
        }
        sum
    }

    /// The next batch, in halves if a row takes enough multiplications. The cut does not depend on
    /// the number of threads, so neither does the sum.
    fn next_tiles(&mut self, per_row: usize) -> Vec<(Range<usize>, Rng)> {
        let rows = BATCH_ROWS.min(self.epoch.len());
        if self.next + rows > self.epoch.len() {
            // A new pass starts at a random row, so that its batches are new ones.
            self.next = self.rng.usize(..=(self.epoch.len() - rows).min(rows));
        }
        let (batch, tile_rows) = (
            self.next..self.next + rows,
            if rows * per_row > 10 * MIN_TASK {
                rows.div_ceil(2)
            } else {
                rows
            },
        );
        self.next = batch.end;
        let tile = |start: usize| (start..batch.end.min(start + tile_rows), self.rng.fork());
        batch.clone().step_by(tile_rows).map(tile).collect()
    }
}
