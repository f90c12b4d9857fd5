//! Cases on lines, and the comparison with brute force, for the tests of the polynomial solvers.

use crate::data::testing::Case;
use crate::{Budget, Labelled, Result, Subset};

pub type Solver = fn(&Labelled<'_>, &Budget) -> Result<Subset>;

/// The kept rows, once they are shown to be consistent and as few as possible.
pub fn verified(solve: Solver, case: &Case) -> Vec<usize> {
    let subset = solve(&case.labelled(), &Budget::default()).unwrap();
    assert!(case.is_consistent(&subset.indices), "{case:?} {subset:?}");
    assert_eq!(subset.indices.len(), case.minimum(), "{case:?}");
    assert!(subset.optimal);
    subset.indices
}

/// Rows on two parallel lines of a random direction. `label` gets the line and the position.
pub fn on_two_lines(
    rng: &mut fastrand::Rng,
    rows: usize,
    mut label: impl FnMut(&mut fastrand::Rng, usize, i64) -> u32,
) -> Case {
    let [dx, dy] = [[1, 0], [1, 0], [0, -1], [1, 1], [-2, 1]][rng.usize(..5)];
    let (length, shift) = (rng.i64(2..40), rng.i64(0..2));
    let gap = [1, 1, 2, 3, 5, 12][rng.usize(..6)];
    let (mut points, mut labels) = (Vec::new(), Vec::new());
    for row in 0..rows {
        let line = if row < 2 { row } else { rng.usize(..2) };
        let (along, across) = (rng.i64(0..length) + shift * line as i64, gap * line as i64);
        points.push([along * dx - across * dy, along * dy + across * dx]);
        labels.push(label(rng, line, along));
    }
    Case::new(&points, &labels)
}

/// Two horizontal lines `gap` apart, each given as its positions and a digit for each label.
pub fn horizontal(gap: i64, lines: [(&[i64], &str); 2]) -> Case {
    let heights = lines.iter().zip([0, gap]);
    let points = heights.flat_map(|(line, y)| line.0.iter().map(move |&x| [x, y]));
    let digits = lines.iter().flat_map(|line| line.1.bytes());
    let labels: Vec<u32> = digits.map(u32::from).collect();
    Case::new(&points.collect::<Vec<_>>(), &labels)
}
