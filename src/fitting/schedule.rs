//! The schedules that train a given number of points.
//!
//! On the margin they work in cycles, as Fritzke's breathing k-means does: add points, move all, and
//! remove as many again. Meanwhile the loss steepens, from one that sees the shape of the classes to
//! one that sees only their boundary. In a last descent the steps shrink to zero. On the likelihood
//! there is only that descent.

use super::codebook::Codebook;
use super::context::FitContext;
use super::descent::{Descent, Training};
use super::evaluation::Evaluation;
use super::likelihood::{BATCH_ROWS, Likelihood};
use super::margin::MarginShape;
use super::resize::{RowLosses, prune};
use super::rounding::Precision;
use super::rows::WorkingRows;
use super::shortlist::Shortlist;
use super::training_set::TrainingSet;
use crate::Result;
use crate::data::sampling::Quota;

/// On the margin, at an effort of one: the cycles, the steps in each half of one, and the last steps.
const CYCLES: usize = 4;
const CYCLE_STEPS: usize = 30;
const LAST_STEPS: usize = 150;

/// From the first cycle to the last descent.
const STEEPNESS: [f32; 2] = [4.0, 20.0];
const SOFTNESS: [f32; 2] = [0.3, 0.05];

/// A cycle adds this share of the size.
const SURPLUS: f32 = 0.3;

/// On the likelihood, at an effort of one: the passes over the rows, and the range of the steps.
const PASSES: usize = 20;
const STEPS: [usize; 2] = [400, 4000];

/// The first steps on the margin and on the likelihood; see [`Descent::rates`].
const MARGIN_RATE: f32 = 0.15;
const LIKELIHOOD_RATE: f32 = 0.1;

/// See [`Descent::noise`]. The likelihood would otherwise fit every row of a small set.
const NOISE: f32 = 0.3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LossKind {
    Margin,
    Likelihood,
}

/// How much training to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Schedule {
    /// Enough to compare sizes, from a trained model that is smaller.
    Quick,
    Whole,
    /// With a shorter last descent, for a model that is then resumed on more rows.
    Shortened,
    /// Only a last descent, with shorter steps.
    Resumed,
}

