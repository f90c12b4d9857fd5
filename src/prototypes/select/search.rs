//! The schedule of swaps that selects a given number of rows.
//!
//! One swap cannot add a row on each side of a boundary that the selection has missed. So the search
//! starts with twice as many rows, and drops the least useful over the first third of its epochs.

use super::epochs::Epochs;
use super::pool::Pool;
use crate::data::sampling::Quota;
use crate::prototypes::calibration::{ClassDistances, Measure};
use crate::prototypes::context::FitContext;
use crate::prototypes::evaluation::{Members, are_correct};
use crate::prototypes::validation::Predictor;
use crate::selection::{LossParameters, Task};
use crate::space::{Labelled, Margin};
use crate::{Result, Stop};

/// At an effort of one, each row is a candidate `SWEEPS` times, but in at most `EPOCHS` epochs.
const SWEEPS: usize = 3;
const EPOCHS: usize = 24;

/// The passes over the candidates of an epoch.
const PASSES: usize = 2;

/// On so few rows, swaps are cheap and local minima are deep. One epoch then starts with so many
/// passes of annealing.
const FEW_ROWS: usize = 2000;
const ANNEALING_PASSES: usize = 16;

/// Selected rows.
pub struct Kept<'p> {
    pub data: &'p Labelled<'p>,
    /// In ascending order.
    pub rows: Vec<u32>,
}

impl<'p> Pool<'p> {
    /// What [`search`](Self::search) starts from.
    pub fn start(
        &self,
        rows: &[u32],
        quota: &Quota,
        from: &[u32],
        context: FitContext,
    ) -> Result<Kept<'p>> {
        self.search(rows, quota, from, context.with_effort_times(0.0))
    }

    /// Selects among `rows`. It starts with the rows `from`, and with random ones for the rest of the
    /// quota. It gives a selection at any time limit.
    pub fn search(
        &self,
        rows: &[u32],
        quota: &Quota,
        from: &[u32],
        mut context: FitContext,
    ) -> Result<Kept<'p>> {
        let (data, (candidates, quota)) = (self.data, &self.candidates(rows, quota));
        let task = Task {
            space: &data.space,
            labels: &data.labels,
            weights: self.weights,
            pinned: &[],
            quota,
            voters: 1,
            margin: Margin::NONE,
            sees_itself: false,
        };
        let mut epochs = Epochs::new(task, rows, candidates, &mut context.rng);
        let mut kept = epochs.complete(from);
        // The fewer rows each prototype has, the more a steep loss would fit their noise.
        let steepness = (1.5 * (rows.len() as f32 / quota.total as f32).sqrt()).clamp(5.0, 10.0);
        let loss = LossParameters {
            steepness,
            strictness: 0.0,
        };
        let loss = (loss, self.class_weights);
        let has_choice = data.classes > 1 && quota.total < candidates.len();
        let usual = EPOCHS.min(SWEEPS * epochs.per_sweep());
        let count = context.scaled(usual, |effort| effort * f64::from(has_choice));
        let (mut wrong, unlimited) = (Vec::new(), context.stop.child(None));
        if count > 0 && from.len() < quota.total && context.stop.check().is_ok() {
            kept = epochs.extend(&kept, 2 * quota.total, &mut context.rng);
        }
        for epoch in 0..count {
            context.report(quota.total, epoch, count);
            let next = epochs.next_candidates(&kept, &wrong, &mut context.rng);
            let Some(mut swaps) =
                context.unless_late(epochs.swaps(&kept, &next, loss, &context.stop))?
            else {
                break;
            };
            if kept.len() > quota.total {
                swaps.descend(1, &context.stop);
                let left = (count / 3).saturating_sub(epoch + 1);
                swaps.shrink(quota.total + (kept.len() - quota.total) * left / (left + 1));
            }
            if epoch == count / 2 && rows.len() <= FEW_ROWS {
                swaps.anneal(ANNEALING_PASSES, &mut context.rng, &context.stop);
            }
            swaps.descend(PASSES, &context.stop);
            (kept, wrong) = (swaps.kept(), epochs.wrong_rows(&swaps));
            context.unless_late(context.stop.check())?;
        }
        if kept.len() > quota.total {
            let mut swaps = epochs.swaps(&kept, &[], loss, &unlimited)?;
            swaps.shrink(quota.total);
            kept = swaps.kept();
        }
        kept.sort_unstable();
        Ok(Kept { data, rows: kept })
    }
}

impl Kept<'_> {
    pub fn members(&self) -> Members<'_, '_> {
        Members {
            space: &self.data.space,
            labels: &self.data.labels,
            rows: &self.rows,
        }
    }
}

impl Predictor for Kept<'_> {
    fn are_correct(&self, rows: &[u32], stop: &Stop) -> Result<Vec<bool>> {
        are_correct(self.members(), self.data, rows, Margin::NONE, stop)
    }
}

impl Measure for Kept<'_> {
    fn class_distances(&self, rows: &[u32], stop: &Stop) -> Result<ClassDistances> {
        let Labelled { space, classes, .. } = self.data;
        let labels: Vec<u32> = self.rows.iter().map(|&row| self.data.label(row)).collect();
        ClassDistances::new(
            space,
            &self.rows,
            (&labels, *classes),
            (&**space, rows),
            stop,
        )
    }
}
