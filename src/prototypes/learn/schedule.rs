//! The schedule that learns a given number of prototypes.
//!
//! It starts from k-means, and breathes as Fritzke's k-means does: it adds prototypes, moves all,
//! and removes as many again. Meanwhile the loss steepens, from one that sees the shape of the
//! classes to one that sees only their boundary. A last descent lets the prototypes settle.

use std::borrow::Cow;

use super::descent::{Descent, Learner};
use super::gradient::Objective;
use super::k_means::k_means;
use super::metric::Map;
use super::model::TrainingSet;
use super::resize::{RemovalCost, grow, prune};
use crate::Result;
use crate::data::sampling::Quota;
use crate::prototypes::context::FitContext;
use crate::run::unless_late;
use crate::selection::loss::step;

/// At an effort of one: the breaths, the steps in each half of one, and the last steps.
const BREATHS: usize = 4;
const BREATH_STEPS: usize = 30;
const LAST_STEPS: usize = 150;

/// A breath adds this share of the size.
const DEPTH: f32 = 0.3;

/// From the first breath to the last descent.
const STEEPNESS: [f32; 2] = [4.0, 20.0];
const SOFTNESS: [f32; 2] = [0.3, 0.05];
pub const RATE: f32 = 0.15;

/// Prototypes are added and removed on the evidence of this many rows each, or of `MIN_SURVEYED`.
const SURVEYED_PER_POINT: usize = 25;
const MIN_SURVEYED: usize = 5000;

/// Gives the prototypes of the quota at any time limit, and says whether all the effort was spent.
pub fn fit<'a>(
    sample: &'a TrainingSet,
    quota: &Quota,
    learns_metric: bool,
    mut context: FitContext,
) -> Result<(Learner<'a>, bool)> {
    let mut early = context.fork(|left| left * 3 / 5);
    context.report(quota.total, 0, 1);
    let mut learner = start(sample, quota, learns_metric, &mut early)?;
    if sample.classes == 1 {
        return Ok((learner, true));
    }
    let (breaths, mut is_finished) = (context.scaled(BREATHS, f64::sqrt), true);
    for breath in 0..breaths {
        let before = learner.model.clone();
        let objective = objective(breath as f32 / breaths as f32);
        if unless_late(breathe(&mut learner, quota, objective, &mut early))?.is_none() {
            (learner.model, is_finished) = (before, false);
            break;
        }
        context.report(quota.total, 2 * (breath + 1), 3 * breaths);
    }
    let last = Descent {
        objective: objective(1.0),
        steps: context.scaled(LAST_STEPS, |effort| effort),
        rates: [RATE, 0.0],
    };
    is_finished &= unless_late(learner.descend(last, &context.stop))?.is_some();
    Ok((learner, is_finished))
}

fn start<'a>(
    sample: &'a TrainingSet,
    quota: &Quota,
    learns_metric: bool,
    context: &mut FitContext,
) -> Result<Learner<'a>> {
    let map = learns_metric.then(|| Map::new(sample, &mut context.rng, &context.stop));
    let map = map.transpose()?;
    let view = match &map {
        None => Cow::Borrowed(sample),
        Some(map) => Cow::Owned(sample.with_rows(map.image())),
    };
    let model = k_means(&view, quota, &context.stop)?;
    Ok(Learner::new(view, map, model))
}

fn breathe(
    learner: &mut Learner<'_>,
    quota: &Quota,
    objective: Objective,
    context: &mut FitContext,
) -> Result<()> {
    let descent = Descent {
        objective,
        steps: context.scaled(BREATH_STEPS, f64::sqrt),
        rates: [RATE, RATE / 2.0],
    };
    let rows = (learner.sample.len()).min(MIN_SURVEYED.max(SURVEYED_PER_POINT * quota.total));
    let loss = |margin: f32| step(objective.steepness * margin);
    learner.descend(descent, &context.stop)?;
    learner.survey(rows, &context.stop)?;
    let count = (DEPTH * quota.total as f32).ceil() as usize;
    grow(
        &learner.sample,
        &learner.lists[..rows],
        loss,
        count,
        &mut context.rng,
        &mut learner.model,
    );
    learner.descend(descent, &context.stop)?;
    learner.survey(rows, &context.stop)?;
    let removal_cost = RemovalCost { loss, luck: 0.5 };
    prune(
        &learner.sample,
        &learner.lists[..rows],
        removal_cost,
        quota,
        &mut learner.model,
    );
    Ok(())
}

/// At this share of the way through the schedule.
pub fn objective(share: f32) -> Objective {
    let between = |[first, last]: [f32; 2]| first + share * (last - first);
    Objective {
        steepness: between(STEEPNESS),
        softness: between(SOFTNESS),
        insists: false,
    }
}
