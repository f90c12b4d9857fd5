//! A cone with three facets or more, in the frame of the sweep, and the searches among its facets.
//!
//! Facet 0 is parallel to the sweep plane: *time* is the product with its normal. *Up* is a
//! direction inside that facet. At any one time, the other facets form a convex chain from left
//! (facet 1) to right, and the cone is what lies above it. Edge `i` joins facets `i - 1` and `i`.

use std::cmp::Ordering;
use std::ops::Range;

use super::guesser::{FacetGuesser, stride};
use super::half_space;
use super::search::gallop;
use super::vector::{
    Coordinates, Recompute, SignStage, Staged, Unchecked, Vector, staged, staged_sign,
};
use super::wide::DoubleDouble;
use crate::geometry::number::{Approx, Exact, Number};

pub(super) struct Pointed<'a, N> {
    normals: &'a [N],
    up: Vector<Approx>,
    /// The normals a stride apart, for guesses.
    landmarks: Vec<N>,
    stride: usize,
    /// A direction well inside the cone.
    pub centre: Vector<Unchecked>,
    /// Guesses the facet under a point.
    from_above: FacetGuesser,
    /// Guesses the facet nearest to a point that is close to the surface.
    pub from_within: FacetGuesser,
}

/// The intersection of some consecutive half-spaces of the cone at `apex`.
pub(super) struct ConePart<P> {
    pub apex: P,
    pub facets: Range<usize>,
}

/// An end of the chain.
#[derive(Debug, Clone, Copy)]
pub(super) enum ChainEnd {
    Left,
    Right,
}

/// Worked out at each use, which is quicker than a miss in the cache.
#[inline]
fn edge<T: Number, N: Coordinates>(normals: &[N], at: usize) -> Vector<T> {
    normals[at.checked_sub(1).unwrap_or(normals.len() - 1)].cross(&normals[at])
}

impl<'a, N: Coordinates> Pointed<'a, N> {
    /// `normals` are those of the facets, counterclockwise.
    pub fn new(normals: &'a [N]) -> Self {
        let count = normals.len();
        let up = edge::<Approx, N>(normals, 0) + edge(normals, 1);
        let unchecked_edge = |at| edge::<Unchecked, N>(normals, at);
        let landmarks: Vec<N> = normals.iter().step_by(stride(count)).copied().collect();
        // The mean corner of a bounded cross-section.
        let zero = [0.0; 3].vector::<Unchecked>();
        let across = landmarks
            .iter()
            .fold(zero, |sum, normal| sum + normal.vector().unit());
        let corner = |edge: Vector<Unchecked>| edge.times(Unchecked(edge.dot(&across).0.recip()));
        let centre = (0..count).fold(zero, |sum, at| sum + corner(unchecked_edge(at)));
        Self {
            normals,
            up,
            landmarks,
            stride: stride(count),
            centre,
            from_above: FacetGuesser::new(
                up.unchecked(),
                normals[0].vector(),
                count,
                unchecked_edge,
            ),
            from_within: FacetGuesser::new(centre, -up.unchecked(), count, unchecked_edge),
        }
    }

    /// All facets but that of the sweep plane.
    pub fn chain(&self) -> Range<usize> {
        1..self.normals.len()
    }

    pub fn end(&self, side: ChainEnd) -> usize {
        match side {
            ChainEnd::Left => 1,
            ChainEnd::Right => self.normals.len() - 1,
        }
    }

    #[inline]
    pub fn normal(&self, facet: usize) -> &N {
        &self.normals[facet]
    }

    /// The facets on either side of one in the chain.
    #[inline]
    pub fn neighbours(&self, facet: usize) -> [usize; 2] {
        let is_last = facet + 1 == self.normals.len();
        [facet - 1, if is_last { 0 } else { facet + 1 }]
    }

    /// A normal that is likely in the cache, if one is far nearer to `facet` than `scale` facets.
    #[inline]
    pub fn landmark_near(&self, facet: usize, scale: usize) -> &N {
        if scale >= 128 * self.stride {
            &self.landmarks[facet >> self.stride.ilog2()]
        } else {
            &self.normals[facet]
        }
    }

    #[inline]
    pub fn edge<T: Number>(&self, at: usize) -> Vector<T> {
        edge(self.normals, at)
    }

    #[inline]
    pub fn up<T: SignStage>(&self) -> Vector<T> {
        T::pick(&self.up, || self.edge::<T>(0) + self.edge(1))
    }

    /// Positive when `point` is on the inner side of `facet` of the cone at `apex`.
    #[inline]
    pub fn depth<P: Coordinates>(&self, facet: usize, apex: &P, point: &P) -> Ordering {
        half_space::depth(&self.normals[facet], apex, point)
    }

