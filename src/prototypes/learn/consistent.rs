//! Few prototypes that get every row right, in the working precision.
//!
//! Each round moves them on the usual smooth loss, which keeps the boundary simple, and insists
//! harder on the rows that are still wrong. A row that stays wrong gets a prototype of its own.
//! Whenever no row is wrong, the model is recorded and the size allowed is lowered.

use super::descent::{Descent, Learned, Learner};
use super::gradient::Objective;
use super::resize::{RemovalCost, prune};
use crate::data::sampling::Quota;
use crate::prototypes::context::FitContext;
use crate::run::unless_late;
use crate::selection::loss::hinge;
use crate::{Result, Stop};

/// At an effort of one.
const ROUNDS: usize = 80;

const DESCENT: Descent = Descent {
    objective: Objective {
        steepness: 5.0,
        softness: 0.01,
        insists: true,
    },
    steps: 20,
    rates: [0.03, 0.0],
};

/// A row is right below this margin, which leaves room for all rounding.
const SAFE: f32 = -2e-3;

/// Enemies nearer than this, squared, are at one place in single precision.
const SAME_PLACE: f32 = 1e-11;

/// Each round, a wrong row's weight doubles up to `MAX_WEIGHT`, and all others' fade by `DECAY`.
const MAX_WEIGHT: f32 = 1e4;
const DECAY: f32 = 0.97;

/// A row gets a prototype once it has been wrong this often.
const STRIKES: u8 = 3;

/// That prototype goes behind the row, by this share of the way to its enemy: just near enough,
/// and so it claims little else.
const BEHIND: f32 = 0.7;

/// After a success, the size allowed falls by this share.
const SHRINK: f32 = 0.04;

struct ConsistentSearch<'a> {
    learner: Learner<'a>,
    strikes: Vec<u8>,
    /// The size allowed.
    quota: Quota,
    best: Option<Learned>,
}

/// Looks for fewer prototypes than the consistent `subset` has, from the learner's on. The rows
/// that are `excused` need not be right.
pub fn search(
    mut learner: Learner<'_>,
    subset: &[u32],
    excused: &[u32],
    mut context: FitContext,
) -> Result<Option<Learned>> {
    let weights = &mut learner.sample.to_mut().weights;
    weights.fill(1.0);
    excused.iter().for_each(|&row| weights[row as usize] = 0.0);
    let mut search = ConsistentSearch {
        strikes: vec![0; learner.sample.len()],
        quota: Quota::free(subset.len() - 1, learner.sample.classes),
        learner,
        best: None,
    };
    unless_late(search.run(subset, &mut context))?;
    Ok(search.best)
}

impl ConsistentSearch<'_> {
    fn run(&mut self, subset: &[u32], context: &mut FitContext) -> Result<()> {
        self.excuse_twins(subset, &context.stop)?;
        let rounds = context.scaled(ROUNDS, |effort| effort);
        for round in 0..rounds {
            if self.quota.total < self.learner.sample.classes {
                break;
            }
            context.report(self.quota.total, round, rounds);
            if self.best.is_none() && round == rounds / 2 {
                self.start_from(subset);
            } else {
                self.learner.descend(DESCENT, &context.stop)?;
            }
            let mut wrong = self.misclassified_rows(&context.stop)?;
            if wrong.is_empty() {
                self.record();
            }
            self.weigh(&wrong);
            context.rng.shuffle(&mut wrong);
            self.rescue(wrong);
            self.trim(&context.stop)?;
        }
        Ok(())
    }

    /// Rows that only double precision tells from an enemy are left to the final check.
    fn excuse_twins(&mut self, subset: &[u32], stop: &Stop) -> Result<()> {
        let learner = &mut self.learner;
        let model = learner.sample.model_of(subset);
        learner
            .sample
            .batch(0)
            .search(&model, &mut learner.lists, stop)?;
        for (weight, list) in learner
            .sample
            .to_mut()
            .weights
            .iter_mut()
            .zip(&learner.lists)
        {
            if list.enemies.distances[0] < SAME_PLACE {
                *weight = 0.0;
            }
        }
        Ok(())
    }

    /// Where the boundary is as fine as the rows, as on maps, shrinking the subset does better.
    fn start_from(&mut self, subset: &[u32]) {
        self.learner.model = self.learner.sample.model_of(subset);
        let weights = &mut self.learner.sample.to_mut().weights;
        weights
            .iter_mut()
            .for_each(|weight| *weight = weight.min(1.0));
    }

    fn misclassified_rows(&mut self, stop: &Stop) -> Result<Vec<usize>> {
        self.learner.survey(self.strikes.len(), stop)?;
        let Learner { sample, lists, .. } = &self.learner;
        let is_wrong = |&row: &usize| sample.weights[row] > 0.0 && lists[row].margin() > SAFE;
        Ok((0..sample.len()).filter(is_wrong).collect())
    }

    fn record(&mut self) {
        let size = self.learner.model.len();
        self.best = Some(self.learner.snapshot());
        self.quota.total = size - (SHRINK * size as f32).ceil() as usize;
    }

    fn weigh(&mut self, wrong: &[usize]) {
        let weights = &mut self.learner.sample.to_mut().weights;
        for weight in weights.iter_mut().filter(|weight| **weight > 1.0) {
            *weight = 1.0 + (*weight - 1.0) * DECAY;
        }
        for &row in wrong {
            weights[row] = (2.0 * weights[row]).min(MAX_WEIGHT);
            self.strikes[row] = self.strikes[row].saturating_add(1);
        }
    }

    /// Gives prototypes to rows that have struck out: at most one for each enemy that misleads.
    fn rescue(&mut self, mut wrong: Vec<usize>) {
        let Learner {
            sample,
            lists,
            model,
            ..
        } = &mut self.learner;
        let enemy = |row: usize| lists[row].enemies.points[0] as usize;
        let mut is_met = vec![false; model.len()];
        wrong.retain(|&row| {
            self.strikes[row] >= STRIKES && !std::mem::replace(&mut is_met[enemy(row)], true)
        });
        let mut averager = sample.averager();
        model.extend(sample, |model, added| {
            for &row in &wrong {
                let (own, enemy) = (sample.rows.row(row), model.points.row(enemy(row)));
                // A sparse mean would drop entries, and might then be too far.
                let behind = if sample.rows.is_sparse() { 0.0 } else { BEHIND };
                averager.push_mean(added, &[(own, 1.0 + behind), (enemy, -behind)]);
                self.strikes[row] = 0;
            }
            wrong.iter().map(|&row| sample.labels[row]).collect()
        });
    }

    fn trim(&mut self, stop: &Stop) -> Result<()> {
        let learner = &mut self.learner;
        if learner.model.len() > self.quota.total {
            learner.survey(self.strikes.len(), stop)?;
            let removal_cost = RemovalCost {
                loss: |margin: f32| hinge(20.0 * margin),
                luck: 0.0,
            };
            prune(
                &learner.sample,
                &learner.lists,
                removal_cost,
                &self.quota,
                &mut learner.model,
            );
        }
        Ok(())
    }
}
