//! The events of the sweep: the vertices at which arcs close, in order of time.

use std::cell::OnceCell;
use std::cmp::Ordering;

use super::input::{SweepInput, Vertex};
use super::sequence::Handle;
use super::vector::{Coordinates, staged_sign};
use super::wide::DoubleDouble;
use crate::geometry::number::{Approx, Exact};

/// A time with a larger relative error would tie with others too often.
const TOLERANCE: f64 = 1e-11;

pub(super) struct CloseEvent<'a, N, P> {
    input: &'a SweepInput<'a, N, P>,
    pub arc: Handle,
    pub vertex: Vertex,
    /// After the horizon.
    time: Approx,
    /// Kept, since a closing that nearly ties with one other tends to do so with many.
    exact_time: OnceCell<Box<(Exact, Exact)>>,
}

impl<'a, N: Coordinates, P: Coordinates> CloseEvent<'a, N, P> {
    /// `meeting` is that of `vertex`.
    pub fn new(
        input: &'a SweepInput<'a, N, P>,
        arc: Handle,
        vertex: Vertex,
        meeting: (super::Vector<Approx>, Approx),
    ) -> Self {
        let (delay, divisor) = input.delay_of(&vertex, meeting, &input.horizon);
        let mut time = delay.over(divisor);
        if !time.is_within(TOLERANCE) {
            let (delay, divisor) = input.delay::<DoubleDouble>(&vertex, &input.horizon);
            time = delay.narrow().over(divisor.narrow());
        }
        Self {
            input,
            arc,
            vertex,
            time,
            exact_time: OnceCell::new(),
        }
    }

    pub fn is_after(&self, point: &P) -> bool {
        let input = self.input;
        let time_axis = input.cone.normal(0).vector::<Approx>();
        let sign = (self.time - time_axis.dot(&point.minus(&input.horizon))).sign();
        sign.unwrap_or_else(|| staged_sign!(T => input.delay::<T>(&self.vertex, point).0))
            .is_gt()
    }

    #[cold]
    fn exact_lead(&self, other: &Self) -> Ordering {
        let [own, other] = [self, other].map(|closing| {
            let time = || Box::new(self.input.delay(&closing.vertex, &self.input.horizon));
            closing.exact_time.get_or_init(time).as_ref().clone()
        });
        (other.0 * own.1 - own.0 * other.1).sign()
    }
}

/// The earliest closing is the greatest.
impl<N: Coordinates, P: Coordinates> Ord for CloseEvent<'_, N, P> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        ((other.time - self.time).sign()).unwrap_or_else(|| self.exact_lead(other))
    }
}

impl<N: Coordinates, P: Coordinates> PartialOrd for CloseEvent<'_, N, P> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N: Coordinates, P: Coordinates> PartialEq for CloseEvent<'_, N, P> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<N: Coordinates, P: Coordinates> Eq for CloseEvent<'_, N, P> {}
