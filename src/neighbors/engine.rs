//! The choice of engine, and parallel search with it.

use pulp::Arch;
use rayon::prelude::*;

use super::blocked::Blocked;
use super::growing::Growing;
use super::inverted::Inverted;
use super::tree::Tree;
use super::{BLOCK, Collector, all_rows, scan};
use crate::space::{Norm, Probe, Shape, Shared, Space};
use crate::{Result, Stop, memory};

/// Up to this many coordinates, a tree is the engine however few the members are.
const FEW_DIMS: usize = 3;

/// Whether a search in `space` always takes logarithmic time.
pub fn has_tree(space: &dyn Space) -> bool {
    matches!(space.shape(), Shape::Coordinates(_, ..=FEW_DIMS))
}

/// About how many searches among so many `members` read two billion values, which is brief beside a
/// fit. An opaque distance may be a slow function, and counts as a thousand values.
pub fn affordable_queries(space: &dyn Space, members: usize) -> usize {
    let values = match space.shape() {
        Shape::Coordinates(_, dims @ ..16) => members.min(64 << dims) * dims,
        Shape::Opaque => members * space.width().max(1000),
        _ => members * space.width(),
    };
    2_000_000_000 / values.max(1)
}

/// Below 12 columns, AVX2 was measured to be faster than AVX-512. The cause is not known.
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
fn arch_for(space: &dyn Space) -> Arch {
    #[cfg(target_arch = "x86_64")]
    if let (Shape::Coordinates(_, ..12), Some(avx2)) = (space.shape(), pulp::x86::V3::try_new()) {
        return Arch::V3(avx2);
    }
    Arch::new()
}

/// Some rows of a space, the members, prepared for searching.
pub struct Engine<'a> {
    space: Shared<'a>,
    /// The members, of which `method` indexes the first `known`. The rest are scanned.
    members: Vec<u32>,
    known: usize,
    method: SearchMethod<'a>,
}

enum SearchMethod<'a> {
    Tree(Tree),
    Blocked(Blocked<'a>),
    Inverted(Inverted),
    Growing(Growing),
    None,
}

impl<'a> Engine<'a> {
    /// Prepares `members`, which are rows of `space`.
    pub fn new(space: &Shared<'a>, members: &[u32], stop: &Stop) -> Result<Self> {
        Self::for_arch(space, members, arch_for(&**space), stop)
    }

    pub(super) fn for_arch(
        space: &Shared<'a>,
        members: &[u32],
        arch: Arch,
        stop: &Stop,
    ) -> Result<Self> {
        let has_position = |row: &u32| !space.is_zero_vector(*row);
        let (mut members, zero): (Vec<u32>, Vec<u32>) =
            members.iter().copied().partition(has_position);
        let method = match space.shape() {
            // A tree prunes well once it has several members in each of the 2^dims orthants.
            Shape::Coordinates(norm, dims)
                if dims <= FEW_DIMS || (dims < 24 && members.len() >> dims >= 64) =>
            {
                SearchMethod::Tree(Tree::new(&**space, &members, norm, stop)?)
            }
            Shape::Coordinates(Norm::Power(_), _) | Shape::Opaque => SearchMethod::None,
            Shape::Coordinates(norm, dims) => {
                SearchMethod::Blocked(Blocked::new(space, &members, (norm, dims), arch, stop)?)
            }
            Shape::Sketches(dims) => SearchMethod::Blocked(Blocked::new(
                space,
                &members,
                (Norm::Euclidean, dims),
                arch,
                stop,
            )?),
            Shape::Entries(overlap) => {
                SearchMethod::Inverted(Inverted::new(&**space, &members, overlap, stop)?)
            }
        };
        let known = if matches!(method, SearchMethod::None) {
            0
        } else {
            members.len()
        };
        members.extend(zero);
        Ok(Self {
            space: space.clone(),
            members,
            known,
            method,
        })
    }

    /// All rows of `space`, which have these ascending `ids`. Where the space suits an R*-tree,
    /// the tree of `earlier` is copied, and only the rows whose ids differ are removed or inserted.
    pub(super) fn grown(
        space: &Shared<'a>,
        ids: &[u64],
        earlier: &Engine<'_>,
        stop: &Stop,
    ) -> Result<Self> {
        let members = all_rows(space.len());
        let Some(mut tree) = Growing::new(&**space) else {
            return Self::new(space, &members, stop);
        };
        memory::ensure(members.len() * 200)?;
        if let SearchMethod::Growing(earlier) = &earlier.method {
            tree.clone_from(earlier);
        }
        tree.update(&*earlier.space, &**space, ids);
        Ok(Self {
            space: space.clone(),
            known: members.len(),
            members,
            method: SearchMethod::Growing(tree),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.members.len()
    }

    pub(super) fn space(&self) -> &dyn Space {
        &*self.space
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
                SearchMethod::Tree(tree) => tree.scan(queries, collectors),
                SearchMethod::Blocked(blocked) => blocked.scan(queries, collectors, stop)?,
                SearchMethod::Inverted(lists) => lists.scan(space, queries, collectors, stop)?,
                SearchMethod::Growing(tree) => tree.scan(space, queries, collectors),
                SearchMethod::None => {}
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
