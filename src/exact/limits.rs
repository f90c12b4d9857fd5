//! What bounds a proof: its sizes, and a callback that can stop it.

use std::time::Duration;

/// Called between the steps of a proof with a lower bound, which may be out of date. An error stops
/// the proof.
pub type OnProgress<'a> = &'a mut dyn FnMut(usize) -> crate::Result<()>;

/// Sizes that change how fast the proof is, and never make it wrong.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The initial length of a neighbour list.
    pub neighbors: usize,
    /// The most friends that a probe drops.
    pub friends: usize,
    /// The time on the proof's clock at which probing ends, with the cores that it has.
    pub probe_until: Duration,
    /// The initial number of points in a window.
    pub window: usize,
    /// The initial number of conflicts after which a window is left for later.
    pub conflicts: usize,
    /// The most literals in the solver, at which the proof gives up.
    pub max_literals: usize,
}

impl Limits {
    pub const DEFAULT: Self = Self {
        neighbors: 128,
        friends: 256,
        probe_until: Duration::MAX,
        window: 32,
        conflicts: 100,
        max_literals: 1 << 25,
    };
}
