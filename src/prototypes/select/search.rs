//! The schedule of swaps that selects a given number of rows.
//!
//! One swap cannot add a row on each side of a boundary that the selection has missed. So the search
//! starts with twice as many rows, and drops the least useful over the first third of its epochs.
//! Meanwhile the loss steepens, from one that sees the shape of the classes to one that sees their
//! boundary.

use super::epochs::Epochs;
use super::pool::Pool;
use crate::Result;
use crate::data::sampling::Quota;
use crate::fitting::FitContext;
use crate::selection::LossParameters;

/// At an effort of one, each row is a candidate `SWEEPS` times, but in at most `EPOCHS` epochs.
const SWEEPS: usize = 3;
const EPOCHS: usize = 24;

/// The passes over the candidates of an epoch.
const PASSES: usize = 2;

/// On few rows local minima are deep. So a fresh search starts `RESTART_ROWS` / rows times, and at
/// most `MAX_STARTS` times. The selection with the lowest `FINAL_LOSS` wins.
const RESTART_ROWS: usize = 8000;
const MAX_STARTS: usize = 4;
const FINAL_LOSS: LossParameters = LossParameters {
    steepness: 15.0,
    strictness: 0.2,
};

/// The first steepness, and the most. The fewer rows each prototype has, the more a steep loss would
/// fit their noise. So the last is `STEEPNESS_PER_ROOT` times the root of their number.
const STEEPNESS: [f32; 2] = [5.0, 40.0];
const STEEPNESS_PER_ROOT: f32 = 2.5;

impl Pool<'_> {
    /// Selects among `rows`. It starts with the rows `from`, and with random ones for the rest of the
    /// quota. Those of `from` that are `pinned` stay. It gives a selection at any time limit.
    pub fn search(
        &self,
        rows: &[u32],
        quota: &Quota,
        (from, pinned): (&[u32], &[u32]),
        mut context: FitContext,
    ) -> Result<Vec<u32>> {
        let (candidates, quota) = &self.candidates(rows, quota);
        let has_choice = self.data.classes > 1 && quota.total < candidates.len();
        context.effort *= f64::from(has_choice);
        let starts = match from.is_empty() {
            true => (RESTART_ROWS / rows.len()).min(MAX_STARTS) as f64 * context.effort.min(1.0),
            false => 1.0,
        };
        let epochs = |context: &mut FitContext| {
            Epochs::new(self.task(quota, pinned), rows, candidates, &mut context.rng)
        };
        let mut first = epochs(&mut context);
        let mut best = self.descend(&mut first, from, &mut context)?;
        let mut least = None;
        for _ in 1..starts as usize {
            if context.unless_late(context.stop.check())?.is_none() {
                break;
            }
            let other = self.descend(&mut epochs(&mut context), &[], &mut context)?;
            let loss = |kept: &[u32]| first.loss(kept, FINAL_LOSS, &context.stop.child(None));
            let (of_best, of_other) = (least.map_or_else(|| loss(&best), Ok)?, loss(&other)?);
            least = Some(of_best.min(of_other));
            if of_other < of_best {
                best = other;
            }
        }
        Ok(best)
    }

    /// One run of epochs, from the rows `from`.
    fn descend(
        &self,
        epochs: &mut Epochs<'_, '_>,
        from: &[u32],
        context: &mut FitContext,
    ) -> Result<Vec<u32>> {
        let (mut kept, quota, rows) = (epochs.complete(from), epochs.task.quota, epochs.rows);
        let usual = EPOCHS.min(SWEEPS * epochs.per_sweep());
        let count = context.scaled(usual, |effort| effort);
        let last = (STEEPNESS_PER_ROOT * (rows as f32 / quota.total as f32).sqrt())
            .clamp(STEEPNESS[0], STEEPNESS[1]);
        // A selection that resumes has its shape already.
        let first = if from.len() < quota.total {
            STEEPNESS[0]
        } else {
            last
        };
        let loss = |epoch: usize| {
            let share = (epoch + 1) as f32 / count.max(1) as f32;
            let loss = LossParameters {
                steepness: first + (last - first) * (share * share).min(1.0),
                strictness: 0.0,
            };
            (loss, self.class_weights)
        };
        let (mut wrong, unlimited) = (Vec::new(), context.stop.child(None));
        if count > 0 && from.len() < quota.total && context.stop.check().is_ok() {
            kept = epochs.extend(&kept, 2 * quota.total, &mut context.rng);
        }
        for epoch in 0..count {
            context.report(quota.total, epoch, count);
            let next = epochs.next_candidates(&kept, &wrong, &mut context.rng);
            let Some(mut swaps) =
                context.unless_late(epochs.swaps(&kept, &next, loss(epoch), &context.stop))?
            else {
                break;
            };
            if kept.len() > quota.total {
                swaps.descend(1, &context.stop);
                let left = (count / 3).saturating_sub(epoch + 1);
                swaps.shrink(
                    quota.total + (kept.len() - quota.total).saturating_mul(left) / (left + 1),
                );
            }
            swaps.descend(PASSES, &context.stop);
            (kept, wrong) = (swaps.kept(), epochs.wrong_rows(&swaps));
            context.unless_late(context.stop.check())?;
        }
        if kept.len() > quota.total {
            let mut swaps = epochs.swaps(&kept, &[], loss(count), &unlimited)?;
            swaps.shrink(quota.total);
            kept = swaps.kept();
        }
        Ok(kept)
    }
}
