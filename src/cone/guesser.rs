//! Guesses, in doubles, the facet that a direction points at. A bad guess only costs time.

use std::ops::Range;

use super::vector::{Unchecked, Vector};

/// Guesses read every so many facets, so that their tables stay in the cache. It is a power of two.
pub(super) fn stride(facets: usize) -> usize {
    (facets / 4096).clamp(1, 128).next_power_of_two()
}

/// Some edges of a cone by their bearing round an axis, with a bucket for each.
pub(super) struct FacetGuesser {
    forward: Vector<Unchecked>,
    rightward: Vector<Unchecked>,
    facets: usize,
    /// Of edge 1, of each one a stride further, and of edge 0, where the chain ends.
    bearings: Vec<f64>,
    /// How many bearings come before each bucket.
    starts: Vec<u32>,
}

impl FacetGuesser {
    /// `axis` lies in the cone, and facet 0 is opposite `forward`.
    pub fn new(
        axis: Vector<Unchecked>,
        forward: Vector<Unchecked>,
        facets: usize,
        edge: impl Fn(usize) -> Vector<Unchecked>,
    ) -> Self {
        let rightward = axis.cross(&forward).unit();
        let mut guesser = Self {
            forward: rightward.cross(&axis).unit(),
            rightward,
            facets,
            bearings: Vec::new(),
            starts: Vec::new(),
        };
        let mut latest = -2.0;
        let ascending = |at| {
            latest = guesser.bearing(&edge(at)).max(latest);
            latest
        };
        guesser.bearings = (1..facets)
            .step_by(stride(facets))
            .chain([0])
            .map(ascending)
            .collect();
        let mut starts = vec![0; guesser.bearings.len() + 2];
        for &bearing in &guesser.bearings {
            starts[guesser.bucket(bearing) + 1] += 1;
        }
        for bucket in 1..starts.len() {
            starts[bucket] += starts[bucket - 1];
        }
        Self { starts, ..guesser }
    }

    /// The facet of the chain that has the bearing of `direction`.
    #[inline]
    pub fn facet(&self, direction: &Vector<Unchecked>) -> usize {
        let bearing = self.bearing(direction);
        let bucket = self.bucket(bearing);
        let (start, end) = (
            self.starts[bucket] as usize,
            self.starts[bucket + 1] as usize,
        );
        let passed = start + self.bearings[start..end].partition_point(|&edge| edge < bearing);
        let before = passed.clamp(1, self.bearings.len() - 1) - 1;
        let (low, high) = (self.bearings[before], self.bearings[before + 1]);
        let strides = before as f64 + (bearing - low) / (high - low);
        1 + ((strides * stride(self.facets) as f64) as usize).min(self.facets - 2)
    }

    /// The one of `facets` that is nearest to `direction`, going round either way.
    #[inline]
    pub fn facet_among(&self, direction: &Vector<Unchecked>, facets: &Range<usize>) -> usize {
        let facet = self.facet(direction);
        if facets.contains(&facet) {
            return facet;
        }
        let (first, last) = (facets.start, facets.end - 1);
        let steps = |from: usize, to: usize| (to + self.facets - from) % self.facets;
        if steps(facet, first) <= steps(last, facet) {
            first
        } else {
            last
        }
    }

    /// Rises with the angle, from -2 to 2.
    fn bearing(&self, direction: &Vector<Unchecked>) -> f64 {
        let (ahead, aside) = (
            direction.dot(&self.forward).0,
            direction.dot(&self.rightward).0,
        );
        let share = aside / (ahead.abs() + aside.abs());
        if ahead >= 0.0 {
            share
        } else {
            2.0_f64.copysign(aside) - share
        }
    }

    fn bucket(&self, bearing: f64) -> usize {
        let count = self.bearings.len();
        (((bearing + 2.0) / 4.0 * count as f64) as usize).min(count)
    }
}
