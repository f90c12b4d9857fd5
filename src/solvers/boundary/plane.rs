//! Touching cells in the plane, from spade's Delaunay triangulation, whose predicates are exact.

use spade::handles::{FixedFaceHandle, InnerTag};
use spade::{DelaunayTriangulation, HasPosition, Triangulation};

use crate::geometry::Point2;
use crate::geometry::predicates::{Turn, turn};
use crate::neighbors::layout::order;
use crate::space::Space;
use crate::{Budget, InputError, Labelled, Result};

/// A label that equals no other, not even itself.
pub const MIXED: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
pub struct Site {
    pub at: Point2,
    pub row: u32,
    pub label: u32,
}

impl Site {
    pub fn differs(&self, label: u32) -> bool {
        self.label != label || label == MIXED
    }
}

impl HasPosition for Site {
    type Scalar = f64;

    fn position(&self) -> spade::Point2<f64> {
        self.at.into()
    }
}

pub type Mesh = DelaunayTriangulation<Site>;

/// Those of `rows`, which are at distinct places, whose cells touch another label.
pub fn touching(
    data: &Labelled<'_>,
    space: &dyn Space,
    rows: &[u32],
    budget: &Budget,
) -> Result<Vec<u32>> {
    let Some(points) = data.points()?.as_arrays::<2>() else {
        return Err(InputError::BoundaryColumns {
            columns: data.points()?.dims(),
        }
        .into());
    };
    let (scale, mut rows) = (scale_for_spade(points)?, rows.to_vec());
    order(space, &mut rows, &budget.stop)?;
    let site = |&row: &u32| Site {
        at: points[row as usize].map(|value| value * scale[0] * scale[1]),
        row,
        label: data.labels()[row as usize],
    };
    let mesh = triangulate(&rows.iter().map(site).collect::<Vec<_>>(), budget)?;
    Ok(rows_of(&mesh, &mark_touching(&mesh, budget)?))
}

/// Two powers of two whose product brings all coordinates into spade's range.
fn scale_for_spade(points: &[Point2]) -> Result<[f64; 2]> {
    let sizes =
        || (points.as_flattened().iter().map(|value| value.abs())).filter(|&size| size > 0.0);
    let (least, most) = (
        sizes().fold(f64::MAX, f64::min),
        sizes().fold(0.0, f64::max),
    );
    // Dividing by the largest first keeps the squares of differences in range too.
    let exponent = 196 - most.log2().ceil() as i32;
    let scale = [exponent / 2, exponent - exponent / 2].map(|half| 2_f64.powi(half));
    if least * scale[0] * scale[1] < spade::MIN_ALLOWED_VALUE {
        return Err(InputError::BoundaryRange { least, most }.into());
    }
    Ok(scale)
}

/// `sites` are at distinct places, with near ones close together in the list.
///
/// They go in as in Amenta, Choi and Rote's biased randomised order: in random rounds that double,
/// which bounds the flips, and each round in the order given, which keeps the walks short. Unlike
/// spade's bulk load, that can be stopped.
pub fn triangulate(sites: &[Site], budget: &Budget) -> Result<Mesh> {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut rounds: Vec<u8> = sites
        .iter()
        .map(|_| rng.u32(..).leading_ones() as u8)
        .collect();
    // While all its vertices are on one line, spade sorts them for each new one.
    let is_off = |site: &Site| turn(sites[0].at, sites[1].at, site.at) != Turn::Straight;
    if let Some(third) = sites.iter().skip(2).position(is_off) {
        [0, 1, third + 2].into_iter().for_each(|at| rounds[at] = 33);
    }
    let mut mesh = Mesh::with_capacity(sites.len(), 3 * sites.len(), 2 * sites.len());
    for round in (0..=33).rev() {
        for (site, _) in sites.iter().zip(&rounds).filter(|pair| *pair.1 == round) {
            if mesh.num_vertices().is_multiple_of(256) {
                budget.check()?;
            }
            mesh.insert(*site).expect("it is within spade's range");
        }
    }
    Ok(mesh)
}

/// For each vertex, whether it shares an empty circle with another label.
pub fn mark_touching(mesh: &Mesh, budget: &Budget) -> Result<Vec<bool>> {
    let mut touches = vec![false; mesh.num_vertices()];
    let mut is_mixed = vec![false; mesh.num_all_faces()];
    let mut mixed: Vec<FixedFaceHandle<InnerTag>> = Vec::new();
    for edge in mesh.directed_edges() {
        if edge.from().data().differs(edge.to().data().label) {
            touches[edge.from().index()] = true;
            mixed.extend(edge.face().as_inner().map(|face| face.fix()));
        }
    }
    // A circle with more than three sites has several triangles.
    while let Some(face) = mixed.pop() {
        if std::mem::replace(&mut is_mixed[face.index()], true) {
            continue;
        } else if face.index().is_multiple_of(256) {
            budget.check()?;
        }
        let face = mesh.face(face);
        (face.vertices().iter()).for_each(|vertex| touches[vertex.index()] = true);
        let [a, b, c] = face.positions().map(coordinate);
        for edge in face.adjacent_edges().map(|edge| edge.rev()) {
            if let (Some(next), Some(far)) = (edge.face().as_inner(), edge.opposite_position())
                && robust::incircle(a, b, c, coordinate(far)) == 0.0
            {
                mixed.push(next.fix());
            }
        }
    }
    Ok(touches)
}

fn coordinate(spade::Point2 { x, y }: spade::Point2<f64>) -> robust::Coord<f64> {
    robust::Coord { x, y }
}

pub fn rows_of(mesh: &Mesh, touches: &[bool]) -> Vec<u32> {
    let kept = mesh.vertices().filter(|vertex| touches[vertex.index()]);
    kept.map(|vertex| vertex.data().row).collect()
}
