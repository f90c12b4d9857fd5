//! Unit propagation on the neighbour lists, without building clauses.
//!
//! When a point is dropped, an enemy that comes before its first remaining friend cannot be kept,
//! so it is dropped too. If that empties a class or a known core, the points dropped by decision
//! are a core: every consistent subset keeps one of them. Each clause has one negated variable at
//! most, so with complete lists this propagation finds every core.

use super::chain::Chain;
use super::neighbor_lists::NeighborLists;

const NONE: u32 = u32::MAX;

/// The clause against the enemy at `position` in the list of `point`: keeping that enemy requires
/// one of the friends before it.
#[derive(Debug, Clone, Copy)]
pub struct ListClause {
    pub point: u32,
    pub position: u32,
}

/// What propagation has run into.
#[derive(Debug, Clone, Copy)]
pub enum Conflict {
    /// The known core of this point is empty.
    Core(u32),
    /// This class is empty.
    Class(u32),
    /// This enemy is dropped, though it was assumed to be kept.
    Enemy(u32),
}

/// What later probes, and a replay, need to know of the probe of one point.
#[derive(Debug, Clone, Copy)]
pub struct ProbeRecord {
    /// The friends among this many entries of the point's list are a core, or it is `NONE`.
    core_length: u32,
    /// How many cores were known before the probe.
    earlier_cores: u32,
}

pub struct Propagator {
    /// The decision level at which each point was dropped, or zero while it remains.
    dropped_at: Vec<u32>,
    trail: Vec<u32>,
    /// For each dropped point, the clause that dropped it. A decision has none.
    reasons: Vec<Option<ListClause>>,
    records: Vec<ProbeRecord>,
    /// Only the first so many cores count as known.
    known_cores: u32,
    /// The position in a dropped point's list of the friend that it watches: the first that
    /// remains.
    watch_position: Vec<u32>,
    /// For each remaining point, a linked list of the dropped points that watch it.
    first_watcher: Vec<u32>,
    next_watcher: Vec<u32>,
    level: u32,
    /// How many points of each class remain.
    remaining: Vec<usize>,
    /// A class that has none.
    empty_class: Option<u32>,
    /// The points whose lists ran out in the last probe.
    pub exhausted: Vec<u32>,
    /// The entries visited so far.
    pub work: usize,
}

impl Propagator {
    /// A propagator that knows no core yet.
    pub fn new(neighbors: &NeighborLists<'_>) -> Self {
        let unprobed = ProbeRecord {
            core_length: NONE,
            earlier_cores: 0,
        };
        Self::with_records(neighbors, vec![unprobed; neighbors.lists.len()])
    }

    /// A propagator that can [`replay`](Self::replay) the probes of another.
    pub fn with_records(neighbors: &NeighborLists<'_>, records: Vec<ProbeRecord>) -> Self {
        let points = neighbors.lists.len();
        Self {
            dropped_at: vec![0; points],
            trail: Vec::new(),
            reasons: vec![None; points],
            records,
            known_cores: 0,
            watch_position: vec![0; points],
            first_watcher: vec![NONE; points],
            next_watcher: vec![NONE; points],
            level: 0,
            remaining: neighbors.points.class_sizes.clone(),
            empty_class: None,
            exhausted: Vec::new(),
            work: 0,
        }
    }

    pub fn into_records(self) -> Vec<ProbeRecord> {
        self.records
    }

    /// Drops up to `max_friends` friends of `row`, until they are a core.
    pub fn probe(&mut self, neighbors: &NeighborLists<'_>, row: u32, max_friends: usize) -> Chain {
        let mut chain = Chain::default();
        self.exhausted.clear();
        self.records[row as usize].earlier_cores = self.known_cores;
        for (at, entry) in neighbors.lists[row as usize].iter().enumerate() {
            let dropped_at = self.dropped_at[entry.row() as usize];
            if !entry.is_friend() {
                chain.enemies.push((dropped_at, entry.row()));
            } else if dropped_at == 0 {
                if chain.friends.len() == max_friends {
                    break;
                }
                chain.friends.push(entry.row());
                if self.decide(neighbors, &[entry.row()], None).is_some() {
                    self.records[row as usize].core_length = at as u32 + 1;
                    self.known_cores += 1;
                    chain.is_core = true;
                    break;
                }
            }
        }
        self.backtrack(neighbors);
        chain.enemies.sort_unstable();
        chain
    }

