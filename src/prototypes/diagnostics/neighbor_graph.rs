//! Links each row to its nearest other rows, as far as they are asked for.
//!
//! Duplicates share one node, so that a repeated row does not hide its other neighbours.

use std::collections::HashMap;

use crate::neighbors::{Collector, Engine, Nearest, Neighbor, affordable_queries};
use crate::space::{DuplicateGroups, Labelled};
use crate::util::lists::Lists;
use crate::{Result, Stop};

/// A node is linked to the nearest nodes that hold this many other rows, counting its own.
pub const LINKS: usize = 5;

/// The fewest and the most nodes that a graph may link.
const QUERIES: [usize; 2] = [64, 100_000];

pub struct NeighborGraph<'d, 'a> {
    pub data: &'d Labelled<'a>,
    /// The node of each row, which is the first of its duplicates.
    nodes: Vec<u32>,
    rows_at: Lists<u32>,
    engine: Engine<'a>,
    links: HashMap<u32, Vec<Neighbor>>,
    /// How many nodes may be linked.
    pub capacity: usize,
}

impl<'d, 'a> NeighborGraph<'d, 'a> {
    /// Only `rows` take part.
    pub fn new(data: &'d Labelled<'a>, rows: &[u32], stop: &Stop) -> Result<Self> {
        let nodes = DuplicateGroups::of(&*data.space, stop)?.first_of_each();
        let at_node = |&row: &u32| (nodes[row as usize] as usize, row);
        let rows_at = Lists::group(data.len(), rows.iter().map(at_node));
        let members: Vec<u32> = (0..data.len() as u32)
            .filter(|&node| !rows_at[node as usize].is_empty())
            .collect();
        Ok(Self {
            data,
            engine: Engine::new(&data.space, &members, stop)?,
            links: HashMap::new(),
            capacity: affordable_queries(&*data.space, members.len()).clamp(QUERIES[0], QUERIES[1]),
            nodes,
            rows_at,
        })
    }

    pub fn node(&self, row: u32) -> u32 {
        self.nodes[row as usize]
    }

    pub fn rows_at(&self, node: u32) -> &[u32] {
        &self.rows_at[node as usize]
    }

    /// Nearest first. There are none until [`link`](Self::link) has had the node.
    pub fn links(&self, node: u32) -> &[Neighbor] {
        self.links.get(&node).map_or(&[], Vec::as_slice)
    }

    /// The distance of a node's last link.
    pub fn radius(&self, node: u32) -> f64 {
        self.links(node).last().map_or(0.0, |last| last.distance())
    }

    /// Finds the links of `nodes`, unless that would exceed the capacity. Says whether it did.
    pub fn link(&mut self, nodes: &[u32], stop: &Stop) -> Result<bool> {
        let mut new = nodes.to_vec();
        new.retain(|node| !self.links.contains_key(node));
        new.sort_unstable();
        new.dedup();
        if self.links.len() + new.len() > self.capacity {
            return Ok(false);
        }
        let finish = |node: u32, nearest: Nearest| {
            let (mut nearest, mut rows) = (nearest.into_sorted(), self.rows_at(node).len());
            nearest.retain(|other| {
                let is_linked = other.row != node && rows <= LINKS;
                rows += usize::from(is_linked) * self.rows_at(other.row).len();
                is_linked
            });
            (node, nearest)
        };
        let start = |_| Nearest::new(LINKS + 1);
        let found = (self.engine).map(&*self.data.space, &new, stop, start, finish)?;
        self.links.extend(found);
        Ok(true)
    }

    /// For each of `nodes`, the `count` nearest other nodes that are not among the ascending `skipped`.
    pub fn nearest_beyond(
        &self,
        nodes: &[u32],
        (skipped, count): (&[u32], usize),
        stop: &Stop,
    ) -> Result<Vec<Vec<Neighbor>>> {
        let start = |own| NearestBeyond {
            own,
            skipped,
            nearest: Nearest::new(count),
        };
        let finish = |_, found: NearestBeyond<'_>| found.nearest.into_sorted();
        (self.engine).map(&*self.data.space, nodes, stop, start, finish)
    }
}

struct NearestBeyond<'s> {
    own: u32,
    skipped: &'s [u32],
    nearest: Nearest,
}

impl Collector for NearestBeyond<'_> {
    fn bound(&self) -> f64 {
        self.nearest.bound()
    }

    fn offer(&mut self, row: u32, distance: f64) {
        if distance <= self.bound() && row != self.own && self.skipped.binary_search(&row).is_err()
        {
            self.nearest.offer(row, distance);
        }
    }
}
