//! How safe each row is under a subset that was chosen without it: for streams, and for data in parts.

use crate::neighbors::layout::order;
use crate::neighbors::{Collector, Engine, all_rows, has_tree};
use crate::space::Labelled;
use crate::{Error, Result, Stop, memory};

/// A friend and an enemy that differ by more than this factor count as differing by just this.
const CLEAR: f64 = 16.0;

/// For each row, its distance to the nearest friend in `kept`, with the margin of the safe rule,
/// over that to the nearest enemy. The row is safe if that is below one, and NaN marks a row
/// without a usable place. `is_far` drops the part of the margin that `far_from_origin` does.
pub fn audit(data: &Labelled<'_>, kept: &[u32], is_far: bool, stop: &Stop) -> Result<Vec<f64>> {
    if kept.iter().any(|&row| row as usize >= data.len()) {
        return Err(Error::Invalid("a kept row is out of range".into()));
    }
    let (margin, outcasts) = (data.space.margin()?, data.space.outcasts());
    let data = data.sketched(data.len() * kept.len().saturating_sub(2000), stop)?;
    let start = |row| Rivals {
        labels: &data.labels,
        label: data.label(row),
        stretch: 1.0 + margin.relative,
        slack: margin.slack(if is_far {
            0.0
        } else {
            data.space.exposure(row)
        }),
        friend: f64::INFINITY,
        enemy: f64::INFINITY,
    };
    let engine = Engine::new(&data.space, kept, stop)?;
    let mut rows = all_rows(data.len());
    if has_tree(&*data.space) {
        // Near rows then share their walks.
        order(&*data.space, &mut rows, stop)?;
    }
    let found = engine.map(&*data.space, &rows, stop, start, |_, found| found.ratio())?;
    let mut ratios = memory::filled(0.0, data.len())?;
    (rows.iter().zip(found)).for_each(|(&row, ratio)| ratios[row as usize] = ratio);
    for &row in outcasts.void.iter().chain(&outcasts.misread) {
        ratios[row as usize] = f64::NAN;
    }
    Ok(ratios)
}

struct Rivals<'a> {
    labels: &'a [u32],
    label: u32,
    stretch: f64,
    slack: f64,
    friend: f64,
    enemy: f64,
}

impl Rivals<'_> {
    fn ratio(&self) -> f64 {
        if self.friend < self.enemy {
            (self.friend / self.enemy).clamp(1.0 / CLEAR, 1.0_f64.next_down())
        } else if self.friend == self.enemy {
            1.0
        } else {
            (self.friend / self.enemy).clamp(1.0, CLEAR)
        }
    }
}

impl Collector for Rivals<'_> {
    fn bound(&self) -> f64 {
        self.friend
            .max(self.enemy)
            .min(CLEAR * self.friend.min(self.enemy))
    }

    fn offer(&mut self, row: u32, distance: f64) {
        if self.labels[row as usize] == self.label {
            self.friend = self.friend.min(distance * self.stretch + self.slack);
        } else {
            self.enemy = self.enemy.min(distance);
        }
    }
}
