//! Disjoint cores. Each needs a kept point of its own, so their number is a lower bound.

use super::core_log::CoreLog;
use super::derivation::Source;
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
    mut cores: Vec<(&[u32], Source)>,
    log: &mut dyn CoreLog,
    on_progress: OnProgress<'_>,
) -> Result<Objective> {
    let possible = |sat: &SatSolver, core: &[u32]| {
        let mut core = core.to_vec();
        core.retain(|&point| !sat.is_always_false(Literal::of(point)));
        core
    };
    cores.sort_by_cached_key(|(core, _)| possible(sat, core).len());
    let (mut packing, mut objective) = (Packing::new(points), Objective::new(points));
    for (given, source) in cores {
        let core = possible(sat, given);
        if !packing.fits(&core) {
            continue;
        }
        sat.trace_known_core(given.iter().map(|&point| Literal::of(point)), source);
        let core = minimize(sat, core)?;
        if !core.is_empty() {
            packing.add(&core);
            let term = |&node: &u32| (Term { node, level: 1 }, Literal::of(node));
            let terms: Vec<_> = core.iter().map(term).collect();
            log.record(sat, &terms)?;
            objective.relax(terms.into_iter().map(|(term, _)| term).collect());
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
