//! Unit propagation on the neighbour lists, without building clauses.
//!
//! When a point is dropped, an enemy that comes before its first remaining friend cannot be kept,
//! so it is dropped too. If that empties a class or a known core, the points dropped by decision
//! are a core: every consistent subset keeps one of them. Each clause has one negated variable at
//! most, so with complete lists this propagation finds every core.

use super::chain::Chain;
use super::neighbor_lists::NeighborLists;

const NONE: u32 = u32::MAX;

pub struct Propagator {
    /// The decision level at which each point was dropped, or zero while it remains.
    dropped_at: Vec<u32>,
    trail: Vec<u32>,
    /// The friends among this many entries of a point's list are a known core.
    core_length: Vec<u32>,
    /// The position in a dropped point's list of the friend that it watches: the first that
    /// remains.
    watch_position: Vec<u32>,
    /// For each remaining point, a linked list of the dropped points that watch it.
    first_watcher: Vec<u32>,
    next_watcher: Vec<u32>,
    level: u32,
    /// How many points of each class remain.
    remaining: Vec<usize>,
    /// Whether some class has none.
    is_class_empty: bool,
    /// The points whose lists ran out in the last probe.
    pub exhausted: Vec<u32>,
    /// The entries visited so far.
    pub work: usize,
}

impl Propagator {
    pub fn new(neighbors: &NeighborLists<'_>) -> Self {
        let points = neighbors.lists.len();
        Self {
            dropped_at: vec![0; points],
            trail: Vec::new(),
            core_length: vec![NONE; points],
            watch_position: vec![0; points],
            first_watcher: vec![NONE; points],
            next_watcher: vec![NONE; points],
            level: 0,
            remaining: neighbors.points.class_sizes.clone(),
            is_class_empty: false,
            exhausted: Vec::new(),
            work: 0,
        }
    }

    /// Drops up to `max_friends` friends of `row`, until they are a core.
    pub fn probe(&mut self, neighbors: &NeighborLists<'_>, row: u32, max_friends: usize) -> Chain {
        let mut chain = Chain::default();
        self.exhausted.clear();
        for (at, entry) in neighbors.lists[row as usize].iter().enumerate() {
            let dropped_at = self.dropped_at[entry.row() as usize];
            if !entry.is_friend() {
                chain.enemies.push((dropped_at, entry.row()));
            } else if dropped_at == 0 {
                if chain.friends.len() == max_friends {
                    break;
                }
                chain.friends.push(entry.row());
                if self.decide(neighbors, entry.row()) {
                    self.core_length[row as usize] = at as u32 + 1;
                    chain.is_core = true;
                    break;
                }
            }
        }
        self.backtrack(neighbors);
        chain.enemies.sort_unstable();
        chain
    }

    /// Drops `row` as a decision, and propagates. Returns whether that leads to a conflict.
    fn decide(&mut self, neighbors: &NeighborLists<'_>, row: u32) -> bool {
        let mut done = self.trail.len();
        self.level += 1;
        self.drop_point(neighbors, row);
        while let Some(&dropped) = self.trail.get(done) {
            done += 1;
            self.watch_position[dropped as usize] = 0;
            self.next_watcher[dropped as usize] =
                std::mem::replace(&mut self.first_watcher[dropped as usize], NONE);
            let mut watcher = dropped;
            while watcher != NONE {
                let next = self.next_watcher[watcher as usize];
                if self.move_watch(neighbors, watcher) || self.is_class_empty {
                    return true;
                }
                watcher = next;
            }
        }
        false
    }

    fn drop_point(&mut self, neighbors: &NeighborLists<'_>, row: u32) {
        if self.dropped_at[row as usize] == 0 {
            self.dropped_at[row as usize] = self.level;
            self.trail.push(row);
            let remaining = &mut self.remaining[neighbors.points.label(row) as usize];
            *remaining -= 1;
            self.is_class_empty |= *remaining == 0;
        }
    }

    /// Moves the watch of `row` to its next remaining friend, and drops the enemies on the way.
    /// Returns whether that empties its known core.
    fn move_watch(&mut self, neighbors: &NeighborLists<'_>, row: u32) -> bool {
        let (list, core_length) = (
            &neighbors.lists[row as usize],
            self.core_length[row as usize] as usize,
        );
        let ahead = list.iter().enumerate().take(core_length);
        for (at, entry) in ahead.skip(self.watch_position[row as usize] as usize + 1) {
            self.work += 1;
            let other = entry.row() as usize;
            if !entry.is_friend() {
                self.drop_point(neighbors, entry.row());
            } else if self.dropped_at[other] == 0 {
                self.watch_position[row as usize] = at as u32;
                self.next_watcher[row as usize] =
                    std::mem::replace(&mut self.first_watcher[other], row);
                return false;
            }
        }
        self.exhausted.push(row);
        core_length <= list.len()
    }

    fn backtrack(&mut self, neighbors: &NeighborLists<'_>) {
        for row in self.trail.drain(..) {
            let at = std::mem::take(&mut self.watch_position[row as usize]);
            self.first_watcher[neighbors.lists[row as usize][at as usize].row() as usize] = NONE;
            self.dropped_at[row as usize] = 0;
            self.remaining[neighbors.points.label(row) as usize] += 1;
        }
        (self.level, self.is_class_empty) = (0, false);
    }
}
