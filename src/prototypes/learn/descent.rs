//! Moves prototypes, and the metric if there is one, down the gradient in mini-batches.

use std::borrow::Cow;
use std::ops::Range;

use super::adam::{Adam, StepSize};
use super::gradient::{Gradient, Objective};
use super::metric::Map;
use super::model::{Model, TrainingSet};
use super::shortlist::Shortlist;
use super::working_rows::WorkingRows;
use crate::{Result, Stop};

/// A batch has at least this many rows, and `ROWS_PER_POINT` for each prototype.
const MIN_BATCH: usize = 1024;
const ROWS_PER_POINT: usize = 2;

/// Shortlists are renewed after about this many steps, but within this range of passes.
const RENEWAL_STEPS: usize = 40;
const RENEWAL_PASSES: [usize; 2] = [3, 10];

/// Up to this many columns, steps need no caution.
const NARROW: f32 = 128.0;

/// See [`Adam::step`].
const BLEND: f32 = 0.1;

/// Prototypes, in the image of the matrix if there is one.
#[derive(Clone)]
pub struct Learned {
    pub model: Model,
    pub matrix: Option<WorkingRows>,
}

/// A model, and what is known of the rows under it.
pub struct Learner<'a> {
    /// The rows in the model's space: under the map, if there is one.
    pub sample: Cow<'a, TrainingSet>,
    pub model: Model,
    pub lists: Vec<Shortlist>,
    map: Option<Map<'a>>,
    /// Each row's mean squared distance to friend and enemy when it was first measured. Were steps
    /// to grow beyond it with the distances, their noise would drive the prototypes ever farther out.
    /// It is capped, so that an outlier cannot set the length of a step.
    scales: Vec<f32>,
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
    pub fn new(sample: Cow<'a, TrainingSet>, map: Option<Map<'a>>, model: Model) -> Self {
        Self {
            lists: vec![Shortlist::EMPTY; sample.len()],
            scales: vec![f32::INFINITY; sample.len()],
            sample,
            map,
            model,
            steps: 0,
        }
    }

    pub fn snapshot(&self) -> Learned {
        Learned {
            model: self.model.clone(),
            matrix: self.map.as_ref().map(Map::matrix),
        }
    }

    /// Renews the shortlists of the first `rows` rows.
    pub fn survey(&mut self, rows: usize, stop: &Stop) -> Result<()> {
        self.measure(0..rows, true, stop)
    }

    /// Where time is short the steps shrink with it, so that the model has settled at the limit.
    pub fn descend(&mut self, descent: Descent, stop: &Stop) -> Result<()> {
        let rows = self.sample.len();
        let caution = self.caution();
        let batch_rows = caution * MIN_BATCH.max(ROWS_PER_POINT * self.model.len()) as f32;
        let batches = (rows / batch_rows as usize).max(1);
        let renewal = RENEWAL_STEPS
            .div_ceil(batches)
            .clamp(RENEWAL_PASSES[0], RENEWAL_PASSES[1]);
        let (mut optimizer, time) = (Optimizer::new(&self.model, batches), stop.remaining());
        for step in 0..descent.steps {
            stop.check()?;
            let at = self.steps % batches;
            let batch = at * rows / batches..(at + 1) * rows / batches;
            self.steps += 1;
            self.measure(
                batch.clone(),
                (step / batches).is_multiple_of(renewal),
                stop,
            )?;
            let time_left = stop
                .remaining()
                .zip(time)
                .map_or(1.0, |(left, all)| left.div_duration_f32(all));
            let left = (1.0 - step as f32 / descent.steps as f32).min(1.25 * time_left);
            let [first, last] = descent.rates;
            self.step(
                batch,
                descent.objective,
                (last + (first - last) * left) / caution,
                &mut optimizer,
            );
        }
        Ok(())
    }

    /// The noise of a step grows with the columns that it moves along, so wide dense rows get
    /// batches that are this much larger, and steps this much shorter.
    fn caution(&self) -> f32 {
        let rows = &self.sample.rows;
        let width = if rows.is_sparse() { 0 } else { rows.width() };
        (width as f32 / NARROW).sqrt().clamp(1.0, 2.0)
    }

    fn step(
        &mut self,
        batch: Range<usize>,
        objective: Objective,
        rate: f32,
        optimizer: &mut Optimizer,
    ) {
        let Self {
            sample,
            model,
            scales,
            ..
        } = self;
        let lists = &self.lists[batch.clone()];
        for (scale, list) in scales[batch.clone()].iter_mut().zip(lists) {
            if *scale == f32::INFINITY {
                let mean = 0.5 * (list.friends.distances[0] + list.enemies.distances[0]);
                *scale = mean.min(sample.outlying());
            }
        }
        let pulls = objective.pulls(batch.start, lists, &sample.weights, scales);
        optimizer.gradient.sum(&pulls, &sample.rows, model);
        if let Some(map) = &mut self.map {
            map.step(batch, &pulls, &sample.rows, model, rate);
        }
        optimizer.apply(rate, sample.on_sphere, model);
    }

    fn measure(&mut self, rows: Range<usize>, renew: bool, stop: &Stop) -> Result<()> {
        if let Some(map) = &self.map {
            map.apply(rows.clone(), &mut self.sample.to_mut().rows);
        }
        let batch = self.sample.batch(rows.start);
        if renew || self.sample.rows.is_sparse() {
            return batch.search(&self.model, &mut self.lists[rows], stop);
        }
        batch.remeasure(&self.model, &mut self.lists[rows]);
        Ok(())
    }
}

/// Turns gradients into steps whose length suits each prototype.
struct Optimizer {
    gradient: Gradient,
    adam: Adam,
    /// Running means of the gradient's.
    radii: Vec<f32>,
    /// The share of the rows in a batch.
    share: f32,
}

impl Optimizer {
    fn new(model: &Model, batches: usize) -> Self {
        Self {
            gradient: Gradient::new(model),
            adam: Adam::new(&model.points),
            radii: vec![0.0; model.len()],
            share: 1.0 / batches as f32,
        }
    }

    fn apply(&mut self, rate: f32, on_sphere: bool, model: &mut Model) {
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
            floor: self.share / self.radii[at].max(1e-15),
        };
        self.adam
            .step(&mut model.points, &self.gradient.values, BLEND, step_size);
        if on_sphere {
            model.points.normalise();
        }
    }
}
