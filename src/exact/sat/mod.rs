//! An incremental CDCL SAT solver, for many small calls under assumptions on one large formula.
//!
//! A general solver assigns every variable before it reports a solution. Here each consistency
//! clause has one negated variable at most, so once propagation is at a fixpoint, setting all
//! unassigned variables to true satisfies them. The caller therefore names the *decision
//! variables*, those of the totalizers that its assumptions constrain, and the rest may stay
//! unassigned. The cost of a call then follows the part of the formula that it touches.

mod analysis;
mod clauses;
mod order;
mod reference;
#[cfg(test)]
mod tests;
mod tracer;
mod trail;

use self::analysis::Analysis;
use self::clauses::Clauses;
use self::order::VariableOrder;
use self::reference::ClauseRef;
use self::tracer::Tracer;
use self::trail::{ASSUMED, Assignment, Trail};
use super::derivation::{Definition, Source};
use super::literal::Literal;
use crate::{Result, Stop, memory};

/// The conflicts between two restarts are this many times the Luby sequence.
const RESTART: usize = 50;

pub struct SatSolver {
    trail: Trail,
    clauses: Clauses,
    order: VariableOrder,
    analysis: Analysis,
    /// Learnt literals that always hold, but were set under assumptions.
    units: Vec<Literal>,
    /// The clauses contradict each other.
    is_unsatisfiable: bool,
    tracer: Option<Box<Tracer>>,
    stop: Stop,
}

impl SatSolver {
    /// A solver with this many variables, and no clauses.
    pub fn new(variables: usize, stop: &Stop) -> Result<Self> {
        let mut sat = Self {
            trail: Trail::default(),
            clauses: Clauses::default(),
            order: VariableOrder::default(),
            analysis: Analysis::default(),
            units: Vec::new(),
            is_unsatisfiable: false,
            tracer: None,
            stop: stop.clone(),
        };
        memory::ensure(160 * variables)?;
        (0..variables).for_each(|_| _ = sat.new_variable());
        Ok(sat)
    }

    /// Records derivations from now on. There must be no clause yet.
    pub fn start_tracing(&mut self) {
        let tracer = self.tracer.insert(Box::default());
        self.trail
            .assignments
            .iter()
            .for_each(|_| tracer.add_variable());
    }

    pub fn tracer(&mut self) -> Option<&mut Tracer> {
        self.tracer.as_deref_mut()
    }

    /// A new auxiliary variable. Only a tracer needs its definition.
    pub fn new_defined_variable(&mut self, definition: impl FnOnce() -> Definition) -> Literal {
        let variable = self.new_variable();
        if let Some(tracer) = &mut self.tracer {
            tracer.add_variable();
            tracer.derivations.define(variable, definition());
        }
        variable
    }

    /// Makes a clause that is known to hold the tracer's last refutation, without a call.
    pub fn trace_known_core(&mut self, core: impl Iterator<Item = Literal>, source: Source) {
        if let Some(tracer) = &mut self.tracer {
            let core: Vec<Literal> = core.collect();
            tracer.refutation = Some(tracer.given(&core, source, &self.trail));
        }
    }

    fn new_variable(&mut self) -> Literal {
        self.trail.values.extend([0, 0]);
        self.trail.assignments.push(Assignment::default());
        self.clauses.add_variable();
        self.order.add_variable();
        self.analysis.add_variable();
        Literal::of(self.trail.assignments.len() as u32 - 1)
    }

    /// The size of the given clauses: their literals, and two more for each clause.
    pub fn literal_count(&self) -> usize {
        self.clauses.literal_count()
    }

    /// Adds a clause of distinct variables. This discards the last solution.
    pub fn add(&mut self, clause: &[Literal], source: Source) {
        self.clear_assumptions();
        if clause.iter().any(|&literal| self.trail.value(literal) > 0) {
            return;
        }
        let open = clause
            .iter()
            .filter(|&&literal| self.trail.value(literal) == 0);
        match open.copied().collect::<Vec<_>>()[..] {
            [] => self.is_unsatisfiable = true,
            [unit] => {
                if let Some(tracer) = &mut self.tracer {
                    let step = tracer.given(clause, source, &self.trail);
                    tracer.attach_unit(unit, step);
                }
                self.add_unit(unit);
            }
            ref open => {
                let stored = self.clauses.add(open, None);
                if let Some(tracer) = &mut self.tracer {
                    let step = tracer.given(clause, source, &self.trail);
                    tracer.attach(stored, step);
                }
            }
        }
    }

    /// Sets the initial phase of a variable.
    pub fn set_phase(&mut self, literal: Literal) {
        self.order.set_phase(literal);
    }

    /// Starts a call, under the assumptions that all of `literals` are false. Returns false if
    /// propagation alone refutes them.
    pub fn assume_false(&mut self, literals: impl IntoIterator<Item = Literal>) -> Result<bool> {
        self.clear_assumptions();
        if let (Some(old), Some(tracer)) = (self.clauses.reduce()?, &mut self.tracer) {
            tracer.move_learnt(&old, self.clauses.learnt());
        }
        self.analysis.clear_marks();
        self.trail.starts.push(self.trail.literals.len());
        let holds =
            !self.is_unsatisfiable && literals.into_iter().all(|literal| self.assume(!literal));
        self.check_budget()?;
        Ok(holds)
    }

