//! Few prototypes that get every row right, in the working precision.
//!
//! Each round moves them on the usual smooth loss, which keeps the boundary simple, and raises
//! the weight of the rows that are still wrong. A row that stays wrong gets a prototype of its own.
//! Whenever no row is wrong, the model is recorded and the size allowed is lowered.

use super::descent::{Descent, Learner};
use super::gradient::Objective;
use super::resize::prune;
use crate::data::sampling::{Quota, stratified_order};
use crate::prototypes::context::FitContext;
use crate::prototypes::learn::working::{Epoch, Learned, Model, Survey};
use crate::selection::loss::hinge;
use crate::{Result, Stop};

/// At an effort of one.
const ROUNDS: usize = 80;

const DESCENT: Descent = Descent {
    objective: Objective {
        steepness: 5.0,
        softness: 0.01,
        has_constraints: true,
    },
    steps: 20,
    rates: [0.03, 0.0],
};

/// A row is right below this margin, which leaves room for all rounding.
const SAFE: f32 = -2e-3;

/// Enemies nearer than this, squared, cannot be told apart in single precision.
const UNRESOLVED: f32 = 1e-11;

/// Each round, a wrong row's weight doubles up to `MAX_WEIGHT`, and all others' fade by `DECAY`.
const MAX_WEIGHT: f32 = 1e4;
const DECAY: f32 = 0.97;

/// A row gets a prototype once it has been wrong this often.
const MAX_FAILURES: u8 = 3;

/// That prototype goes behind the row, by this share of the way to its enemy: just near enough,
/// and so it claims little else.
const BEHIND: f32 = 0.7;

/// After a success, the size allowed falls by this share.
const SHRINK: f32 = 0.04;

struct ConsistentSearch<'a> {
    learner: Learner<'a>,
    /// How often each row of the epoch has been wrong since it last got a prototype.
    failures: Vec<u8>,
    /// The size allowed.
    quota: Quota,
    best: Option<Learned>,
}

/// What a search must reach.
#[derive(Clone, Copy)]
pub struct Goal<'g> {
    /// A consistent subset, which has the size to beat.
    pub subset: &'g [u32],
    /// These rows, in ascending order, take no part.
    pub ignored: &'g [usize],
    /// The first so many rows count in the loss, but need not be right.
    pub synthetic_rows: usize,
    /// Otherwise the search ends at its first success.
    pub shrinks: bool,
}

/// Looks for consistent prototypes, from the learner's on.
pub fn search(
    mut learner: Learner<'_>,
    goal: Goal<'_>,
    mut context: FitContext,
) -> Result<Option<Learned>> {
    let (
        set,
        Goal {
            subset, ignored, ..
        },
    ) = (learner.set, goal);
    let mut rows = stratified_order(&set.labels, set.classes, &mut context.rng);
    rows.retain(|&row| ignored.binary_search(&(row as usize)).is_err());
    if rows.is_empty() {
        return Ok(None);
    }
    learner.epoch = Epoch {
        weights: vec![1.0; rows.len()],
        rows,
    };
    let mut search = ConsistentSearch {
        failures: vec![0; learner.epoch.len()],
        quota: Quota::free(subset.len() - 1, set.classes),
        learner,
        best: None,
    };
    let outcome = search.run(goal, &mut context);
    context.unless_late(outcome)?;
    Ok(search.best)
}

