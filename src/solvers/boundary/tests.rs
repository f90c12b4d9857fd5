//! Against a test of each pair of cells, in integers.

use super::*;
use crate::data::testing::Case;

/// Whether some point of the bisector of two rows has no nearer row.
fn touch(case: &Case, a: usize, b: usize) -> bool {
    let at = |row: usize| [0, 1].map(|column| case.coords[2 * row + column] as i128);
    let ([ax, ay], [bx, by]) = (at(a), at(b));
    // Each row bounds the position t on the bisector by slope * t <= limit.
    let bound = |row: usize| {
        let [x, y] = at(row);
        let slope = (bx - ax) * (y - ay) - (by - ay) * (x - ax);
        (slope, (x - ax) * (x - bx) + (y - ay) * (y - by))
    };
    let bounds: Vec<(i128, i128)> = (0..case.labels.len()).map(bound).collect();
    bounds.iter().all(|&(slope, limit)| match slope {
        0 => limit >= 0,
        ..0 => true,
        _ => (bounds.iter().filter(|other| other.0 < 0)).all(|o| o.1 * slope >= limit * o.0),
    })
}

#[test]
fn matches_brute_force_on_grids_lines_and_scattered_points() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for round in 0..1500 {
        let (rows, side) = (1 + round % 37, [2, 4, 7, 1 << 20][round % 4]);
        let point = |_| {
            let (x, y) = (rng.i64(0..side), rng.i64(0..side));
            [x, if round % 11 == 0 { 3 * x } else { y }]
        };
        let points: Vec<[i64; 2]> = (0..rows).map(point).collect();
        let label = |p: &[i64; 2]| u32::from(2 * p[0] + p[1] > side) + u32::from(rng.u8(..20) == 0);
        let case = Case::new(&points, &points.iter().map(label).collect::<Vec<_>>());
        let is_first = |&row: &usize| !points[..row].contains(&points[row]);
        let borders =
            |&a: &usize| (0..rows).any(|b| case.labels[a] != case.labels[b] && touch(&case, a, b));
        let mut expected: Vec<usize> = (0..rows).filter(is_first).filter(borders).collect();
        if expected.is_empty() {
            expected.push(0);
        }
        let found = solve_in(&case.labelled(), OnConflict::Raise, &Budget::default());
        assert_eq!(found.unwrap().indices, expected, "{case:?}");
    }
}
