//! Two parallel lines, each with a label of its own: O(n² log n) time and O(n²) memory.
//!
//! As in [`two_lines`](super::two_lines), a subset is a path through pairs of guards, one on each
//! line; in each move one guard, the *anchor*, stays while the other hands over. Here the sweep's
//! position drops out of the state. A site *captures* the enemies that are at least as near to it
//! as to their guard, and those form one end of their line. So a move is allowed when
//!
//! - it **approaches** the anchor, and the new guard captures nothing from the midpoint onwards;
//! - it **passes** the anchor, which captures no site from both the old guard and the new; or
//! - it **leaves** the anchor behind, and the old guard captures nothing up to the midpoint.
//!
//! A path starts at a pair whose left site captures nothing, and ends at one whose right site
//! captures nothing. The guards of a consistent subset obey these rules. Conversely, a kept site
//! that is passed on a path wins no enemy at all, and any other wins none between its two
//! midpoints, which is where it is the nearest of its line.
//!
//! Each rule compares a number of the old pair with one of the new, so the best move into a pair
//! is a search in a staircase. The paper has the same table, but tries O(n²) moves for each entry.

mod staircase;
#[cfg(test)]
mod tests;

use std::ops::Range;

use self::staircase::{Offer, Staircase};
use super::lines::{LinePair, line_per_label, two_labels};
use crate::{Budget, Labelled, Result, Subset};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::solve_bichromatic_lines as solve;

/// The most distinct rows that [`solve_in`] takes.
pub const MAX_PLACES: usize = 10_000;

/// How many pairs pass between two checks of the budget.
const POLL_PAIRS: usize = 64;

/// A minimum consistent subset of rows with two labels, each on one of two parallel lines.
///
/// # Errors
///
/// [`Error::Invalid`](crate::Error::Invalid) when the rows lack that structure or there are more
/// than [`MAX_PLACES`], [`Error::Conflict`](crate::Error::Conflict) when the row at fault shares
/// its place with the other label, and the errors of [`Budget::check`].
pub fn solve_in(data: &Labelled<'_>, budget: &Budget) -> Result<Subset> {
    let firsts = two_labels(data, "solvers::two_lines")?;
    let kept = match line_per_label(data, firsts, MAX_PLACES, budget)? {
        None => firsts.to_vec(),
        Some(lines) => {
            let sites = cheapest_path(&lines, budget)?;
            sites.into_iter().map(|site| lines.rows[site]).collect()
        }
    };
    Ok(Subset::proven("bichromatic_lines", kept))
}

/// The old guards on offer for the moves around one anchor, under each rule.
#[derive(Debug, Default, Clone)]
struct Moves {
    /// Keyed by the old guard.
    approaching: Staircase,
    /// Keyed by the first site that the anchor captures from the old guard.
    passing: Staircase,
    /// Keyed by the last new guard that is near enough.
    leaving: Staircase,
}

fn cheapest_path(lines: &LinePair, budget: &Budget) -> Result<Vec<usize>> {
    let sites = [0, 1].map(|line| lines.sites(line));
    let cell = |[a, b]: [usize; 2]| a * sites[1].len() + b - sites[1].start;
    // The guard that the best move into each pair replaced.
    let mut replaced = vec![0u16; sites[0].len() * sites[1].len()];
    let mut moves = vec![Moves::default(); lines.rows.len()];
    let mut best = (u16::MAX, [0, 0]);
    for a in sites[0].clone() {
        for b in sites[1].clone() {
            if cell([a, b]) % POLL_PAIRS == 0 {
                budget.check()?;
            }
            let views = AnchoredPair::both(lines, [a, b]);
            let offers = views.iter().filter_map(|v| v.best_move(&moves[v.anchor]));
            let size = if views.iter().all(AnchoredPair::can_start) {
                2
            } else if let Some(offer) = offers.min() {
                replaced[cell([a, b])] = offer.guard;
                offer.size + 1
            } else {
                continue;
            };
            if views.iter().all(AnchoredPair::can_end) {
                best = best.min((size, [a, b]));
            }
            for view in &views {
                view.offer(size, &mut moves[view.anchor]);
            }
        }
        moves[a] = Moves::default();
    }
    let (size, mut pair) = best;
    let mut kept = pair.to_vec();
    for _ in 2..size {
        let old = usize::from(replaced[cell(pair)]);
        pair[usize::from(sites[1].contains(&old))] = old;
        kept.push(old);
    }
    Ok(kept)
}

