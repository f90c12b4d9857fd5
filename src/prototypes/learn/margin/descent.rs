//! Moves prototypes, and the metric if there is one, down the gradient in mini-batches.

use fastrand::Rng;

use super::adam::{Adam, StepSize};
use super::gradient::{Gradient, Objective};
use super::metric::{MapOptimizer, MappedBatch};
use crate::prototypes::learn::working::{
    Epoch, Learned, MIN_BATCH, Model, Shortlist, Survey, TrainingSet, is_search_cheap, project,
    remeasure, search,
};
use crate::selection::balance::{CellWeights, mean_weights};
use crate::{Result, Stop};

/// A batch has at least this many rows for each prototype.
const ROWS_PER_POINT: usize = 2;

/// Shortlists are renewed after about this many steps, but within this range of passes.
const RENEWAL_STEPS: usize = 40;
const RENEWAL_PASSES: [usize; 2] = [3, 10];

/// Beyond this many columns, batches get larger and steps shorter.
const WIDE: f32 = 128.0;

/// See [`Adam::step`].
const BLEND: f32 = 0.1;

/// An epoch has at most this many distinct rows, or `EPOCH_ROWS_PER_POINT` for each prototype.
const EPOCH_ROWS: usize = 150_000;
const EPOCH_ROWS_PER_POINT: usize = 40;

/// [`Learner::focus`] gives the rows that are clearly wrong, and those near the boundary, about this
/// share of an epoch each. It gives each cell at least `CELL_SHARE` of an average cell's.
const HARD_SHARE: f64 = 0.15;
const CELL_SHARE: f64 = 0.25;
const MAX_IMPORTANCE: f64 = 64.0;
const NEAR_BOUNDARY: f32 = 0.15;

/// A model in training, and the rows that it is trained on.
pub struct Learner<'a> {
    pub set: &'a TrainingSet,
    pub epoch: Epoch,
    pub learned: Learned,
    /// The rows that epochs are drawn from.
    rows: &'a [u32],
    /// Of a row of each class.
    mean_weights: Vec<f32>,
    /// The steps taken so far, which pick the next batch.
    steps: usize,
}

/// One run of steps.
#[derive(Debug, Clone, Copy)]
pub struct Descent {
    pub objective: Objective,
    pub steps: usize,
    /// The first and the last step, as shares of the distance from a prototype to its rows.
    pub rates: [f32; 2],
}

impl<'a> Learner<'a> {
    /// Trains on these `rows` of the set.
    pub fn new(set: &'a TrainingSet, rows: &'a [u32], mut learned: Learned, rng: &mut Rng) -> Self {
        learned.row_scales.resize(set.len(), f32::INFINITY);
        Self {
            epoch: set.epoch(rows, &[], epoch_size(&learned.model), rng),
            mean_weights: mean_weights(&set.labels, &set.weights, set.classes),
            set,
            rows,
            learned,
            steps: 0,
        }
    }

    /// Of at most `count` rows.
    pub fn survey(&self, count: usize, stop: &Stop) -> Result<Survey> {
        Survey::new(&self.learned, self.set, &self.epoch, count, stop)
    }

    pub(super) fn empty_cells(&self) -> CellWeights {
        CellWeights::new(
            self.learned
                .model
                .labels
                .iter()
                .map(|&label| self.mean_weights[label as usize]),
        )
    }

    /// Draws a new epoch by importance sampling. It favours the rows that are wrong, near the
    /// boundary or in a small cell, so that a survey of its start finds small clusters.
    pub(super) fn focus(&mut self, rng: &mut Rng, stop: &Stop) -> Result<()> {
        let classify = |list: &Shortlist| {
            let margin = list.margin();
            (
                list.friend() as u32,
                u8::from(margin > -NEAR_BOUNDARY) + u8::from(margin > NEAR_BOUNDARY),
            )
        };
        let kinds = self
            .learned
            .map_shortlists(self.set, self.rows, stop, classify)?;
        let (mut cells, mut hardness) = (vec![0.0; self.learned.model.len()], [0.0; 3]);
        for (&row, &(cell, level)) in self.rows.iter().zip(&kinds) {
            let weight = f64::from(self.set.weights[row as usize]);
            cells[cell as usize] += weight;
            hardness[level as usize] += weight;
        }
        let total: f64 = hardness.iter().sum();
        let importance = |&(cell, level): &(u32, u8)| {
            let for_cell = CELL_SHARE * total / (cells.len() as f64 * cells[cell as usize]);
            let for_level = if level > 0 {
                HARD_SHARE * total / hardness[level as usize]
            } else {
                1.0
            };
            // Unlike `clamp`, this also turns the NaN of a row without weight into one.
            MAX_IMPORTANCE.min(for_cell.max(for_level).max(1.0))
        };
        let importance: Vec<f64> = kinds.iter().map(importance).collect();
        self.epoch = self
            .set
            .epoch(self.rows, &importance, epoch_size(&self.learned.model), rng);
        Ok(())
    }

