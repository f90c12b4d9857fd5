//! Rows so far from the origin that scikit-learn's brute-force search errs even on the full data.

use crate::space::{Margin, Space};

/// Whether the part of `margin` that only that search needs exceeds the gaps between classes. With
/// that part, nearly every row would be kept. A sample decides; rows that it misses are later
/// reported as near-ties.
pub fn is_far_from_origin(space: &dyn Space, labels: &[u32], margin: Margin) -> bool {
    if !margin.is_avoidable {
        return false;
    }
    let rows = space.len() as u32;
    let spread = |count: u32| (0..rows).step_by(rows.div_ceil(count) as usize);
    let is_within_rounding = |&row: &u32| {
        let (probe, rounding) = (space.probe(row), f64::EPSILON * space.error_scale(row));
        let is_within = |other: u32, reach: f64| space.distance(&probe, other) < reach;
        let is_far = spread(100)
            .filter(|&other| is_within(other, 1e9 * rounding))
            .count()
            > 1;
        // The rows are in spatial order, so those around this one and a sample will do.
        let mut others = (row.saturating_sub(1000)..rows.min(row + 1000)).chain(spread(2000));
        is_far
            && others.any(|other| {
                // Duplicates with different labels are a conflict, not a rounding error.
                labels[other as usize] != labels[row as usize]
                    && is_within(other, rounding)
                    && !space.same_place(row, other)
            })
    };
    spread(100).filter(is_within_rounding).nth(2).is_some()
}
