//! Cores that share no site. Each needs a kept site of its own, so their number is a lower bound.

use super::Pulse;
use super::ledger::{Ledger, Term};
use super::sat::{Literal, Sat};
use crate::Result;

pub struct Packing {
    used: Vec<bool>,
    pub count: usize,
}

impl Packing {
    pub fn new(sites: usize) -> Self {
        Self {
            used: vec![false; sites],
            count: 0,
        }
    }

    pub fn fits(&self, core: &[u32]) -> bool {
        core.iter().all(|&site| !self.used[site as usize])
    }

    pub fn add(&mut self, core: &[u32]) {
        core.iter()
            .for_each(|&site| self.used[site as usize] = true);
        self.count += 1;
    }
}

/// A ledger that has paid disjoint minimal parts of `cores`, smallest first.
pub fn pack(sat: &mut Sat, sites: usize, cores: Vec<&[u32]>, pulse: Pulse<'_>) -> Result<Ledger> {
    let possible = |core: &[u32]| {
        let mut core = core.to_vec();
        core.retain(|&site| !sat.is_never(Literal::of(site)));
        core
    };
    let mut cores: Vec<Vec<u32>> = cores.into_iter().map(possible).collect();
    cores.sort_by_key(Vec::len);
    let (mut packing, mut ledger) = (Packing::new(sites), Ledger::new(sites));
    for core in cores {
        let core = if packing.fits(&core) {
            shrink(sat, core)?
        } else {
            continue;
        };
        if !core.is_empty() {
            packing.add(&core);
            ledger.pay(core.iter().map(|&node| Term { node, level: 1 }).collect());
            pulse(packing.count)?;
        }
    }
    Ok(ledger)
}

/// Removes the sites that propagation shows a core can do without, last first.
fn shrink(sat: &mut Sat, mut core: Vec<u32>) -> Result<Vec<u32>> {
    let mut needed = Vec::new();
    while let Some(doubted) = core.pop() {
        if sat.deny(needed.iter().chain(&core).map(|&site| Literal::of(site)))? {
            needed.push(doubted);
        } else {
            core.retain(|&site| sat.is_blamed(Literal::of(site)));
        }
    }
    Ok(needed)
}
