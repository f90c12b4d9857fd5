//! The clauses that the model lacks, added once an answer violates them.

use super::encode::add_chain;
use super::ranks::Ranks;
use super::sat::{Literal, Sat};
use super::sites::Sites;
use crate::Result;
use crate::neighbors::all_rows;

/// Adds the clauses that the lists show the answer to violate. Returns whether there were any.
pub fn refute_by_lists(ranks: &Ranks<'_>, sat: &mut Sat) -> bool {
    let mut violated = Vec::new();
    for site in sat.fallen().filter(|&site| site < ranks.lists.len()) {
        let mut friends = 0;
        for (at, entry) in ranks.lists[site].iter().enumerate() {
            match (entry.is_friend(), sat.value(Literal::of(entry.row()))) {
                (true, Some(false)) => friends += 1,
                (true, _) => break,
                (false, Some(true)) => {
                    violated.push((entry.row(), friends, site, at));
                    break;
                }
                (false, _) => {}
            }
        }
    }
    // The shortest clause against each enemy often implies the others.
    violated.sort_unstable();
    violated.dedup_by_key(|clause| clause.0);
    for &(enemy, _, site, at) in &violated {
        let friends = ranks.lists[site][..at]
            .iter()
            .filter(|entry| entry.is_friend());
        let friends = friends.map(|entry| Literal::of(entry.row()));
        sat.add(&friends.chain([!Literal::of(enemy)]).collect::<Vec<_>>());
    }
    !violated.is_empty()
}

/// The same under the exact rule, for an answer that is about all sites.
pub fn refute_exactly(sites: &Sites<'_>, sat: &mut Sat) -> Result<bool> {
    let failures = sites.failures(&kept(sites.len(), sat), &all_rows(sites.len()))?;
    for chain in sites.objections(&failures, 0)? {
        add_chain(sat, &chain);
    }
    Ok(!failures.is_empty())
}

/// The sites that the answer keeps.
pub fn kept(sites: usize, sat: &Sat) -> Vec<u32> {
    let mut kept = all_rows(sites);
    kept.retain(|&site| sat.value(Literal::of(site)) != Some(false));
    kept
}
