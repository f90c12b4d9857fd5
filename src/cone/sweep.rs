//! Puts apices and points in order of time, and takes the front through them.

use std::ops::Range;

use super::front::Front;
use super::half_space::{Boundary, depth};
use super::input::{InputRow, SweepInput};
use super::pointed::Pointed;
use super::search::{poll, sort};
use super::vector::{Coordinates, Unchecked};
use crate::geometry::number::Approx;
use crate::{Budget, Result};

/// From this many apices on, those on the left and those on the right get a sweep each. The two
/// run in parallel, and their fronts are half as long. It is the same on any number of threads.
const HALVED_APICES: usize = if cfg!(test) { 200 } else { 5000 };

/// The rows of a point and of the apex of a cone that holds it.
type Incidence = (usize, usize);

/// Which incidences a sweep reports.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    Any,
    /// At least one for each point that has any.
    All,
}

/// `normals` are those that [`facets`](super::facets()) chose, in its order.
pub(crate) fn sweep<N: Coordinates, P: Coordinates>(
    normals: &[N],
    [apices, points]: [&[P]; 2],
    boundary: Boundary,
    wanted: Wanted,
    budget: &Budget,
) -> Result<Vec<Incidence>> {
    if apices.is_empty() || points.is_empty() {
        return Ok(Vec::new());
    } else if normals.is_empty() {
        // The cone is all of space.
        return Ok((0..points.len()).map(|point| (point, 0)).collect());
    }
    // With ties broken by further facets, an apex comes after each other cone that holds it.
    let (apices, points) = rayon::join(
        || in_order(&normals[..normals.len().min(3)], apices, budget),
        || in_order(&normals[..1], points, budget),
    );
    let (apices, points) = (apices?, points?);
    let cone = (normals.len() > 2).then(|| Pointed::new(normals));
    let sweep = Sweep {
        normals,
        cone: cone.as_ref(),
        points: &points,
        boundary,
        wanted,
        budget,
    };
    match &cone {
        Some(cone) if apices.len() >= HALVED_APICES => {
            let [left, right] = halves(cone, apices);
            let (left, right) = rayon::join(|| sweep.over(&left), || sweep.over(&right));
            Ok([left?, right?].concat())
        }
        _ => sweep.over(&apices),
    }
}

struct Sweep<'a, N, P> {
    normals: &'a [N],
    /// None for a half-space or a wedge.
    cone: Option<&'a Pointed<'a, N>>,
    points: &'a [InputRow<P>],
    boundary: Boundary,
    wanted: Wanted,
    budget: &'a Budget,
}

impl<N: Coordinates, P: Coordinates> Sweep<'_, N, P> {
    fn over(&self, apices: &[InputRow<P>]) -> Result<Vec<Incidence>> {
        let Some(cone) = self.cone else {
            return self.drive(apices, self.lowest_plane(apices));
        };
        let input = SweepInput {
            cone,
            apices,
            horizon: self.points[self.points.len() - 1].at,
        };
        let mut front = Front::new(&input, self.budget);
        self.drive(apices, |passed, point| {
            for site in passed.start.max(1)..passed.end {
                poll(self.budget, site)?;
                front.insert(site)?;
            }
            front.locate(point, self.boundary)
        })
    }

    /// The front of a half-space or a wedge is a single plane, that of the lowest site so far.
    fn lowest_plane(&self, apices: &[InputRow<P>]) -> impl FnMut(Range<usize>, &P) -> Located {
        let (floor, mut lowest) = (&self.normals[self.normals.len() - 1], 0);
        move |passed, point| {
            for site in passed {
                if depth(floor, &apices[lowest].at, &apices[site].at).is_lt() {
                    lowest = site;
                }
            }
            let depth = depth(floor, &apices[lowest].at, point);
            Ok(self.boundary.admits(depth).then_some(lowest))
        }
    }

    /// Gives `locate` each point in turn, with the sites that have been passed since the last.
    fn drive(
        &self,
        apices: &[InputRow<P>],
        mut locate: impl FnMut(Range<usize>, &P) -> Located,
    ) -> Result<Vec<Incidence>> {
        let (mut found, mut passed) = (Vec::new(), 0);
        for (step, point) in self.points.iter().enumerate() {
            poll(self.budget, step)?;
            let is_passed = |apex: &&InputRow<P>| {
                (self.boundary).admits(depth(&self.normals[0], &apex.at, &point.at))
            };
            let new = passed..passed + apices[passed..].iter().take_while(is_passed).count();
            passed = new.end;
            if passed > 0
                && let Some(site) = locate(new, &point.at)?
            {
                found.push((point.row, apices[site].row));
                if self.wanted == Wanted::Any {
                    break;
                }
            }
        }
        Ok(found)
    }
}

/// A site whose cone holds the point.
type Located = Result<Option<usize>>;

/// The left and the right half of the apices, each still in order.
fn halves<N: Coordinates, P: Coordinates>(
    cone: &Pointed<'_, N>,
    apices: Vec<InputRow<P>>,
) -> [Vec<InputRow<P>>; 2] {
    let (across, first) = (
        cone.up::<Approx>().unchecked().cross(&cone.centre),
        apices[0].at,
    );
    // The rows make the keys distinct, so that neither half is empty.
    let key = |apex: &InputRow<P>| (across.dot(&apex.at.minus::<Unchecked>(&first)).0, apex.row);
    let order = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
    let mut keys: Vec<(f64, usize)> = apices.iter().map(key).collect();
    let median = *keys.select_nth_unstable_by(apices.len() / 2, order).1;
    let is_left = |apex: &InputRow<P>| order(&key(apex), &median).is_lt();
    <(Vec<_>, Vec<_>)>::into(apices.into_iter().partition(is_left))
}

/// Sorted by the product with the first normal, then with the next, and so on.
fn in_order<N: Coordinates, P: Coordinates>(
    normals: &[N],
    points: &[P],
    budget: &Budget,
) -> Result<Vec<InputRow<P>>> {
    let time_axis = normals[0].vector::<Unchecked>();
    let keyed =
        |(row, &at): (usize, &P)| (time_axis.dot(&at.minus(&points[0])).0, InputRow { row, at });
    let compare = |a: &InputRow<P>, b: &InputRow<P>| {
        let mut signs = normals.iter().map(|normal| depth(normal, &b.at, &a.at));
        signs
            .find(|sign| sign.is_ne())
            .unwrap_or(std::cmp::Ordering::Equal)
    };
    sort(
        points.iter().enumerate().map(keyed).collect(),
        compare,
        budget,
    )
}
