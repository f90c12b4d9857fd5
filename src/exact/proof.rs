//! The proof: disjoint cores, then windows that grow until one holds the whole problem.
//!
//! Each step depends only on the input, so the subset that it ends with does too.

use super::Pulse;
use super::critic::{kept, refute_by_lists, refute_exactly};
use super::encode::add_chain;
use super::model::Model;
use super::oll::{Effort, Oll, Outcome};
use super::packing::pack;
use super::sat::Sat;
use crate::neighbors::all_rows;
use crate::{Result, Stop};

/// Every needless term of a core makes all later questions harder.
const EFFORT: Effort = Effort {
    patience: usize::MAX,
    doubt_of_sites: 10,
    doubt_of_counts: 60,
};

/// Sizes that change how fast the proof is, and never make it wrong.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    /// The length of a neighbour list at first.
    pub neighbors: usize,
    /// The most friends that a probe drops.
    pub friends: usize,
    /// The sites of a window at first.
    pub window: usize,
    /// The conflicts after which a window is left, at first.
    pub patience: usize,
    /// The most literals in the solver, at which the proof gives up.
    pub volume: usize,
}

impl Plan {
    pub const USUAL: Self = Self {
        neighbors: 128,
        friends: 256,
        window: 32,
        patience: 100,
        volume: 1 << 25,
    };
}

/// The rows of a minimum consistent subset, unless the solver outgrows its memory. Some subset
/// must be consistent.
pub fn prove(
    model: &Model<'_>,
    plan: Plan,
    stop: &Stop,
    pulse: Pulse<'_>,
) -> Result<Option<Vec<usize>>> {
    let sites = model.sites();
    let mut oll = load(model, plan, stop, pulse)?;
    if !settle_windows(model, &mut oll, plan, pulse)? {
        return Ok(None);
    }
    let mut critic = |sat: &mut Sat, is_final: bool| {
        Ok(refute_by_lists(&model.ranks, sat) || is_final && refute_exactly(sites, sat)?)
    };
    if oll.settle(&all_rows(sites.len()), EFFORT, &mut critic, pulse)? != Outcome::Settled {
        return Ok(None);
    }
    let kept = kept(sites.len(), &oll.sat);
    assert_eq!(kept.len(), oll.ledger.bound(), "no term is owed");
    Ok(Some(sites.to_rows(&kept)))
}

fn load(model: &Model<'_>, plan: Plan, stop: &Stop, pulse: Pulse<'_>) -> Result<Oll> {
    let mut sat = Sat::new(model.chains.len(), stop)?;
    for chain in model
        .chains
        .iter()
        .filter(|chain| !chain.friends.is_empty())
    {
        pulse(0)?;
        if sat.volume() < plan.volume / 2 {
            add_chain(&mut sat, chain);
        }
    }
    model
        .classes
        .iter()
        .for_each(|class| add_chain(&mut sat, class));
    let cores = model.chains.iter().filter(|chain| chain.closed);
    let cores = cores.map(|chain| &chain.friends[..]).collect();
    let ledger = pack(&mut sat, model.chains.len(), cores, pulse)?;
    Ok(Oll::new(sat, ledger, plan.volume))
}

/// Covers the boundaries with overlapping windows, again and again: with larger windows when most
/// were settled, and otherwise with more patience. Returns false when memory runs out.
fn settle_windows(model: &Model<'_>, oll: &mut Oll, plan: Plan, pulse: Pulse<'_>) -> Result<bool> {
    let sites = model.sites();
    let mut centres = all_rows(sites.len());
    centres.retain(|&site| model.chains[site as usize].closed);
    let mut rng = fastrand::Rng::with_seed(0);
    let mut critic = |sat: &mut Sat, _| Ok(refute_by_lists(&model.ranks, sat));
    let (mut size, mut patience) = (plan.window, plan.patience);
    while size < sites.len() / 3 {
        rng.shuffle(&mut centres);
        let mut covered = vec![false; sites.len()];
        let (mut settled, mut hard) = (0, 0);
        for &centre in &centres {
            if covered[centre as usize] {
                continue;
            }
            let near = sites.nearest(&[centre], size)?.remove(0);
            let homes: Vec<u32> = near.iter().map(|neighbor| neighbor.row).collect();
            for &site in &homes[..size / 2] {
                covered[site as usize] = true;
            }
            match oll.settle(&homes, Effort { patience, ..EFFORT }, &mut critic, pulse)? {
                Outcome::Settled => settled += 1,
                Outcome::Hard => hard += 1,
                Outcome::Full => return Ok(false),
            }
        }
        if hard > settled {
            patience = patience.saturating_mul(2);
        } else {
            size *= 2;
        }
    }
    Ok(true)
}