    /// Finishes the call by assigning all of `decisions`. Returns whether the assumptions are
    /// satisfiable, or `None` after so many conflicts.
    pub fn search(&mut self, decisions: &[Literal], conflicts: usize) -> Result<Option<bool>> {
        let open = decisions
            .iter()
            .filter(|&&literal| self.trail.value(literal) == 0);
        self.order.add_decisions(open.copied());
        let (mut spent, mut restarts) = (0, 1);
        let mut due = RESTART;
        let answer = loop {
            let Some(conflict) = self.clauses.propagate(&mut self.trail) else {
                let Some(choice) = self.order.next(&self.trail) else {
                    self.order.save_solution(&self.trail);
                    break Some(true);
                };
                self.trail.starts.push(self.trail.literals.len());
                self.trail.set(choice, None);
                continue;
            };
            if self.trail.level() == ASSUMED {
                self.fail_on(conflict);
                break Some(false);
            }
            if spent == conflicts {
                break None;
            }
            self.learn_from(conflict);
            spent += 1;
            if spent == due {
                self.check_budget()?;
                self.backtrack(ASSUMED);
                restarts += 1;
                due += RESTART * luby(restarts);
            }
        };
        self.check_budget()?;
        Ok(answer)
    }

    /// After a satisfiable call: the value of `literal`. An unassigned variable may be taken as
    /// true.
    pub fn value(&self, literal: Literal) -> Option<bool> {
        let value = self.trail.value(literal);
        (value != 0).then_some(value > 0)
    }

    /// After a satisfiable call: the variables that are false, but not at level zero.
    pub fn false_variables(&self) -> impl Iterator<Item = usize> {
        let literals = self.trail.literals[self.trail.starts[0]..].iter();
        let negative = literals.filter(|literal| !literal.is_positive());
        negative.map(|literal| literal.variable())
    }

    /// Whether `literal` is false at level zero, and so in every solution.
    pub fn is_always_false(&self, literal: Literal) -> bool {
        self.trail.is_always_false(literal)
    }

    /// After an unsatisfiable call: whether the assumption about `literal` is in the core.
    pub fn is_failed(&self, literal: Literal) -> bool {
        self.analysis.is_failed(literal)
    }

    fn assume(&mut self, literal: Literal) -> bool {
        match self.trail.value(literal) {
            1 => true,
            0 => {
                self.trail.set(literal, None);
                let Some(conflict) = self.clauses.propagate(&mut self.trail) else {
                    return true;
                };
                self.fail_on(conflict);
                false
            }
            _ => {
                self.analysis
                    .find_failed(&[literal], &self.trail, &self.clauses);
                self.analysis.mark_failed(literal);
                if let Some(tracer) = &mut self.tracer {
                    tracer.refute_assumption(literal, &self.trail, &self.clauses);
                }
                false
            }
        }
    }

    /// Finds the core, when the assumptions alone have made `conflict` false.
    fn fail_on(&mut self, conflict: ClauseRef) {
        let (trail, clauses) = (&self.trail, &self.clauses);
        self.analysis
            .find_failed(clauses.get(conflict), trail, clauses);
        if let Some(tracer) = &mut self.tracer {
            tracer.refute_by_conflict(conflict, trail, clauses);
        }
    }

    fn learn_from(&mut self, conflict: ClauseRef) {
        let (level, glue) =
            self.analysis
                .learn(conflict, &self.trail, &mut self.clauses, &mut self.order);
        let step = self.tracer.as_mut().map(|tracer| {
            tracer.learnt(self.analysis.learnt(), conflict, &self.trail, &self.clauses)
        });
        self.backtrack(level.max(ASSUMED));
        let learnt = self.analysis.learnt();
        if let [unit] = learnt {
            self.units.push(*unit);
        }
        let reason = self.clauses.add(learnt, Some(glue));
        self.trail.set(learnt[0], Some(reason));
        if let (Some(step), Some(tracer)) = (step, &mut self.tracer) {
            tracer.attach(reason, step);
            if let [unit] = learnt {
                tracer.attach_unit(*unit, step);
            }
        }
    }

    /// Takes back all decisions and assumptions.
    fn clear_assumptions(&mut self) {
        self.order.clear_decisions();
        self.backtrack(0);
        while let Some(unit) = self.units.pop() {
            self.add_unit(unit);
        }
    }

    /// Sets a literal at level zero, and propagates it.
    fn add_unit(&mut self, literal: Literal) {
        let start = self.trail.literals.len();
        match self.trail.value(literal) {
            0 => self.trail.set(literal, None),
            value => self.is_unsatisfiable |= value < 0,
        }
        self.is_unsatisfiable |= self.clauses.propagate(&mut self.trail).is_some();
        if let Some(tracer) = &mut self.tracer {
            tracer.propagated_units(start, &self.trail, &self.clauses);
        }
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
                self.order.unassign(literal);
            }
        }
        trail.starts.truncate(level as usize);
        trail.head = start;
    }

    fn check_budget(&mut self) -> Result<()> {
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