impl Training<'_> {
    /// The codebook has each class's minimum before, and the quota afterwards at any time limit.
    /// The likelihood trains with the rounding of `precision`.
    pub fn train(
        &mut self,
        quota: &Quota,
        (loss, schedule): (LossKind, Schedule),
        precision: Option<&Precision>,
        context: &mut FitContext,
    ) -> Result<()> {
        let is_quick_margin = (loss, schedule) == (LossKind::Margin, Schedule::Quick);
        if !is_quick_margin || context.effort == 0.0 {
            self.resize(quota, &mut context.without_limit())?;
        }
        if context.effort == 0.0 {
            return Ok(());
        }
        let outcome = match loss {
            LossKind::Margin if is_quick_margin => return self.grow_quickly(quota, context),
            LossKind::Margin => self.train_margin(quota, schedule, context),
            LossKind::Likelihood => self.train_likelihood(schedule, precision, context),
        };
        context.unless_late(outcome).map(drop)
    }

    /// One part of a last descent on the margin, from and to these shares of it.
    pub fn refine(&mut self, [from, to]: [f32; 2], context: &mut FitContext) -> Result<()> {
        let steps = context.scaled(2 * LAST_STEPS, |effort| effort * f64::from(to - from));
        self.descend_at(1.0, steps, [1.0 - from, 1.0 - to], context)
    }

    fn train_margin(
        &mut self,
        quota: &Quota,
        schedule: Schedule,
        context: &mut FitContext,
    ) -> Result<()> {
        let mut early = context.fork(|left| left * 3 / 5);
        let (cycles, last_steps, rate) = match schedule {
            Schedule::Resumed => (0, LAST_STEPS * 3 / 4, 0.7),
            Schedule::Shortened => (CYCLES, LAST_STEPS / 2, 1.0),
            _ => (CYCLES, LAST_STEPS, 1.0),
        };
        let cycles = context.scaled(cycles, f64::sqrt);
        for cycle in 0..cycles {
            let before = self.codebook.clone();
            let outcome = self.cycle(quota, cycle, cycles, &mut early);
            if early.unless_late(outcome)?.is_none() {
                self.codebook = before;
                break;
            }
            context.report(quota.total, 2 * (cycle + 1), 3 * cycles);
        }
        if cycles == 0 {
            self.focus(quota, context)?;
        }
        let steps = context.scaled(last_steps, |effort| effort);
        self.descend_at(1.0, steps, [rate, 0.0], context)
    }

    fn cycle(
        &mut self,
        quota: &Quota,
        cycle: usize,
        cycles: usize,
        context: &mut FitContext,
    ) -> Result<()> {
        let (stage, steps) = (
            cycle as f32 / cycles as f32,
            context.scaled(CYCLE_STEPS, f64::sqrt),
        );
        self.descend_at(stage, steps, [1.0, 0.5], context)?;
        if cycle.is_multiple_of(2) {
            self.focus(quota, context)?;
        }
        self.grow(quota.total + surplus(quota), stage, context)?;
        self.descend_at(stage, steps, [1.0, 0.5], context)?;
        self.prune(quota, stage, context)
    }

    /// One short cycle, and a short last descent. It fails at the time limit.
    fn grow_quickly(&mut self, quota: &Quota, context: &mut FitContext) -> Result<()> {
        let steps = context.scaled(CYCLE_STEPS * 2 / 3, f64::sqrt);
        self.focus(quota, context)?;
        self.grow(quota.total + surplus(quota) / 2, 0.3, context)?;
        self.descend_at(0.3, steps, [1.0, 0.5], context)?;
        self.prune(quota, 0.3, context)?;
        // More steps can follow a steeper loss.
        let stage = (0.6 * context.effort.max(1.0).sqrt().sqrt() as f32).min(1.0);
        self.descend_at(stage, steps, [1.0, 0.0], context)
    }

    /// On the margin, at this `stage` of the way from the first cycle to the last descent.
    fn descend_at(
        &mut self,
        stage: f32,
        steps: usize,
        rates: [f32; 2],
        context: &mut FitContext,
    ) -> Result<()> {
        let descent = Descent {
            steps,
            rates: rates.map(|rate| rate * MARGIN_RATE),
            ..Descent::default()
        };
        self.descend_margin(objective(stage), descent, context)
    }

    fn train_likelihood(
        &mut self,
        schedule: Schedule,
        precision: Option<&Precision>,
        context: &mut FitContext,
    ) -> Result<()> {
        let (share, rate) = match schedule {
            Schedule::Whole => (1.0, 1.0),
            Schedule::Quick => (0.2, 1.0),
            Schedule::Shortened => (0.4, 1.0),
            Schedule::Resumed => (1.0, 0.7),
        };
        let Codebook {
            matrix, columns, ..
        } = &self.codebook;
        let rank = matrix.as_ref().map(|_| *columns);
        let affordable = likelihood_steps(self.set, self.codebook.len(), rank, precision.is_some());
        let usual = (PASSES * self.rows.len() / BATCH_ROWS).min(affordable.unwrap_or(0));
        let descent = Descent {
            steps: context.scaled(usual.clamp(STEPS[0], STEPS[1]), |effort| share * effort),
            rates: [rate * LIKELIHOOD_RATE, 0.0],
            noise: NOISE,
            precision,
        };
        let rows = descent.steps.saturating_mul(BATCH_ROWS);
        if self.epoch.len() < self.rows.len().min(rows) {
            self.epoch = self.set.epoch(self.rows, &[], rows, &mut context.rng);
        }
        let scales = self.scales(&context.stop)?;
        let mut loss = Likelihood::new(&mut self.codebook, scales)?;
        self.descend(&mut loss, descent, context)
    }

    /// Draws a new epoch by importance sampling, if an evaluation sees few of the rows. It favours
    /// the rows that are wrong, near the boundary or in a small cell, so that small clusters show.
    fn focus(&mut self, quota: &Quota, context: &mut FitContext) -> Result<()> {
        // The rows that are clearly wrong get about this share of the epoch, and so do those near
        // the boundary. Each cell gets at least `CELL_SHARE` of an average cell's.
        const HARD_SHARE: f64 = 0.15;
        const CELL_SHARE: f64 = 0.25;
        if self.epoch.len() <= 3 * evaluated_rows(quota.total) {
            return Ok(());
        }
        let kind = |list: &Shortlist| {
            let level = u8::from(list.margin() > -0.15) + u8::from(list.margin() > 0.15);
            (list.friend() as u32, level)
        };
        let kinds = (self.codebook).map_shortlists(self.set, self.rows, &context.stop, kind)?;
        let (mut cells, mut levels) = (vec![0.0; self.codebook.len()], [0.0; 3]);
        for (&row, &(cell, level)) in self.rows.iter().zip(&kinds) {
            let weight = f64::from(self.set.weights[row as usize]);
            cells[cell as usize] += weight;
            levels[level as usize] += weight;
        }
        let total: f64 = levels.iter().sum();
        let importance = |&(cell, level): &(u32, u8)| {
            let for_cell = CELL_SHARE * total / (cells.len() as f64 * cells[cell as usize]);
            let for_level = f64::from(level > 0) * HARD_SHARE * total / levels[level as usize];
            // Unlike `clamp`, this also turns the NaN of a row without weight into one.
            64.0_f64.min(for_cell.max(for_level).max(1.0))
        };
        let importance: Vec<f64> = kinds.iter().map(importance).collect();
        let size = Self::epoch_size(&self.codebook);
        self.epoch = (self.set).epoch(self.rows, &importance, size, &mut context.rng);
        Ok(())
    }

    fn resize(&mut self, quota: &Quota, context: &mut FitContext) -> Result<()> {
        self.grow(quota.total, 0.5, context)?;
        self.prune(quota, 0.5, context)
    }

    /// Adds means of rows beside trained points.
    pub fn add_means(
        &mut self,
        means: &WorkingRows,
        labels: &[u32],
        context: &FitContext,
    ) -> Result<()> {
        let evaluation = self.evaluate(evaluated_rows(self.codebook.len()), &context.stop)?;
        let losses = self.losses(&evaluation, 0.5);
        let points = losses.move_outwards(means, labels, &self.codebook);
        self.codebook.add(&points, labels);
        Ok(())
    }

    fn grow(&mut self, size: usize, stage: f32, context: &mut FitContext) -> Result<()> {
        if let Some(count @ 1..) = size.checked_sub(self.codebook.len()) {
            let evaluation = self.evaluate(evaluated_rows(self.codebook.len()), &context.stop)?;
            let losses = self.losses(&evaluation, stage);
            let (mut points, labels) = losses.propose(count, &mut context.rng);
            if self.codebook.has_anchors() {
                points = losses.move_outwards(&points, &labels, &self.codebook);
            }
            self.codebook.add(&points, &labels);
        }
        Ok(())
    }

    fn prune(&mut self, quota: &Quota, stage: f32, context: &FitContext) -> Result<()> {
        if self.codebook.len() > quota.total {
            let evaluation = self.evaluate(evaluated_rows(self.codebook.len()), &context.stop)?;
            let losses = self.losses(&evaluation, stage);
            let loss = |row, margin| losses.of(row, margin);
            let rows = (&evaluation.lists[..], evaluation.share);
            prune(rows, loss, 0.5, quota, &mut self.codebook);
        }
        Ok(())
    }

    fn losses<'e>(&self, evaluation: &'e Evaluation, stage: f32) -> RowLosses<'e> {
        let mut steepness = objective(stage).steepness;
        if self.codebook.has_anchors() {
            // The likelihood takes points far out, where all margins are small.
            steepness = steepness.max(3.0 / evaluation.typical(|list| list.margin().abs()));
        }
        RowLosses::new(evaluation, self.empty_cells(), steepness)
    }
}

