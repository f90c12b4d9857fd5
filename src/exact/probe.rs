//! Probing: finds a core and clauses for each point near a class boundary, within a work budget.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::chain::Chain;
use super::limits::{Limits, OnProgress};
use super::neighbor_lists::{NeighborEntry, NeighborLists};
use super::packing::Packing;
use super::propagation::{ProbeRecord, Propagator};
use crate::neighbors::all_rows;
use crate::{Result, Stop};

/// A point is on the boundary if an enemy is among this many nearest neighbours. If its probe finds
/// no core, it is tried again with longer lists.
const BOUNDARY_RANK: usize = 8;
/// Points are probed in bands, by the rank of their nearest enemy. Each band ends once probing has
/// visited so many list entries in all, so a large input spends its budget on the boundary.
const BANDS: [(Range<usize>, usize); 2] =
    [(0..BOUNDARY_RANK, 1 << 29), (BOUNDARY_RANK..64, 1 << 28)];
/// How many lists are lengthened for each retry, and how many retries there are.
const LISTS_PER_RETRY: usize = 16;
const RETRIES: usize = 6;

/// The chain and the record of each point.
pub fn probe_all(
    neighbors: &mut NeighborLists<'_>,
    limits: Limits,
    stop: &Stop,
    on_progress: OnProgress<'_>,
) -> Result<(Vec<Chain>, Vec<ProbeRecord>)> {
    let first_enemy = |list: &Vec<NeighborEntry>| {
        list.iter()
            .position(|entry| !entry.is_friend())
            .unwrap_or(usize::MAX)
    };
    let mut prober = Prober {
        enemy_rank: neighbors.lists.iter().map(first_enemy).collect(),
        propagator: Propagator::new(neighbors),
        chains: vec![Chain::default(); neighbors.lists.len()],
        packing: Packing::new(neighbors.lists.len()),
        neighbors,
        limits,
        stop,
    };
    for (band, work) in BANDS {
        prober.probe_band(band, work, on_progress)?;
    }
    Ok((prober.chains, prober.propagator.into_records()))
}

struct Prober<'r, 'a> {
    neighbors: &'r mut NeighborLists<'a>,
    /// The rank of each point's nearest enemy in its list.
    enemy_rank: Vec<usize>,
    propagator: Propagator,
    limits: Limits,
    stop: &'r Stop,
    chains: Vec<Chain>,
    /// A greedy packing of the cores so far. It gives large inputs a bound long before the last
    /// probe.
    packing: Packing,
}

impl Prober<'_, '_> {
    /// Probes the points of one band. It goes from neighbour to neighbour along the boundaries,
    /// since a known core nearby ends a probe early.
    fn probe_band(
        &mut self,
        band: Range<usize>,
        work: usize,
        on_progress: OnProgress<'_>,
    ) -> Result<()> {
        let mut is_pending: Vec<bool> = self
            .enemy_rank
            .iter()
            .map(|rank| band.contains(rank))
            .collect();
        for seed in self.most_mixed_first(&is_pending) {
            if !std::mem::take(&mut is_pending[seed as usize]) {
                continue;
            }
            let mut queue = BinaryHeap::from([Reverse((0, seed))]);
            while let Some(Reverse((rank, point))) = queue.pop()
                && self.propagator.work < work
                && self.stop.elapsed() < self.limits.probe_until
            {
                on_progress(self.packing.count)?;
                let chain = self.probe(
                    point,
                    if rank < BOUNDARY_RANK { RETRIES } else { 0 },
                    on_progress,
                )?;
                if chain.is_core {
                    if self.packing.fits(&chain.friends) {
                        self.packing.add(&chain.friends);
                    }
                    let near = self.neighbors.lists[point as usize]
                        .iter()
                        .take(2 * LISTS_PER_RETRY)
                        .map(|entry| entry.row());
                    let pending =
                        near.filter(|&other| std::mem::take(&mut is_pending[other as usize]));
                    queue.extend(
                        pending.map(|other| Reverse((self.enemy_rank[other as usize], other))),
                    );
                }
                self.chains[point as usize] = chain;
            }
        }
        Ok(())
    }

    fn most_mixed_first(&self, is_pending: &[bool]) -> Vec<u32> {
        let mut seeds = all_rows(is_pending.len());
        seeds.retain(|&point| is_pending[point as usize]);
        seeds.sort_by_cached_key(|&point| {
            let near = self.neighbors.lists[point as usize]
                .iter()
                .take(LISTS_PER_RETRY);
            let friends = near.filter(|entry| entry.is_friend()).count();
            (
                self.enemy_rank[point as usize],
                (2 * friends).abs_diff(LISTS_PER_RETRY),
            )
        });
        seeds
    }

    /// Probes one point. If propagation reaches the end of some lists, lengthens them and tries
    /// again.
    fn probe(&mut self, point: u32, retries: usize, on_progress: OnProgress<'_>) -> Result<Chain> {
        let mut chain = self
            .propagator
            .probe(self.neighbors, point, self.limits.friends);
        for _ in 0..retries {
            let exhausted = &mut self.propagator.exhausted;
            if chain.is_core || exhausted.is_empty() || !self.neighbors.has_room() {
                break;
            }
            // Ties are broken by a hash, since propagation gets furthest when the longer lists are
            // spread out.
            let hash = |other: u32| other.wrapping_mul(0x9e37_79b9);
            exhausted.sort_by_key(|&other| {
                (other != point, self.enemy_rank[other as usize], hash(other))
            });
            for &other in exhausted.iter().take(LISTS_PER_RETRY) {
                on_progress(0)?;
                self.neighbors.lengthen(other)?;
            }
            chain = self
                .propagator
                .probe(self.neighbors, point, self.limits.friends);
        }
        Ok(chain)
    }
}
