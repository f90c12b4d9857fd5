//! The choice of the next neighbourhood, and of its size.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use super::cells::VoronoiCells;
use crate::exact::neighbor_lists::NeighborLists;

/// The number of Voronoi cells in the first neighbourhood, and in the smallest.
const FIRST_CELLS: f64 = 30.0;
const FEWEST_CELLS: f64 = 4.0;
/// At these rates the size converges to where about one subproblem in eight is too hard.
const GROWTH: f64 = 1.02;
const SHRINKAGE: f64 = 0.88;

/// The most points that are drawn from one cell. More cells do more good than more of each.
const MAX_DRAWN: usize = 32;
/// How many neighbours in other cells each free point is linked to.
const LINKS: usize = 6;

pub struct NeighborhoodChooser {
    /// How often each point was in the inner half of a neighbourhood.
    visits: Vec<u32>,
    cells: f64,
    rng: Rng,
}

impl NeighborhoodChooser {
    pub fn new(points: usize) -> Self {
        Self {
            visits: vec![0; points],
            cells: FIRST_CELLS,
            rng: Rng::with_seed(0),
        }
    }

    /// The free points of the next neighbourhood, ascending. It starts at the least visited cell,
    /// and grows by the cell with the most links to it, weighted by size.
    pub fn next(&mut self, neighbors: &NeighborLists<'_>, cells: &VoronoiCells) -> Vec<u32> {
        let mut seeds = cells.kept.clone();
        self.rng.shuffle(&mut seeds);
        seeds.sort_by_key(|&point| Reverse(self.visits[point as usize]));
        let mut frontier = AdjacentCells::new(self.visits.len());
        let (mut free, count) = (Vec::new(), self.cells as usize);
        for taken in 0..count {
            let Some(owner) = frontier.take(&mut seeds) else {
                break;
            };
            if taken < count / 2 {
                cells
                    .members(owner)
                    .iter()
                    .for_each(|&point| self.visits[point as usize] += 1);
            }
            let drawn = self.draw(owner, cells);
            let links = drawn.iter().flat_map(|&point| {
                let owners = neighbors.lists[point as usize]
                    .iter()
                    .map(|entry| cells.owner(entry.row()));
                owners.filter(|&other| other != owner).take(LINKS)
            });
            let weight =
                |other| 1.0 / (cells.members(other).len().min(MAX_DRAWN) + drawn.len()) as f32;
            frontier.link(links.collect(), weight, &mut self.rng);
            free.extend(drawn);
        }
        free.sort_unstable();
        free.dedup();
        free
    }

    /// A kept point and a sample of its cell.
    fn draw(&mut self, owner: u32, cells: &VoronoiCells) -> Vec<u32> {
        let others = cells
            .members(owner)
            .iter()
            .copied()
            .filter(|&point| point != owner);
        let mut drawn = self.rng.choose_multiple(others, MAX_DRAWN);
        drawn.push(owner);
        drawn
    }

    pub fn adapt(&mut self, was_solved: bool, kept: usize) {
        let rate = if was_solved { GROWTH } else { SHRINKAGE };
        self.cells = (self.cells * rate).min(kept as f64).max(FEWEST_CELLS);
    }
}

/// The cells next to a growing neighbourhood, scored by their links to it.
struct AdjacentCells {
    scores: Vec<f32>,
    is_taken: Vec<bool>,
    /// The bits of a score, a random number to break ties, and a cell. Outdated entries are skipped
    /// when popped.
    queue: BinaryHeap<(u32, u32, u32)>,
}

impl AdjacentCells {
    fn new(points: usize) -> Self {
        Self {
            scores: vec![0.0; points],
            is_taken: vec![false; points],
            queue: BinaryHeap::new(),
        }
    }

    fn link(&mut self, mut links: Vec<u32>, weight: impl Fn(u32) -> f32, rng: &mut Rng) {
        links.sort_unstable();
        for same in links.chunk_by(|a, b| a == b) {
            let score = &mut self.scores[same[0] as usize];
            *score += same.len() as f32 * weight(same[0]);
            self.queue.push((score.to_bits(), rng.u32(..), same[0]));
        }
    }

    /// The cell with the highest score that is not taken yet, or else the last such one of `seeds`.
    fn take(&mut self, seeds: &mut Vec<u32>) -> Option<u32> {
        loop {
            let cell = self.queue.pop().map(|top| top.2).or_else(|| seeds.pop())?;
            if !std::mem::replace(&mut self.is_taken[cell as usize], true) {
                return Some(cell);
            }
        }
    }
}
