//! Finds a row's nearest friends and its nearest enemies among some rows.

use super::task::Task;
use crate::data::sampling::by_class;
use crate::neighbors::{Collector, Engine, Nearest, Neighbor};
use crate::{Result, Stop};

/// From this many classes on, friends get a search of their own. They are then few and far apart,
/// and one search for both sides would measure every enemy that is nearer than the last friend.
const MANY_CLASSES: usize = 8;

pub struct SideSearch<'t, 'a> {
    task: Task<'t, 'a>,
    all: Engine<'a>,
    /// For each class, its members alone. Empty if the classes are few.
    of_classes: Vec<Engine<'a>>,
}

impl<'t, 'a> SideSearch<'t, 'a> {
    pub fn new(task: Task<'t, 'a>, members: &[u32], stop: &Stop) -> Result<Self> {
        let mut of_classes = Vec::new();
        if task.quota.fewest.len() >= MANY_CLASSES {
            for (_, members) in grouped(task, members) {
                of_classes.push(Engine::new(task.space, &members, stop)?);
            }
        }
        Ok(Self {
            task,
            all: Engine::new(task.space, members, stop)?,
            of_classes,
        })
    }

    /// The friends and the enemies of each row, nearest first. `start` gives a row's two collectors.
    pub fn find(
        &self,
        rows: &[u32],
        start: impl Fn(u32) -> [Nearest; 2] + Sync,
        stop: &Stop,
    ) -> Result<Vec<[Vec<Neighbor>; 2]>> {
        let search = |engine: &Engine<'a>, rows: &[u32], skipped: Option<usize>| {
            let start = |row: u32| {
                let mut sides = start(row);
                if let Some(side) = skipped {
                    sides[side] = Nearest::within(1, f64::NEG_INFINITY);
                }
                Sides::new(self.task, row, sides)
            };
            engine.map(&**self.task.space, rows, stop, start, |_, found| {
                found.sides.map(Nearest::into_sorted)
            })
        };
        if self.of_classes.is_empty() {
            return search(&self.all, rows, None);
        }
        let mut found = search(&self.all, rows, Some(0))?;
        for (engine, (positions, rows)) in self.of_classes.iter().zip(grouped(self.task, rows)) {
            for (at, [friends, _]) in positions.into_iter().zip(search(engine, &rows, Some(1))?) {
                found[at as usize][0] = friends;
            }
        }
        Ok(found)
    }
}

/// For each class, the positions of its rows among `rows`, and those rows.
fn grouped(task: Task<'_, '_>, rows: &[u32]) -> Vec<(Vec<u32>, Vec<u32>)> {
    let labels: Vec<u32> = rows.iter().map(|&row| task.labels[row as usize]).collect();
    let of_class = |positions: &[u32]| {
        (
            positions.to_vec(),
            positions.iter().map(|&at| rows[at as usize]).collect(),
        )
    };
    by_class(&labels, task.quota.fewest.len())
        .iter()
        .map(of_class)
        .collect()
}

/// Collects a row's friends and its enemies apart.
struct Sides<'a> {
    labels: &'a [u32],
    label: u32,
    unseen: Option<u32>,
    sides: [Nearest; 2],
}

impl<'a> Sides<'a> {
    fn new(task: Task<'a, '_>, row: u32, sides: [Nearest; 2]) -> Self {
        Self {
            labels: task.labels,
            label: task.labels[row as usize],
            unseen: (!task.sees_itself).then_some(row),
            sides,
        }
    }
}

impl Collector for Sides<'_> {
    #[inline]
    fn bound(&self) -> f64 {
        self.sides[0].bound().max(self.sides[1].bound())
    }

    #[inline]
    fn offer(&mut self, row: u32, distance: f64) {
        if Some(row) != self.unseen {
            self.sides[usize::from(self.labels[row as usize] != self.label)].offer(row, distance);
        }
    }
}
