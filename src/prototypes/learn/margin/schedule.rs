//! The schedules that train a given number of prototypes.
//!
//! They work in cycles, as Fritzke's breathing k-means does: add prototypes, move all, and remove as
//! many again. Meanwhile the loss steepens, from one that sees the shape of the classes to one that
//! sees only their boundary. In a last descent the steps shrink to zero.

use super::descent::{Descent, Learner};
use super::gradient::Objective;
use super::resize::{SurveyLoss, grow, prune, remove_strays};
use crate::Result;
use crate::data::sampling::Quota;
use crate::prototypes::context::FitContext;
use crate::prototypes::learn::working::Survey;

/// At an effort of one: the cycles, the steps in each half of one, and the last steps.
const CYCLES: usize = 4;
const CYCLE_STEPS: usize = 30;
const LAST_STEPS: usize = 150;

/// At an effort of one, the steps before and after pruning when a model grows to the next size.
const GROWTH_STEPS: usize = 20;

/// At an effort of one, the steps of all visits of [`Learner::refine`] together.
const REFINING_STEPS: usize = 300;

/// A cycle adds this share of the size.
const SURPLUS: f32 = 0.3;

/// From the first cycle to the last descent.
const STEEPNESS: [f32; 2] = [4.0, 20.0];
const SOFTNESS: [f32; 2] = [0.3, 0.05];
const RATE: f32 = 0.15;

/// Prototypes are added and removed on the evidence of this many rows each, or of `MIN_SURVEYED`.
const SURVEYED_PER_POINT: usize = 25;
const MIN_SURVEYED: usize = 5000;

/// See [`prune`].
const BEST_ROW_DISCOUNT: f32 = 0.5;

/// How much of the whole schedule to run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Schedule {
    Whole,
    /// With half of the last descent, for a model that is then resumed on more rows.
    Shortened,
    /// Only a last descent.
    Resumed,
}

