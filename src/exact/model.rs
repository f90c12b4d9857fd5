//! The clauses that the proof and every patch start from.
//!
//! The rule alone is met locally by keeping nothing, so a proof of any core reaches across the
//! whole input. Probing does that work once: it gives each site near a boundary a small core, which
//! makes later reasoning local and subsumes the site's clauses for all farther enemies.

use super::Pulse;
use super::probe::probe_all;
use super::proof::Plan;
use super::ranks::Ranks;
use super::sites::Sites;
use super::sweep::Chain;
use crate::neighbors::all_rows;
use crate::space::Labelled;
use crate::{Result, Stop};

/// The most distinct rows, and the most coordinates, that are modelled.
const MAX_SITES: usize = 1 << 19;
const MAX_COORDS: usize = 1 << 26;

/// The most clauses of the model that negate one site. The others are added when violated.
const MAX_CLAUSES: usize = 64;

pub struct Model<'a> {
    pub(super) ranks: Ranks<'a>,
    /// The chain of each site, which is empty far from a boundary.
    pub(super) chains: Vec<Chain>,
    /// Each class is a core.
    pub(super) classes: Vec<Chain>,
}

impl<'a> Model<'a> {
    /// The model of `firsts`, the first rows of each place, unless it would be too large.
    pub fn new(
        data: &Labelled<'a>,
        firsts: &[usize],
        plan: Plan,
        stop: &Stop,
        pulse: Pulse<'_>,
    ) -> Result<Option<Self>> {
        pulse(data.classes)?;
        if firsts.len() > MAX_SITES || firsts.len().saturating_mul(data.space.width()) > MAX_COORDS
        {
            return Ok(None);
        }
        let mut ranks = Ranks::new(Sites::new(data, firsts, stop)?, plan.neighbors, pulse)?;
        let mut chains = probe_all(&mut ranks, plan.friends, pulse)?;
        drop_subsumed(&mut chains, pulse)?;
        let classes = class_cores(&ranks.sites);
        Ok(Some(Self {
            ranks,
            chains,
            classes,
        }))
    }

    pub(super) fn sites(&self) -> &Sites<'a> {
        &self.ranks.sites
    }

    pub(super) fn all_chains(&self) -> impl Iterator<Item = &Chain> {
        self.chains.iter().chain(&self.classes)
    }
}

fn class_cores(sites: &Sites<'_>) -> Vec<Chain> {
    let empty = Chain {
        closed: true,
        ..Chain::default()
    };
    let mut classes = vec![empty; sites.class_sizes.len()];
    for site in all_rows(sites.len()) {
        classes[sites.label(site) as usize].friends.push(site);
    }
    classes.retain(|class| !class.friends.is_empty());
    classes
}

/// Keeps the shortest clauses against each enemy, without those that a shorter one implies.
fn drop_subsumed(chains: &mut [Chain], pulse: Pulse<'_>) -> Result<()> {
    let mut waiting: Vec<_> = chains
        .iter_mut()
        .map(|chain| std::mem::take(&mut chain.enemies).into_iter().peekable())
        .collect();
    let mut against: Vec<Vec<(u32, u32)>> = vec![Vec::new(); chains.len()];
    let mut marks = vec![false; chains.len()];
    let mut owners = all_rows(chains.len());
    let deepest = chains.iter().map(|chain| chain.friends.len()).max();
    for depth in 1..=deepest.unwrap_or(0) as u32 {
        owners.retain(|&owner| waiting[owner as usize].peek().is_some());
        for (turn, &owner) in owners.iter().enumerate() {
            if turn % 256 == 0 {
                pulse(0)?;
            }
            let at = owner as usize;
            if waiting[at].peek().is_some_and(|next| next.0 > depth) {
                continue;
            }
            let mark = |marks: &mut [bool], chain: &Chain, value| {
                let friends = &chain.friends[..depth as usize];
                friends.iter().for_each(|&row| marks[row as usize] = value);
            };
            mark(&mut marks, &chains[at], true);
            while let Some((_, enemy)) = waiting[at].next_if(|next| next.0 == depth) {
                let implies = |&(other, depth): &(u32, u32)| {
                    marks[other as usize] && {
                        let friends = &chains[other as usize].friends[..depth as usize];
                        friends.iter().rev().all(|&row| marks[row as usize])
                    }
                };
                let known = &mut against[enemy as usize];
                if known.len() < MAX_CLAUSES && !known.iter().any(implies) {
                    known.push((owner, depth));
                    chains[at].enemies.push((depth, enemy));
                }
            }
            mark(&mut marks, &chains[at], false);
        }
    }
    Ok(())
}
