//! The proof: disjoint cores, then windows that grow until one holds the whole problem.
//!
//! Each step depends only on the input, so the subset that it ends with does too.

use super::Pulse;
use super::ledger::{Ledger, Term};
use super::model::Model;
use super::ranks::Ranks;
use super::sites::Sites;
use super::window::{Outcome, Window};
use crate::neighbors::all_rows;
use crate::space::Labelled;
use crate::{Result, Stop};

/// The most distinct rows, and the most coordinates, that are modelled.
const MAX_SITES: usize = 1 << 19;
const MAX_COORDS: usize = 1 << 26;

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
    /// The most literals in one solver, at which the proof gives up.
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

/// A minimum consistent subset of `firsts`, the first rows of each place, unless it is too large
/// to model. Some subset must be consistent.
pub fn prove(
    data: &Labelled<'_>,
    firsts: &[usize],
    plan: Plan,
    stop: &Stop,
    pulse: Pulse<'_>,
) -> Result<Option<Vec<usize>>> {
    pulse(data.classes)?;
    if firsts.len() > MAX_SITES || firsts.len().saturating_mul(data.space.width()) > MAX_COORDS {
        return Ok(None);
    }
    let sites = Sites::new(data, firsts, stop)?;
    let mut ranks = Ranks::new(&sites, plan.neighbors, pulse)?;
    let model = Model::new(&mut ranks, plan.friends, pulse)?;
    let mut ledger = Ledger::new(sites.len());
    for core in &model.disjoint {
        ledger.pay(core.iter().map(|&node| Term { node, level: 1 }).collect());
    }
    if !tile(&ranks, &model, &mut ledger, plan, stop, pulse)? {
        return Ok(None);
    }
    let everywhere = all_rows(sites.len());
    let mut whole = Window::new(&ranks, &model, &mut ledger, &everywhere, plan.volume, stop)?;
    let Outcome::Settled(kept) = whole.settle(usize::MAX, pulse)? else {
        return Ok(None);
    };
    assert_eq!(kept.len(), ledger.bound(), "no term is owed");
    let row = |&site: &u32| sites.source[site as usize] as usize;
    let mut rows: Vec<usize> = kept.iter().map(row).collect();
    rows.sort_unstable();
    Ok(Some(rows))
}

/// Covers the boundaries with overlapping windows, again and again: with larger windows when most
/// were settled, and otherwise with more patience. Returns false when memory runs out.
fn tile(
    ranks: &Ranks<'_>,
    model: &Model,
    ledger: &mut Ledger,
    plan: Plan,
    stop: &Stop,
    pulse: Pulse<'_>,
) -> Result<bool> {
    let sites = ranks.sites;
    let mut centres = all_rows(sites.len());
    centres.retain(|&site| model.chains[site as usize].closed);
    let mut rng = fastrand::Rng::with_seed(0);
    let (mut size, mut patience) = (plan.window, plan.patience);
    while size < sites.len() / 3 {
        rng.shuffle(&mut centres);
        let mut covered = vec![false; sites.len()];
        let (mut windows, mut hard) = (0, 0);
        for &centre in &centres {
            if covered[centre as usize] {
                continue;
            }
            let near = sites.nearest(&[centre], size)?.remove(0);
            let homes: Vec<u32> = near.iter().map(|neighbor| neighbor.row).collect();
            for &site in &homes[..size / 2] {
                covered[site as usize] = true;
            }
            windows += 1;
            match Window::new(ranks, model, ledger, &homes, plan.volume, stop)?
                .settle(patience, pulse)?
            {
                Outcome::Settled(_) => {}
                Outcome::Hard => hard += 1,
                Outcome::Full => return Ok(false),
            }
        }
        if hard * 2 > windows {
            patience = patience.saturating_mul(2);
        } else {
            size *= 2;
        }
    }
    Ok(true)
}