    /// Repeats a step of the probe of `row`: dropping `friends` empties a core, or drops `enemy`.
    /// The [`trail`](Self::trail) stays until [`backtrack`](Self::backtrack).
    ///
    /// It uses only the cores that the probe knew, so no derivation is circular. Lists may have
    /// grown since, but that can only add propagations.
    pub fn replay(
        &mut self,
        neighbors: &NeighborLists<'_>,
        row: u32,
        friends: &[u32],
        enemy: Option<u32>,
    ) -> Conflict {
        self.exhausted.clear();
        self.known_cores = self.records[row as usize].earlier_cores;
        self.decide(neighbors, friends, enemy)
            .expect("a replay propagates all that the probe did")
    }

    /// The dropped points in their order, each with the clause that dropped it.
    pub fn trail(&self) -> impl DoubleEndedIterator<Item = (u32, Option<ListClause>)> {
        self.trail
            .iter()
            .map(|&row| (row, self.reasons[row as usize]))
    }

    /// Drops `rows` as a decision, and propagates until a conflict, for which `kept` counts as kept.
    #[inline]
    fn decide(
        &mut self,
        neighbors: &NeighborLists<'_>,
        rows: &[u32],
        kept: Option<u32>,
    ) -> Option<Conflict> {
        let mut done = self.trail.len();
        self.level += 1;
        rows.iter()
            .for_each(|&row| self.drop_point(neighbors, row, None));
        while let Some(&dropped) = self.trail.get(done) {
            done += 1;
            self.watch_position[dropped as usize] = 0;
            self.next_watcher[dropped as usize] =
                std::mem::replace(&mut self.first_watcher[dropped as usize], NONE);
            let mut watcher = dropped;
            while watcher != NONE {
                let next = self.next_watcher[watcher as usize];
                let is_core_empty = self.move_watch(neighbors, watcher);
                if let Some(enemy) = kept.filter(|&enemy| self.dropped_at[enemy as usize] > 0) {
                    return Some(Conflict::Enemy(enemy));
                } else if is_core_empty {
                    return Some(Conflict::Core(watcher));
                } else if let Some(label) = self.empty_class {
                    return Some(Conflict::Class(label));
                }
                watcher = next;
            }
        }
        None
    }

    #[inline]
    fn drop_point(&mut self, neighbors: &NeighborLists<'_>, row: u32, reason: Option<ListClause>) {
        if self.dropped_at[row as usize] == 0 {
            self.dropped_at[row as usize] = self.level;
            self.trail.push(row);
            self.reasons[row as usize] = reason;
            let label = neighbors.points.label(row);
            self.remaining[label as usize] -= 1;
            if self.remaining[label as usize] == 0 {
                self.empty_class = Some(label);
            }
        }
    }

    /// Moves the watch of `row` to its next remaining friend, and drops the enemies on the way.
    /// Returns whether that empties its known core.
    fn move_watch(&mut self, neighbors: &NeighborLists<'_>, row: u32) -> bool {
        let (list, record) = (&neighbors.lists[row as usize], self.records[row as usize]);
        let is_known = record.earlier_cores < self.known_cores;
        let core_length = if is_known { record.core_length } else { NONE } as usize;
        let ahead = list.iter().enumerate().take(core_length);
        for (at, entry) in ahead.skip(self.watch_position[row as usize] as usize + 1) {
            self.work += 1;
            let other = entry.row() as usize;
            if !entry.is_friend() {
                let reason = ListClause {
                    point: row,
                    position: at as u32,
                };
                self.drop_point(neighbors, entry.row(), Some(reason));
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

    /// Restores all dropped points.
    pub fn backtrack(&mut self, neighbors: &NeighborLists<'_>) {
        for row in self.trail.drain(..) {
            let at = std::mem::take(&mut self.watch_position[row as usize]);
            self.first_watcher[neighbors.lists[row as usize][at as usize].row() as usize] = NONE;
            self.dropped_at[row as usize] = 0;
            self.remaining[neighbors.points.label(row) as usize] += 1;
        }
        (self.level, self.empty_class) = (0, None);
    }
}
