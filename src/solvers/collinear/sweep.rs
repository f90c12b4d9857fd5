//! The table of the collinear solver, filled from left to right.

use std::hint::select_unpredictable as select;

use crate::{Budget, Error, Result};

/// How many rows pass between two checks of the budget.
const POLL_ROWS: usize = 1 << 20;

/// Marks the link of a row that is not a record, which leads to a record of its own block.
const FOLLOWER: u32 = 1 << 31;

/// The cost of a row that can follow no row of the block before; any other is at most 2.
const UNREACHED: u32 = 3;

/// A minimum consistent subset of the rows from `first` onwards, in descending order. Positions
/// must ascend.
pub fn kept_rows(
    position: impl Fn(usize) -> f64,
    labels: &[u32],
    first: usize,
    budget: &Budget,
) -> Result<Vec<u32>> {
    let (labels, position) = (&labels[first..], |row| position(first + row));
    // The kept row before each row. Those of the first block are all records, and need none.
    let mut links = vec![0u32; labels.len()];
    let mut row = labels.iter().take_while(|&&l| l == labels[0]).count();
    // The start of the latest block, its least cost, and its first row with that cost.
    let (mut start, mut size, mut cheapest) = (0, 1, 0);
    while row < labels.len() {
        let (before, cheapest_before) = (start, cheapest);
        start = row;
        let gap = [position(start - 1), position(start)];
        if gap[0] == gap[1] {
            return Err(Error::Conflict(first + start - 1, first + start));
        }
        if start / POLL_ROWS != before / POLL_ROWS {
            budget.check()?;
        }
        // Costs count from one more than the least of the block before.
        let (mut least, mut record, mut right_end) = (UNREACHED, start, start - 1);
        while row < labels.len() && labels[row] == labels[start] {
            let here = position(row);
            let excess = |other, bound| midpoint_excess(position(other), here, bound);
            while (right_end > before) & (excess(right_end, gap[1]) >= 0.0) {
                right_end -= 1;
            }
            let link = links[right_end];
            let candidate = select(link >= FOLLOWER, (link & !FOLLOWER) as usize, right_end);
            let is_outside = excess(candidate, gap[0]) <= 0.0;
            let is_empty = (excess(right_end, gap[0]) <= 0.0) | (excess(right_end, gap[1]) >= 0.0);
            let cost = u32::from(candidate < cheapest_before) + u32::from(is_outside);
            let cost = select(is_empty, UNREACHED, cost);
            let previous = select(is_outside, right_end, candidate);
            links[row] = select(cost <= least, previous as u32, record as u32 | FOLLOWER);
            record = select(cost <= least, row, record);
            cheapest = select(cost < least, row, cheapest);
            least = least.min(cost);
            row += 1;
        }
        size += 1 + least as usize;
    }
    let step_back = |_| {
        let kept = (first + cheapest) as u32;
        cheapest = (links[cheapest] & !FOLLOWER) as usize;
        kept
    };
    Ok((0..size).map(step_back).collect())
}

/// A number with the exact sign of the midpoint of `a` and `b`, less `bound`.
#[inline(always)]
pub fn midpoint_excess(a: f64, b: f64, bound: f64) -> f64 {
    let (sum, twice) = (a + b, bound + bound);
    if sum != twice {
        return sum - twice;
    }
    // Rounding is monotone, so it can only fake a tie. Knuth's two-sum gives what it dropped.
    let part = sum - a;
    (a - (sum - part)) + (b - part)
}
