//! Disjoint cores. Each needs a kept point of its own, so their number is a lower bound.

use super::limits::OnProgress;
use super::literal::Literal;
use super::objective::{Objective, Term};
use super::sat::SatSolver;
use crate::Result;

pub struct Packing {
    used: Vec<bool>,
    pub count: usize,
}

impl Packing {
    pub fn new(points: usize) -> Self {
        Self {
            used: vec![false; points],
            count: 0,
        }
    }

    pub fn fits(&self, core: &[u32]) -> bool {
        core.iter().all(|&point| !self.used[point as usize])
    }

    pub fn add(&mut self, core: &[u32]) {
        core.iter()
            .for_each(|&point| self.used[point as usize] = true);
        self.count += 1;
    }
}

/// Minimises `cores`, smallest first, and relaxes those that are disjoint in a new objective.
pub fn pack(
    sat: &mut SatSolver,
    points: usize,
    cores: Vec<&[u32]>,
    on_progress: OnProgress<'_>,
) -> Result<Objective> {
    let possible = |core: &[u32]| {
        let mut core = core.to_vec();
        core.retain(|&point| !sat.is_always_false(Literal::of(point)));
        core
    };
    let mut cores: Vec<Vec<u32>> = cores.into_iter().map(possible).collect();
    cores.sort_by_key(Vec::len);
    let (mut packing, mut objective) = (Packing::new(points), Objective::new(points));
    for core in cores {
        let core = if packing.fits(&core) {
            minimize(sat, core)?
        } else {
            continue;
        };
        if !core.is_empty() {
            packing.add(&core);
            objective.relax(core.iter().map(|&node| Term { node, level: 1 }).collect());
            on_progress(packing.count)?;
        }
    }
    Ok(objective)
}

/// Core minimisation by unit propagation: tries to remove each point, last first.
fn minimize(sat: &mut SatSolver, mut core: Vec<u32>) -> Result<Vec<u32>> {
    let mut needed = Vec::new();
    while let Some(candidate) = core.pop() {
        if sat.assume_false(needed.iter().chain(&core).map(|&point| Literal::of(point)))? {
            needed.push(candidate);
        } else {
            core.retain(|&point| sat.is_failed(Literal::of(point)));
        }
    }
    Ok(needed)
}
