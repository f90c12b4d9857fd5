//! The lower envelope of the cones within the moving sweep plane, like Fortune's beach line.
//!
//! The front is a sequence of arcs, each on the chain of one cone. Two neighbours cross where the
//! left cone's facets from their *split* on meet the right cone's facets before it. The first are
//! all steeper than the second, so that is one point, even where the two cones share a plane.
//!
//! Seen from its apex an arc only narrows, and it closes exactly when its left split is past its
//! right one. So it has a *spoke*, a ray from the apex that stays within it for life: through the
//! closing vertex, or else along an edge. A point between two spokes is over one of their arcs, and
//! crossings are never worked out.

use std::collections::BinaryHeap;

use super::Boundary;
use super::closing::CloseEvent;
use super::input::{SweepInput, Vertex};
use super::pointed::{ChainEnd, ConePart};
use super::search::poll;
use super::sequence::{Handle, SplayList};
use super::vector::{Coordinates, SignStage, Vector, staged_sign};
use crate::geometry::number::Approx;
use crate::{Budget, Result};

pub(super) struct Front<'a, N, P> {
    input: &'a SweepInput<'a, N, P>,
    arcs: SplayList<FrontArc<P>>,
    /// May hold closings that an arc has since replaced.
    closings: BinaryHeap<CloseEvent<'a, N, P>>,
    budget: &'a Budget,
    steps: usize,
}

#[derive(Clone, Copy)]
struct FrontArc<P> {
    apex: P,
    site: u32,
    /// The split with the left neighbour; the first arc has facet 1.
    split: u32,
    closes: Option<Vertex>,
    /// The normal, to the right, of the upright plane through the spoke.
    wall: Vector<Approx>,
}

impl<'a, N: Coordinates, P: Coordinates> Front<'a, N, P> {
    /// The front at the time of the first site.
    pub fn new(input: &'a SweepInput<'a, N, P>, budget: &'a Budget) -> Self {
        let mut front = Self {
            input,
            arcs: SplayList::new(FrontArc::new(*input.apex(0), 0, 1)),
            closings: BinaryHeap::new(),
            budget,
            steps: 0,
        };
        front.schedule(0);
        front
    }

    /// Moves on to `point`, and gives a site whose cone holds it.
    pub fn locate(&mut self, point: &P, boundary: Boundary) -> Result<Option<usize>> {
        self.advance(point)?;
        let arc = self.arc_left_of(point);
        Ok(self.holder(arc, point, boundary))
    }

    /// Moves on to `site` and adds its cone, unless an earlier one contains it.
    pub fn insert(&mut self, site: usize) -> Result<()> {
        let apex = self.input.apex(site as u32);
        self.advance(apex)?;
        let arc = self.arc_left_of(apex);
        if self.holder(arc, apex, Boundary::Closed).is_some() {
            return Ok(());
        }
        let left = self.last_reached(self.arcs.next(arc).unwrap_or(arc), apex, ChainEnd::Left)?;
        let mut right = self.last_reached(arc, apex, ChainEnd::Right)?;
        if left == right {
            right = self.arcs.insert_after(left, self.arcs[left]);
        }
        while let Some(covered) = self.arcs.next(left).filter(|&next| next != right) {
            self.remove(covered)?;
        }
        let new = self
            .arcs
            .insert_after(left, FrontArc::new(*apex, site as u32, 1));
        self.join([left, new, right])
    }

    /// Sets the splits on either side of a new arc. An outermost arc is lost when the new cone
    /// covers it all the way out.
    fn join(&mut self, arcs @ [left, new, right]: [Handle; 3]) -> Result<()> {
        let cone = self.input.cone;
        let [left_apex, apex, right_apex] = &arcs.map(|arc| self.arcs[arc].apex);
        let (first, last) = (cone.end(ChainEnd::Left), cone.end(ChainEnd::Right));
        if cone.depth(first, apex, left_apex).is_lt() {
            let facets = first..cone.deciding_facet(left_apex, apex);
            self.arcs[new].split = cone.split(left_apex, apex, facets) as u32;
            self.schedule(left);
        } else {
            self.remove(left)?;
        }
        if cone.depth(last, apex, right_apex).is_lt() {
            let facets = cone.deciding_facet(right_apex, apex)..last;
            self.arcs[right].split = cone.split(apex, right_apex, facets) as u32;
            self.schedule(right);
        } else {
            self.remove(right)?;
        }
        self.schedule(new);
        Ok(())
    }

