//! A vertex in O(log m) tests, by Kirkpatrick and Snoeyink's tentative prune-and-search.
//!
//! Each of the three cones has a run of facets that holds the vertex, and an edge as its probe. Two
//! probes span a plane, and the side of it on which one apex lies from the other says that on *at
//! least one* of the two cones the vertex comes after the probe, or that on at least one it comes
//! before. Where the three pairs disagree, that settles one cone, and half of its run goes. Where
//! they agree, it holds for at least two cones: all three are halved tentatively, until a later
//! probe confirms one of them, and with it a third of the work.

use std::ops::Range;

use super::pointed::{ConePart, Pointed};
use super::vector::{Coordinates, Vector, staged, staged_sign};
use crate::geometry::number::Number;

type Runs = [Range<usize>; 3];

/// An edge that halves a run of several facets.
fn middle(run: &Range<usize>) -> usize {
    run.start + run.len() / 2
}

/// The facets of `run` after `edge`, or before it.
fn side(run: &Range<usize>, edge: usize, is_after: bool) -> Range<usize> {
    if is_after {
        edge..run.end
    } else {
        run.start..edge
    }
}

/// The cones whose runs come next, and last, going round from that of `cone`.
fn others(cone: usize) -> [usize; 2] {
    [(cone + 2) % 3, (cone + 1) % 3]
}

impl<N: Coordinates> Pointed<'_, N> {
    /// A facet of each part at the vertex, without any guess.
    pub fn search_vertex<P: Coordinates>(&self, parts: &[ConePart<P>; 3]) -> [usize; 3] {
        let mut runs: Runs = parts.each_ref().map(|part| part.facets.clone());
        loop {
            if let Some(known) = runs.iter().position(|run| run.len() == 1) {
                return self.search_plane(parts, runs, known);
            }
            let probes = runs.each_ref().map(middle);
            // For each cone, what the other two say.
            let leans = [0, 1, 2].map(|cone| self.leans_after(parts, probes, others(cone)));
            let is_odd = |&cone: &usize| others(cone).iter().all(|&o| leans[o] != leans[cone]);
            if let Some(cone) = (0..3).find(is_odd) {
                runs[cone] = side(&runs[cone], probes[cone], !leans[cone]);
            } else if let Some(facets) = self.prune_tentatively(parts, &mut runs, leans[0]) {
                return facets;
            }
        }
    }

    /// Whether the vertex comes after the probe on one of the two cones; if not, it comes before
    /// the probe on one of them.
    fn leans_after<P: Coordinates>(
        &self,
        parts: &[ConePart<P>; 3],
        probes: [usize; 3],
        [a, b]: [usize; 2],
    ) -> bool {
        let sign = staged_sign!(T => {
            let between = parts[a].apex.minus::<T>(&parts[b].apex);
            self.edge::<T>(probes[a]).dot(&self.edge::<T>(probes[b]).cross(&between))
        });
        sign.is_gt()
    }

    /// For when all pairs of the middle probes lean one way. It narrows `runs` by at least a third
    /// of its steps, or ends with the vertex.
    fn prune_tentatively<P: Coordinates>(
        &self,
        parts: &[ConePart<P>; 3],
        runs: &mut Runs,
        lean: bool,
    ) -> Option<[usize; 3]> {
        let mut probes = runs.each_ref().map(middle);
        let mut tentative: Runs = [0, 1, 2].map(|cone| side(&runs[cone], probes[cone], lean));
        for cone in (0..3).cycle() {
            if tentative.iter().all(|run| run.len() == 1) {
                break;
            } else if tentative[cone].len() == 1 {
                continue;
            }
            let mut trial = probes;
            trial[cone] = middle(&tentative[cone]);
            let agrees = others(cone).map(|o| self.leans_after(parts, trial, [cone, o]) == lean);
            if agrees[0] != agrees[1] {
                let confirmed = others(cone)[usize::from(agrees[1])];
                runs[confirmed] = tentative[confirmed].clone();
                return None;
            }
            let is_after = agrees[0] == lean;
            tentative[cone] = side(&tentative[cone], trial[cone], is_after);
            if agrees[0] {
                probes = trial;
            } else {
                runs[cone] = side(&runs[cone], trial[cone], is_after);
            }
        }
        // At most one tentative run is wrong.
        let trusting = |cone: usize| {
            let mut runs = runs.clone();
            runs[cone] = tentative[cone].clone();
            self.search_plane(parts, runs, cone)
        };
        let first = trusting(0);
        Some(if self.is_vertex(parts, first) {
            first
        } else {
            trusting(1)
        })
    }

    /// In the plane of the one facet of `known`, the other cones are convex chains with separate
    /// slopes, which cross once. Each step shows a corner of one to be inside the other, or
    /// outside.
    fn search_plane<P: Coordinates>(
        &self,
        parts: &[ConePart<P>; 3],
        mut runs: Runs,
        known: usize,
    ) -> [usize; 3] {
        let ([next, last], plane) = (others(known), (&parts[known].apex, runs[known].start));
        while runs[next].len() > 1 && runs[last].len() > 1 {
            let (own, theirs) = (middle(&runs[next]), middle(&runs[last]));
            let between = staged!(T => {
                let own = self.corner::<T, P>(&parts[next].apex, own, plane, plane.0);
                let theirs = self.corner::<T, P>(&parts[last].apex, theirs, plane, plane.0);
                own.0.times(theirs.1) + -theirs.0.times(own.1)
            });
            let is_ahead = |facet: usize| {
                staged_sign!(T => self.normal(facet).vector::<T>().dot(&between.get())).is_gt()
            };
            match [is_ahead(runs[next].start), is_ahead(runs[next].end - 1)] {
                [a, b] if a == b => runs[last] = side(&runs[last], theirs, a),
                [_, b] => runs[next] = side(&runs[next], own, b),
            }
        }
        for (cone, other) in [(next, last), (last, next)] {
            while runs[cone].len() > 1 {
                let (edge, normal) = (middle(&runs[cone]), self.normal(runs[other].start));
                let depth = staged_sign!(T => {
                    let corner =
                        self.corner::<T, P>(&parts[cone].apex, edge, plane, &parts[other].apex);
                    normal.vector::<T>().dot(&corner.0)
                });
                runs[cone] = side(&runs[cone], edge, depth.is_ge() == (cone == next));
            }
        }
        runs.map(|run| run.start)
    }

    /// Where `edge` of the cone at `apex` meets a plane, which is a point and a facet, seen from
    /// `origin`: a vector and its positive divisor.
    fn corner<T: Number, P: Coordinates>(
        &self,
        apex: &P,
        edge: usize,
        (point, facet): (&P, usize),
        origin: &P,
    ) -> (Vector<T>, T) {
        let (normal, edge) = (self.normal(facet).vector::<T>(), self.edge::<T>(edge));
        let (speed, gap) = (normal.dot(&edge), normal.dot(&point.minus(apex)));
        let offset = apex.minus::<T>(origin).times(speed.clone()) + edge.times(gap);
        (offset, speed)
    }
}
