//! Dispatch to the polynomial solvers, for input with the structure that one of them needs.

use crate::geometry::Point2;
use crate::geometry::hull::convex_hull;
use crate::geometry::predicates::{Turn, turn};
use crate::solvers::{bichromatic_lines, collinear, one_red, size_two, two_lines};
use crate::space::Labelled;
use crate::{Budget, Error, Result, Stop, Subset};

/// A solver for input with some structure. It refuses other input as invalid, or returns `None`.
type SpecialSolver = fn(&Labelled<'_>, &Budget) -> Result<Option<Subset>>;

const ONE_CLASS: SpecialSolver = |data, _| Ok(one_class(data.classes()));
const LINE: SpecialSolver = |data, budget| collinear::solve_in(data, budget).map(Some);
const LINE_PER_LABEL: SpecialSolver =
    |data, budget| bichromatic_lines::solve_in(data, budget).map(Some);
const TWO_LINES: SpecialSolver = |data, budget| two_lines::solve_in(data, budget).map(Some);
const ONE_RED: SpecialSolver = |data, budget| one_red::solve_in(data, budget).map(Some);
const PAIR: SpecialSolver = |data, budget| {
    if data.classes() != 2 || hulls_overlap(data) {
        return Ok(None);
    }
    size_two::solve_in(data, budget)
};

/// The solvers that take near-linear time.
pub const NEAR_LINEAR: &[SpecialSolver] = &[ONE_CLASS, LINE, ONE_RED, PAIR];
pub const EVERY_SPECIAL: &[SpecialSolver] =
    &[ONE_CLASS, LINE, LINE_PER_LABEL, TWO_LINES, ONE_RED, PAIR];

/// The answer of the first of `solvers` that applies. All but that for one class need coordinates.
///
/// Returns `None` for other input, for conflicts and at the time limit.
pub fn solve_special(
    solvers: &[SpecialSolver],
    data: &Labelled<'_>,
    stop: &Stop,
) -> Result<Option<Subset>> {
    if data.points().is_err() {
        return Ok(one_class(data.classes));
    }
    let budget = &stop.clone().into();
    for solver in solvers {
        match solver(data, budget) {
            Ok(None) | Err(Error::Invalid(_)) => {}
            Err(Error::Conflict(..) | Error::TimedOut) => break,
            answer => return answer,
        }
    }
    Ok(None)
}

fn one_class(classes: usize) -> Option<Subset> {
    (classes == 1).then(|| Subset::proven("one_class", vec![0]))
}

/// Whether a sample of a planar set has a row of one label inside the convex hull of the other. No
/// line then separates the labels, so there is no consistent pair.
fn hulls_overlap(data: &Labelled<'_>) -> bool {
    const SAMPLE_ROWS: usize = 1024;
    let Some(points) = data
        .points()
        .ok()
        .and_then(|points| points.as_arrays::<2>())
    else {
        return false;
    };
    let mut sample = [Vec::new(), Vec::new()];
    for row in (0..data.len()).step_by(data.len().div_ceil(SAMPLE_ROWS)) {
        sample[data.labels()[row] as usize].push(row);
    }
    let hulls = sample.clone().map(|rows| convex_hull(points, rows));
    let encloses = |hull: &[usize], point: Point2| {
        let mut edges = hull.iter().zip(hull.iter().cycle().skip(1));
        hull.len() > 2 && edges.all(|(&a, &b)| turn(points[a], points[b], point) == Turn::Left)
    };
    (0..2).any(|label| {
        sample[1 - label]
            .iter()
            .any(|&row| encloses(&hulls[label], points[row]))
    })
}
