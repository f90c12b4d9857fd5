//! The clauses that every window starts from, and the first disjoint cores.
//!
//! The rule alone is met locally by keeping nothing, so a proof of any core reaches across the
//! whole input. Probing does that work once: it gives each site near a boundary a small core, which
//! makes later reasoning local and subsumes the site's clauses for all farther enemies.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Pulse;
use super::ranks::{Entry, Ranks};
use super::sweep::{Chain, Sweep};
use crate::Result;
use crate::neighbors::all_rows;

/// The most clauses of the model that negate one site. The others are added when violated.
const MAX_CLAUSES: usize = 64;
/// The most list entries that probing visits.
const MAX_WORK: usize = 1 << 29;
/// A site is probed when an enemy is among this many of its neighbours.
const MAX_INLAND: usize = 64;
/// With an enemy this near, a failed probe is tried again with longer lists.
const SHORE: usize = 8;
/// How many lists are lengthened for each new try, and how many tries there are.
const TEAM: usize = 16;
const TRIES: usize = 6;

pub struct Model {
    pub chains: Vec<Chain>,
    /// Cores that share no site.
    pub disjoint: Vec<Vec<u32>>,
}

impl Model {
    /// No clause has more than `most` friends.
    pub fn new(ranks: &mut Ranks<'_>, most: usize, pulse: Pulse<'_>) -> Result<Self> {
        let mut sweep = Sweep::new(ranks);
        let mut chains = probe_all(ranks, &mut sweep, most, pulse)?;
        let disjoint = pack(ranks, &chains, &mut sweep, pulse)?;
        drop_subsumed(&mut chains, pulse)?;
        Ok(Self { chains, disjoint })
    }
}

/// Probes along the boundaries from their most mixed places, since a known core nearby ends a
/// probe early.
fn probe_all(
    ranks: &mut Ranks<'_>,
    sweep: &mut Sweep,
    most: usize,
    pulse: Pulse<'_>,
) -> Result<Vec<Chain>> {
    let count = ranks.lists.len();
    let first_enemy = |list: &Vec<Entry>| {
        let position = list.iter().position(|entry| !entry.is_friend());
        position.unwrap_or(usize::MAX)
    };
    let inland: Vec<usize> = ranks.lists.iter().map(first_enemy).collect();
    let mut is_due: Vec<bool> = inland.iter().map(|&rank| rank < MAX_INLAND).collect();
    let mut seeds = all_rows(count);
    seeds.retain(|&row| is_due[row as usize]);
    seeds.sort_by_cached_key(|&row| {
        let near = ranks.lists[row as usize].iter().take(TEAM);
        let friends = near.filter(|entry| entry.is_friend()).count();
        (inland[row as usize], (2 * friends).abs_diff(TEAM))
    });
    let mut chains = vec![Chain::default(); count];
    // A rough packing gives large inputs a bound long before the last probe.
    let mut rough = Packing::new(count);
    for seed in seeds {
        if !std::mem::take(&mut is_due[seed as usize]) {
            continue;
        }
        let mut queue = BinaryHeap::from([Reverse((0, seed))]);
        while let Some(Reverse((rank, row))) = queue.pop()
            && sweep.work < MAX_WORK
        {
            pulse(rough.count)?;
            let mut chain = sweep.probe(ranks, row, most);
            for _ in 0..if rank < SHORE { TRIES } else { 0 } {
                if chain.closed || sweep.stranded.is_empty() || !ranks.has_room() {
                    break;
                }
                // The product scatters equals, since a team that is spread out pushes furthest.
                let scatter = |site: u32| site.wrapping_mul(0x9e37_79b9);
                let team = &mut sweep.stranded;
                team.sort_by_key(|&site| (site != row, inland[site as usize], scatter(site)));
                for &site in team.iter().take(TEAM) {
                    pulse(0)?;
                    ranks.lengthen(site)?;
                }
                chain = sweep.probe(ranks, row, most);
            }
            if chain.closed {
                if rough.fits(&chain.friends) {
                    rough.add(&chain.friends);
                }
                for entry in ranks.lists[row as usize].iter().take(2 * TEAM) {
                    if std::mem::take(&mut is_due[entry.row() as usize]) {
                        queue.push(Reverse((inland[entry.row() as usize], entry.row())));
                    }
                }
            }
            chains[row as usize] = chain;
        }
    }
    Ok(chains)
}

/// Cores that share no site. Their number is a lower bound.
struct Packing {
    used: Vec<bool>,
    count: usize,
}

impl Packing {
    fn new(sites: usize) -> Self {
        Self {
            used: vec![false; sites],
            count: 0,
        }
    }

    fn fits(&self, core: &[u32]) -> bool {
        core.iter().all(|&site| !self.used[site as usize])
    }

    fn add(&mut self, core: &[u32]) {
        core.iter()
            .for_each(|&site| self.used[site as usize] = true);
        self.count += 1;
    }
}

/// Disjoint minimal cores, smallest first.
fn pack(
    ranks: &Ranks<'_>,
    chains: &[Chain],
    sweep: &mut Sweep,
    pulse: Pulse<'_>,
) -> Result<Vec<Vec<u32>>> {
    let mut closed: Vec<&Chain> = chains.iter().filter(|chain| chain.closed).collect();
    closed.sort_by_key(|chain| chain.friends.len());
    let (mut packing, mut cores) = (Packing::new(chains.len()), Vec::new());
    for chain in closed {
        if packing.fits(&chain.friends) {
            let core = sweep.shrink(ranks, chain.friends.clone(), pulse)?;
            packing.add(&core);
            cores.push(core);
            pulse(packing.count)?;
        }
    }
    Ok(cores)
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
