//! `max_size`: trades errors for size, in stages, so that the neighbour lists stay current.

use fastrand::Rng;

use super::origin::Origin;
use super::problem::Problem;
use super::search::fixed_size::lower_errors;
use super::vote::{Ballot, poll};
use crate::{Error, Result, Stop};

/// Errors are estimated on a sample of this many rows, or of `ROWS_PER_KEPT` for each kept row.
const SAMPLE: usize = 30_000;
const ROWS_PER_KEPT: usize = 20;

/// Epochs at the final size, for an effort of one.
const EPOCHS_PER_EFFORT: f64 = 2.0;

/// Shrinks `kept` until the answer has `size` rows. Returns it, and the rows that it gets wrong.
pub fn cap(
    problem: &mut Problem<'_>,
    origin: &Origin,
    mut kept: Vec<u32>,
    size: usize,
    effort: f64,
    rng: &mut Rng,
    stop: &Stop,
) -> Result<(Vec<u32>, Vec<u32>)> {
    let (size, majority) = (size - origin.extra(), problem.rule.majority());
    for (role, &label) in problem.roles.iter_mut().zip(&problem.labels) {
        role.need = role.need.min(majority);
        role.pinned = origin.kept_labels[label as usize];
    }
    let is_kept = problem.mark(&kept);
    let share = SAMPLE.max(ROWS_PER_KEPT * size);
    let sample =
        (0..problem.len()).filter(|&row| is_kept[row] || rng.usize(..problem.len()) < share);
    let sample: Vec<u32> = sample.map(|row| row as u32).collect();
    let copies: Vec<i32> = sample
        .iter()
        .map(|&row| origin.stands_for(row).count() as i32)
        .collect();
    kept = problem.within(&sample, &kept, |problem, mut kept| {
        let mut epochs = (effort * EPOCHS_PER_EFFORT).ceil() as usize;
        while kept.len() > size || epochs > 0 || stop.remaining().is_some() {
            epochs -= usize::from(kept.len() == size).min(epochs);
            let next = size.max(kept.len() / 2);
            match lower_errors(problem, (&kept, next), &copies, rng, stop) {
                Err(Error::TimedOut) => break,
                found => kept = found?,
            }
        }
        // Out of time: any rows will do, as long as each class keeps one.
        let (mut excess, mut class_sizes) = (kept.len() - size, problem.class_sizes(&kept));
        rng.shuffle(&mut kept);
        kept.retain(|&row| {
            let goes =
                excess > 0 && class_sizes[problem.label(row)] > 1 && !problem.role(row).pinned;
            class_sizes[problem.label(row)] -= usize::from(goes);
            excess -= usize::from(goes);
            !goes
        });
        Ok(kept)
    })?;
    let is_excused = problem.mark(&[&origin.outvoted[..], &origin.guests].concat());
    let rows = problem.rows_where(|row| !is_excused[row as usize]);
    let ballots = poll(problem, &rows, &kept, &stop.child(None))?;
    let lost = rows
        .iter()
        .zip(ballots)
        .filter(|(_, ballot)| matches!(ballot, Ballot::Lost));
    Ok((kept, lost.map(|(&row, _)| row).collect()))
}
