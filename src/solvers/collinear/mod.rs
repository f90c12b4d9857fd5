//! Rows on one line, with any labels: O(n) when they are in order, O(n log n) otherwise.
//!
//! Runs of one label form blocks, and every block keeps a row. Two consecutive kept rows either
//! share a block, or lie in adjacent blocks with their midpoint strictly inside the gap between
//! them. The cost of a row is the fewest kept rows up to and including it.
//!
//! Call a row a *record* when no earlier row of its block costs less. Any other row costs one more
//! than the last record before it, which it can follow. The rows that can precede a row from the
//! block before form a window, which moves left as that row moves right. The cheapest of them is
//! the last record up to the window's right end if that record is inside the window, and otherwise
//! the right end itself. The paper omits that test, and so can give a wrong size.
//!
//! The last row of a block can always precede the first row of the next. So the records of a block
//! have at most two costs, one apart, and the table needs only a link for each row.

mod sweep;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use super::lines::{common_axis, sort_within};
use crate::{Budget, Error, Labelled, Result, Subset, memory};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::solve_collinear as solve;

/// A bound on the measured memory per row for sorted rows. Unsorted rows take twice as much.
const BYTES_PER_ROW: usize = 48;

/// The rows are cut into pieces of about this many where they allow it.
const PIECE_ROWS: usize = 1 << 15;

/// A minimum consistent subset of rows that lie on one line, in any dimension.
///
/// # Errors
///
/// [`Error::Invalid`] when a row is off the line, [`Error::Conflict`] when a place has two labels,
/// and the errors of [`Budget::check`].
pub fn solve_in(data: &Labelled<'_>, budget: &Budget) -> Result<Subset> {
    let points = data.points()?;
    let axis = common_axis(points, budget)?;
    let (coords, dims, labels) = (points.coords(), points.dims(), data.labels());
    let column = |row: usize| coords[row * dims + axis];
    // Descending rows are in order too, seen from the other side.
    let sign = 1f64.copysign(column(data.len() - 1) - column(0));
    let position = |row| sign * column(row);
    let is_in_order =
        |start: usize| (start..data.len().min(start + PIECE_ROWS + 1)).is_sorted_by_key(position);
    let starts = (0..data.len()).into_par_iter().step_by(PIECE_ROWS);
    let is_sorted = starts.all(is_in_order);
    memory::ensure(data.len() * (BYTES_PER_ROW << usize::from(!is_sorted)))?;
    let kept = if is_sorted {
        solve_sorted(position, labels, budget)?
    } else {
        solve_unsorted(column, labels, budget)?
    };
    Ok(Subset::proven("collinear", kept))
}

fn solve_unsorted(
    position: impl Fn(usize) -> f64,
    labels: &[u32],
    budget: &Budget,
) -> Result<Vec<usize>> {
    // Adding zero turns -0.0 into 0.0.
    let entry = |(row, &label)| (position(row) + 0.0, row as u32, label);
    let mut sorted: Vec<(f64, u32, u32)> = labels.iter().enumerate().map(entry).collect();
    sort_within(&mut sorted, budget, &|a, b| {
        a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))
    })?;
    let labels: Vec<u32> = sorted.iter().map(|entry| entry.2).collect();
    let row = |at: usize| sorted[at].1 as usize;
    match solve_sorted(|at| sorted[at].0, &labels, budget) {
        Ok(kept) => Ok(kept.into_iter().map(row).collect()),
        Err(Error::Conflict(a, b)) => Err(Error::Conflict(row(a), row(b))),
        Err(error) => Err(error),
    }
}

/// A row that is a block by itself is always kept, so the rows on its two sides are independent.
/// Cutting there keeps the links in the cache, and gives work to every thread.
fn solve_sorted(
    position: impl Fn(usize) -> f64 + Sync,
    labels: &[u32],
    budget: &Budget,
) -> Result<Vec<usize>> {
    let last = labels.len() - 1;
    let is_forced = |&row: &usize| labels[row - 1] != labels[row] && labels[row] != labels[row + 1];
    let cut_near = |row: usize| (row..last.min(row + PIECE_ROWS / 16)).find(is_forced);
    let cuts = (PIECE_ROWS..last).step_by(PIECE_ROWS).filter_map(cut_near);
    let ends: Vec<usize> = [0].into_iter().chain(cuts).chain([last]).collect();
    let solve_piece = |ends: &[usize]| {
        if ends[0] > 0 {
            budget.check()?;
        }
        sweep::kept_rows(&position, &labels[..=ends[1]], ends[0], budget)
    };
    // Every piece runs, so that the conflict that is named does not depend on the threads.
    let pieces: Vec<Result<Vec<u32>>> = ends.par_windows(2).map(solve_piece).collect();
    let mut pieces: Vec<Vec<u32>> = pieces.into_iter().collect::<Result<_>>()?;
    // A cut belongs to both of its pieces.
    for piece in &mut pieces[1..] {
        piece.pop();
    }
    // Touching fresh memory costs a good part of the whole, so the threads share that too.
    let mut kept = vec![0; pieces.iter().map(Vec::len).sum()];
    let mut rest = &mut kept[..];
    let share = |piece: &Vec<u32>| rest.split_off_mut(..piece.len()).expect("room for all");
    let shares: Vec<&mut [usize]> = pieces.iter().map(share).collect();
    shares
        .into_par_iter()
        .zip(pieces)
        .for_each(|(share, piece)| {
            for (slot, &row) in share.iter_mut().zip(piece.iter().rev()) {
                *slot = row as usize;
            }
        });
    Ok(kept)
}
