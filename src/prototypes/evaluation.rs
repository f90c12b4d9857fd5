//! Which rows some prototypes get right, in double precision and under the safe rule.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::condense::is_far_from_origin;
use crate::neighbors::{BLOCK, Engine, FriendAndEnemy, all_rows};
use crate::run::unless_late;
use crate::space::{Labelled, Margin, Shared};
use crate::{Result, Stat, Stop};

/// Calibration and the checks of a fit may each outlast a time limit by this much.
pub const GRACE: Duration = Duration::from_millis(300);

/// Prototypes: some rows of a space, which has a label for each row.
#[derive(Clone, Copy)]
pub struct Members<'m, 'a> {
    pub space: &'m Shared<'a>,
    pub labels: &'m [u32],
    pub rows: &'m [u32],
}

/// The margin that scikit-learn needs on some data, and why it may err all the same.
#[derive(Clone, Copy)]
pub struct SafeRule {
    pub margin: Margin,
    pub is_far_from_origin: bool,
}

impl SafeRule {
    pub fn of(data: &Labelled<'_>) -> Result<Self> {
        let mut margin = data.space.margin()?;
        let is_far_from_origin = is_far_from_origin(&*data.space, &data.labels, margin);
        if is_far_from_origin {
            margin.per_exposure = 0.0;
        }
        Ok(Self {
            margin,
            is_far_from_origin,
        })
    }

    /// Also covers prototypes that are not rows of the data, and so may round more.
    pub fn covering(mut self, prototypes: &Shared<'_>) -> Self {
        let (own, theirs) = (
            &mut self.margin,
            prototypes.margin().unwrap_or(Margin::NONE),
        );
        own.relative = own.relative.max(theirs.relative);
        own.floor = own.floor.max(theirs.floor);
        if !self.is_far_from_origin {
            own.per_exposure = own.per_exposure.max(theirs.per_exposure);
        }
        self
    }

    /// As `condense` names them.
    pub fn stats(self) -> [(&'static str, Stat); 2] {
        [
            ("far_from_origin", Stat::Flag(self.is_far_from_origin)),
            ("out_of_range", Stat::Flag(self.margin.overflows)),
        ]
    }
}

/// For each of `rows` of `data`, whether a friend among `members` is nearer than every enemy.
pub fn are_correct(
    members: Members<'_, '_>,
    data: &Labelled<'_>,
    rows: &[u32],
    margin: Margin,
    stop: &Stop,
) -> Result<Vec<bool>> {
    let start =
        |row: u32| FriendAndEnemy::new(members.labels, data.label(row), &margin, &*data.space, row);
    let engine = Engine::new(members.space, members.rows, stop)?;
    engine.map(&*data.space, rows, stop, start, |_, nearest| {
        nearest.is_safe()
    })
}

/// The training rows that some prototypes do not get safely right.
#[derive(Clone)]
pub struct Errors {
    /// In ascending order.
    pub wrong: Vec<usize>,
    pub weight: f64,
    pub rule: SafeRule,
}

impl Errors {
    /// It finishes even past the time limit.
    pub fn of(
        members: Members<'_, '_>,
        (data, weights): (&Labelled<'_>, &[f32]),
        rule: SafeRule,
        stop: &Stop,
    ) -> Result<Self> {
        let rows = all_rows(data.len());
        let mut are_correct = are_correct(members, data, &rows, rule.margin, &stop.child(None))?;
        if data.classes > 1 {
            let misread = data.space.degenerate_rows().misread;
            (misread.iter()).for_each(|&row| are_correct[row as usize] = false);
        }
        let wrong: Vec<usize> = (0..data.len()).filter(|&row| !are_correct[row]).collect();
        let weight = weight_of(&wrong, weights);
        Ok(Self {
            wrong,
            weight,
            rule,
        })
    }
}

/// The total weight of some rows.
pub fn weight_of(rows: &[usize], weights: &[f32]) -> f64 {
    rows.iter().map(|&row| f64::from(weights[row])).sum()
}

/// About how long [`Errors::of`] will take for `size` prototypes; zero without a time limit.
pub fn time_needed(data: &Labelled<'_>, size: usize, stop: &Stop) -> Result<Duration> {
    const MEMBERS: usize = 512;
    if !stop.is_timed() {
        return Ok(Duration::ZERO);
    }
    let spread = |count: usize| -> Vec<u32> {
        (0..data.len() as u32)
            .step_by(data.len().div_ceil(count))
            .collect()
    };
    let (rows, queries) = (
        spread(size.min(MEMBERS)),
        spread(8 * BLOCK * rayon::current_num_threads()),
    );
    let members = Members {
        space: &data.space,
        labels: &data.labels,
        rows: &rows,
    };
    let start = Instant::now();
    unless_late(are_correct(members, data, &queries, Margin::NONE, stop))?;
    let times = (size as f64 / rows.len() as f64) * (data.len() as f64 / queries.len() as f64);
    // A tree makes it faster than that, so never give it most of the time.
    let most = stop.remaining().unwrap_or_default() * 2 / 3;
    Ok(start.elapsed().mul_f64(times).min(most))
}

/// The total weight of each label among `rows`.
pub fn weight_by_label(rows: &[u32], labels: &[u32], weights: &[f32]) -> BTreeMap<u32, f64> {
    let mut totals = BTreeMap::new();
    for &row in rows {
        *totals.entry(labels[row as usize]).or_insert(0.0) += f64::from(weights[row as usize]);
    }
    totals
}
