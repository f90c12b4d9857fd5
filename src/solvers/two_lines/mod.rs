//! Rows on two parallel lines, with any labels: O(n³) time and O(n²) memory.
//!
//! Sweep along the lines. On each line the kept site nearest to the sweep, its *guard*, is nearer
//! than any other kept site of that line to every point at that position. So a row is right
//! exactly when it is right against the two guards, and a guard hands over to the next kept site
//! of its line at their midpoint. A subset is thus a path through pairs of guards, and the table
//! holds the fewest sites that reach each pair. A row erases the pairs that fail it, in O(n²); each
//! of the O(n²) handovers happens once, and updates O(n) pairs.
//!
//! A row exactly at a midpoint is as near to the old guard as to the new, so it is checked before
//! and after the handover. A line that keeps nothing has an absent guard throughout.
//!
//! The paper splits at closest pairs into O(n⁴) subproblems, and takes O(n⁶) time. Its cases (one
//! line alone, both lines, a stretch in which one line serves both) are all such paths.

mod steps;
mod sweep;
#[cfg(test)]
mod tests;

use self::steps::steps;
use super::collinear;
use super::lines::two_lines;
use crate::{Budget, Labelled, Result, Subset};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::solve_two_lines as solve;

/// The most distinct rows that [`solve_in`] takes, unless they lie on one line.
pub const MAX_PLACES: usize = 3_000;

/// A minimum consistent subset of rows that lie on two parallel lines, or one, in any dimension.
///
/// # Errors
///
/// [`Error::Invalid`](crate::Error::Invalid) when a row is off the lines or there are more than
/// [`MAX_PLACES`], [`Error::Conflict`](crate::Error::Conflict) when a place has two labels, and the
/// errors of [`Budget::check`].
pub fn solve_in(data: &Labelled<'_>, budget: &Budget) -> Result<Subset> {
    let kept = match two_lines(data, MAX_PLACES, budget)? {
        None => collinear::solve_in(data, budget)?.indices,
        Some(_) if data.classes() == 1 => vec![0],
        Some(lines) => {
            let sites = sweep::cheapest_path(&lines, &steps(&lines, budget)?, budget)?;
            sites.into_iter().map(|site| lines.rows[site]).collect()
        }
    };
    Ok(Subset::proven("two_lines", kept))
}