impl Learner<'_> {
    /// The model has the quota before, and has it afterwards at any time limit.
    pub fn train(
        &mut self,
        quota: &Quota,
        schedule: Schedule,
        context: &mut FitContext,
    ) -> Result<()> {
        let mut early = context.fork(|left| left * 3 / 5);
        let cycles = context.scaled(CYCLES, f64::sqrt);
        if schedule == Schedule::Resumed && cycles > 0 {
            let outcome = self.focus_if_large(quota, &mut early);
            early.unless_late(outcome)?;
        }
        for cycle in 0..if schedule == Schedule::Resumed {
            0
        } else {
            cycles
        } {
            let before = self.learned.clone();
            let outcome = self.cycle(quota, cycle, cycles, &mut early);
            if early.unless_late(outcome)?.is_none() {
                self.learned = before;
                break;
            }
            context.report(quota.total, 2 * (cycle + 1), 3 * cycles);
        }
        let (steps, rate) = match schedule {
            Schedule::Whole => (LAST_STEPS, RATE),
            Schedule::Shortened => (LAST_STEPS / 2, RATE),
            Schedule::Resumed => (LAST_STEPS * 3 / 4, 0.7 * RATE),
        };
        let last = Descent {
            objective: objective(1.0),
            steps: context.scaled(steps, |effort| effort),
            rates: [rate, 0.0],
        };
        context.unless_late(self.descend(last, &context.stop))?;
        Ok(())
    }

    /// A quick fit of the quota, from a trained model that is not larger. It has too few steps to push
    /// the prototype of a stray row out of a cluster. So it removes those, and may end below the quota.
    pub fn grow_to(&mut self, quota: &Quota, context: &mut FitContext) -> Result<()> {
        let descent = |share, last_rate| Descent {
            objective: objective(share),
            steps: context.scaled(GROWTH_STEPS, f64::sqrt),
            rates: [RATE, last_rate],
        };
        // More steps can follow a steeper loss.
        let last_share = (0.6 * context.effort.max(1.0).sqrt().sqrt() as f32).min(1.0);
        let (first, second) = (descent(0.3, RATE / 2.0), descent(last_share, 0.0));
        self.focus_if_large(quota, context)?;
        self.grow(quota.total + surplus(quota) / 2, first.objective, context)?;
        self.descend(first, &context.stop)?;
        self.prune(quota, first.objective, context)?;
        self.descend(second, &context.stop)?;
        let survey = self.survey(MIN_SURVEYED, &context.stop)?;
        remove_strays(survey, quota, &mut self.learned, &context.stop)
    }

    /// Adds or removes prototypes to meet the quota, of which the model has each class's minimum.
    pub fn resize(&mut self, quota: &Quota, context: &mut FitContext) -> Result<()> {
        self.grow(quota.total, objective(0.5), context)?;
        self.prune(quota, objective(0.5), context)
    }

    /// One part of a last descent, from and to these shares of it.
    pub fn refine(&mut self, span: [f32; 2], context: &FitContext) -> Result<()> {
        let descent = Descent {
            objective: objective(1.0),
            steps: context.scaled(REFINING_STEPS, |effort| {
                effort * f64::from(span[1] - span[0])
            }),
            rates: span.map(|share| RATE * (1.0 - share)),
        };
        self.descend(descent, &context.stop)
    }

    /// The same, on rows that are drawn so as to show small clusters.
    pub fn refine_with_focus(&mut self, span: [f32; 2], context: &mut FitContext) -> Result<()> {
        self.focus(&mut context.rng, &context.stop)?;
        self.refine(span, context)
    }

    fn cycle(
        &mut self,
        quota: &Quota,
        cycle: usize,
        cycles: usize,
        context: &mut FitContext,
    ) -> Result<()> {
        let descent = Descent {
            objective: objective(cycle as f32 / cycles as f32),
            steps: context.scaled(CYCLE_STEPS, f64::sqrt),
            rates: [RATE, RATE / 2.0],
        };
        self.descend(descent, &context.stop)?;
        if cycle.is_multiple_of(2) {
            self.focus_if_large(quota, context)?;
        }
        self.grow(quota.total + surplus(quota), descent.objective, context)?;
        self.descend(descent, &context.stop)?;
        self.prune(quota, descent.objective, context)
    }

    /// Where a survey sees a good share of the rows, it needs no help to find small clusters.
    fn focus_if_large(&mut self, quota: &Quota, context: &mut FitContext) -> Result<()> {
        if self.epoch.len() <= 3 * surveyed(quota.total) {
            return Ok(());
        }
        self.focus(&mut context.rng, &context.stop)
    }

    fn grow(&mut self, size: usize, objective: Objective, context: &mut FitContext) -> Result<()> {
        if let Some(count @ 1..) = size.checked_sub(self.learned.model.len()) {
            let survey = self.survey_for_resizing(context)?;
            let loss = SurveyLoss::new(&survey, self.empty_cells(), objective.steepness);
            grow(
                &survey,
                &loss,
                count,
                &mut context.rng,
                &mut self.learned.model,
            );
        }
        Ok(())
    }

    fn prune(&mut self, quota: &Quota, objective: Objective, context: &FitContext) -> Result<()> {
        if self.learned.model.len() > quota.total {
            let survey = self.survey_for_resizing(context)?;
            let loss = SurveyLoss::new(&survey, self.empty_cells(), objective.steepness);
            let loss = |row, margin| loss.of(row, margin);
            prune(
                &survey.lists,
                loss,
                BEST_ROW_DISCOUNT,
                quota,
                &mut self.learned.model,
            );
        }
        Ok(())
    }

    fn survey_for_resizing(&self, context: &FitContext) -> Result<Survey> {
        self.survey(surveyed(self.learned.model.len()), &context.stop)
    }
}

fn surplus(quota: &Quota) -> usize {
    (SURPLUS * quota.total as f32).ceil() as usize
}

fn surveyed(size: usize) -> usize {
    MIN_SURVEYED.max(SURVEYED_PER_POINT * size)
}

/// At this share of the way through the schedule.
fn objective(share: f32) -> Objective {
    let between = |[first, last]: [f32; 2]| first + share * (last - first);
    Objective {
        steepness: between([STEEPNESS[0], STEEPNESS[1]]),
        softness: between([SOFTNESS[0], SOFTNESS[1]]),
        has_constraints: false,
    }
}
