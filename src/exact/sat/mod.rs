//! A conflict-driven SAT solver for many small questions about one large formula.
//!
//! A general solver assigns every variable before it says yes. Here each clause of the rule has one
//! negated variable at most, so once propagation rests, making all open variables true satisfies
//! them. Only the variables under the denied counters need a decision, and the cost of a question
//! follows its own size and not the formula's.

mod clauses;
mod learn;
mod order;
#[cfg(test)]
mod tests;

use std::ops::Not;

use self::clauses::{Clause, Clauses};
use self::learn::Analysis;
use self::order::Order;
use crate::{Result, Stop, memory};

/// The decision level of all assumptions together, so that a restart keeps them.
const ASSUMED: u32 = 1;

/// The conflicts between two restarts are this many times the Luby sequence.
const RESTART: usize = 50;

/// A variable or its negation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Literal(u32);

impl Literal {
    pub fn of(variable: u32) -> Self {
        Self(variable << 1)
    }

    #[inline(always)]
    pub fn variable(self) -> usize {
        self.0 as usize >> 1
    }

    #[inline(always)]
    fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Literal {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// When and why a variable got its value.
#[derive(Clone, Copy, Default)]
struct Origin {
    level: u32,
    reason: Option<Clause>,
}

/// The values so far, in the order in which they were set.
#[derive(Default)]
struct Trail {
    /// For each literal: 1 if it is true, -1 if it is false, and otherwise 0.
    values: Vec<i8>,
    origins: Vec<Origin>,
    literals: Vec<Literal>,
    /// Where each decision level starts.
    starts: Vec<usize>,
    /// How many of the literals have been propagated.
    head: usize,
}

impl Trail {
    #[inline(always)]
    fn value(&self, literal: Literal) -> i8 {
        self.values[literal.index()]
    }

    #[inline(always)]
    fn origin(&self, literal: Literal) -> Origin {
        self.origins[literal.variable()]
    }

    #[inline(always)]
    fn level(&self) -> u32 {
        self.starts.len() as u32
    }

    #[inline(always)]
    fn set(&mut self, literal: Literal, reason: Option<Clause>) {
        (
            self.values[literal.index()],
            self.values[(!literal).index()],
        ) = (1, -1);
        let level = self.level();
        self.origins[literal.variable()] = Origin { level, reason };
        self.literals.push(literal);
    }
}

pub struct Sat {
    trail: Trail,
    clauses: Clauses,
    order: Order,
    analysis: Analysis,
    /// Learnt literals that always hold, but were set under assumptions.
    units: Vec<Literal>,
    /// The clauses cannot all hold.
    is_void: bool,
    stop: Stop,
}

impl Sat {
    /// A solver in which the variables below `variables` are taken.
    pub fn new(variables: usize, stop: &Stop) -> Result<Self> {
        let mut sat = Self {
            trail: Trail::default(),
            clauses: Clauses::default(),
            order: Order::default(),
            analysis: Analysis::default(),
            units: Vec::new(),
            is_void: false,
            stop: stop.clone(),
        };
        memory::ensure(160 * variables)?;
        (0..variables).for_each(|_| _ = sat.fresh());
        Ok(sat)
    }

    /// A new variable.
    pub fn fresh(&mut self) -> Literal {
        self.trail.values.extend([0, 0]);
        self.trail.origins.push(Origin::default());
        self.clauses.add_variable();
        self.order.add_variable();
        self.analysis.add_variable();
        Literal::of(self.trail.origins.len() as u32 - 1)
    }

    /// The literals of all clauses given.
    pub fn volume(&self) -> usize {
        self.clauses.volume()
    }

    /// Adds a clause of distinct variables. This ends the last answer.
    pub fn add(&mut self, clause: &[Literal]) {
        self.retract();
        if clause.iter().any(|&literal| self.trail.value(literal) > 0) {
            return;
        }
        let open = clause
            .iter()
            .filter(|&&literal| self.trail.value(literal) == 0);
        match open.copied().collect::<Vec<_>>()[..] {
            [] => self.is_void = true,
            [unit] => self.establish(unit),
            ref open => _ = self.clauses.add(open, None),
        }
    }

    /// Makes a first guess at a literal.
    pub fn prefer(&mut self, literal: Literal) {
        self.order.prefer(literal);
    }

    /// Starts a question: can all of `denied` be false at once? Returns false if propagation
    /// alone says no.
    pub fn deny(&mut self, denied: impl IntoIterator<Item = Literal>) -> Result<bool> {
        self.retract();
        self.clauses.forget()?;
        self.analysis.acquit();
        self.trail.starts.push(self.trail.literals.len());
        let holds = !self.is_void && denied.into_iter().all(|literal| self.assume(!literal));
        self.account()?;
        Ok(holds)
    }

    /// Answers the question by deciding the variables of `focus`; `None` after so many conflicts.
    pub fn search(&mut self, focus: &[Literal], conflicts: usize) -> Result<Option<bool>> {
        let open = focus
            .iter()
            .filter(|&&literal| self.trail.value(literal) == 0);
        self.order.focus(open.copied());
        let (mut spent, mut restarts) = (0, 1);
        let mut due = RESTART;
        let answer = loop {
            let Some(conflict) = self.clauses.propagate(&mut self.trail) else {
                let Some(choice) = self.order.next(&self.trail) else {
                    self.order.keep(&self.trail);
                    break Some(true);
                };
                self.trail.starts.push(self.trail.literals.len());
                self.trail.set(choice, None);
                continue;
            };
            if self.trail.level() == ASSUMED {
                self.analysis
                    .blame(self.clauses.get(conflict), &self.trail, &self.clauses);
                break Some(false);
            }
            if spent == conflicts {
                break None;
            }
            self.learn_from(conflict);
            spent += 1;
            if spent == due {
                self.account()?;
                self.backtrack(ASSUMED);
                restarts += 1;
                due += RESTART * luby(restarts);
            }
        };
        self.account()?;
        Ok(answer)
    }

    /// After a yes: the value of `literal`. One that is open may be taken as true.
    pub fn value(&self, literal: Literal) -> Option<bool> {
        let value = self.trail.value(literal);
        (value != 0).then_some(value > 0)
    }

    /// After a yes: the variables that the question has made false.
    pub fn fallen(&self) -> impl Iterator<Item = usize> {
        let literals = self.trail.literals[self.trail.starts[0]..].iter();
        let negative = literals.filter(|literal| !literal.is_positive());
        negative.map(|literal| literal.variable())
    }

    /// Whether the clauses are known to make `literal` false.
    pub fn is_never(&self, literal: Literal) -> bool {
        self.trail.value(literal) < 0 && self.trail.origin(literal).level == 0
    }

    /// After a no: whether the proof needed to deny `literal`.
    pub fn is_blamed(&self, literal: Literal) -> bool {
        self.analysis.is_blamed(literal)
    }

    fn assume(&mut self, literal: Literal) -> bool {
        match self.trail.value(literal) {
            1 => true,
            0 => {
                self.trail.set(literal, None);
                let Some(conflict) = self.clauses.propagate(&mut self.trail) else {
                    return true;
                };
                self.analysis
                    .blame(self.clauses.get(conflict), &self.trail, &self.clauses);
                false
            }
            _ => {
                self.analysis.blame(&[literal], &self.trail, &self.clauses);
                self.analysis.convict(literal);
                false
            }
        }
    }

    fn learn_from(&mut self, conflict: Clause) {
        let (level, glue) =
            self.analysis
                .learn(conflict, &self.trail, &mut self.clauses, &mut self.order);
        self.backtrack(level.max(ASSUMED));
        let learnt = self.analysis.learnt();
        if let [unit] = learnt {
            self.units.push(*unit);
        }
        let reason = self.clauses.add(learnt, Some(glue));
        self.trail.set(learnt[0], Some(reason));
    }

    /// Takes back all decisions and assumptions.
    fn retract(&mut self) {
        self.order.blur();
        self.backtrack(0);
        while let Some(unit) = self.units.pop() {
            self.establish(unit);
        }
    }

    /// Sets a literal that always holds.
    fn establish(&mut self, literal: Literal) {
        match self.trail.value(literal) {
            0 => self.trail.set(literal, None),
            value => self.is_void |= value < 0,
        }
        self.is_void |= self.clauses.propagate(&mut self.trail).is_some();
    }

    fn backtrack(&mut self, level: u32) {
        let trail = &mut self.trail;
        let Some(&start) = trail.starts.get(level as usize) else {
            return;
        };
        for literal in trail.literals.drain(start..) {
            (
                trail.values[literal.index()],
                trail.values[(!literal).index()],
            ) = (0, 0);
            if level > 0 {
                self.order.release(literal);
            }
        }
        trail.starts.truncate(level as usize);
        trail.head = start;
    }

    fn account(&mut self) -> Result<()> {
        self.stop.spend(std::mem::take(&mut self.clauses.work));
        self.stop.check()
    }
}

/// 1, 1, 2, 1, 1, 2, 4, ..., from `at` = 1 on.
fn luby(mut at: usize) -> usize {
    while !(at + 1).is_power_of_two() {
        at -= (1 << at.ilog2()) - 1;
    }
    at.div_ceil(2)
}
