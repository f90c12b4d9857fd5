//! Searching and sorting, where a rounded guess saves time and an exact test decides.

use std::cmp::Ordering;
use std::ops::Range;

use rayon::prelude::*;

use crate::{Budget, Result};

/// Steps of a long loop between two checks of the budget.
pub(super) const POLL_STEPS: usize = 256;

/// Checks the budget every `POLL_STEPS` steps.
#[inline]
pub(super) fn poll(budget: &Budget, step: usize) -> Result<()> {
    if step.is_multiple_of(POLL_STEPS) {
        budget.check()?;
    }
    Ok(())
}

/// The last index that is `reached`, in time logarithmic in the error of `guess`. Those indices
/// must come first; the very first is not asked.
#[inline]
pub(super) fn gallop(
    range: Range<usize>,
    guess: usize,
    mut reached: impl FnMut(usize) -> bool,
) -> usize {
    let (mut low, mut high) = (range.start, range.end);
    let mut probe = guess.min(high - 1).max(low + 1);
    let mut step = 1;
    while high - low > 1 {
        // Once the answer is bracketed the step overshoots, and the search bisects.
        if probe <= low || probe >= high {
            probe = low + (high - low) / 2;
        }
        if reached(probe) {
            low = probe;
            probe = probe.saturating_add(step);
        } else {
            high = probe;
            probe = probe.saturating_sub(step);
        }
        step = step.saturating_mul(2);
    }
    low
}

/// Sorts by `compare` in O(n log n) calls, and in about n where the rounded keys agree with it.
pub(super) fn sort<I: Copy + Send>(
    mut keyed: Vec<(f64, I)>,
    compare: impl Fn(&I, &I) -> Ordering,
    budget: &Budget,
) -> Result<Vec<I>> {
    // Stable, so that equal items keep their order whatever the number of threads.
    keyed.par_sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut items: Vec<I> = keyed.into_iter().map(|(_, item)| item).collect();
    let mut steps = 0;
    let mut precedes = |a: &I, b: &I| {
        steps += 1;
        poll(budget, steps).map(|()| compare(a, b).is_lt())
    };
    merge_sort(&mut items, &mut Vec::new(), &mut precedes)?;
    Ok(items)
}

fn merge_sort<I: Copy>(
    items: &mut [I],
    moved: &mut Vec<I>,
    precedes: &mut impl FnMut(&I, &I) -> Result<bool>,
) -> Result<()> {
    let middle = items.len() / 2;
    if middle == 0 {
        return Ok(());
    }
    merge_sort(&mut items[..middle], moved, precedes)?;
    merge_sort(&mut items[middle..], moved, precedes)?;
    // Only the overlap of the halves is merged.
    let mut write = middle;
    while write > 0 && precedes(&items[middle], &items[write - 1])? {
        write -= 1;
    }
    moved.clear();
    moved.extend_from_slice(&items[write..middle]);
    let mut read = middle;
    for item in moved {
        while read < items.len() && precedes(&items[read], item)? {
            items[write] = items[read];
            (read, write) = (read + 1, write + 1);
        }
        items[write] = *item;
        write += 1;
    }
    Ok(())
}
