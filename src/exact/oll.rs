//! Core-guided search (the OLL algorithm) on one SAT solver, whose first variables are the points.

use super::core_log::CoreLog;
use super::derivation::Source;
use super::encode::Totalizer;
use super::limits::OnProgress;
use super::literal::Literal;
use super::objective::{Objective, Term};
use super::sat::SatSolver;
use crate::Result;

/// The conflicts between two progress reports.
const CONFLICTS_PER_REPORT: usize = 2000;

/// How many conflicts each kind of SAT call may use.
#[derive(Debug, Clone, Copy)]
pub struct ConflictBudgets {
    /// For finding the next core.
    pub per_core: usize,
    /// For showing that a core does not need one of its terms: a point, or a totalizer output.
    pub per_point_removed: usize,
    pub per_output_removed: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OllStatus {
    /// The terms have no core left, and the solver holds a solution.
    Satisfiable,
    /// The next core needs more conflicts than were allowed.
    OutOfConflicts,
    /// The solver has reached its limit of literals.
    OutOfMemory,
}

/// Adds clauses that the solver's solution violates, and returns whether there were any. The flag
/// is true if the solution would otherwise be final.
pub type LazyConstraints<'a> = &'a mut dyn FnMut(&mut SatSolver, bool) -> Result<bool>;

/// A term that is assumed false, and its literal.
type Assumption = (Term, Literal);

/// A core, as it is encoded in the solver.
struct EncodedCore {
    totalizer: Totalizer,
    /// The totalizer's own variables, and the points among its inputs.
    variables: Vec<Literal>,
    /// The cores among its inputs.
    children: Vec<usize>,
    /// The last SAT call that made its variables decision variables.
    last_call: usize,
}

pub struct Oll {
    pub sat: SatSolver,
    pub objective: Objective,
    cores: Vec<EncodedCore>,
    calls: usize,
    max_literals: usize,
}

impl Oll {
    pub fn new(sat: SatSolver, objective: Objective, max_literals: usize) -> Self {
        Self {
            sat,
            objective,
            cores: Vec::new(),
            calls: 0,
            max_literals,
        }
    }

    /// Relaxes cores among the terms anchored in `window`, until there is none or a limit is
    /// reached.
    pub fn solve(
        &mut self,
        window: &[u32],
        budgets: ConflictBudgets,
        lazy_constraints: LazyConstraints<'_>,
        log: &mut dyn CoreLog,
        on_progress: OnProgress<'_>,
    ) -> Result<OllStatus> {
        let active = window
            .iter()
            .flat_map(|&point| self.objective.active_terms_at(point));
        // New terms are delayed until the others have no core left, which keeps cores small and
        // disjoint.
        let mut delayed: Vec<Term> = active.collect();
        let (mut assumptions, mut spent) = (Vec::new(), 0);
        self.assume(&mut delayed, &mut assumptions);
        while self.sat.literal_count() < self.max_literals {
            on_progress(self.objective.bound())?;
            log.limit_memory(&mut self.sat)?;
            let slice = CONFLICTS_PER_REPORT.min(budgets.per_core);
            match self.solve_under(&assumptions, slice)? {
                Some(false) => {
                    let core = self.minimal_core(&assumptions, budgets, on_progress)?;
                    // A core is empty only if the clauses contradict each other.
                    if core.is_empty() {
                        return Ok(OllStatus::OutOfConflicts);
                    }
                    log.record(&mut self.sat, &core)?;
                    let core: Vec<Term> = core.into_iter().map(|(term, _)| term).collect();
                    assumptions.retain(|(term, _)| !core.contains(term));
                    delayed.extend(self.objective.relax(core));
                    spent = 0;
                }
                Some(true) => {
                    if lazy_constraints(&mut self.sat, delayed.is_empty())? {
                        continue;
                    }
                    if delayed.is_empty() {
                        return Ok(OllStatus::Satisfiable);
                    }
                    self.assume(&mut delayed, &mut assumptions);
                }
                None => {
                    spent += slice;
                    if spent >= budgets.per_core {
                        return Ok(OllStatus::OutOfConflicts);
                    }
                }
            }
        }
        Ok(OllStatus::OutOfMemory)
    }

    fn assume(&mut self, terms: &mut Vec<Term>, assumptions: &mut Vec<Assumption>) {
        self.encode_cores();
        assumptions.extend(terms.drain(..).map(|term| (term, self.literal(term))));
    }

    /// Adds the clause and the totalizer of each core that has none yet.
    fn encode_cores(&mut self) {
        let points = self.objective.points();
        while let Some(node) = self.objective.nodes.get(points + self.cores.len()) {
            let terms = node.inputs.clone();
            let inputs: Vec<Literal> = terms.iter().map(|&term| self.literal(term)).collect();
            self.sat.add(&inputs, Source::Core(self.cores.len() as u32));
            let children = terms
                .iter()
                .filter_map(|term| (term.node as usize).checked_sub(points));
            self.cores.push(EncodedCore {
                totalizer: Totalizer::new(&inputs),
                variables: inputs
                    .into_iter()
                    .filter(|input| input.variable() < points)
                    .collect(),
                children: children.collect(),
                last_call: 0,
            });
        }
    }

    fn literal(&mut self, term: Term) -> Literal {
        let Some(core) = (term.node as usize).checked_sub(self.objective.points()) else {
            return Literal::of(term.node);
        };
        let EncodedCore {
            totalizer,
            variables,
            ..
        } = &mut self.cores[core];
        totalizer.at_least(term.level as usize, &mut self.sat, variables)
    }

    /// Whether all of `assumptions` can be false at once; `None` after so many conflicts.
    fn solve_under(
        &mut self,
        assumptions: &[Assumption],
        conflicts: usize,
    ) -> Result<Option<bool>> {
        if !self
            .sat
            .assume_false(assumptions.iter().map(|&(_, literal)| literal))?
        {
            return Ok(Some(false));
        }
        if conflicts == 0 {
            return Ok(None);
        }
        self.calls += 1;
        let (points, mut decisions) = (self.objective.points(), Vec::new());
        let counted = assumptions
            .iter()
            .filter_map(|(term, _)| (term.node as usize).checked_sub(points));
        let mut open: Vec<usize> = counted.collect();
        while let Some(core) = open.pop() {
            let core = &mut self.cores[core];
            if std::mem::replace(&mut core.last_call, self.calls) != self.calls {
                decisions.extend(&core.variables);
                open.extend(&core.children);
            }
        }
        self.sat.search(&decisions, conflicts)
    }

    /// The core of the last SAT call, without the terms that a short search shows to be redundant.
    fn minimal_core(
        &mut self,
        assumptions: &[Assumption],
        budgets: ConflictBudgets,
        on_progress: OnProgress<'_>,
    ) -> Result<Vec<Assumption>> {
        let mut open = assumptions.to_vec();
        open.retain(|&(_, literal)| self.sat.is_failed(literal));
        // The totalizers over the most points are the first to be tried for removal.
        open.sort_by_key(|&(term, _)| self.objective.node(term).span);
        let mut needed = Vec::new();
        while let Some(candidate) = open.pop() {
            on_progress(0)?;
            let rest = [&needed[..], &open].concat();
            let conflicts = if candidate.0.level == 1 {
                budgets.per_point_removed
            } else {
                budgets.per_output_removed
            };
            if !rest.is_empty() && self.solve_under(&rest, conflicts)? == Some(false) {
                open.retain(|&(_, literal)| self.sat.is_failed(literal));
            } else {
                needed.push(candidate);
            }
        }
        Ok(needed)
    }
}
