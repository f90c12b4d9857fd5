//! The engine for a model that grows, in few dimensions: an R*-tree, whose members come and go one
//! at a time where a k-d tree would have to be built again.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::Collector;
use crate::space::{Norm, Probe, Shape, Space};

type IdTree<const N: usize> = RTree<GeomWithData<[f64; N], u64>>;

#[derive(Clone)]
pub struct Growing {
    tree: Trees,
    /// For each row of the space, an id that stays the same when rows are renumbered. They ascend.
    ids: Vec<u64>,
}

/// In the plane, a third coordinate of zero would leave every box without a volume to choose by.
#[derive(Clone)]
enum Trees {
    Plane(IdTree<2>),
    Solid(IdTree<3>),
}

impl Growing {
    /// An empty tree, if `space` suits one.
    pub fn new(space: &dyn Space) -> Option<Self> {
        let tree = match space.shape() {
            _ if !space.degenerate_rows().zero.is_empty() => return None,
            Shape::Coordinates(Norm::Euclidean, 2) => Trees::Plane(IdTree::new()),
            Shape::Coordinates(Norm::Euclidean, 3) => Trees::Solid(IdTree::new()),
            _ => return None,
        };
        Some(Self {
            tree,
            ids: Vec::new(),
        })
    }

    /// Goes from the rows of `old` to those of `new`, which have these `ids`.
    pub fn update(&mut self, old: &dyn Space, new: &dyn Space, ids: &[u64]) {
        match &mut self.tree {
            Trees::Plane(tree) => update(tree, (old, &self.ids), (new, ids)),
            Trees::Solid(tree) => update(tree, (old, &self.ids), (new, ids)),
        }
        self.ids = ids.to_vec();
    }

    pub fn scan<C: Collector>(
        &self,
        space: &dyn Space,
        queries: &[Probe<'_>],
        collectors: &mut [C],
    ) {
        for (query, collector) in queries.iter().zip(collectors) {
            self.walk(query, &mut |id| {
                let row = self.ids.binary_search(&id).expect("each member has an id") as u32;
                collector.offer(row, space.distance(query, row));
                collector.bound()
            });
        }
    }

    fn walk(&self, query: &Probe<'_>, measure: &mut dyn FnMut(u64) -> f64) {
        match &self.tree {
            Trees::Plane(tree) => walk(tree, query, measure),
            Trees::Solid(tree) => walk(tree, query, measure),
        }
    }
}

fn point<const N: usize>(probe: &Probe<'_>) -> [f64; N] {
    std::array::from_fn(|at| probe.values[at])
}

fn update<const N: usize>(
    tree: &mut IdTree<N>,
    old: (&dyn Space, &[u64]),
    new: (&dyn Space, &[u64]),
) {
    let only_in = |(space, ids): (&dyn Space, &[u64]), others: &[u64]| -> Vec<_> {
        let rows = (0..)
            .zip(ids)
            .filter(|(_, id)| others.binary_search(id).is_err());
        rows.map(|(row, &id)| GeomWithData::new(point(&space.probe(row)), id))
            .collect()
    };
    for gone in only_in(old, new.1) {
        tree.remove(&gone).expect("it was inserted");
    }
    only_in(new, old.1)
        .into_iter()
        .for_each(|member| tree.insert(member));
}

/// Measures members, nearest first, until they are beyond the bound that `measure` returns.
fn walk<const N: usize>(tree: &IdTree<N>, query: &Probe<'_>, measure: &mut dyn FnMut(u64) -> f64) {
    let mut bound = f64::INFINITY;
    for (member, distance) in tree.nearest_neighbor_iter_with_distance_2(point(query)) {
        // The factor allows for summing in another order than the space does.
        if distance * (1.0 - 1e-13) > bound {
            break;
        }
        bound = measure(member.data);
    }
}
