//! Few points that get every row right, in the working precision.
//!
//! Each round moves them on the margin, which keeps the boundary simple, and raises the weight of the
//! rows that are still wrong. A row that stays wrong gets a point of its own. Whenever no row is
//! wrong, the codebook is recorded and the size allowed is lowered.

use super::codebook::Codebook;
use super::context::FitContext;
use super::descent::{Descent, Training};
use super::evaluation::Evaluation;
use super::margin::MarginShape;
use super::resize::prune;
use super::smooth::hinge;
use super::training_set::Epoch;
use crate::data::sampling::{Quota, stratified_order};
use crate::{Result, Stop};

/// At an effort of one.
const ROUNDS: usize = 80;

const OBJECTIVE: MarginShape = MarginShape {
    steepness: 5.0,
    softness: 0.01,
    hinge: Some(30.0),
};
const DESCENT: Descent<'static> = Descent {
    steps: 20,
    rates: [0.03, 0.0],
    noise: 0.0,
    precision: None,
};

/// A row is right below this margin, which leaves room for all rounding.
const SAFE: f32 = -2e-3;

/// A row gets a point once it has been wrong this often.
const MAX_FAILURES: u8 = 3;

/// What a search must reach.
#[derive(Clone, Copy)]
pub struct Goal<'g> {
    /// A consistent subset, which has the size to beat.
    pub subset: &'g [u32],
    /// These rows, in ascending order, take no part.
    pub ignored: &'g [usize],
    /// Otherwise the search ends at its first success.
    pub shrinks: bool,
}

struct ConsistentSearch<'a> {
    training: Training<'a>,
    /// How often each row of the epoch has been wrong since it last got a point.
    failures: Vec<u8>,
    /// The size allowed.
    quota: Quota,
    best: Option<Codebook>,
}

/// Looks for consistent points, from those in training on.
pub fn search(
    mut training: Training<'_>,
    goal: Goal<'_>,
    mut context: FitContext,
) -> Result<Option<Codebook>> {
    let set = training.set;
    let mut rows = stratified_order(&set.labels, set.classes, &mut context.rng);
    rows.retain(|&row| goal.ignored.binary_search(&(row as usize)).is_err());
    if rows.is_empty() {
        return Ok(None);
    }
    let weights = vec![1.0; rows.len()];
    training.epoch = Epoch { rows, weights };
    let mut search = ConsistentSearch {
        failures: vec![0; training.epoch.len()],
        quota: Quota::free(goal.subset.len() - 1, set.classes),
        training,
        best: None,
    };
    let outcome = search.run(goal, &mut context);
    context.unless_late(outcome)?;
    Ok(search.best)
}

impl ConsistentSearch<'_> {
    fn run(
        &mut self,
        Goal {
            subset, shrinks, ..
        }: Goal<'_>,
        context: &mut FitContext,
    ) -> Result<()> {
        let mut of_subset = self.training.codebook.clone();
        of_subset.keep(&[]);
        of_subset.add_rows(self.training.set, subset);
        self.ignore_unresolved(&of_subset, &context.stop)?;
        let rounds = context.scaled(
            ROUNDS,
            |effort| if shrinks { effort } else { effort.max(1.0) },
        );
        for round in 0..rounds {
            if self.quota.total < self.training.set.classes || (self.best.is_some() && !shrinks) {
                break;
            }
            context.report(self.quota.total, round, rounds);
            let Training {
                set,
                codebook,
                epoch,
                ..
            } = &mut self.training;
            if self.best.is_none() && shrinks && round == rounds / 2 {
                // Where the boundary is as fine as the rows, as on maps, shrinking the subset does better.
                codebook.keep(&[]);
                codebook.add_rows(set, subset);
                (epoch.weights.iter_mut()).for_each(|weight| *weight = weight.min(1.0));
            } else {
                self.training.descend_margin(OBJECTIVE, DESCENT, context)?;
            }
            let mut evaluation = self.training.evaluate(usize::MAX, &context.stop)?;
            let Evaluation { set, lists, .. } = &evaluation;
            let is_wrong = |&row: &usize| set.weights[row] > 0.0 && lists[row].margin() > SAFE;
            let mut wrong: Vec<usize> = (0..lists.len()).filter(is_wrong).collect();
            if wrong.is_empty() {
                let size = self.training.codebook.len();
                self.best = Some(self.training.codebook.clone());
                self.quota.total = size - size.div_ceil(25);
            }
            self.reweight(&wrong);
            context.rng.shuffle(&mut wrong);
            self.add_points(wrong, &evaluation);
            self.trim(&mut evaluation, &context.stop)?;
        }
        Ok(())
    }

    /// Rows that only double precision tells from an enemy are left to the final check.
    fn ignore_unresolved(&mut self, subset: &Codebook, stop: &Stop) -> Result<()> {
        let Training { set, epoch, .. } = &mut self.training;
        let are_resolved = subset.map_shortlists(set, &epoch.rows, stop, |list| {
            list.enemies.distances[0] >= 1e-11
        })?;
        (epoch.weights.iter_mut().zip(are_resolved))
            .for_each(|(weight, is_resolved)| *weight *= f32::from(is_resolved));
        Ok(())
    }

    /// A wrong row's weight doubles, up to a limit, and what the others have gained fades.
    fn reweight(&mut self, wrong: &[usize]) {
        let weights = &mut self.training.epoch.weights;
        for weight in weights.iter_mut().filter(|weight| **weight > 1.0) {
            *weight = 1.0 + (*weight - 1.0) * 0.97;
        }
        for &row in wrong {
            weights[row] = (2.0 * weights[row]).min(1e4);
            self.failures[row] = self.failures[row].saturating_add(1);
        }
    }

    /// Gives points to the rows that have failed too often: at most one for each nearest enemy.
    fn add_points(&mut self, mut wrong: Vec<usize>, Evaluation { set, lists, .. }: &Evaluation) {
        let codebook = &mut self.training.codebook;
        let mut is_taken = vec![false; codebook.len()];
        wrong.retain(|&row| {
            self.failures[row] >= MAX_FAILURES
                && !std::mem::replace(&mut is_taken[lists[row].enemy()], true)
        });
        wrong.iter().for_each(|&row| self.failures[row] = 0);
        // A point goes behind its row, by this share of the way to the enemy: just near enough, and
        // so it claims little else. A sparse mean would drop entries, and might then be too far.
        let behind = if set.rows.is_sparse() { 0.0 } else { 0.7 };
        let parts = |&row: &usize| {
            let enemy = codebook.points.row(lists[row].enemy());
            vec![(set.rows.row(row), 1.0 + behind), (enemy, -behind)]
        };
        let labels: Vec<u32> = wrong.iter().map(|&row| set.labels[row]).collect();
        codebook.add(&set.means(wrong.iter().map(parts)), &labels);
    }

    fn trim(&mut self, evaluation: &mut Evaluation, stop: &Stop) -> Result<()> {
        let Training {
            epoch, codebook, ..
        } = &mut self.training;
        if codebook.len() > self.quota.total {
            evaluation.update(codebook, stop)?;
            let loss = |row: usize, margin: f32| epoch.weights[row] * hinge(20.0 * margin);
            prune((&evaluation.lists, 1.0), loss, 0.0, &self.quota, codebook);
        }
        Ok(())
    }
}
