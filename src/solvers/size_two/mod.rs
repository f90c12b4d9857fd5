//! A consistent subset of two rows, for two labels in the plane (Section 3 of the paper).
//!
//! A pair works when its bisector strictly separates the hulls of the classes. Lift each row `p` to
//! `(p, |p|²)`. A hull corner `s` is nearer to `a` than to `b` exactly when the lifted `b - a` has
//! a positive product with `(-2s, 1)`. So the corners define one open cone, and a pair is a lifted
//! row of the second class inside that cone at a lifted row of the first: a point-cone incidence.
//!
//! The cost is that of [`crate::cone`]: O(n log n) time, and linear memory.
//!
//! The paper first finds the separating tangents, to keep only the corners between them. Here the
//! cone's facets are those corners, the tangents are where the facets change class, and the cone
//! has no interior exactly when the hulls meet. All half-spaces are open, as a tie fails. The lift
//! stays a polynomial inside the predicates, and is never rounded.

use crate::cone::{Boundary, Coordinates, Vector, Wanted, facets, rescale, sweep};
use crate::geometry::Point2;
use crate::geometry::hull::convex_hull_until;
use crate::geometry::number::Number;
use crate::space::DuplicateGroups;
use crate::{Budget, InputError, Labelled, Result, Stat, Subset, memory};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::solve_size_two as solve;

/// A bound on the measured memory per row.
const BYTES_PER_ROW: usize = 400;

/// This many rows of each class usually show an overlap, without the hulls of all rows.
const SAMPLE_ROWS: usize = 256;

/// A consistent pair of rows, if there is one.
///
/// The stats hold rows. `first_hull` and `second_hull` are the corners of labels 0 and 1,
/// counterclockwise. `tangents` has a row of label 0 and one of label 1 for each of the two
/// separating tangents, which coincide when all rows are on a line.
///
/// # Errors
///
/// [`Error::Invalid`](crate::Error::Invalid) for anything but two labels in the plane, and
/// [`Error::Conflict`](crate::Error::Conflict).
pub fn solve_in(data: &Labelled<'_>, budget: &Budget) -> Result<Option<Subset>> {
    let points = planar_with_two_labels(data)?;
    memory::ensure(data.len() * BYTES_PER_ROW)?;
    let mut points = points.to_vec();
    let classes = [0, 1].map(|label| {
        let rows = (0..data.len()).filter(|&row| data.labels()[row] == label);
        rows.collect::<Vec<usize>>()
    });
    // Centring and scaling change no sign, and keep the filters sharp on data of any extent.
    let anchor = points[0];
    let reach = |point: &Point2| {
        (point[0] - anchor[0])
            .abs()
            .max((point[1] - anchor[1]).abs())
    };
    let extent = points.iter().map(reach).fold(0.0, f64::max);
    rescale(points.as_flattened_mut(), extent);

    let stride = |rows: &Vec<usize>| rows.len().div_ceil(SAMPLE_ROWS);
    let sample = classes
        .each_ref()
        .map(|rows| rows.iter().copied().step_by(stride(rows)).collect());
    let gap = match Gap::between(&points, &sample, budget)? {
        Some(_) if sample != classes => Gap::between(&points, &classes, budget)?,
        settled => settled,
    };
    let Some(Gap { hulls, corners }) = gap else {
        // Only hulls that meet can hold a conflict.
        DuplicateGroups::of_points(data.points()?, &budget.stop)?
            .reject_conflicts(data.labels())?;
        return Ok(None);
    };

    // Seen from within a narrow gap, the thin cone lies along the axes, which suits the filters.
    let origin = &points[corners[0].0];
    let normals: Vec<Corner<'_>> = corners
        .iter()
        .map(|&(_, corner)| Corner { origin, ..corner })
        .collect();
    let [apices, lifted] = classes.each_ref().map(|rows| {
        let lift = |&row: &usize| Lifted {
            at: points[row],
            origin,
        };
        rows.iter().map(lift).collect::<Vec<_>>()
    });
    let found = sweep(
        &normals,
        [&apices, &lifted],
        Boundary::Open,
        Wanted::Any,
        budget,
    )?;
    let pair = (found.first()).map(|&(second, first)| vec![classes[0][first], classes[1][second]]);
    let [first_hull, second_hull] = hulls;
    Ok(pair.map(|pair| {
        Subset::proven("size_two", pair)
            .with_stat("first_hull", Stat::Rows(first_hull))
            .with_stat("second_hull", Stat::Rows(second_hull))
            .with_stat("tangents", Stat::Rows(tangents(&corners)))
    }))
}

