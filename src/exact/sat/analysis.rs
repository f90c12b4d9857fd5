//! Conflict analysis: a learnt clause, or the failed assumptions.

use super::clauses::Clauses;
use super::order::VariableOrder;
use super::reference::ClauseRef;
use super::trail::{ASSUMED, Trail};
use crate::exact::literal::Literal;

/// The depth limit of recursive clause minimisation.
const MAX_DEPTH: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    None,
    /// In the clause, or false whenever the clause is.
    Implied,
    Independent,
    Failed,
}

#[derive(Default)]
pub struct Analysis {
    marks: Vec<Mark>,
    marked: Vec<Literal>,
    learnt: Vec<Literal>,
    /// For each level, how many literals the learnt clause has there.
    levels: Vec<u32>,
}

impl Analysis {
    pub fn add_variable(&mut self) {
        self.marks.push(Mark::None);
    }

    /// The last learnt clause. The asserting literal is first, and one of the next highest level is
    /// second.
    pub fn learnt(&self) -> &[Literal] {
        &self.learnt
    }

    /// Learns the clause of the first unique implication point. Returns the level to backjump to,
    /// and the clause's glue.
    pub fn learn(
        &mut self,
        conflict: ClauseRef,
        trail: &Trail,
        clauses: &mut Clauses,
        order: &mut VariableOrder,
    ) -> (u32, u32) {
        self.resolve(conflict, trail, clauses, order);
        order.end_conflict();
        self.levels.clear();
        self.levels.resize(trail.level() as usize, 0);
        let mut learnt = std::mem::take(&mut self.learnt);
        let pivot = learnt.pop().expect("just resolved");
        learnt
            .iter()
            .for_each(|&literal| self.levels[trail.assignment(literal).level as usize] += 1);
        learnt.retain(|&literal| !self.is_redundant(literal, trail, clauses, MAX_DEPTH));
        self.clear_marks();
        let level = |literal: &Literal| trail.assignment(*literal).level;
        learnt.sort_unstable_by_key(|literal| std::cmp::Reverse(level(literal)));
        let glue = 1 + learnt.chunk_by(|a, b| level(a) == level(b)).count();
        let back = learnt.first().map_or(0, level);
        learnt.insert(0, pivot);
        self.learnt = learnt;
        (back, glue as u32)
    }

    /// Resolves until one literal of the last level is left, which comes last.
    fn resolve(
        &mut self,
        mut clause: ClauseRef,
        trail: &Trail,
        clauses: &mut Clauses,
        order: &mut VariableOrder,
    ) {
        self.learnt.clear();
        let (mut open, mut earlier) = (0, trail.literals.iter().rev());
        loop {
            clauses.touch(clause);
            clauses.work += clauses.get(clause).len();
            for &literal in clauses.get(clause) {
                if self.marks[literal.variable()] != Mark::None {
                    continue;
                }
                let level = trail.assignment(literal).level;
                self.mark(literal, Mark::Implied);
                if level > ASSUMED {
                    order.bump(literal.variable());
                }
                if level == trail.level() {
                    open += 1;
                } else if level > 0 {
                    self.learnt.push(literal);
                }
            }
            let latest = earlier.find(|literal| self.marks[literal.variable()] != Mark::None);
            let latest = *latest.expect("a conflict has a literal of the last level");
            open -= 1;
            match trail.assignment(latest).reason {
                Some(reason) if open > 0 => clause = reason,
                _ => return self.learnt.push(!latest),
            }
        }
    }

    /// Whether the other literals of the clause imply that this one is false, so that it is
    /// redundant.
    fn is_redundant(
        &mut self,
        literal: Literal,
        trail: &Trail,
        clauses: &Clauses,
        depth: usize,
    ) -> bool {
        let Some(reason) = trail.assignment(literal).reason else {
            return false;
        };
        clauses.get(reason).iter().all(|&cause| {
            if cause.variable() == literal.variable() {
                return true;
            }
            match self.marks[cause.variable()] {
                Mark::None => {}
                mark => return mark == Mark::Implied,
            }
            let level = trail.assignment(cause).level as usize;
            let is_redundant = level == 0
                || depth > 0
                    && self.levels[level] > 0
                    && self.is_redundant(cause, trail, clauses, depth - 1);
            self.mark(
                cause,
                if is_redundant {
                    Mark::Implied
                } else {
                    Mark::Independent
                },
            );
            is_redundant
        })
    }

    /// Marks as failed the assumptions that make all of `conflict` false.
    pub fn find_failed(&mut self, conflict: &[Literal], trail: &Trail, clauses: &Clauses) {
        let (mut causes, mut next) = (conflict, 0);
        loop {
            for &cause in causes {
                if self.marks[cause.variable()] == Mark::None && trail.assignment(cause).level > 0 {
                    self.mark(cause, Mark::Implied);
                }
            }
            let Some(&literal) = self.marked.get(next) else {
                return;
            };
            next += 1;
            causes = trail
                .assignment(literal)
                .reason
                .map_or(&[], |reason| clauses.get(reason));
            if causes.is_empty() {
                self.marks[literal.variable()] = Mark::Failed;
            }
        }
    }

    pub fn mark_failed(&mut self, literal: Literal) {
        self.mark(literal, Mark::Failed);
    }

    pub fn is_failed(&self, literal: Literal) -> bool {
        self.marks[literal.variable()] == Mark::Failed
    }

    /// Clears all marks.
    pub fn clear_marks(&mut self) {
        for literal in self.marked.drain(..) {
            self.marks[literal.variable()] = Mark::None;
        }
    }

    #[inline(always)]
    fn mark(&mut self, literal: Literal, mark: Mark) {
        self.marks[literal.variable()] = mark;
        self.marked.push(literal);
    }
}
