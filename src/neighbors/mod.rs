//! Nearest-neighbour search over a space: a k-d tree for few coordinates, blocked SIMD for many,
//! inverted lists for sparse rows, an R*-tree for a model that grows, and a plain scan for the
//! rest.
//!
//! The rows that are searched are the *members*, and the rows searched from are the *queries*.
//! Every engine hands a [`Collector`] the space's own distances, so no answer depends on the
//! engine, the processor or the number of threads.

mod blocked;
mod centres;
mod collect;
mod engine;
mod friend_enemy;
mod growing;
mod inverted;
pub(crate) mod layout;
mod leaves;
mod query;
mod scan;
mod searcher;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use centres::centres;
pub(crate) use collect::Closest;
pub use collect::{Collector, Nearest, Neighbor, Smallest};
pub use engine::Engine;
pub(crate) use engine::{affordable_queries, has_tree};
pub(crate) use friend_enemy::FriendAndEnemy;
pub(crate) use leaves::Leaves;
pub use query::{k_nearest_in, open_both};
pub use searcher::{Found, Searcher, nearest_in};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::{compat::Index, compat::k_nearest, space::Metric};

/// Queries are scanned this many at a time, so that members are reused while in cache.
pub(crate) const BLOCK: usize = 96;

/// The numbers of `count` rows.
pub(crate) fn all_rows(count: usize) -> Vec<u32> {
    (0..count as u32).collect()
}
