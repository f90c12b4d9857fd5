//! The engine for few dimensions. Unlike rstar it takes its dimension at run time, and
//! `benchmarks/engines.rs` measures it as faster on this job.

use super::Collector;
use super::layout::{Boxes, Node, arrange, coordinates, gap_between};
use crate::space::{Norm, Probe, Space, larger};
use crate::{Points, Result, Stop};

/// Queries that are next to each other in tree order, and already have a finite bound, share
/// one walk in groups of this many, if it finds at most `MAX_SHARED` members.
const GROUP: usize = 16;
const MAX_SHARED: usize = 40;
const MAX_GROUPED_DIMS: usize = 3;

pub struct Tree {
    norm: Norm,
    dims: usize,
    coords: Vec<f64>,
    rows: Vec<u32>,
    boxes: Boxes,
}

impl Tree {
    pub fn new(space: &dyn Space, members: &[u32], norm: Norm, stop: &Stop) -> Result<Self> {
        let (dims, mut coords, mut rows) = (
            space.width(),
            coordinates(space, members)?,
            members.to_vec(),
        );
        arrange(&mut coords, &mut rows, dims, stop)?;
        let boxes = Boxes::new(Points::trusted(&coords, dims))?;
        Ok(Self {
            norm,
            dims,
            coords,
            rows,
            boxes,
        })
    }

    pub fn scan<C: Collector>(&self, queries: &[Probe<'_>], collectors: &mut [C]) {
        // Constants let the compiler unroll the common cases. The loops below are plain `for`
        // loops, since a closure that is not inlined would lose them.
        match (self.dims, self.norm) {
            (2, Norm::Euclidean) => self.scan_as((2, Norm::Euclidean), queries, collectors),
            (3, Norm::Euclidean) => self.scan_as((3, Norm::Euclidean), queries, collectors),
            shape => self.scan_as(shape, queries, collectors),
        }
    }

    #[inline(always)]
    fn scan_as<C: Collector>(
        &self,
        (dims, norm): (usize, Norm),
        queries: &[Probe<'_>],
        collectors: &mut [C],
    ) {
        let (mut stack, mut near) = (Vec::with_capacity(32), Vec::new());
        for (queries, collectors) in queries.chunks(GROUP).zip(collectors.chunks_mut(GROUP)) {
            let is_shared = dims <= MAX_GROUPED_DIMS
                && self.gather((dims, norm), queries, collectors, &mut stack, &mut near);
            for (query, collector) in queries.iter().zip(collectors) {
                let query = &query.values[..dims];
                if is_shared {
                    for &at in &near {
                        self.measure(at, query, norm, collector);
                    }
                } else {
                    self.walk(query, norm, collector, &mut stack);
                }
            }
        }
    }

    /// Lists in `near` the members within reach of any of `queries`, unless they are too many.
    #[inline(always)]
    fn gather(
        &self,
        (dims, norm): (usize, Norm),
        queries: &[Probe<'_>],
        collectors: &[impl Collector],
        stack: &mut Vec<(Node, f64)>,
        near: &mut Vec<usize>,
    ) -> bool {
        let reach = collectors
            .iter()
            .fold(0.0, |reach, found| larger(reach, found.bound()));
        if reach == f64::INFINITY {
            return false;
        }
        let hull = &mut [[f64::INFINITY, f64::NEG_INFINITY]; MAX_GROUPED_DIMS][..dims];
        for query in queries {
            for ([low, high], &value) in hull.iter_mut().zip(&query.values[..dims]) {
                (*low, *high) = (-larger(-*low, -value), larger(*high, value));
            }
        }
        near.clear();
        stack.push((Node::root(self.rows.len()), 0.0));
        while let Some((node, _)) = stack.pop() {
            if gap_between(hull, self.boxes.sides(node).iter().copied(), norm) > reach {
                continue;
            }
            if let Some([a, b]) = node.children() {
                stack.extend([(a, 0.0), (b, 0.0)]);
                continue;
            }
            for at in node.rows() {
                let member = self.coords[at * dims..][..dims]
                    .iter()
                    .map(|&value| [value; 2]);
                if gap_between(hull, member, norm) <= reach {
                    near.push(at);
                }
            }
            if near.len() > MAX_SHARED {
                stack.clear();
            }
        }
        near.len() <= MAX_SHARED
    }

    #[inline(always)]
    fn measure(&self, at: usize, query: &[f64], norm: Norm, collector: &mut impl Collector) {
        let distance = norm.distance(query, &self.coords[at * query.len()..][..query.len()]);
        if distance <= collector.bound() {
            collector.offer(self.rows[at], distance);
        }
    }

    #[inline(always)]
    fn walk(
        &self,
        query: &[f64],
        norm: Norm,
        collector: &mut impl Collector,
        stack: &mut Vec<(Node, f64)>,
    ) {
        let root = Node::root(self.rows.len());
        stack.push((root, self.boxes.gap(root, query, norm)));
        while let Some((mut node, mut gap)) = stack.pop() {
            while gap <= collector.bound() {
                let Some([a, b]) = node.children() else {
                    for at in node.rows() {
                        self.measure(at, query, norm, collector);
                    }
                    break;
                };
                let a = (a, self.boxes.gap(a, query, norm));
                let b = (b, self.boxes.gap(b, query, norm));
                let (near, far) = if a.1 <= b.1 { (a, b) } else { (b, a) };
                stack.push(far);
                (node, gap) = near;
            }
        }
    }
}