    /// Removes the arcs that close no later than `point`.
    fn advance(&mut self, point: &P) -> Result<()> {
        while let Some(closing) = self.closings.peek() {
            let (arc, vertex) = (closing.arc, closing.vertex);
            let current = self.arcs[arc].closes == Some(vertex);
            if current && closing.is_after(point) {
                break;
            }
            self.closings.pop();
            self.step()?;
            if let (true, Some(left), Some(right)) =
                (current, self.arcs.previous(arc), self.arcs.next(arc))
            {
                self.remove(arc)?;
                let facets = vertex.facets[2] as usize..vertex.facets[0] as usize;
                let (left_apex, right_apex) = (&self.arcs[left].apex, &self.arcs[right].apex);
                let split = self.input.cone.split(left_apex, right_apex, facets);
                self.arcs[right].split = split as u32;
                self.schedule(left);
                self.schedule(right);
            }
        }
        Ok(())
    }

    /// The last arc whose spoke is not to the right of `point`.
    fn arc_left_of(&mut self, point: &P) -> Handle {
        let input = self.input;
        self.arcs.bisect(|arc| {
            staged_sign!(T => T::pick(&arc.wall, || arc.wall_in(input)).dot(&point.minus(&arc.apex)))
                .is_ge()
        })
    }

    /// The site of `arc` or of the next, if its cone holds `point`.
    fn holder(&self, arc: Handle, point: &P, boundary: Boundary) -> Option<usize> {
        let cone = &self.input.cone;
        let holds = |arc: &&FrontArc<P>| {
            boundary.admits(cone.depth(cone.deciding_facet(&arc.apex, point), &arc.apex, point))
        };
        let candidates = [Some(arc), self.arcs.next(arc)].into_iter().flatten();
        let found = candidates.map(|arc| &self.arcs[arc]).find(holds);
        found.map(|arc| arc.site as usize)
    }

    /// The arc, from `arc` towards `side`, on which a new cone at `apex` ends.
    fn last_reached(&mut self, mut arc: Handle, apex: &P, side: ChainEnd) -> Result<Handle> {
        loop {
            self.step()?;
            let (left, right, further) = match (side, self.arcs.previous(arc), self.arcs.next(arc))
            {
                (ChainEnd::Left, Some(previous), _) => (previous, arc, previous),
                (ChainEnd::Right, _, Some(next)) => (arc, next, next),
                _ => break,
            };
            let (left, right) = (&self.arcs[left], &self.arcs[right]);
            let (apices, split) = ([&left.apex, &right.apex], right.split as usize);
            if self
                .input
                .cone
                .crossing_is_beyond(apices, split, apex, side)
            {
                break;
            }
            arc = further;
        }
        Ok(arc)
    }

    fn remove(&mut self, arc: Handle) -> Result<()> {
        self.arcs[arc].closes = None;
        self.arcs.remove(arc);
        self.step()
    }

    fn step(&mut self) -> Result<()> {
        self.steps += 1;
        poll(self.budget, self.steps)
    }

    /// Renews the spoke and the closing of an arc whose neighbours have changed.
    fn schedule(&mut self, arc: Handle) {
        let input = self.input;
        self.arcs[arc].closes = self.closing_vertex(arc);
        let Some(vertex) = self.arcs[arc].closes else {
            self.arcs[arc].wall = self.arcs[arc].wall_in(input);
            return;
        };
        let meeting = input.meeting(&vertex);
        self.arcs[arc].wall = input.cone.up::<Approx>().cross(&meeting.0);
        let closing = CloseEvent::new(input, arc, vertex, meeting);
        if !closing.is_after(&input.horizon) {
            self.closings.push(closing);
        }
    }

    fn closing_vertex(&self, arc: Handle) -> Option<Vertex> {
        let arcs = [self.arcs.previous(arc)?, arc, self.arcs.next(arc)?];
        let [left, middle, right] = arcs.map(|arc| &self.arcs[arc]);
        let (start, end) = (right.split as usize, middle.split as usize);
        if start >= end {
            return None;
        }
        let chain = self.input.cone.chain();
        let part = |arc: &FrontArc<P>, facets| ConePart {
            apex: arc.apex,
            facets,
        };
        let parts = [
            part(left, end..chain.end),
            part(middle, start..end),
            part(right, chain.start..start),
        ];
        Some(Vertex {
            sites: [left.site, middle.site, right.site],
            facets: self.input.cone.vertex(&parts).map(|facet| facet as u32),
        })
    }
}

impl<P: Coordinates> FrontArc<P> {
    fn wall_in<T: SignStage, N: Coordinates>(&self, input: &SweepInput<'_, N, P>) -> Vector<T> {
        let spoke = match &self.closes {
            Some(vertex) => input.meeting(vertex).0,
            None => input.cone.edge(self.split as usize),
        };
        input.cone.up::<T>().cross(&spoke)
    }

    /// An arc that is yet to be scheduled.
    fn new(apex: P, site: u32, split: u32) -> Self {
        Self {
            apex,
            site,
            split,
            closes: None,
            wall: [0.0; 3].vector(),
        }
    }
}
