//! The weighted swap search on one instance.
//!
//! It holds one row fewer than the best consistent subset, and swaps rows until none is wrong.
//! Rows that stay wrong gain weight, which pushes the search out of local minima.

use super::walk::Walk;
use super::work_budget::WorkBudget;

pub struct SwapResult {
    /// The problem's rows that the instance keeps, without the pinned ones.
    pub kept: Vec<u32>,
    /// The final weight of each row that the instance owns.
    pub weights: Vec<(u32, i32)>,
}

/// Searches until the budget is spent. The subset never grows.
pub fn search<const SINGLE: bool>(
    mut walk: Walk<'_, SINGLE>,
    mut budget: WorkBudget<'_>,
) -> SwapResult {
    let mut best = walk.free.clone();
    let mut added = None;
    let mut spare = 1;
    while budget.has_work_left(walk.work) {
        // Near the end the best size is allowed again, so that the next walk starts from a new
        // subset.
        if budget.spent(walk.work) > 0.9 {
            spare = 0;
        }
        if walk.wrong.is_empty() {
            best.clone_from(&walk.free);
            if spare == 0 || walk.remove_cheapest(&mut budget.rng, |_| true).is_none() {
                break;
            }
            continue;
        }
        if walk.free.len() + spare >= best.len() {
            walk.remove_cheapest(&mut budget.rng, |candidate| Some(candidate) != added);
        }
        added = if walk.free.len() < best.len() {
            walk.add_best(&mut budget.rng)
        } else {
            None
        };
        walk.weigh_wrong();
    }
    let owned = walk
        .instance
        .rows
        .iter()
        .enumerate()
        .filter(|(_, (_, owned))| *owned);
    SwapResult {
        kept: walk.instance.rows_of(&best),
        weights: owned
            .map(|(at, &(row, _))| (row, walk.weight(at)))
            .collect(),
    }
}
