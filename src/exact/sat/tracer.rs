//! Records the derivation of each clause, for a certificate. It only reads the solver's state, so
//! the search is the same with and without it.

use super::clauses::Clauses;
use super::reference::ClauseRef;
use super::trail::Trail;
use crate::exact::derivation::{Derivation, Derivations, Source, Step};
use crate::exact::literal::Literal;

/// A stored clause takes at least this many words, so its start divided by this is unique.
const MIN_WORDS: usize = 4;

#[derive(Default)]
pub struct Tracer {
    pub derivations: Derivations,
    /// The last clause that refuted some assumptions. It consists of the failed ones.
    pub refutation: Option<Step>,
    /// The steps of the given clauses and of the learnt ones, by their place in the arena.
    clause_steps: [Vec<Option<Step>>; 2],
    /// By variable, the step of the unit clause that sets it at level zero.
    unit_steps: Vec<Option<Step>>,
    /// By variable, the number of the last trace that visited it.
    visits: Vec<u64>,
    traces: u64,
    /// Scratch space of a trace. The flag says that the literal's antecedents are done.
    stack: Vec<(Literal, bool)>,
    premises: Vec<Step>,
}

impl Tracer {
    /// All steps that a later derivation may use.
    pub fn roots(&self) -> Vec<Step> {
        let steps = self.clause_steps.iter().flatten().chain(&self.unit_steps);
        steps.chain([&self.refutation]).flatten().copied().collect()
    }

    pub(super) fn add_variable(&mut self) {
        self.unit_steps.push(None);
        self.visits.push(0);
    }

    pub(super) fn attach(&mut self, clause: ClauseRef, step: Step) {
        let (steps, at) = (
            &mut self.clause_steps[clause.arena()],
            clause.start() / MIN_WORDS,
        );
        steps.resize(steps.len().max(at + 1), None);
        steps[at] = Some(step);
    }

    pub(super) fn attach_unit(&mut self, literal: Literal, step: Step) {
        self.unit_steps[literal.variable()] = Some(step);
    }

    /// The learnt clauses `old` have become `new`, and all others are deleted.
    pub(super) fn move_learnt(&mut self, old: &[ClauseRef], new: &[ClauseRef]) {
        let steps: Vec<Step> = old.iter().map(|&clause| self.step_of(clause)).collect();
        self.clause_steps[1].clear();
        for (&clause, step) in new.iter().zip(steps) {
            self.attach(clause, step);
        }
    }

    /// The step of a given clause, without its literals that are false at level zero.
    pub(super) fn given(&mut self, clause: &[Literal], source: Source, trail: &Trail) -> Step {
        let step = self.derivations.add(Derivation::Given {
            clause: clause.into(),
            source,
        });
        if !clause.iter().any(|&literal| trail.is_always_false(literal)) {
            return step;
        }
        self.strengthen(clause, step, trail)
    }

    /// Derives a unit clause for each literal that was propagated at level zero, from `start` on.
    pub(super) fn propagated_units(&mut self, start: usize, trail: &Trail, clauses: &Clauses) {
        for &literal in &trail.literals[start..] {
            if let Some(reason) = trail.assignment(literal).reason {
                let step = self.strengthen(clauses.get(reason), self.step_of(reason), trail);
                self.attach_unit(literal, step);
            }
        }
    }

    /// The step of `learnt`, which conflict analysis has made of `conflict` on this trail.
    pub(super) fn learnt(
        &mut self,
        learnt: &[Literal],
        conflict: ClauseRef,
        trail: &Trail,
        clauses: &Clauses,
    ) -> Step {
        self.trace(
            learnt.to_vec(),
            clauses.get(conflict),
            Some(conflict),
            trail,
            clauses,
        )
    }

    /// Sets the refutation, when the assumptions have made `conflict` false.
    pub(super) fn refute_by_conflict(
        &mut self,
        conflict: ClauseRef,
        trail: &Trail,
        clauses: &Clauses,
    ) {
        let step = self.trace(
            Vec::new(),
            clauses.get(conflict),
            Some(conflict),
            trail,
            clauses,
        );
        self.refutation = Some(step);
    }

    /// Sets the refutation, when the earlier assumptions have made the next one false.
    pub(super) fn refute_assumption(
        &mut self,
        assumption: Literal,
        trail: &Trail,
        clauses: &Clauses,
    ) {
        let step = self.trace(Vec::new(), &[assumption], None, trail, clauses);
        self.refutation = Some(step);
    }

    /// Follows the reasons of `falsified` back to the literals of `clause`, or to assumptions, which
    /// it adds to `clause`. `falsified` is the clause `conflict`, or else an assumption.
    fn trace(
        &mut self,
        mut clause: Vec<Literal>,
        falsified: &[Literal],
        conflict: Option<ClauseRef>,
        trail: &Trail,
        clauses: &Clauses,
    ) -> Step {
        self.traces += 1;
        for literal in &clause {
            self.visits[literal.variable()] = self.traces;
        }
        if conflict.is_none() {
            clause.push(!falsified[0]);
        }
        self.premises.clear();
        self.push_unvisited(falsified);
        while let Some((literal, is_done)) = self.stack.pop() {
            let assignment = trail.assignment(literal);
            if is_done {
                self.premises
                    .extend(assignment.reason.map(|reason| self.step_of(reason)));
            } else if std::mem::replace(&mut self.visits[literal.variable()], self.traces)
                == self.traces
            {
                continue;
            } else if assignment.level == 0 {
                self.premises.push(self.unit_step(literal));
            } else if let Some(reason) = assignment.reason {
                self.stack.push((literal, true));
                self.push_unvisited(clauses.get(reason));
            } else {
                clause.push(literal);
            }
        }
        self.premises
            .extend(conflict.map(|conflict| self.step_of(conflict)));
        self.derivations.add(Derivation::Implied {
            clause: clause.into(),
            premises: self.premises[..].into(),
        })
    }

    fn push_unvisited(&mut self, literals: &[Literal]) {
        for &literal in literals {
            if self.visits[literal.variable()] != self.traces {
                self.stack.push((literal, false));
            }
        }
    }

    /// Derives `clause`, whose step is `step`, without its literals that are false at level zero.
    fn strengthen(&mut self, clause: &[Literal], step: Step, trail: &Trail) -> Step {
        let is_false = |literal: &&Literal| trail.is_always_false(**literal);
        let units = clause
            .iter()
            .filter(is_false)
            .map(|&literal| self.unit_step(literal));
        self.derivations.add(Derivation::Implied {
            clause: clause
                .iter()
                .filter(|literal| !is_false(literal))
                .copied()
                .collect(),
            premises: units.chain([step]).collect(),
        })
    }

    fn step_of(&self, clause: ClauseRef) -> Step {
        self.clause_steps[clause.arena()][clause.start() / MIN_WORDS]
            .expect("every clause is traced")
    }

    fn unit_step(&self, literal: Literal) -> Step {
        self.unit_steps[literal.variable()].expect("every unit is traced")
    }
}
