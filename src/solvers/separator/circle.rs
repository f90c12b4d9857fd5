//! Exact predicates on the circle through three sites, whose centre is a Voronoi vertex.

use std::cmp::Ordering;

use crate::exact_sign;
use crate::geometry::Point2;
use crate::geometry::number::Number;
use crate::geometry::predicates::{Turn, turn};

/// The circle through three sites in counterclockwise order.
#[derive(Debug, Clone, Copy)]
pub struct Circle<'a> {
    points: &'a [Point2],
    sites: [usize; 3],
}

impl<'a> Circle<'a> {
    /// `None` unless the sites turn left.
    pub fn through(points: &'a [Point2], sites: [usize; 3]) -> Option<Self> {
        let [a, b, c] = sites.map(|site| points[site]);
        (turn(a, b, c) == Turn::Left).then_some(Self { points, sites })
    }

    /// Whether `site` is inside. A fourth site on the circle is decided as if each site were lifted
    /// a little above the paraboloid, and far more than all later ones. Every set of sites then has
    /// exactly one Delaunay triangulation, while no distance changes.
    pub fn contains(self, site: usize) -> bool {
        if self.sites.contains(&site) {
            return false;
        }
        let power = exact_sign!(T => self.scaled_power::<T>(site));
        if power.is_ne() {
            return power.is_lt();
        }
        // Lifting a corner raises the triangle's plane on that corner's side of the opposite edge.
        let first = (0..3).min_by_key(|&i| self.sites[i]).expect("three sites");
        let [b, c] = [1, 2].map(|i| self.points[self.sites[(first + i) % 3]]);
        self.sites[first] < site && turn(b, c, self.points[site]) == Turn::Left
    }

    /// Whether `site` lies exactly at the centre.
    pub fn is_centred_on(self, site: usize) -> bool {
        (0..2).all(|axis| self.compare_centre(axis, self.points[site][axis]).is_eq())
    }

    /// Whether a ray from `site` to the right crosses the path from the first site through the
    /// centre to the second. The ray starts a little to the right and far less above, so it passes
    /// through no corner, and the crossings of a closed curve tell its sides apart.
    pub fn is_crossed_from(self, site: usize) -> bool {
        let height = self.points[site][1];
        let rises = self.compare_centre(1, height).is_gt();
        let crosses = |corner: usize| {
            (self.points[self.sites[corner]][1] > height) != rises && {
                let side = exact_sign!(T => {
                    let ([x, y], _) = self.scaled_centre::<T>(corner);
                    let [dx, dy] = self.offset::<T>(corner, site);
                    x * dy - y * dx
                });
                if rises { side.is_gt() } else { side.is_lt() }
            }
        };
        crosses(0) != crosses(1)
    }

    /// The centre, rounded down. Bisection over the doubles works for any sliver at any scale.
    pub fn centre(self) -> Point2 {
        let double = |rank: i64| f64::from_bits(rank.unsigned_abs()).copysign(rank as f64);
        [0, 1].map(|axis| {
            let mut above = f64::MAX.to_bits() as i64;
            let mut below = -above;
            while below + 1 < above {
                let middle = below.midpoint(above);
                match self.compare_centre(axis, double(middle)) {
                    Ordering::Less => above = middle,
                    _ => below = middle,
                }
            }
            double(below)
        })
    }

    fn compare_centre(self, axis: usize, value: f64) -> Ordering {
        exact_sign!(T => {
            let ([x, y], scale) = self.scaled_centre::<T>(0);
            let along = if axis == 0 { x } else { y };
            along - scale * T::difference(value, self.points[self.sites[0]][axis])
        })
    }

    /// The squared distance from the centre to `site` less the squared radius, times a positive
    /// scale.
    fn scaled_power<T: Number>(self, site: usize) -> T {
        let ([x, y], scale) = self.scaled_centre::<T>(0);
        let [dx, dy] = self.offset::<T>(0, site);
        let term = |centre: T, to: T| (to.clone() * scale.clone() - centre.clone() - centre) * to;
        term(x, dx) + term(y, dy)
    }

    /// The vector from a corner to the centre, times a positive scale, and that scale.
    fn scaled_centre<T: Number>(self, corner: usize) -> ([T; 2], T) {
        let [[bx, by], [cx, cy]] =
            [1, 2].map(|i| self.offset::<T>(corner, self.sites[(corner + i) % 3]));
        let b = bx.clone().squared() + by.clone().squared();
        let c = cx.clone().squared() + cy.clone().squared();
        let cross = bx.clone() * cy.clone() - by.clone() * cx.clone();
        let centre = [b.clone() * cy - c.clone() * by, c * bx - b * cx];
        (centre, cross.clone() + cross)
    }

    fn offset<T: Number>(self, corner: usize, site: usize) -> [T; 2] {
        let (from, to) = (self.points[self.sites[corner]], self.points[site]);
        [0, 1].map(|axis| T::difference(to[axis], from[axis]))
    }
}