/// A pair of guards, seen with one of them as the anchor.
struct AnchoredPair<'a> {
    lines: &'a LinePair,
    anchor: usize,
    guard: usize,
    /// The sites of the guard's line.
    friends: Range<usize>,
    /// Whether the guard lies strictly right of the anchor.
    is_past: bool,
    /// The sites that the anchor captures from the guard.
    lost: Range<usize>,
    /// The sites that the guard captures from the anchor.
    won: Range<usize>,
}

impl<'a> AnchoredPair<'a> {
    fn both(lines: &'a LinePair, pair: [usize; 2]) -> [Self; 2] {
        let order = lines.compare_positions(pair[0], pair[1]);
        let is_past = [order.is_gt(), order.is_lt()];
        let lost = [0, 1].map(|line| {
            let (guard, sites) = (pair[line], lines.sites(line));
            let is_lost = |site| lines.compare_distances(site, guard, pair[1 - line]).is_ge();
            if is_past[line] {
                sites.start..first_where(sites.start..guard, |site| !is_lost(site))
            } else {
                first_where(guard + 1..sites.end, is_lost)..sites.end
            }
        });
        [0, 1].map(|line| Self {
            lines,
            anchor: pair[1 - line],
            guard: pair[line],
            friends: lines.sites(line),
            is_past: is_past[line],
            lost: lost[line].clone(),
            won: lost[1 - line].clone(),
        })
    }

    fn can_start(&self) -> bool {
        !self.is_past || self.lost.is_empty()
    }

    fn can_end(&self) -> bool {
        self.is_past || self.lost.is_empty()
    }

    /// The best old guard that may hand over to this one.
    fn best_move(&self, moves: &Moves) -> Option<Offer> {
        if self.is_past {
            let passing = moves.passing.best_from(self.lost.end);
            let leaving = moves.leaving.best_from(self.guard);
            return passing.into_iter().chain(leaving).min();
        }
        let earliest = self.won.clone().next_back().map_or(0, |last_won| {
            first_where(self.friends.start..self.guard, |old| {
                self.is_nearer(last_won, old)
            })
        });
        moves.approaching.best_from(earliest)
    }

    /// Offers this guard, reached with `size` kept sites, to those after it.
    fn offer(&self, size: u16, moves: &mut Moves) {
        let guard = self.guard as u16;
        let offer = Offer { size, guard };
        if self.is_past {
            let later = self.guard + 1..self.friends.end;
            let too_far = self.won.clone().next().map_or(later.end, |first_won| {
                first_where(later, |new| !self.is_nearer(first_won, new))
            });
            moves.leaving.insert(too_far - 1, offer);
        } else {
            moves.approaching.insert(self.guard, offer);
            moves.passing.insert(self.lost.start, offer);
        }
    }

    /// Whether `site` is strictly nearer to `other` than to the guard.
    fn is_nearer(&self, site: usize, other: usize) -> bool {
        (self.lines.compare_distances(site, other, self.guard)).is_lt()
    }
}

/// The first site that passes a test which all later ones pass too, or the end of the range.
fn first_where(mut sites: Range<usize>, passes: impl Fn(usize) -> bool) -> usize {
    while !sites.is_empty() {
        let middle = sites.start.midpoint(sites.end);
        if passes(middle) {
            sites.end = middle;
        } else {
            sites.start = middle + 1;
        }
    }
    sites.start
}
