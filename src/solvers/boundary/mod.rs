//! The rows whose Voronoi cell touches a cell of another label (Toussaint, Bhattacharya and
//! Poulsen). With them, the nearest-neighbour rule answers every query as all rows do.
//!
//! Cells touch when their rows lie on one empty circle, so a Delaunay triangulation finds them in
//! O(n log n) expected time. A touch in a single point counts. Hence wherever the nearest rows of a
//! query have several labels, all of them are kept, and any rule that breaks the tie by their order
//! gives the same answer.

mod plane;
mod sphere;
#[cfg(test)]
mod tests;

use super::lines::{common_axis, sort_within};
use crate::space::DuplicateGroups;
use crate::space::{Distance, OnConflict, majority_row};
use crate::{Budget, Error, IgnoreReason, Labelled, Result, Subset, memory};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::{Surface, solve_boundary as solve};

/// The triangulation's share, and that of the arrays around it.
const BYTES_PER_ROW: usize = 250;

/// The first row of each place that touches another label; or one row, if there is no other.
///
/// Under the Euclidean distance the rows must lie in the plane, or on a line in any dimension, and
/// the answer is exact. Under the haversine distance it is exact for points that rounding has moved
/// by about 10⁻¹⁵.
///
/// ```
/// use minsubset::space::OnConflict;
/// use minsubset::solvers::boundary::solve_in;
/// use minsubset::{Budget, Distance, Labelled};
///
/// let data = Labelled::dense(&[0.0, 1.0, 2.0, 3.0], 1, &[0, 0, 1, 1], Distance::Euclidean)?;
/// let subset = solve_in(&data, OnConflict::Raise, &Budget::default())?;
/// assert_eq!(subset.indices, [1, 2]);
/// # Ok::<(), minsubset::Error>(())
/// ```
pub fn solve_in(data: &Labelled<'_>, on_conflict: OnConflict, budget: &Budget) -> Result<Subset> {
    memory::ensure(data.len() * BYTES_PER_ROW)?;
    let (space, labels) = (&*data.space, data.labels());
    let places = DuplicateGroups::of(space, &budget.stop)?;
    if on_conflict == OnConflict::Raise {
        places.reject_conflicts(labels)?;
    }
    let (rows, ignored) = resolve_conflicts(&places, labels);
    let mut kept = match data.source() {
        Some((_, Distance::Haversine)) => sphere::touching(space, &rows, labels, budget)?,
        _ => match common_axis(data.points()?, budget) {
            Ok(axis) => along_line(data, axis, rows.clone(), budget)?,
            Err(Error::Invalid(_)) => plane::touching(data, space, &rows, budget)?,
            Err(error) => return Err(error),
        },
    };
    if kept.is_empty() {
        kept.push(rows[0]);
    }
    let mut is_present = vec![false; data.classes()];
    (kept.iter()).for_each(|&row| is_present[labels[row as usize] as usize] = true);
    let classes = is_present.iter().filter(|&&is_present| is_present).count();
    let indices = kept.into_iter().map(|row| row as usize).collect();
    let subset = Subset::bounded("boundary", indices, classes);
    Ok(subset.with_ignored(IgnoreReason::Overruled, &ignored))
}

/// The first row of each place with its most frequent label, and the rows with other labels.
fn resolve_conflicts(places: &DuplicateGroups, labels: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let (mut is_used, mut overruled) = (vec![true; labels.len()], Vec::new());
    for place in places.groups() {
        let first = majority_row(place, labels, |_| false) as usize;
        for row in place.iter().map(|&row| row as usize) {
            is_used[row] = row == first;
            overruled.extend((labels[row] != labels[first]).then_some(row as u32));
        }
    }
    let rows = (0..labels.len() as u32).filter(|&row| is_used[row as usize]);
    (rows.collect(), overruled)
}

fn along_line(
    data: &Labelled<'_>,
    axis: usize,
    mut rows: Vec<u32>,
    budget: &Budget,
) -> Result<Vec<u32>> {
    let points = data.points()?;
    let position = |row: &u32| points.row(*row as usize)[axis];
    sort_within(&mut rows, budget, &|a, b| {
        position(a).total_cmp(&position(b))
    })?;
    let label = |row: u32| data.labels()[row as usize];
    let borders = rows
        .windows(2)
        .filter(|pair| label(pair[0]) != label(pair[1]));
    let mut kept: Vec<u32> = borders.flatten().copied().collect();
    kept.dedup();
    Ok(kept)
}
