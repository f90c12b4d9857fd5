//! A parallel sort that can be stopped.

use std::cmp::Ordering;

use crate::{Budget, Result};

/// So many items sort in a few hundredths of a second.
const PIECE: usize = 1 << 16;

/// Sorts by a total order, and checks the budget between pieces.
pub fn sort_within<T: Send>(
    items: &mut [T],
    budget: &Budget,
    order: &(impl Fn(&T, &T) -> Ordering + Sync),
) -> Result<()> {
    if items.len() <= PIECE {
        items.sort_unstable_by(order);
        return Ok(());
    }
    budget.check()?;
    let (low, _, high) = items.select_nth_unstable_by(items.len() / 2, order);
    let (low, high) = rayon::join(
        || sort_within(low, budget, order),
        || sort_within(high, budget, order),
    );
    low.and(high)
}