    /// The one of `facets` that is highest above or below `direction`, which must not go back in
    /// time. It alone decides whether the direction is inside them all.
    fn facet_under(
        &self,
        direction: &Staged<impl Recompute<DoubleDouble>, impl Recompute<Exact>>,
        facets: Range<usize>,
        guess: usize,
    ) -> usize {
        let wall = staged!(T => direction.get::<T>().cross(&self.up()));
        gallop(facets, guess, |edge| {
            staged_sign!(T => self.edge::<T>(edge).dot(&wall.get())).is_gt()
        })
    }

    /// The facet that decides whether the cone at `apex` holds `point`, which is no earlier.
    pub fn deciding_facet<P: Coordinates>(&self, apex: &P, point: &P) -> usize {
        let offset = staged!(T => point.minus::<T>(apex));
        let guess = self.from_above.facet(&offset.approx.unchecked());
        self.facet_under(&offset, self.chain(), guess)
    }

    /// The first facet that `left` supplies to the crossing of the cones at `left` and `right`.
    /// `left` must be strictly outside the first of `facets` of the cone at `right`, and strictly
    /// inside the one just past them.
    pub fn split<P: Coordinates>(&self, left: &P, right: &P, facets: Range<usize>) -> usize {
        let (offset, stride) = (left.minus::<Unchecked>(right), self.stride);
        let depth = |mark: &N| mark.vector::<Unchecked>().dot(&offset).0;
        let marks = facets.start.div_ceil(stride)..facets.end.div_ceil(stride);
        let passed = self.landmarks[marks.clone()].partition_point(|mark| depth(mark) <= 0.0);
        // The sign changes between two landmarks, where it is nearly linear.
        let after = (marks.start + passed).clamp(1, self.landmarks.len() - 1);
        let [low, high] = [after - 1, after].map(|mark| depth(&self.landmarks[mark]));
        let guess = (after as f64 - high / (high - low)) * stride as f64;
        1 + gallop(facets, guess as usize, |facet| {
            self.depth(facet, right, left).is_le()
        })
    }

    /// The facet through which the line along `edge` of the cone at `apex` enters `part`. The
    /// distances to the planes of `part` must rise and then fall.
    fn entry<P: Coordinates>(
        &self,
        apex: &P,
        edge: usize,
        part: &ConePart<P>,
        guess: usize,
    ) -> usize {
        let across = staged!(T => self.edge::<T>(edge).cross(&part.apex.minus(apex)));
        gallop(part.facets.clone(), guess, |edge| {
            staged_sign!(T => self.edge::<T>(edge).dot(&across.get())).is_gt()
        })
    }

    /// Compares the distances along `edge` of the cone at `apex` to two planes, each given as a
    /// point and a facet.
    fn compare_entries<P: Coordinates>(
        &self,
        apex: &P,
        edge: usize,
        planes: [(&P, usize); 2],
    ) -> Ordering {
        staged_sign!(T => {
            let gap = |(point, facet): (&P, usize)| {
                self.normals[facet].vector::<T>().dot(&point.minus(apex))
            };
            let speed = |(_, facet): (&P, usize)| {
                self.normals[facet].vector::<T>().dot(&self.edge(edge))
            };
            gap(planes[0]) * speed(planes[1]) - gap(planes[1]) * speed(planes[0])
        })
    }

    /// Whether the crossing of the cones at `left` and `right`, at the time of `apex`, lies
    /// strictly beyond the cone at `apex` on `side`.
    pub fn crossing_is_beyond<P: Coordinates>(
        &self,
        [left, right]: [&P; 2],
        split: usize,
        apex: &P,
        side: ChainEnd,
    ) -> bool {
        let end = self.end(side);
        // The crossing is in both cones, so it is no further out than their apices.
        if self.depth(end, apex, left).is_ge() || self.depth(end, apex, right).is_ge() {
            return false;
        }
        // This edge bounds the new cone within the sweep plane.
        let (edge, beyond) = match side {
            ChainEnd::Left => (1, Ordering::Greater),
            ChainEnd::Right => (0, Ordering::Less),
        };
        let plane = |other: &P, facets| {
            // With many facets, the edge is nearly upright.
            let guess = self.from_above.facet(&apex.minus(other));
            let part = ConePart {
                apex: *other,
                facets,
            };
            self.entry(apex, edge, &part, guess)
        };
        let planes = [
            (left, plane(left, split..self.normals.len())),
            (right, plane(right, 1..split)),
        ];
        self.compare_entries(apex, edge, planes) == beyond
    }
}