/// The steps on the likelihood that a fit can afford, unless they are too few to be of use. A model
/// that `is_rounded` depends on them, and gets more.
pub fn likelihood_steps(
    set: &TrainingSet,
    points: usize,
    rank: Option<usize>,
    is_rounded: bool,
) -> Option<usize> {
    let multiplications: u64 = [100_000_000_000, 300_000_000_000][usize::from(is_rounded)];
    // Beside sparse rows, the steps of the whole matrix cost most.
    let of_matrix = if set.rows.is_sparse() {
        set.columns / 4
    } else {
        0
    };
    let of_map = rank.unwrap_or(0) * (2 * set.entries_per_row as usize + of_matrix);
    // An exponential and its slope cost about as much as a hundred multiplications.
    let per_row = points * (3 * rank.unwrap_or(set.columns) + 100) + of_map;
    Some((multiplications / (BATCH_ROWS * per_row) as u64) as usize)
        .filter(|&steps| steps >= STEPS[0])
}

fn surplus(quota: &Quota) -> usize {
    (SURPLUS * quota.total as f32).ceil() as usize
}

/// The rows on whose evidence points are added to so many, or removed.
fn evaluated_rows(size: usize) -> usize {
    (25 * size).max(5000)
}

fn objective(stage: f32) -> MarginShape {
    let between = |[first, last]: [f32; 2]| first + stage * (last - first);
    MarginShape {
        steepness: between(STEEPNESS),
        softness: between(SOFTNESS),
        hinge: None,
    }
}
