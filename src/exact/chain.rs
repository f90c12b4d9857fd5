//! The compact form in which the clauses of the consistency rule are stored.

/// Clauses of one point, which share a list of its friends, nearest first.
#[derive(Debug, Clone, Default)]
pub struct Chain {
    /// In a probed chain, these are the decisions. The other friends were dropped by propagation.
    pub friends: Vec<u32>,
    /// Pairs of a depth and an enemy, which can be kept only with one of the first `depth` friends.
    pub enemies: Vec<(u32, u32)>,
    /// One of the friends must be kept: they are a core.
    pub is_core: bool,
}