fn planar_with_two_labels<'a>(data: &'a Labelled<'_>) -> Result<&'a [Point2]> {
    let Some(points) = data.points()?.as_arrays() else {
        return Err(InputError::SizeTwoColumns {
            columns: data.points()?.dims(),
        }
        .into());
    };
    if data.classes() != 2 {
        return Err(InputError::SizeTwoLabels {
            classes: data.classes(),
        }
        .into());
    }
    Ok(points)
}

/// Two hulls that are apart.
struct Gap<'a> {
    hulls: [Vec<usize>; 2],
    /// The corners between the tangents, with their rows, in the order of the cone's facets.
    corners: Vec<(usize, Corner<'a>)>,
}

impl<'a> Gap<'a> {
    fn between(
        points: &'a [Point2],
        classes: &[Vec<usize>; 2],
        budget: &Budget,
    ) -> Result<Option<Self>> {
        budget.check()?;
        let hull = |class: usize| convex_hull_until(points, &classes[class], &budget.stop);
        let (first, second) = rayon::join(|| hull(0), || hull(1));
        let hulls = [first?, second?];
        let rows = hulls.concat();
        let corner = |(at, &row): (usize, &usize)| Corner {
            at: points[row],
            origin: &points[0],
            first_class: at < hulls[0].len(),
        };
        let normals: Vec<Corner<'a>> = rows.iter().enumerate().map(corner).collect();
        Ok(facets(&normals, budget)?.map(|facets| Self {
            corners: facets
                .into_iter()
                .map(|at| (rows[at], normals[at]))
                .collect(),
            hulls,
        }))
    }
}

/// The rows on either side of the two changes of class, the first class first.
fn tangents(corners: &[(usize, Corner<'_>)]) -> Vec<usize> {
    let neighbours = corners.iter().zip(corners.iter().cycle().skip(1));
    neighbours
        .filter(|(a, b)| a.1.first_class != b.1.first_class)
        .flat_map(|(a, b)| {
            if a.1.first_class {
                [a.0, b.0]
            } else {
                [b.0, a.0]
            }
        })
        .collect()
}

#[inline]
fn offset<T: Number>(to: &Point2, from: &Point2) -> [T; 2] {
    [T::difference(to[0], from[0]), T::difference(to[1], from[1])]
}

/// `(2p, |p|²)`, with `p` measured from `origin`. The factor is moved here from the normals.
#[derive(Clone, Copy)]
struct Lifted<'a> {
    at: Point2,
    origin: &'a Point2,
}

impl Coordinates for Lifted<'_> {
    fn vector<T: Number>(&self) -> Vector<T> {
        self.minus(&Self {
            at: *self.origin,
            ..*self
        })
    }

    #[inline]
    fn minus<T: Number>(&self, other: &Self) -> Vector<T> {
        let [x, y] = offset::<T>(&self.at, &other.at);
        let [own_x, own_y] = offset::<T>(&self.at, self.origin);
        let [other_x, other_y] = offset::<T>(&other.at, self.origin);
        let height = x.clone() * (own_x + other_x) + y.clone() * (own_y + other_y);
        Vector([x.clone() + x, y.clone() + y, height])
    }
}

/// The normal `(-s, 1)` of a hull corner `s` of the first class, or `(s, -1)` of the second.
#[derive(Clone, Copy)]
struct Corner<'a> {
    at: Point2,
    origin: &'a Point2,
    first_class: bool,
}

impl Corner<'_> {
    #[inline]
    fn oriented<T: Number>(&self, from: &Point2, height: f64) -> Vector<T> {
        let [x, y] = offset::<T>(&self.at, from);
        let normal = Vector([x, y, T::of(height)]);
        if self.first_class { -normal } else { normal }
    }
}

impl Coordinates for Corner<'_> {
    #[inline]
    fn vector<T: Number>(&self) -> Vector<T> {
        self.oriented(self.origin, -1.0)
    }

    #[inline]
    fn minus<T: Number>(&self, other: &Self) -> Vector<T> {
        if self.first_class == other.first_class {
            self.oriented(&other.at, 0.0)
        } else {
            self.vector::<T>() + -other.vector()
        }
    }

    /// Stays accurate across a narrow gap, where the normals are nearly opposite.
    #[inline]
    fn cross<T: Number>(&self, other: &Self) -> Vector<T> {
        self.vector::<T>().cross(&other.oriented(&self.at, 0.0))
    }
}

#[cfg(test)]
mod tests;
