//! Point-cone incidence: which points lie in a translate of one convex cone in space?
//!
//! The cone is `{v : n · v >= 0 for each normal n}`, or its interior. Labels play no part.
//!
//! A plane parallel to one facet sweeps over the apices and the points. Within it, the union of the
//! cones passed so far is the region above a *front* of convex arcs, which is a slice of an
//! additively weighted Voronoi diagram. An apex adds at most two arcs, an arc goes when its
//! neighbours close over it, and a point is tested against the two arcs that may lie under it.
//!
//! With m normals and n apices and points, this takes O((n + m) log(n + m)) time in the
//! worst case and linear memory. Nothing is random, and each decision is the exact sign of a
//! polynomial in the input.
//!
//! It departs from Section 6 of the paper in three ways. Sweeping along a facet makes the whole
//! cone behave as the paper's half-cones do, so there is no rotation. Tentative prune-and-search
//! looks for a vertex only where a guess has failed. General position is not assumed.

mod closing;
mod facets;
mod front;
mod guesser;
mod half_space;
mod input;
mod pointed;
mod prune;
mod search;
mod sequence;
mod sweep;
#[cfg(test)]
mod tests;
mod vector;
mod vertex;
mod wide;

pub(crate) use facets::facets;
pub use half_space::Boundary;
pub(crate) use sweep::{Wanted, sweep};
pub(crate) use vector::{Coordinates, Vector, rescale};

use crate::{Budget, InputError, Points, Result, memory};

/// A bound on the measured memory per row.
const BYTES_PER_ROW: usize = 200;

/// The row of some point that lies in a cone, and the row of that cone's apex.
///
/// # Errors
///
/// [`Error::Invalid`](crate::Error::Invalid) for rows that do not have three columns, for a zero normal, and for a closed
/// cone without an interior. The open one is simply empty.
///
/// ```
/// use minsubset::cone::{Boundary, point_cone_incidence};
/// use minsubset::{Budget, Points};
///
/// let octant = Points::new("normals", &[1., 0., 0., 0., 1., 0., 0., 0., 1.], 3)?;
/// let apices = Points::new("apices", &[5., 5., 5., 1., 1., 1.], 3)?;
/// let points = Points::new("points", &[1., 2., 3.], 3)?;
/// let budget = Budget::default();
/// let find = |boundary| point_cone_incidence(octant, apices, points, boundary, &budget);
/// assert_eq!(find(Boundary::Closed)?, Some((0, 1)));
/// assert_eq!(find(Boundary::Open)?, None);
/// # Ok::<(), minsubset::Error>(())
/// ```
pub fn point_cone_incidence(
    normals: Points<'_>,
    apices: Points<'_>,
    points: Points<'_>,
    boundary: Boundary,
    budget: &Budget,
) -> Result<Option<(usize, usize)>> {
    let found = incidences(normals, apices, points, boundary, Wanted::Any, budget)?;
    Ok(found.first().copied())
}

/// For each point, the row of the apex of some cone that holds it.
///
/// # Errors
///
/// Those of [`point_cone_incidence`].
pub fn locate_in_cones(
    normals: Points<'_>,
    apices: Points<'_>,
    points: Points<'_>,
    boundary: Boundary,
    budget: &Budget,
) -> Result<Vec<Option<usize>>> {
    let mut holders = memory::filled(None, points.len())?;
    for (point, apex) in incidences(normals, apices, points, boundary, Wanted::All, budget)? {
        holders[point].get_or_insert(apex);
    }
    Ok(holders)
}

/// Validates the input, then sweeps.
fn incidences(
    normals: Points<'_>,
    apices: Points<'_>,
    points: Points<'_>,
    boundary: Boundary,
    wanted: Wanted,
    budget: &Budget,
) -> Result<Vec<(usize, usize)>> {
    memory::ensure((normals.len() + apices.len() + points.len()) * BYTES_PER_ROW)?;
    let mut normals = in_space("normals", normals)?.to_vec();
    let (apices, points) = (in_space("apices", apices)?, in_space("points", points)?);
    for (row, normal) in normals.iter_mut().enumerate() {
        let size = normal.iter().fold(0.0, |size, value| value.abs().max(size));
        if size == 0.0 {
            return Err(InputError::ZeroNormal { row }.into());
        }
        rescale(normal, size);
    }
    match facets(&normals, budget)? {
        Some(rows) => {
            normals = rows.into_iter().map(|row| normals[row]).collect();
            sweep(&normals, [apices, points], boundary, wanted, budget)
        }
        None if boundary == Boundary::Open || apices.is_empty() || points.is_empty() => {
            Ok(Vec::new())
        }
        None => Err(InputError::FlatCone.into()),
    }
}

fn in_space<'a>(name: &str, points: Points<'a>) -> Result<&'a [[f64; 3]]> {
    points.as_arrays().ok_or_else(|| {
        InputError::NotInSpace {
            name: name.into(),
            columns: points.dims(),
        }
        .into()
    })
}
