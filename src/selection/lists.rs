//! For one epoch: each row's nearest friends and enemies among the kept rows and the candidates.

use rayon::prelude::*;

use super::sides::SideSearch;
use super::task::Task;
use crate::neighbors::{Nearest, Neighbor};
use crate::util::lists::Lists;
use crate::{Result, Stop, memory};

/// A list reaches this many kept rows past the one that decides, since those may be swapped out.
const SPARE: usize = 2;

/// A list holds at most this many candidates for each kept row that it reaches.
const CANDIDATES_PER_LISTED: usize = 16;

/// A candidate whose squared distance is this many times that of a row's nearer side cannot change
/// the row's loss by much. Leaving it out spares a row deep within its class most of the search.
const HORIZON: f64 = 16.0;

/// Rows are listed this many at a time, so that only their compact form is held for all.
const CHUNK: usize = 8192;

/// A member of the pool, at a squared distance in the unit of the row that lists it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Entry {
    pub slot: u32,
    pub key: f32,
}

pub struct Neighbors {
    /// The row in each slot: the kept rows, then the candidates.
    pub pool: Vec<u32>,
    pub weights: Vec<f32>,
    /// The friends and then the enemies of each scored row, nearest first. Each list ends with the
    /// slot after the pool's last, which stands for all that are farther.
    pub lists: Lists<Entry>,
}

impl Neighbors {
    /// The `scored` rows are in ascending order, each with its weight in the loss.
    pub fn find(
        task: Task<'_, '_>,
        (scored, weights): (&[u32], &[f32]),
        kept: &[u32],
        candidates: &[u32],
        stop: &Stop,
    ) -> Result<Self> {
        let pool = [kept, candidates].concat();
        let mut slots = vec![0; task.labels.len()];
        (0..)
            .zip(&pool)
            .for_each(|(slot, &row)| slots[row as usize] = slot);
        let depths = task.ranks().map(|rank| rank + SPARE);
        let most = depths.map(|depth| depth * CANDIDATES_PER_LISTED);
        // The lists, as they grow and once more the other way round.
        memory::ensure(3 * scored.len() * pool.len().min(most[0]) * size_of::<Entry>())?;
        let (of_kept, of_candidates) = (
            SideSearch::new(task, kept, stop)?,
            SideSearch::new(task, candidates, stop)?,
        );
        let mut lists = Lists::new();
        let horizon = HORIZON.powf(task.space.power() / 2.0);
        for rows in scored.chunks(CHUNK) {
            let near = of_kept.find(rows, |_| depths.map(Nearest::new), stop)?;
            let near = |row: u32| &near[rows.partition_point(|&other| other < row)];
            let start = |row| {
                let reach = [0, 1].map(|side| reach(&near(row)[side], depths[side]));
                let horizon = horizon * reach[0].min(reach[1]);
                let within = |side: usize| Nearest::within(most[side], reach[side].min(horizon));
                [0, 1].map(within)
            };
            let found = of_candidates.find(rows, start, stop)?;
            let merge = |(&row, found)| {
                entries(
                    task,
                    row,
                    [near(row), found],
                    depths,
                    &slots,
                    pool.len() as u32,
                )
            };
            for sides in rows.par_iter().zip(&found).map(merge).collect::<Vec<_>>() {
                sides.iter().for_each(|list| lists.push(list));
            }
        }
        Ok(Self {
            pool,
            weights: weights.to_vec(),
            lists,
        })
    }
}

/// No kept row that is missing from `near` is nearer than this.
fn reach(near: &[Neighbor], depth: usize) -> f64 {
    near.get(depth - 1)
        .map_or(f64::INFINITY, |last| last.distance())
}

/// Merges what a row `found` among the kept rows and among the candidates.
fn entries(
    task: Task<'_, '_>,
    row: u32,
    found: [&[Vec<Neighbor>; 2]; 2],
    depths: [usize; 2],
    slots: &[u32],
    beyond: u32,
) -> [Vec<Entry>; 2] {
    // A margin is a ratio, so each row may have its own unit, in which single precision suffices.
    let firsts = found[0].iter().filter_map(|side| side.first());
    let unit = firsts.map(|first| first.distance()).fold(0.0, f64::max);
    let unit = if unit > 0.0 { unit } else { 1.0 };
    let (margin, exponent) = (task.margin, 2.0 / task.space.power());
    let slack = margin.slack_of(&**task.space, row);
    let key = |side: usize, distance: f64| {
        let reach = [distance * (1.0 + margin.relative) + slack, distance][side] / unit;
        match exponent {
            1.0 => reach as f32,
            2.0 => (reach * reach) as f32,
            _ => reach.powf(exponent) as f32,
        }
    };
    [0, 1].map(|side| {
        let entry = |near: &Neighbor| Entry {
            slot: slots[near.row as usize],
            key: key(side, near.distance()),
        };
        let mut list = Vec::with_capacity(found[0][side].len() + found[1][side].len() + 1);
        list.extend(found[0][side].iter().chain(&found[1][side]).map(entry));
        list.sort_by_key(|entry| entry.key.to_bits());
        // A row that loses all its listed friends may have no other. If it were taken to have one
        // just as near, a whole cluster's prototypes could go at no cost. `max_size` counts its
        // errors anew after each epoch, and keeps the best.
        let key = match side == 0 && !task.sees_itself {
            true => f32::INFINITY,
            false => key(side, reach(&found[0][side], depths[side])),
        };
        list.push(Entry { slot: beyond, key });
        list
    })
}
