//! `max_size`, where no consistent subset is small enough: as few errors as can be found.
//!
//! It runs the search of `select_prototypes`, whose smooth loss leads to good regions, and steepens
//! that loss into the count of errors. It starts from a stratified random sample, which is the
//! answer if the time limit allows no more.

use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::condense::preprocess::index_map::IndexMap;
use crate::condense::problem::Problem;
use crate::condense::vote::{VoteResult, vote};
use crate::data::sampling::{Quota, class_sizes};
use crate::neighbors::all_rows;
use crate::run::unless_late;
use crate::selection::{LossParameters, Selection, Task};
use crate::{Result, Stop};

/// At an effort of one: the epochs on the smooth loss, and then on the count of errors.
const SMOOTH_EPOCHS: f64 = 3.0;
const STRICT_EPOCHS: f64 = 5.0;

/// From the first smooth epoch to the last.
const STEEPNESS: [f32; 2] = [8.0, 60.0];

/// A little of the smooth loss breaks the ties in the count.
const STRICT: LossParameters = LossParameters {
    steepness: 20.0,
    strictness: 0.9,
};

/// In each epoch: the passes over the candidates for descent and for annealing, and the work of
/// breakout search, in passes.
const PASSES: usize = 2;
const ANNEALING_PASSES: usize = 4;
const BREAKOUT_PASSES: usize = 3;

/// A consistent subset of at most this many times the size is a second start.
const NEAR: usize = 10;

pub struct Capped {
    pub kept: Vec<u32>,
    pub errors: Vec<u32>,
    /// There was no time to search, so the rows are the random sample.
    pub is_sample: bool,
}

/// An answer of `size` rows, where the `consistent` subset has more.
pub fn fit_within(
    problem: &Problem<'_>,
    index_map: &IndexMap,
    consistent: Vec<u32>,
    size: usize,
    effort: f64,
    rng: &mut Rng,
    stop: &Stop,
) -> Result<Capped> {
    let is_pinned = |row: u32| index_map.kept_labels[problem.label(row)];
    let is_exempt = problem.mask(&[&index_map.outvoted[..], &index_map.forced].concat());
    let copies = |row: u32| index_map.represented(row).count() as f32;
    let rows = all_rows(problem.len());
    let weights = rows.iter().map(|&row| {
        if is_exempt[row as usize] {
            0.0
        } else {
            copies(row)
        }
    });
    let sizes = class_sizes(problem.labels.iter().copied(), problem.rule.classes);
    let task = Task {
        space: &problem.space,
        labels: &problem.labels,
        weights: &weights.collect::<Vec<_>>(),
        pinned: &problem.rows_where(is_pinned),
        // A class that conflicts have overruled has no row left to keep.
        quota: &Quota {
            total: size - index_map.extra(),
            fewest: sizes.iter().map(|&rows| rows.min(1)).collect(),
        },
        voters: problem.rule.voters,
        margin: problem.rule.margin,
        sees_itself: true,
    };
    let selection = Selection::new(task, &rows, rng);
    let (sample, judged) = (
        selection.sample(),
        problem.rows_where(|row| !is_exempt[row as usize]),
    );
    let voting = time_to_vote(problem, &judged, &sample, stop)?;
    let searching = &stop.share(|left| left.saturating_sub(voting));
    let mut search = ErrorSearch {
        selection,
        kept: sample.clone(),
        errors: f64::INFINITY,
        effort,
    };
    let is_sample = unless_late(search.lower_errors(consistent, rng, searching))?.is_none()
        && search.kept == sample;
    let kept = search.kept;
    let outcomes = vote(problem, &judged, &kept, &stop.child(None))?;
    let lost =
        (judged.iter().zip(outcomes)).filter(|(_, outcome)| matches!(outcome, VoteResult::Lost));
    Ok(Capped {
        errors: lost.map(|(&row, _)| row).collect(),
        is_sample,
        kept,
    })
}

/// About how long it takes to find the errors at the end, if there is a time limit.
fn time_to_vote(
    problem: &Problem<'_>,
    rows: &[u32],
    kept: &[u32],
    stop: &Stop,
) -> Result<Duration> {
    const SHARE: usize = 32;
    let start = Instant::now();
    if !stop.is_timed() {
        return Ok(Duration::ZERO);
    }
    let few: Vec<u32> = rows.iter().step_by(SHARE).copied().collect();
    unless_late(vote(problem, &few, kept, stop))?;
    Ok((start.elapsed() * SHARE as u32).min(stop.remaining().unwrap_or_default() / 2))
}

