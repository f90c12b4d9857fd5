//! The current assignment, with the level and the reason of each value.

use super::reference::ClauseRef;
use crate::exact::literal::Literal;

/// The decision level of all assumptions together, so that a restart keeps them.
pub const ASSUMED: u32 = 1;

/// When and why a variable got its value.
#[derive(Clone, Copy, Default)]
pub struct Assignment {
    pub level: u32,
    pub reason: Option<ClauseRef>,
}

/// The assignment, in the order in which it was made.
#[derive(Default)]
pub struct Trail {
    /// For each literal: 1 if it is true, -1 if it is false, and otherwise 0.
    pub values: Vec<i8>,
    pub assignments: Vec<Assignment>,
    pub literals: Vec<Literal>,
    /// Where each decision level starts.
    pub starts: Vec<usize>,
    /// How many of the literals have been propagated.
    pub head: usize,
}

impl Trail {
    #[inline(always)]
    pub fn value(&self, literal: Literal) -> i8 {
        self.values[literal.index()]
    }

    #[inline(always)]
    pub fn assignment(&self, literal: Literal) -> Assignment {
        self.assignments[literal.variable()]
    }

    /// Whether `literal` is false at level zero.
    pub fn is_always_false(&self, literal: Literal) -> bool {
        self.value(literal) < 0 && self.assignment(literal).level == 0
    }

    #[inline(always)]
    pub fn level(&self) -> u32 {
        self.starts.len() as u32
    }

    #[inline(always)]
    pub fn set(&mut self, literal: Literal, reason: Option<ClauseRef>) {
        (
            self.values[literal.index()],
            self.values[(!literal).index()],
        ) = (1, -1);
        let level = self.level();
        self.assignments[literal.variable()] = Assignment { level, reason };
        self.literals.push(literal);
    }
}
