//! The distance from each query to each class, and the two features that calibration takes from it.

use crate::data::sampling::by_class;
use crate::neighbors::{Engine, Nearest, Neighbor};
use crate::space::{Shared, Space};
use crate::{InputError, Result, Stop, memory};

/// For each query, the distance to each class's nearest prototype, and the nearest class.
pub(crate) struct ClassDistances {
    /// Query after query; infinite for a class without a prototype.
    pub distances: Vec<f64>,
    pub winners: Vec<u32>,
    pub classes: usize,
    /// As [`Space::power`].
    pub power: f64,
}

impl ClassDistances {
    /// `members` are rows of `space`, with `labels` below `classes`. Of members at one distance
    /// the earlier row is nearer, so the winner is the class of the nearest neighbour.
    pub fn new(
        space: &Shared<'_>,
        members: &[u32],
        (labels, classes): (&[u32], usize),
        (queries, rows): (&dyn Space, &[u32]),
        stop: &Stop,
    ) -> Result<Self> {
        if members.is_empty()
            || labels.len() != members.len()
            || labels.iter().any(|&label| label as usize >= classes)
        {
            return Err(InputError::UnlabelledPoints { classes }.into());
        }
        let mut distances = memory::filled(f64::INFINITY, rows.len().saturating_mul(classes))?;
        let mut winners: Vec<Option<(Neighbor, u32)>> = memory::filled(None, rows.len())?;
        let groups = by_class(labels, classes);
        for (class, group) in (0..).zip(groups.iter()).filter(|group| !group.1.is_empty()) {
            let group: Vec<u32> = group.iter().map(|&at| members[at as usize]).collect();
            let finish = |_, near: Nearest| near.into_sorted()[0];
            let engine = Engine::new(space, &group, stop)?;
            let found = engine.map(queries, rows, stop, |_| Nearest::new(1), finish)?;
            let of_rows = distances.chunks_mut(classes).zip(&mut winners);
            for ((of_row, winner), near) in of_rows.zip(found) {
                of_row[class as usize] = near.distance();
                *winner = Some(winner.map_or((near, class), |best| best.min((near, class))));
            }
        }
        Ok(Self {
            distances,
            winners: winners.iter().flatten().map(|winner| winner.1).collect(),
            classes,
            power: space.power(),
        })
    }

    /// The distances and the winner of each query.
    pub(super) fn rows(&self) -> impl Iterator<Item = (&[f64], usize)> {
        let winners = self.winners.iter().map(|&winner| winner as usize);
        self.distances.chunks(self.classes).zip(winners)
    }
}

/// A class's margin against the nearest class: from zero to one. The `exponent`-th powers of the
/// distances are squares.
pub(super) fn margin(least: f64, distance: f64, exponent: f64) -> f64 {
    let ratio = if distance > least {
        squared(least / distance, exponent)
    } else {
        1.0
    };
    (1.0 - ratio) / (1.0 + ratio)
}

/// How much a class's squared distance exceeds that of the nearest class.
pub(super) fn gap(least: f64, distance: f64, exponent: f64) -> f64 {
    (squared(distance, exponent) - squared(least, exponent)).max(0.0)
}

fn squared(distance: f64, exponent: f64) -> f64 {
    if exponent == 1.0 {
        distance
    } else {
        distance.powf(exponent)
    }
}
