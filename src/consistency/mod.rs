//! The exact rule: each row has a kept row of its own label that is strictly nearer than every
//! kept row of another.

use std::cmp::Ordering;

use crate::neighbors::{Collector, Engine, all_rows};
use crate::space::DuplicateGroups;
use crate::space::{Labelled, Rounding, Space, part};
use crate::{Budget, Error, InputError, Result, Stop};

/// Whether `kept` is a consistent subset. Conflicts, for which there is none, are an error.
pub fn is_consistent_in(data: &Labelled<'_>, kept: &[usize], budget: &Budget) -> Result<bool> {
    let consistent = violations_in(data, kept, budget)?.is_empty();
    if !consistent {
        DuplicateGroups::of(&*data.space, &budget.stop)?.reject_conflicts(&data.labels)?;
    }
    Ok(consistent)
}

/// The rows that `kept` fails, in ascending order. Of two rows in conflict, at least one fails.
pub fn violations_in(data: &Labelled<'_>, kept: &[usize], budget: &Budget) -> Result<Vec<usize>> {
    if let Some(row) = kept.iter().find(|&&row| row >= data.len()) {
        return Err(InputError::IndexOutOfRange {
            row: *row,
            last: data.len() - 1,
        }
        .into());
    }
    let kept: Vec<u32> = kept.iter().map(|&row| row as u32).collect();
    // A sketch costs about as much as measuring its row against a thousand others.
    let data = &data.sketched(data.len() * kept.len().saturating_sub(2000), &budget.stop)?;
    let kept = distinct(data, &kept, &budget.stop)?;
    let failed = failures(data, &kept, &all_rows(data.len()), &budget.stop)?;
    Ok(failed.into_iter().map(|(row, _)| row as usize).collect())
}

/// Those of `rows` that `kept` fails, each with its nearest kept enemy if anything is kept.
pub(crate) fn failures(
    data: &Labelled<'_>,
    kept: &[u32],
    rows: &[u32],
    stop: &Stop,
) -> Result<Vec<(u32, Option<u32>)>> {
    let (engine, rounding) = (Engine::new(&data.space, kept, stop)?, data.space.rounding());
    let start = |_| Contenders {
        rounding,
        bound: f64::INFINITY,
        found: Vec::new(),
    };
    let finish = |row: u32, near: Contenders| near.decide(data, row, stop);
    let verdicts = engine.map(&*data.space, rows, stop, start, finish)?;
    stop.check_cancelled()?;
    let failure = |(row, verdict)| match verdict {
        Verdict::Right => None,
        Verdict::Wrong(enemy) => Some(Ok((row, Some(enemy)))),
        Verdict::NothingKept => Some(Ok((row, None))),
        Verdict::Stopped => Some(Err(Error::TimedOut)),
    };
    rows.iter()
        .copied()
        .zip(verdicts)
        .filter_map(failure)
        .collect()
}

/// Compares two rows, each given with its computed distance from `from`, exactly.
pub(crate) fn compare(space: &dyn Space, from: u32, a: (f64, u32), b: (f64, u32)) -> Ordering {
    let rounding = space.rounding();
    if rounding == Rounding::NONE || a.0.max(b.0) > rounding.beyond(a.0.min(b.0)) {
        return a.0.total_cmp(&b.0);
    }
    space.compare(from, a.1, b.1)
}

/// One kept row for each group of duplicates and label, since many copies would all tie for every
/// query.
fn distinct(data: &Labelled<'_>, kept: &[u32], stop: &Stop) -> Result<Vec<u32>> {
    let duplicates = DuplicateGroups::of(&*part(&data.space, kept)?, stop)?;
    let mut rows: Vec<u32> = duplicates.firsts().into_iter().map(|at| kept[at]).collect();
    for group in duplicates.groups() {
        let mut members = group.iter().map(|&at| kept[at as usize]);
        // A second label makes the group a tie for every query; a third changes nothing.
        rows.extend(members.find(|&row| data.label(row) != data.label(kept[group[0] as usize])));
    }
    Ok(rows)
}

enum Verdict {
    Right,
    /// This enemy is as near as any kept row.
    Wrong(u32),
    /// Nothing is kept.
    NothingKept,
    Stopped,
}

/// The kept rows whose computed distances are within rounding of the nearest.
struct Contenders {
    rounding: Rounding,
    bound: f64,
    found: Vec<(f64, u32)>,
}

impl Contenders {
    fn decide(&self, data: &Labelled<'_>, row: u32, stop: &Stop) -> Verdict {
        let near = || {
            self.found
                .iter()
                .copied()
                .filter(|near| near.0 <= self.bound)
        };
        let is_friend = |near: (f64, u32)| data.label(near.1) == data.label(row);
        let Some(mut nearest) = near().next() else {
            return Verdict::NothingKept;
        };
        if near().all(is_friend) {
            return Verdict::Right;
        }
        for (turn, other) in near().enumerate().skip(1) {
            // Exact comparisons are slow, and every kept row may tie.
            if turn % 16 == 0 && stop.check().is_err() {
                return Verdict::Stopped;
            }
            let order = compare(&*data.space, row, other, nearest);
            if order
                .then(is_friend(other).cmp(&is_friend(nearest)))
                .is_lt()
            {
                nearest = other;
            }
        }
        if is_friend(nearest) {
            Verdict::Right
        } else {
            Verdict::Wrong(nearest.1)
        }
    }
}

impl Collector for Contenders {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn offer(&mut self, row: u32, distance: f64) {
        if distance <= self.bound {
            self.bound = self.bound.min(self.rounding.beyond(distance));
            self.found.pop_if(|last| last.0 > self.bound);
            self.found.push((distance, row));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::testing::Case;

    #[test]
    fn matches_brute_force_on_grids() {
        let mut rng = fastrand::Rng::with_seed(2);
        for case in 0..1500 {
            let rows = rng.usize(1..60);
            let grid = Case::grid(&mut rng, rows, [1, 2, 3, 6][case % 4], 4, 3);
            let kept: Vec<usize> = (0..rng.usize(..rows + 5))
                .map(|_| rng.usize(..rows))
                .collect();
            let expected: Vec<usize> = (0..rows)
                .filter(|&row| !grid.is_right(row, &kept))
                .collect();
            let found = violations_in(&grid.labelled(), &kept, &Budget::default());
            assert_eq!(found.unwrap(), expected, "{grid:?} {kept:?}");
        }
    }
}
