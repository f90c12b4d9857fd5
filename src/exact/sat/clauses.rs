//! The clauses, given and learnt, and unit propagation over two watched literals in each.

use super::reference::ClauseRef;
use super::trail::Trail;
use crate::exact::literal::Literal;
use crate::{Result, memory};

/// Half of the learnt clauses are deleted when there are this many, or they have this many
/// literals.
const MAX_LEARNT: usize = 8000;
const MAX_LEARNT_LITERALS: usize = 1 << 24;

/// The words before a clause's literals: its length, and where the last search for a watch ended.
const HEADER: usize = 2;

#[derive(Clone, Copy)]
struct Watch {
    clause: ClauseRef,
    /// Another literal of the clause. While it is true, the clause is not read.
    blocker: Literal,
}

#[derive(Default)]
pub struct Clauses {
    /// The given clauses, and the learnt ones. Each of those has two more words in front: its glue,
    /// and when it was last used.
    arenas: [Vec<Literal>; 2],
    learnt: Vec<ClauseRef>,
    clock: u32,
    /// For each literal, the clauses to visit when it becomes false.
    watches: Vec<Vec<Watch>>,
    /// The clauses visited since this was last cleared.
    pub work: usize,
}

impl Clauses {
    pub fn add_variable(&mut self) {
        self.watches.extend([Vec::new(), Vec::new()]);
    }

    pub fn literal_count(&self) -> usize {
        self.arenas[0].len()
    }

    #[inline(always)]
    pub fn get(&self, clause: ClauseRef) -> &[Literal] {
        let (arena, start) = (&self.arenas[clause.arena()], clause.start());
        &arena[start..start + arena[start - HEADER].index()]
    }

    /// Adds a clause, and watches its first two literals. A learnt clause has a glue (LBD): the
    /// number of its decision levels.
    pub fn add(&mut self, literals: &[Literal], glue: Option<u32>) -> ClauseRef {
        let arena = &mut self.arenas[usize::from(glue.is_some())];
        if let Some(glue) = glue {
            self.clock += 1;
            arena.extend([glue, self.clock].map(Literal));
        }
        arena.extend([literals.len() as u32, 2].map(Literal));
        let clause = ClauseRef::new(arena.len(), glue.is_some(), literals.len() == 2);
        arena.extend(literals);
        if let [a, b, ..] = *literals {
            self.watches[a.index()].push(Watch { clause, blocker: b });
            self.watches[b.index()].push(Watch { clause, blocker: a });
            self.learnt.extend(glue.map(|_| clause));
        }
        clause
    }

    /// Notes that a clause took part in a conflict.
    #[inline(always)]
    pub fn touch(&mut self, clause: ClauseRef) {
        if clause.arena() == 1 {
            self.arenas[1][clause.start() - HEADER - 1] = Literal(self.clock);
        }
    }

    /// Deletes the least useful learnt clauses, if there are many. No clause may be a reason.
    /// If it did, returns the old handles of those that are now [`learnt`](Self::learnt).
    pub fn reduce(&mut self) -> Result<Option<Vec<ClauseRef>>> {
        if self.learnt.len() < MAX_LEARNT && self.arenas[1].len() < MAX_LEARNT_LITERALS {
            return Ok(None);
        }
        memory::ensure(16 * self.arenas[1].len() + 4 * self.literal_count())?;
        let (old, mut learnt) = (
            std::mem::take(&mut self.arenas[1]),
            std::mem::take(&mut self.learnt),
        );
        let mut watched: Vec<Literal> = learnt
            .iter()
            .flat_map(|c| &old[c.start()..][..2])
            .copied()
            .collect();
        watched.sort_unstable();
        watched.dedup();
        for literal in watched {
            self.watches[literal.index()].retain(|watch| watch.clause.arena() == 0);
        }
        let header = |clause: ClauseRef| [4, 3, 2].map(|back| old[clause.start() - back].0);
        let now = self.clock;
        learnt.sort_by_cached_key(|&clause| {
            let [glue, used, _] = header(clause);
            u64::from(glue * glue) * u64::from(now.wrapping_sub(used) + 500)
        });
        learnt.truncate(learnt.len() / 2);
        for &clause in &learnt {
            let [glue, used, len] = header(clause);
            self.clock = used.wrapping_sub(1);
            self.add(&old[clause.start()..][..len as usize], Some(glue));
        }
        self.clock = now;
        Ok(Some(learnt))
    }

    /// The learnt clauses of two literals or more.
    pub fn learnt(&self) -> &[ClauseRef] {
        &self.learnt
    }

    /// Sets all that the trail implies, until a clause is false.
    pub fn propagate(&mut self, trail: &mut Trail) -> Option<ClauseRef> {
        while let Some(&literal) = trail.literals.get(trail.head) {
            trail.head += 1;
            let mut watches = std::mem::take(&mut self.watches[(!literal).index()]);
            self.work += 1 + watches.len();
            let conflict = self.visit(!literal, &mut watches, trail);
            self.watches[(!literal).index()] = watches;
            if conflict.is_some() {
                return conflict;
            }
        }
        None
    }

    /// Gives each clause that watches `falsified` another watch, or propagates its last literal.
    #[inline(always)]
    fn visit(
        &mut self,
        falsified: Literal,
        watches: &mut Vec<Watch>,
        trail: &mut Trail,
    ) -> Option<ClauseRef> {
        let (mut next, mut kept, mut conflict) = (0, 0, None);
        while let Some(&watch) = watches.get(next) {
            next += 1;
            let Watch {
                clause,
                mut blocker,
            } = watch;
            if trail.value(blocker) <= 0 && !clause.is_binary() {
                let (front, rest) = self.arenas[clause.arena()].split_at_mut(clause.start());
                let [len, from] = front.last_chunk_mut().expect("a header");
                let literals = &mut rest[..len.index()];
                blocker = Literal(literals[0].0 ^ literals[1].0 ^ falsified.0);
                if trail.value(blocker) <= 0
                    && let Some(at) = not_false(literals, from.index(), &trail.values)
                {
                    let found = literals[at];
                    *from = Literal(at as u32);
                    if trail.value(found) == 0 {
                        (literals[0], literals[1], literals[at]) = (blocker, found, falsified);
                        self.watches[found.index()].push(Watch { clause, blocker });
                        continue;
                    }
                    blocker = found;
                }
            }
            watches[kept] = Watch { clause, blocker };
            kept += 1;
            match trail.value(blocker) {
                1 => {}
                0 => trail.set(blocker, Some(clause)),
                _ => {
                    conflict = Some(clause);
                    break;
                }
            }
        }
        watches.drain(kept..next);
        conflict
    }
}

/// An unwatched literal that is not false, sought in a circle that starts at `from`.
#[inline(always)]
fn not_false(literals: &[Literal], from: usize, values: &[i8]) -> Option<usize> {
    let find = |start: usize, end: usize| {
        let mut range = literals[start..end].iter();
        Some(start + range.position(|literal| values[literal.index()] >= 0)?)
    };
    find(from, literals.len()).or_else(|| find(2, from))
}