impl ConsistentSearch<'_> {
    fn run(&mut self, goal: Goal<'_>, context: &mut FitContext) -> Result<()> {
        let Goal {
            subset,
            shrinks,
            synthetic_rows,
            ..
        } = goal;
        self.ignore_unresolved(subset, &context.stop)?;
        let rounds = context.scaled(
            ROUNDS,
            |effort| if shrinks { effort } else { effort.max(1.0) },
        );
        for round in 0..rounds {
            if self.quota.total < self.learner.set.classes || (self.best.is_some() && !shrinks) {
                break;
            }
            context.report(self.quota.total, round, rounds);
            if self.best.is_none() && shrinks && round == rounds / 2 {
                self.start_from(subset);
            } else {
                self.learner.descend(DESCENT, &context.stop)?;
            }
            let mut survey = self.learner.survey(usize::MAX, &context.stop)?;
            let is_wrong = |&row: &usize| {
                survey.rows[row] as usize >= synthetic_rows
                    && survey.set.weights[row] > 0.0
                    && survey.lists[row].margin() > SAFE
            };
            let mut wrong: Vec<usize> = (0..survey.lists.len()).filter(is_wrong).collect();
            if wrong.is_empty() {
                self.record();
            }
            self.reweight(&wrong);
            context.rng.shuffle(&mut wrong);
            self.add_prototypes(wrong, &survey);
            self.trim(&mut survey, &context.stop)?;
        }
        Ok(())
    }

    /// Rows that only double precision tells from an enemy are left to the final check.
    fn ignore_unresolved(&mut self, subset: &[u32], stop: &Stop) -> Result<()> {
        let Learner {
            set,
            epoch,
            learned,
            ..
        } = &mut self.learner;
        let of_subset = Learned::new(learned.model_of(set, subset), learned.matrix.clone());
        let enemies =
            of_subset.map_shortlists(set, &epoch.rows, stop, |list| list.enemies.distances[0])?;
        for (weight, _) in
            (epoch.weights.iter_mut().zip(enemies)).filter(|pair| pair.1 < UNRESOLVED)
        {
            *weight = 0.0;
        }
        Ok(())
    }

    /// Where the boundary is as fine as the rows, as on maps, shrinking the subset does better.
    fn start_from(&mut self, subset: &[u32]) {
        let Learner {
            set,
            epoch,
            learned,
            ..
        } = &mut self.learner;
        learned.model = learned.model_of(set, subset);
        (epoch.weights.iter_mut()).for_each(|weight| *weight = weight.min(1.0));
    }

    fn record(&mut self) {
        let size = self.learner.learned.model.len();
        self.best = Some(self.learner.learned.clone());
        self.quota.total = size - (SHRINK * size as f32).ceil() as usize;
    }

    fn reweight(&mut self, wrong: &[usize]) {
        let weights = &mut self.learner.epoch.weights;
        for weight in weights.iter_mut().filter(|weight| **weight > 1.0) {
            *weight = 1.0 + (*weight - 1.0) * DECAY;
        }
        for &row in wrong {
            weights[row] = (2.0 * weights[row]).min(MAX_WEIGHT);
            self.failures[row] = self.failures[row].saturating_add(1);
        }
    }

    /// Gives prototypes to the rows that have failed too often: at most one for each nearest enemy.
    fn add_prototypes(
        &mut self,
        mut wrong: Vec<usize>,
        Survey {
            set, rows, lists, ..
        }: &Survey,
    ) {
        let model = &mut self.learner.learned.model;
        let mut is_taken = vec![false; model.len()];
        wrong.retain(|&row| {
            self.failures[row] >= MAX_FAILURES
                && !std::mem::replace(&mut is_taken[lists[row].enemy()], true)
        });
        let (mut averager, mut added) = (set.averager(), model.points.emptied());
        // A sparse mean would drop entries, and might then be too far.
        let behind = if set.rows.is_sparse() { 0.0 } else { BEHIND };
        for &row in &wrong {
            let (own, enemy) = (set.rows.row(row), model.points.row(lists[row].enemy()));
            averager.push_mean(&mut added, &[(own, 1.0 + behind), (enemy, -behind)]);
            self.failures[row] = 0;
        }
        if set.on_sphere {
            added.normalise();
        }
        let (labels, anchors) = wrong
            .iter()
            .map(|&row| (set.labels[row], rows[row]))
            .unzip();
        model.extend(Model::new(added, labels, anchors));
    }

    fn trim(&mut self, survey: &mut Survey, stop: &Stop) -> Result<()> {
        let Learner { epoch, learned, .. } = &mut self.learner;
        if learned.model.len() > self.quota.total {
            survey.update(learned, stop)?;
            let loss = |row: usize, margin: f32| epoch.weights[row] * hinge(20.0 * margin);
            prune(&survey.lists, loss, 0.0, &self.quota, &mut learned.model);
        }
        Ok(())
    }
}
