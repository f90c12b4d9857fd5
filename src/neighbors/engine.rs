//! The choice of engine, and parallel search with it.

use rayon::prelude::*;

use super::blocked::Blocked;
use super::inverted::Inverted;
use super::tree::Tree;
use super::{BLOCK, Collector, scan};
use crate::space::{Norm, Probe, Shape, Shared, Space};
use crate::{Result, Stop, memory};

/// Some rows of a space, the members, prepared for searching.
pub struct Engine<'a> {
    space: Shared<'a>,
    /// The members, of which `method` knows the first `known`. The rest are scanned.
    members: Vec<u32>,
    known: usize,
    method: Method<'a>,
}

enum Method<'a> {
    Tree(Tree),
    Blocked(Blocked<'a>),
    Inverted(Inverted),
    None,
}

impl<'a> Engine<'a> {
    /// Prepares `members`, which are rows of `space`.
    pub fn new(space: &Shared<'a>, members: &[u32], stop: &Stop) -> Result<Self> {
        let is_placed = |row: &u32| !space.is_void(*row);
        let (mut members, void): (Vec<u32>, Vec<u32>) =
            members.iter().copied().partition(is_placed);
        let method = match space.shape() {
            // A tree prunes well once it has several members in each of the 2^dims orthants.
            Shape::Coordinates(norm, dims)
                if dims <= 3 || (dims < 24 && members.len() >> dims >= 64) =>
            {
                Method::Tree(Tree::new(&**space, &members, norm, stop)?)
            }
            Shape::Coordinates(Norm::Power(_), _) | Shape::Opaque => Method::None,
            Shape::Coordinates(norm, _) => {
                Method::Blocked(Blocked::new(space, &members, norm, stop)?)
            }
            Shape::Entries(overlap) => {
                Method::Inverted(Inverted::new(&**space, &members, overlap, stop)?)
            }
        };
        let known = if matches!(method, Method::None) {
            0
        } else {
            members.len()
        };
        members.extend(void);
        Ok(Self {
            space: space.clone(),
            members,
            known,
            method,
        })
    }

    /// Offers each query's collector at least every member within its bound.
    pub fn scan<C: Collector>(
        &self,
        queries: &[Probe<'_>],
        collectors: &mut [C],
        stop: &Stop,
    ) -> Result<()> {
        stop.check()?;
        let space = &*self.space;
        let runs = queries.chunk_by(|a, b| a.is_void == b.is_void);
        let mut collectors = collectors;
        for queries in runs {
            let collectors = collectors
                .split_off_mut(..queries.len())
                .expect("one for each query");
            let known = if queries[0].is_void { 0 } else { self.known };
            match &self.method {
                _ if known == 0 => {}
                Method::Tree(tree) => tree.scan(queries, collectors),
                Method::Blocked(blocked) => blocked.scan(queries, collectors, stop)?,
                Method::Inverted(lists) => lists.scan(space, queries, collectors, stop)?,
                Method::None => {}
            }
            scan::scan(space, &self.members[known..], queries, collectors, stop)?;
        }
        Ok(())
    }

    /// Searches from each of `rows` of `queries` in parallel, with the collector that `start` makes
    /// for the row, and returns what `finish` makes of each. Fails when `stop` does.
    pub fn map<C: Collector, T: Send>(
        &self,
        queries: &dyn Space,
        rows: &[u32],
        stop: &Stop,
        start: impl Fn(u32) -> C + Sync,
        finish: impl Fn(u32, C) -> T + Sync,
    ) -> Result<Vec<T>> {
        memory::ensure(2 * rows.len() * size_of::<T>())?;
        let search = |block: &[u32]| {
            let mut collectors: Vec<C> = block.iter().map(|&row| start(row)).collect();
            self.scan(&queries.probes(block), &mut collectors, stop)?;
            let found = block.iter().zip(collectors);
            Ok(found.map(|(&row, found)| finish(row, found)).collect())
        };
        let blocks: Result<Vec<Vec<T>>> = rows.par_chunks(BLOCK).map(search).collect();
        let mut found = Vec::with_capacity(rows.len());
        blocks?.into_iter().for_each(|block| found.extend(block));
        Ok(found)
    }
}
