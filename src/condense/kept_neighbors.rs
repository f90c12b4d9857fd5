//! Each row's first few kept rows, brought up to date a batch at a time.

use rayon::prelude::*;

use super::problem::{Problem, Ranked, View};
use crate::neighbors::{BLOCK, Collector};
use crate::{Result, Stop, memory};

pub struct KeptNeighbors {
    width: usize,
    /// `width` for each row, in order, padded with [`Ranked::END`].
    cells: Vec<Ranked>,
}

impl KeptNeighbors {
    /// Holds the voters and `spare` more for each judged row.
    pub fn new(problem: &Problem<'_>, kept: &[u32], spare: usize, stop: &Stop) -> Result<Self> {
        let width = problem.rule.voters + spare;
        let mut table = Self {
            width,
            cells: memory::filled(Ranked::END, problem.len() * width)?,
        };
        table.add(problem, kept, stop)?;
        Ok(table)
    }

    #[inline]
    pub fn row(&self, row: u32) -> &[Ranked] {
        &self.cells[row as usize * self.width..][..self.width]
    }

    #[inline]
    pub fn is_right(&self, problem: &Problem<'_>, row: u32) -> bool {
        let voters = &self.row(row)[..problem.rule.voters];
        voters
            .iter()
            .filter(|ranked| ranked.entry.is_friend())
            .count()
            >= problem.role(row).need.into()
    }

    /// The judged rows that the kept rows fail.
    pub fn wrong(&self, problem: &Problem<'_>) -> Vec<u32> {
        let rows = (0..problem.len() as u32)
            .into_par_iter()
            .with_min_len(1 << 14);
        rows.filter(|&row| problem.role(row).is_judged() && !self.is_right(problem, row))
            .collect()
    }

    /// Updates the lists with newly kept rows.
    pub fn add(&mut self, problem: &Problem<'_>, batch: &[u32], stop: &Stop) -> Result<()> {
        self.update(problem, batch, stop, |_| true)
    }

    /// Searches all of `kept` again for the rows that are `stale`.
    pub fn refresh(
        &mut self,
        problem: &Problem<'_>,
        kept: &[u32],
        stop: &Stop,
        stale: impl Fn(&[Ranked]) -> bool + Sync,
    ) -> Result<()> {
        self.update(problem, kept, stop, |cells| {
            let stale = stale(cells);
            if stale {
                cells.fill(Ranked::END);
            }
            stale
        })
    }

    fn update(
        &mut self,
        problem: &Problem<'_>,
        members: &[u32],
        stop: &Stop,
        wanted: impl Fn(&mut [Ranked]) -> bool + Sync,
    ) -> Result<()> {
        // Several blocks a task, so that the few rows of a refresh still fill tiles.
        const TASK: usize = 4 * BLOCK;
        let index = problem.index(members, stop)?;
        self.cells
            .par_chunks_mut(TASK * self.width)
            .enumerate()
            .try_for_each(|(task, cells)| {
                let (mut queries, mut slots) = (Vec::with_capacity(TASK), Vec::with_capacity(TASK));
                for (row, cells) in ((task * TASK) as u32..).zip(cells.chunks_mut(self.width)) {
                    if problem.role(row).is_judged() && wanted(cells) {
                        queries.push(row);
                        slots.push(Slots {
                            problem,
                            row,
                            view: None,
                            bound: reach(cells),
                            cells,
                        });
                    }
                }
                for (queries, slots) in queries.chunks(BLOCK).zip(slots.chunks_mut(BLOCK)) {
                    index.scan(&problem.space.probes(queries), slots, stop)?;
                }
                Ok(())
            })
    }
}

fn reach(cells: &[Ranked]) -> f64 {
    cells[cells.len() - 1].reach()
}

struct Slots<'a> {
    problem: &'a Problem<'a>,
    row: u32,
    /// Made at the first offer, since in late rounds most rows get none.
    view: Option<View<'a>>,
    bound: f64,
    cells: &'a mut [Ranked],
}

impl Collector for Slots<'_> {
    #[inline]
    fn bound(&self) -> f64 {
        self.bound
    }

    #[inline(always)]
    fn offer(&mut self, row: u32, distance: f64) {
        let view = self.view.get_or_insert_with(|| self.problem.view(self.row));
        let ranked = view.rank(row, distance);
        let mut at = self.cells.len() - 1;
        if ranked < self.cells[at] {
            while at > 0 && ranked < self.cells[at - 1] {
                self.cells[at] = self.cells[at - 1];
                at -= 1;
            }
            self.cells[at] = ranked;
            self.bound = reach(self.cells);
        }
    }
}