    /// Where time is short the steps shrink with it, so that the model has settled at the limit.
    pub fn descend(&mut self, descent: Descent, stop: &Stop) -> Result<()> {
        let (rows, model, noise) = (self.epoch.len(), &self.learned.model, self.noise_factor());
        let batches =
            (rows / (noise * MIN_BATCH.max(ROWS_PER_POINT * model.len()) as f32) as usize).max(1);
        let renewal = match is_search_cheap(model) {
            true => 1,
            false => RENEWAL_STEPS
                .div_ceil(batches)
                .clamp(RENEWAL_PASSES[0], RENEWAL_PASSES[1]),
        };
        let mut lists = vec![Vec::new(); if renewal > 1 { batches } else { 1 }];
        let (mut optimizer, time) = (Optimizer::new(self, batches), stop.remaining());
        for step in 0..descent.steps {
            stop.check()?;
            let at = self.steps % batches;
            self.steps += 1;
            let range = at * rows / batches..(at + 1) * rows / batches;
            let mut batch = self.set.batch(&self.epoch, range.clone());
            let source = self.learned.matrix.as_ref().map(|matrix| {
                let image = project(&batch.rows, matrix);
                std::mem::replace(&mut batch.rows, image)
            });
            let lists = &mut lists[if renewal > 1 { at } else { 0 }];
            if (step / batches).is_multiple_of(renewal) {
                lists.resize(batch.len(), Shortlist::EMPTY);
                search(&batch, &self.learned.model, lists, stop)?;
            } else {
                remeasure(&batch, &self.learned.model, lists);
            }
            let scales = self.row_scales(range, lists);
            // A row that is far from all prototypes seems to lie on a boundary. Where it is the only
            // one that pulls, its distance would set the length of the steps.
            for (weight, list) in batch.weights.iter_mut().zip(&*lists) {
                if list.friends.distances[0].min(list.enemies.distances[0])
                    > self.set.outlier_threshold()
                {
                    *weight = 0.0;
                }
            }
            let friends = lists.iter().map(Shortlist::friend);
            optimizer
                .cells
                .add(friends.zip(batch.weights.iter().copied()), optimizer.share);
            let pulls = descent
                .objective
                .pulls(lists, &batch.weights, &scales, &optimizer.cells);

            let time_left = stop
                .remaining()
                .zip(time)
                .map_or(1.0, |(left, all)| left.div_duration_f32(all));
            let left = (1.0 - step as f32 / descent.steps as f32).min(1.25 * time_left);
            let [first, last] = descent.rates;
            let rate = (last + (first - last) * left) / noise;
            let Learned { model, matrix, .. } = &mut self.learned;
            optimizer.gradient.sum(&pulls, &batch.rows, model);
            if let (Some(map), Some(matrix), Some(source)) =
                (&mut optimizer.map, matrix.as_mut(), &source)
            {
                let batch = MappedBatch {
                    source,
                    image: &batch.rows,
                    pulls: &pulls,
                };
                map.step(batch, &optimizer.gradient.values, rate, model, matrix);
            }
            optimizer.move_points(rate, self.set.on_sphere && matrix.is_none(), model);
        }
        Ok(())
    }

    /// The noise of a step grows with the columns that it moves along, so wide dense rows get
    /// batches that are this much larger, and steps this much shorter.
    fn noise_factor(&self) -> f32 {
        let points = &self.learned.model.points;
        let width = if points.is_sparse() {
            0
        } else {
            points.width()
        };
        (width as f32 / WIDE).sqrt().clamp(1.0, 2.0)
    }

    /// The scales of a stretch of the epoch, which are set on first sight. They are capped, so that
    /// an outlier cannot set the length of a step.
    fn row_scales(&mut self, range: std::ops::Range<usize>, lists: &[Shortlist]) -> Vec<f32> {
        let cap = self.set.outlier_threshold();
        let scale = |(&row, list): (&u32, &Shortlist)| {
            let scale = &mut self.learned.row_scales[row as usize];
            if *scale == f32::INFINITY {
                *scale = cap.min(0.5 * (list.friends.distances[0] + list.enemies.distances[0]));
            }
            *scale
        };
        self.epoch.rows[range]
            .iter()
            .zip(lists)
            .map(scale)
            .collect()
    }
}

fn epoch_size(model: &Model) -> usize {
    EPOCH_ROWS.max(EPOCH_ROWS_PER_POINT * model.len())
}

/// Turns gradients into steps whose length suits each prototype.
struct Optimizer {
    gradient: Gradient,
    adam: Adam,
    map: Option<MapOptimizer>,
    cells: CellWeights,
    /// Running means of [`Gradient::radii`].
    radii: Vec<f32>,
    /// For each prototype, the weight of a row of its class, or one if that is less.
    row_weights: Vec<f32>,
    /// The share of the rows in a batch.
    share: f32,
}

impl Optimizer {
    fn new(learner: &Learner<'_>, batches: usize) -> Self {
        let Learned { model, matrix, .. } = &learner.learned;
        let row_weight = |&label: &u32| learner.mean_weights[label as usize].min(1.0);
        Self {
            gradient: Gradient::new(model),
            adam: Adam::new(&model.points),
            map: matrix
                .as_ref()
                .map(|matrix| MapOptimizer::new(learner.set, model, matrix)),
            cells: learner.empty_cells(),
            radii: vec![0.0; model.len()],
            row_weights: model.labels.iter().map(row_weight).collect(),
            share: 1.0 / batches as f32,
        }
    }

    fn move_points(&mut self, rate: f32, on_sphere: bool, model: &mut Model) {
        for (radius, &seen) in self.radii.iter_mut().zip(&self.gradient.radii) {
            if seen > 0.0 {
                *radius += (seen - *radius) * if *radius > 0.0 { 0.1 } else { 1.0 };
            }
        }
        if on_sphere {
            self.gradient.along_sphere(model);
        }
        // The floor is about the pull of one row on the boundary: less than that is noise.
        let step_size = |at: usize| StepSize {
            length: rate * self.radii[at],
            floor: self.share * self.row_weights[at] / self.radii[at].max(1e-15),
        };
        self.adam
            .step(&mut model.points, &self.gradient.values, BLEND, step_size);
        if on_sphere {
            model.points.normalise();
        }
    }
}
