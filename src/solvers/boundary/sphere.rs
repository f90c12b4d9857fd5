//! Touching cells on the sphere.
//!
//! A stereographic projection takes circles to circles. Made from one of the places, it leaves the
//! Delaunay triangulation of the others as it is, and that place's neighbours are their hull.

use spade::Triangulation;

use super::plane::{MIXED, Site, mark_touching, rows_of, triangulate};
use crate::geometry::Point2;
use crate::neighbors::layout::order;
use crate::space::DuplicateGroups;
use crate::space::Space;
use crate::{Budget, Points, Result};

type Unit = [f64; 3];

/// Those of `rows`, which are at distinct places, whose cells touch another label.
pub fn touching(
    space: &dyn Space,
    rows: &[u32],
    labels: &[u32],
    budget: &Budget,
) -> Result<Vec<u32>> {
    let unit = |row: u32| -> Unit { std::array::from_fn(|at| space.probe(row).values[at]) };
    let (view, mut rows) = (Projection::from(unit(rows[0])), rows.to_vec());
    order(space, &mut rows, &budget.stop)?;
    let (mut sites, mut poles) = (Vec::with_capacity(rows.len()), Vec::new());
    for row in rows {
        let label = labels[row as usize];
        match view.project(unit(row)) {
            Some(at) => sites.push(Site { at, row, label }),
            None => poles.push(row),
        }
    }
    let merged = merge_coincident(&mut sites, budget)?;
    let mesh = triangulate(&sites, budget)?;
    let mut touches = mark_touching(&mesh, budget)?;
    let label = common_label(poles.iter().map(|&row| labels[row as usize]));
    let mut pole_touches = label == MIXED;
    let hull = mesh.convex_hull().map(|edge| edge.from());
    for vertex in hull.chain(mesh.vertices().filter(|_| sites.len() == 1)) {
        let differs = vertex.data().differs(label);
        touches[vertex.index()] |= differs || vertex.data().label == MIXED;
        pole_touches |= differs;
    }
    let mut kept = rows_of(&mesh, &touches);
    kept.sort_unstable();
    let merged = merged
        .iter()
        .filter(|pair| kept.binary_search(&pair.0).is_ok());
    let merged: Vec<u32> = merged.map(|pair| pair.1).collect();
    poles.retain(|_| pole_touches);
    Ok([kept, merged, poles].concat())
}

fn common_label(labels: impl Iterator<Item = u32>) -> u32 {
    (labels.reduce(|a, b| if a == b { a } else { MIXED })).unwrap_or(MIXED)
}

/// Leaves one site of those that rounding has put at one place. Gives the row of that site and the
/// row of each other.
fn merge_coincident(sites: &mut Vec<Site>, budget: &Budget) -> Result<Vec<(u32, u32)>> {
    let coords: Vec<f64> = sites.iter().flat_map(|site| site.at).collect();
    let places = DuplicateGroups::of_points(Points::trusted(&coords, 2), &budget.stop)?;
    let mut merged = Vec::new();
    for place in places.groups() {
        let site = |at: &u32| sites[*at as usize];
        merged.extend(
            place[1..]
                .iter()
                .map(|at| (site(&place[0]).row, site(at).row)),
        );
        sites[place[0] as usize].label = common_label(place.iter().map(|at| site(at).label));
    }
    *sites = places.firsts().into_iter().map(|at| sites[at]).collect();
    Ok(merged)
}

/// The projection from a pole.
struct Projection {
    pole: Unit,
    /// At right angles to the pole and to each other.
    axes: [Unit; 2],
}

impl From<Unit> for Projection {
    /// The axes are those of Duff and others, "Building an orthonormal basis, revisited".
    fn from(pole @ [x, y, z]: Unit) -> Self {
        let sign = 1.0_f64.copysign(z);
        let bend = -1.0 / (sign + z);
        let axes = [
            [1.0 + sign * x * x * bend, sign * x * y * bend, -sign * x],
            [x * y * bend, sign + y * y * bend, -y],
        ];
        Self { pole, axes }
    }
}

impl Projection {
    /// None for the pole, and for what rounding cannot tell from it.
    fn project(&self, unit: Unit) -> Option<Point2> {
        let dot = |a: Unit, b: Unit| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
        // The chord is accurate near the pole, where one minus a cosine is not.
        let chord: Unit = std::array::from_fn(|at| unit[at] - self.pole[at]);
        let squared = dot(chord, chord);
        let at = self.axes.map(|axis| dot(chord, axis) / squared);
        (squared > 1e-30).then(|| at.map(|value| if value.abs() < 1e-30 { 0.0 } else { value }))
    }
}
