//! What stays fixed during a sweep, and where and when three of its cones meet.

use super::pointed::Pointed;
use super::vector::{Coordinates, Vector};
use crate::geometry::number::Number;

/// An apex or a point, with its row in the input.
#[derive(Clone, Copy)]
pub(super) struct InputRow<P> {
    pub row: usize,
    pub at: P,
}

pub(super) struct SweepInput<'a, N, P> {
    pub cone: &'a Pointed<'a, N>,
    /// In the order of the sweep; a *site* is a position here.
    pub apices: &'a [InputRow<P>],
    /// The last point. Nothing later matters.
    pub horizon: P,
}

/// Three cones from left to right, and a facet of each.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Vertex {
    pub sites: [u32; 3],
    pub facets: [u32; 3],
}

impl<N: Coordinates, P: Coordinates> SweepInput<'_, N, P> {
    pub fn apex(&self, site: u32) -> &P {
        &self.apices[site as usize].at
    }

    /// The vertex, seen from its middle apex, and a positive divisor.
    #[inline]
    pub fn meeting<T: Number>(&self, vertex: &Vertex) -> (Vector<T>, T) {
        let apices = vertex.sites.map(|site| self.apex(site));
        self.cone
            .meeting(apices, vertex.facets.map(|facet| facet as usize))
    }

    /// The time of a vertex after that of `point`, and its positive divisor.
    pub fn delay<T: Number>(&self, vertex: &Vertex, point: &P) -> (T, T) {
        self.delay_of(vertex, self.meeting(vertex), point)
    }

    /// The same, where the vertex's meeting is at hand.
    pub fn delay_of<T: Number>(
        &self,
        vertex: &Vertex,
        (offset, divisor): (Vector<T>, T),
        point: &P,
    ) -> (T, T) {
        let to_apex = self.apex(vertex.sites[1]).minus(point);
        let offset = offset + to_apex.times(divisor.clone());
        (self.cone.normal(0).vector::<T>().dot(&offset), divisor)
    }
}
