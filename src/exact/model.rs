//! The clauses that the lower-bound search and the large-neighbourhood search both start from.
//!
//! Keeping nothing satisfies the consistency clauses of any region, so the proof of a first core
//! reaches across the whole input. Probing does that work once. It gives each point near a class
//! boundary a small core, which makes later reasoning local and subsumes the point's clauses for
//! all farther enemies.

use super::chain::Chain;
use super::limits::{Limits, OnProgress};
use super::neighbor_lists::NeighborLists;
use super::points::DistinctPoints;
use super::probe::probe_all;
use super::propagation::ProbeRecord;
use crate::neighbors::all_rows;
use crate::space::Labelled;
use crate::{Result, Stop};

/// The most distinct rows, and the most coordinates, that are modelled.
const MAX_POINTS: usize = 1 << 19;
const MAX_COORDS: usize = 1 << 26;

/// The most clauses of the model that negate one point. The others are lazy constraints.
const MAX_CLAUSES: usize = 64;

pub struct ClauseModel<'a> {
    pub(super) neighbors: NeighborLists<'a>,
    /// The clauses of each point. A point far from a class boundary has none.
    pub(super) chains: Vec<Chain>,
    /// What a certificate needs to run each probe again.
    pub(super) probes: Vec<ProbeRecord>,
    /// Each class is a core. By label.
    pub(super) classes: Vec<Chain>,
}

impl<'a> ClauseModel<'a> {
    /// The model of `distinct`, the first row of each group of duplicates, unless it would be too
    /// large.
    pub fn new(
        data: &Labelled<'a>,
        distinct: &[usize],
        limits: Limits,
        stop: &Stop,
        on_progress: OnProgress<'_>,
    ) -> Result<Option<Self>> {
        on_progress(data.classes)?;
        if distinct.len() > MAX_POINTS
            || distinct.len().saturating_mul(data.space.width()) > MAX_COORDS
        {
            return Ok(None);
        }
        let mut neighbors = NeighborLists::new(
            DistinctPoints::new(data, distinct, stop)?,
            limits.neighbors,
            on_progress,
        )?;
        let (mut chains, probes) = probe_all(&mut neighbors, limits, stop, on_progress)?;
        drop_subsumed(&mut chains, on_progress)?;
        let classes = class_cores(&neighbors.points);
        Ok(Some(Self {
            neighbors,
            chains,
            probes,
            classes,
        }))
    }

    pub(super) fn points(&self) -> &DistinctPoints<'a> {
        &self.neighbors.points
    }

    pub(super) fn all_chains(&self) -> impl Iterator<Item = &Chain> {
        self.chains.iter().chain(&self.classes)
    }
}

fn class_cores(points: &DistinctPoints<'_>) -> Vec<Chain> {
    let empty = Chain {
        is_core: true,
        ..Chain::default()
    };
    let mut classes = vec![empty; points.class_sizes.len()];
    for point in all_rows(points.len()) {
        classes[points.label(point) as usize].friends.push(point);
    }
    classes
}

/// Subsumption: keeps the shortest clauses against each enemy, without those that a shorter one
/// implies.
fn drop_subsumed(chains: &mut [Chain], on_progress: OnProgress<'_>) -> Result<()> {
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
                on_progress(0)?;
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
