//! The point at which the cones on either side of an arc close over it.
//!
//! The two splits of the arc cut the chain into three runs. Take the last run from the left cone,
//! the middle one from the arc's own cone and the first from the right cone. These half-spaces
//! bound a polyhedron whose facets are in the cyclic order of the cone's, so exactly one of its
//! vertices touches all three runs, and it lies on all three cones. Any three facets that meet
//! there describe it equally well, which is why searches may break ties either way.
//!
//! A guess in doubles nearly always finds it, and six exact signs confirm that. Otherwise
//! [`prune`](super::prune) does.

use super::pointed::{ConePart, Pointed};
use super::search::gallop;
use super::vector::{Coordinates, Unchecked, Vector, staged, staged_sign};
use crate::geometry::number::Number;

/// Newton's method doubles its correct digits in each step, once it is near.
const MAX_NEWTON_STEPS: usize = 12;

/// How often a wrong guess is corrected from the facets themselves.
const MAX_CORRECTIONS: usize = 3;

/// Where the planes of three normals through three points meet, seen from the middle point: a
/// vector and its positive divisor. The normals are those of descending facets.
#[inline]
fn meeting<T: Number, N: Coordinates, P: Coordinates>(
    [left, middle, right]: [&P; 3],
    [last, own, first]: [&N; 3],
) -> (Vector<T>, T) {
    let (along_right, along_left) = (first.cross::<T>(own), own.cross::<T>(last));
    let divisor = along_right.dot(&last.minus(own));
    let offset = along_right.times(last.vector::<T>().dot(&left.minus(middle)))
        + along_left.times(first.vector::<T>().dot(&right.minus(middle)));
    (offset, divisor)
}

fn apices<P>(parts: &[ConePart<P>; 3]) -> [&P; 3] {
    [&parts[0].apex, &parts[1].apex, &parts[2].apex]
}

impl<N: Coordinates> Pointed<'_, N> {
    /// [`meeting`], for descending `facets`.
    #[inline]
    pub fn meeting<T: Number, P: Coordinates>(
        &self,
        apices: [&P; 3],
        [last, own, first]: [usize; 3],
    ) -> (Vector<T>, T) {
        let normals = [self.normal(last), self.normal(own), self.normal(first)];
        meeting(apices, normals)
    }

    /// A facet of each part at the vertex, which must be no earlier than the apices. This takes
    /// O(log m) tests for m facets, and a constant number when the guess is good.
    pub fn vertex<P: Coordinates>(&self, parts: &[ConePart<P>; 3]) -> [usize; 3] {
        let mut facets = self.guess_vertex(parts);
        for _ in 0..=MAX_CORRECTIONS {
            if self.is_vertex(parts, facets) {
                return facets;
            }
            let corrected = self.corrected(parts, facets);
            if std::mem::replace(&mut facets, corrected) == corrected {
                break;
            }
        }
        self.search_vertex(parts)
    }

    /// Whether the planes of `facets` meet within those facets.
    pub fn is_vertex<P: Coordinates>(&self, parts: &[ConePart<P>; 3], facets: [usize; 3]) -> bool {
        let (offset, divisor) = self.meeting(apices(parts), facets);
        let is_within = |at: usize| {
            let (own, middle) = (self.normal(facets[at]), &parts[1].apex);
            let mut seen = staged!(approx: offset, T => {
                let (offset, divisor) = self.meeting::<T, P>(apices(parts), facets);
                offset + middle.minus(&parts[at].apex).times(divisor)
            });
            if at != 1 {
                seen.approx = offset + middle.minus(&parts[at].apex).times(divisor);
            }
            // The product with `own` is zero, and taking it off spares the filter a cancellation.
            self.neighbours(facets[at]).into_iter().all(|next| {
                staged_sign!(T => self.normal(next).minus::<T>(own).dot(&seen.get())).is_ge()
            })
        };
        (0..3).all(|at| parts[at].facets.len() == 1 || is_within(at))
    }

    /// Newton's method in doubles: meet three planes, and move each to the facet nearest there.
    /// Landmarks stand in for the facets, which costs only an error of the second order.
    fn guess_vertex<P: Coordinates>(&self, parts: &[ConePart<P>; 3]) -> [usize; 3] {
        let [left, middle, right] = parts;
        let half = middle.facets.len() / 2;
        let mut facets = [
            left.facets.start + half.min(left.facets.len() - 1),
            middle.facets.start + half,
            right.facets.end - 1 - half.min(right.facets.len() - 1),
        ];
        for _ in 0..MAX_NEWTON_STEPS {
            let scale = (facets[0] - facets[1]).min(facets[1] - facets[2]);
            let normal = |at: usize| self.landmark_near(facets[at], scale);
            let (offset, divisor) =
                meeting::<Unchecked, N, P>(apices(parts), [normal(0), normal(1), normal(2)]);
            let mut moved = 0;
            for (facet, part) in facets.iter_mut().zip(parts) {
                let seen = offset + middle.apex.minus(&part.apex).times(divisor);
                let next = self.from_within.facet_among(&seen, &part.facets);
                moved = next.abs_diff(std::mem::replace(facet, next)).max(moved);
            }
            // The next step would be about the square of this one.
            if moved * moved <= (scale / 4).max(1) {
                break;
            }
        }
        facets
    }

    /// One more step, which reads the edges where the guesser interpolates.
    fn corrected<P: Coordinates>(
        &self,
        parts: &[ConePart<P>; 3],
        facets: [usize; 3],
    ) -> [usize; 3] {
        let (offset, divisor) = self.meeting::<Unchecked, P>(apices(parts), facets);
        std::array::from_fn(|at| {
            let seen = offset + parts[1].apex.minus(&parts[at].apex).times(divisor);
            let wall = seen.cross(&self.centre);
            gallop(parts[at].facets.clone(), facets[at], |edge| {
                self.edge::<Unchecked>(edge).dot(&wall).0 > 0.0
            })
        })
    }
}
