//! The engine for few dimensions. Unlike rstar it takes its dimension at run time, and
//! `benchmarks/engines.rs` measures it as faster on this job.

use super::Collector;
use super::layout::{Boxes, Node, arrange, coordinates};
use crate::space::{Norm, Probe, Space};
use crate::{Points, Result, Stop};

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
        let mut stack = Vec::with_capacity(32);
        for (query, collector) in queries.iter().zip(collectors) {
            let query = &query.values[..];
            // Constants let the compiler unroll the common cases.
            match (self.dims, self.norm) {
                (2, Norm::Euclidean) => {
                    self.walk(&query[..2], Norm::Euclidean, collector, &mut stack)
                }
                (3, Norm::Euclidean) => {
                    self.walk(&query[..3], Norm::Euclidean, collector, &mut stack)
                }
                (_, Norm::Euclidean) => self.walk(query, Norm::Euclidean, collector, &mut stack),
                (_, norm) => self.walk(query, norm, collector, &mut stack),
            }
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
        let dims = query.len();
        let root = Node::root(self.rows.len());
        stack.push((root, self.boxes.gap(root, query, norm)));
        while let Some((mut node, mut gap)) = stack.pop() {
            while gap <= collector.bound() {
                let Some([a, b]) = node.children() else {
                    let coords = &self.coords[node.rows().start * dims..];
                    for (member, &row) in coords.chunks_exact(dims).zip(&self.rows[node.rows()]) {
                        let distance = norm.distance(query, member);
                        if distance <= collector.bound() {
                            collector.offer(row, distance);
                        }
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
