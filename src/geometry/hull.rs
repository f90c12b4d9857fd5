//! Convex hulls in the plane, by Andrew's monotone chain.

use super::Point2;
use super::predicates::{Turn, turn};
use crate::{Result, Stop};

/// So many rows take a few hundredths of a second.
const PIECE: usize = 1 << 17;

/// The corners of the hull of `rows`, counterclockwise from the lexicographically smallest.
/// Collinear rows give their two ends, and rows at one place give one of them.
pub fn convex_hull(points: &[Point2], rows: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let rows: Vec<usize> = rows.into_iter().collect();
    convex_hull_until(points, &rows, &Stop::default()).expect("a default Stop never fails")
}

/// [`convex_hull`], which fails when `stop` does.
pub fn convex_hull_until(points: &[Point2], rows: &[usize], stop: &Stop) -> Result<Vec<usize>> {
    let mut sorted: Vec<(Point2, usize)> = rows.iter().map(|&row| (points[row], row)).collect();
    sort(&mut sorted, stop)?;
    sorted.dedup_by_key(|(point, _)| *point);
    if sorted.len() > 2 {
        let mut corners = half_hull(sorted.iter(), stop)?;
        corners.extend(half_hull(sorted.iter().rev(), stop)?);
        sorted = corners;
    }
    Ok(sorted.into_iter().map(|(_, row)| row).collect())
}

/// Splits at the median down to pieces, and checks `stop` between the steps.
fn sort(rows: &mut [(Point2, usize)], stop: &Stop) -> Result<()> {
    let order = |a: &(Point2, usize), b: &_| a.partial_cmp(b).expect("finite coordinates");
    stop.check()?;
    if rows.len() <= PIECE {
        rows.sort_unstable_by(order);
        return Ok(());
    }
    let (low, _, high) = rows.select_nth_unstable_by(rows.len() / 2, order);
    sort(low, stop).and_then(|()| sort(high, stop))
}

/// The chain that only turns left, without its last point.
fn half_hull<'a>(
    sorted: impl Iterator<Item = &'a (Point2, usize)>,
    stop: &Stop,
) -> Result<Vec<(Point2, usize)>> {
    let mut chain: Vec<(Point2, usize)> = Vec::new();
    for (step, &next) in sorted.enumerate() {
        if step % PIECE == 0 {
            stop.check()?;
        }
        while let [.., a, b] = chain[..]
            && turn(a.0, b.0, next.0) != Turn::Left
        {
            chain.pop();
        }
        chain.push(next);
    }
    chain.pop();
    Ok(chain)
}
