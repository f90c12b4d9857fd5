//! A chain for each site near a boundary, as far as the work allows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::Pulse;
use super::packing::Packing;
use super::ranks::{Entry, Ranks};
use super::sweep::{Chain, Sweep};
use crate::Result;
use crate::neighbors::all_rows;

/// With an enemy this near, a failed probe is tried again with longer lists.
const SHORE: usize = 8;
/// Sites are probed in bands, by the rank of their first enemy. Each band ends once probing has
/// visited so many list entries in all, so a large input spends its work on the shore.
const BANDS: [(Range<usize>, usize); 2] = [(0..SHORE, 1 << 29), (SHORE..64, 1 << 28)];
/// How many lists are lengthened for each new try, and how many tries there are.
const TEAM: usize = 16;
const TRIES: usize = 6;

/// No chain has more than `most` friends.
pub fn probe_all(ranks: &mut Ranks<'_>, most: usize, pulse: Pulse<'_>) -> Result<Vec<Chain>> {
    let first_enemy = |list: &Vec<Entry>| {
        list.iter()
            .position(|entry| !entry.is_friend())
            .unwrap_or(usize::MAX)
    };
    let mut prober = Prober {
        inland: ranks.lists.iter().map(first_enemy).collect(),
        sweep: Sweep::new(ranks),
        chains: vec![Chain::default(); ranks.lists.len()],
        rough: Packing::new(ranks.lists.len()),
        ranks,
        most,
    };
    for (band, work) in BANDS {
        prober.walk(band, work, pulse)?;
    }
    Ok(prober.chains)
}

struct Prober<'r, 'a> {
    ranks: &'r mut Ranks<'a>,
    /// The rank of each site's first enemy.
    inland: Vec<usize>,
    sweep: Sweep,
    most: usize,
    chains: Vec<Chain>,
    /// Gives large inputs a bound long before the last probe.
    rough: Packing,
}

impl Prober<'_, '_> {
    /// Walks along the boundaries, since a known core nearby ends a probe early.
    fn walk(&mut self, band: Range<usize>, work: usize, pulse: Pulse<'_>) -> Result<()> {
        let mut is_due: Vec<bool> = self.inland.iter().map(|rank| band.contains(rank)).collect();
        for seed in self.most_mixed_first(&is_due) {
            if !std::mem::take(&mut is_due[seed as usize]) {
                continue;
            }
            let mut queue = BinaryHeap::from([Reverse((0, seed))]);
            while let Some(Reverse((rank, site))) = queue.pop()
                && self.sweep.work < work
            {
                pulse(self.rough.count)?;
                let chain = self.probe(site, if rank < SHORE { TRIES } else { 0 }, pulse)?;
                if chain.closed {
                    if self.rough.fits(&chain.friends) {
                        self.rough.add(&chain.friends);
                    }
                    let near = self.ranks.lists[site as usize]
                        .iter()
                        .take(2 * TEAM)
                        .map(|entry| entry.row());
                    let due = near.filter(|&other| std::mem::take(&mut is_due[other as usize]));
                    queue.extend(due.map(|other| Reverse((self.inland[other as usize], other))));
                }
                self.chains[site as usize] = chain;
            }
        }
        Ok(())
    }

    fn most_mixed_first(&self, is_due: &[bool]) -> Vec<u32> {
        let mut seeds = all_rows(is_due.len());
        seeds.retain(|&site| is_due[site as usize]);
        seeds.sort_by_cached_key(|&site| {
            let near = self.ranks.lists[site as usize].iter().take(TEAM);
            let friends = near.filter(|entry| entry.is_friend()).count();
            (self.inland[site as usize], (2 * friends).abs_diff(TEAM))
        });
        seeds
    }

    /// Where a probe runs off the end of some lists, lengthens them and tries again.
    fn probe(&mut self, site: u32, tries: usize, pulse: Pulse<'_>) -> Result<Chain> {
        let mut chain = self.sweep.probe(self.ranks, site, self.most);
        for _ in 0..tries {
            let team = &mut self.sweep.stranded;
            if chain.closed || team.is_empty() || !self.ranks.has_room() {
                break;
            }
            // The product scatters equals, since a team that is spread out pushes furthest.
            let scatter = |other: u32| other.wrapping_mul(0x9e37_79b9);
            team.sort_by_key(|&other| (other != site, self.inland[other as usize], scatter(other)));
            for &other in team.iter().take(TEAM) {
                pulse(0)?;
                self.ranks.lengthen(other)?;
            }
            chain = self.sweep.probe(self.ranks, site, self.most);
        }
        Ok(chain)
    }
}
