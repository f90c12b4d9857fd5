//! Where the next patch lies, and how large it is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use super::cells::Cells;
use crate::exact::ranks::Ranks;

/// The cells of the first patch, and of the smallest.
const FIRST_CELLS: f64 = 30.0;
const FEWEST_CELLS: f64 = 4.0;
/// At these rates the size settles where about one patch in eight is too hard.
const GROWTH: f64 = 1.02;
const SHRINKAGE: f64 = 0.88;

/// The most sites that are drawn from one cell. More cells do more good than more of each.
const MAX_DRAWN: usize = 32;
/// How many sites of other cells each free site pulls at.
const LINKS: usize = 6;

pub struct Regions {
    /// How often each site was in the inner half of a patch.
    visits: Vec<u32>,
    cells: f64,
    rng: Rng,
}

impl Regions {
    pub fn new(sites: usize) -> Self {
        Self {
            visits: vec![0; sites],
            cells: FIRST_CELLS,
            rng: Rng::with_seed(0),
        }
    }

    /// The free sites of the next patch, ascending. It starts at the least visited cell, and grows
    /// by the cell that is most entangled with it.
    pub fn next(&mut self, ranks: &Ranks<'_>, cells: &Cells) -> Vec<u32> {
        let mut seeds = cells.kept.clone();
        self.rng.shuffle(&mut seeds);
        seeds.sort_by_key(|&site| Reverse(self.visits[site as usize]));
        let mut rim = Rim::new(self.visits.len());
        let (mut free, count) = (Vec::new(), self.cells as usize);
        for taken in 0..count {
            let Some(owner) = rim.take(&mut seeds) else {
                break;
            };
            if taken < count / 2 {
                cells
                    .members(owner)
                    .iter()
                    .for_each(|&site| self.visits[site as usize] += 1);
            }
            let drawn = self.draw(owner, cells);
            let links = drawn.iter().flat_map(|&site| {
                let owners = ranks.lists[site as usize]
                    .iter()
                    .map(|entry| cells.owner(entry.row()));
                owners.filter(|&other| other != owner).take(LINKS)
            });
            let weight =
                |other| 1.0 / (cells.members(other).len().min(MAX_DRAWN) + drawn.len()) as f32;
            rim.pull(links.collect(), weight, &mut self.rng);
            free.extend(drawn);
        }
        free.sort_unstable();
        free.dedup();
        free
    }

    /// A kept site and a sample of its cell.
    fn draw(&mut self, owner: u32, cells: &Cells) -> Vec<u32> {
        let others = cells
            .members(owner)
            .iter()
            .copied()
            .filter(|&site| site != owner);
        let mut drawn = self.rng.choose_multiple(others, MAX_DRAWN);
        drawn.push(owner);
        drawn
    }

    pub fn adapt(&mut self, was_solved: bool, kept: usize) {
        let rate = if was_solved { GROWTH } else { SHRINKAGE };
        self.cells = (self.cells * rate).min(kept as f64).max(FEWEST_CELLS);
    }
}

/// The cells around a growing patch.
struct Rim {
    pulls: Vec<f32>,
    is_taken: Vec<bool>,
    /// A pull as bits, a lot to break ties, and a cell. Older pulls of a cell stay behind.
    queue: BinaryHeap<(u32, u32, u32)>,
}

impl Rim {
    fn new(sites: usize) -> Self {
        Self {
            pulls: vec![0.0; sites],
            is_taken: vec![false; sites],
            queue: BinaryHeap::new(),
        }
    }

    fn pull(&mut self, mut links: Vec<u32>, weight: impl Fn(u32) -> f32, rng: &mut Rng) {
        links.sort_unstable();
        for same in links.chunk_by(|a, b| a == b) {
            let pull = &mut self.pulls[same[0] as usize];
            *pull += same.len() as f32 * weight(same[0]);
            self.queue.push((pull.to_bits(), rng.u32(..), same[0]));
        }
    }

    /// The new cell that is pulled hardest, or else the last new one of `seeds`.
    fn take(&mut self, seeds: &mut Vec<u32>) -> Option<u32> {
        loop {
            let cell = self.queue.pop().map(|top| top.2).or_else(|| seeds.pop())?;
            if !std::mem::replace(&mut self.is_taken[cell as usize], true) {
                return Some(cell);
            }
        }
    }
}