#[derive(Clone)]
struct ErrorSearch<'t, 'a> {
    selection: Selection<'t, 'a>,
    /// The best rows so far, and their errors once those have been counted.
    kept: Vec<u32>,
    errors: f64,
    effort: f64,
}

impl ErrorSearch<'_, '_> {
    /// `kept` is a valid answer whenever this times out.
    fn lower_errors(&mut self, consistent: Vec<u32>, rng: &mut Rng, stop: &Stop) -> Result<()> {
        if stop.is_timed() {
            self.warm_up(stop)?;
        }
        self.smooth(stop)?;
        let (mut rival, mut rival_rng) = (self.clone(), rng.fork());
        let (own, theirs) = rayon::join(
            || unless_late(self.strict(self.kept.clone(), rng, stop)),
            || {
                let start = rival.second_start(consistent, stop);
                unless_late(start.and_then(|start| rival.strict(start, &mut rival_rng, stop)))
            },
        );
        own.and(theirs)?;
        if rival.errors < self.errors {
            *self = rival;
        }
        Ok(())
    }

    /// On large input the limit may come within the first whole epoch, so cheap ones go before it.
    fn warm_up(&mut self, stop: &Stop) -> Result<()> {
        let loss = LossParameters {
            steepness: STEEPNESS[0],
            strictness: 0.0,
        };
        for mut cursory in [1, 3]
            .into_iter()
            .filter_map(|breadth| self.selection.cursory(breadth))
        {
            let mut swaps = cursory.epoch(&self.kept, loss, stop)?;
            swaps.descend(PASSES, stop);
            self.kept = swaps.kept();
        }
        Ok(())
    }

    /// An effort of zero still gets a few epochs, so that the answer is better than a random
    /// sample.
    fn smooth(&mut self, stop: &Stop) -> Result<()> {
        let effort = if stop.is_timed() { 1.0 } else { self.effort };
        let epochs = ((effort * SMOOTH_EPOCHS) as usize).saturating_add(3);
        for epoch in 0..epochs {
            let share = epoch as f32 / epochs as f32;
            let steepness = STEEPNESS[0] + share * share * (STEEPNESS[1] - STEEPNESS[0]);
            let mut swaps = self.selection.epoch(
                &self.kept,
                LossParameters {
                    steepness,
                    strictness: 0.0,
                },
                stop,
            )?;
            swaps.descend(PASSES, stop);
            self.kept = swaps.kept();
        }
        Ok(())
    }

    /// The consistent subset, if it is near the size, shrunk in stages so that lists stay current.
    fn second_start(&mut self, mut consistent: Vec<u32>, stop: &Stop) -> Result<Vec<u32>> {
        let size = self.kept.len();
        if consistent.len() > NEAR * size {
            return Ok(self.kept.clone());
        }
        while consistent.len() > size {
            let mut swaps = self.selection.epoch(&consistent, STRICT, stop)?;
            swaps.shrink(size.max(consistent.len() * 3 / 4));
            swaps.descend(PASSES, stop);
            consistent = swaps.kept();
        }
        Ok(consistent)
    }

    /// Lowers the count of errors, for the effort or until the time limit.
    fn strict(&mut self, mut rows: Vec<u32>, rng: &mut Rng, stop: &Stop) -> Result<()> {
        let epochs = ((self.effort * STRICT_EPOCHS) as usize).saturating_add(1);
        for epoch in 0.. {
            let mut swaps = self.selection.epoch(&rows, STRICT, stop)?;
            if swaps.errors() <= self.errors {
                (self.errors, self.kept) = (swaps.errors(), rows);
            }
            if self.errors == 0.0 || (epoch == epochs && !stop.is_timed()) {
                break;
            }
            swaps.anneal(ANNEALING_PASSES, rng, stop);
            swaps.descend(1, stop);
            rows = swaps.break_out(BREAKOUT_PASSES, rng, stop);
        }
        Ok(())
    }
}
