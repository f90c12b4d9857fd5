//! Writes each core to the certificate, with all the derivations that it depends on.

use super::files::Certificate;
use super::output::Name;
use super::probes::Probes;
use super::proof_file::Reification;
use super::rules::Rules;
use crate::exact::core_log::CoreLog;
use crate::exact::derivation::{ConstraintId, Derivation, Derivations, Source, Step};
use crate::exact::literal::Literal;
use crate::exact::model::ClauseModel;
use crate::exact::objective::Term;
use crate::exact::sat::SatSolver;
use crate::space::DuplicateGroups;
use crate::{Error, Result, Stop};

/// Unwritten derivations that survive garbage collection are written once they are this many times
/// the size at which it starts.
const MAX_SURVIVING: usize = 2;

pub struct Logger<'r, 'a> {
    files: &'r mut Certificate,
    rules: Rules<'r, 'a>,
    probes: Probes<'r, 'a>,
    points: usize,
    /// By variable of the solver, its definition in the proof.
    reifications: Vec<Option<Reification>>,
    /// The clause of each core.
    cores: Vec<ConstraintId>,
    /// The size of the unwritten derivations at which garbage is collected next.
    collect_at: usize,
    stop: &'r Stop,
}

/// Fails with [`Error::TimedOut`] also when the files can take no more.
fn may_write(files: &Certificate, stop: &Stop) -> Result<()> {
    stop.check()?;
    if files.is_full() || files.has_failed() {
        return Err(Error::TimedOut);
    }
    Ok(())
}

impl<'r, 'a> Logger<'r, 'a> {
    pub fn new(
        files: &'r mut Certificate,
        model: &'r ClauseModel<'a>,
        duplicates: &DuplicateGroups,
        stop: &'r Stop,
    ) -> Self {
        Self {
            rules: Rules::new(model, duplicates, &mut files.model),
            probes: Probes::new(model),
            points: model.points().len(),
            reifications: Vec::new(),
            cores: Vec::new(),
            collect_at: files.capacity.derivations,
            files,
            stop,
        }
    }

    /// Writes `root` after its premises. The stack is explicit, since derivations are very deep.
    fn write(&mut self, root: Step, derivations: &mut Derivations) -> Result<ConstraintId> {
        let (mut stack, mut hints) = (vec![root], Vec::new());
        for turn in 0_usize.. {
            let Some(&step) = stack.last() else { break };
            if turn % 64 == 0 {
                may_write(self.files, self.stop)?;
            }
            let (id, is_deletable) = match derivations.get(step) {
                Derivation::Written { id, is_deletable } => (*id, *is_deletable),
                Derivation::Given { clause, source } => {
                    (self.given(clause, *source, derivations)?, false)
                }
                Derivation::Implied { clause, premises } => {
                    hints.clear();
                    for &premise in premises {
                        match derivations.get(premise) {
                            Derivation::Written { id, .. } => hints.push(*id),
                            _ => stack.push(premise),
                        }
                    }
                    if hints.len() < premises.len() {
                        continue;
                    }
                    (self.implied(clause, &hints, derivations), true)
                }
                Derivation::Free => unreachable!("a step that is in use is never freed"),
            };
            derivations.replace(step, Derivation::Written { id, is_deletable });
            stack.pop();
        }
        match derivations.get(root) {
            Derivation::Written { id, .. } => Ok(*id),
            _ => unreachable!("the root is written last"),
        }
    }

    fn implied(
        &mut self,
        clause: &[Literal],
        hints: &[ConstraintId],
        derivations: &Derivations,
    ) -> ConstraintId {
        for &literal in clause {
            if literal.variable() >= self.points {
                self.reify(literal, derivations);
            }
        }
        let literals = clause
            .iter()
            .map(|&literal| (self.rules.name(literal), literal.is_positive()));
        self.files.proof.propagate(literals, hints)
    }

    fn given(
        &mut self,
        clause: &[Literal],
        source: Source,
        derivations: &Derivations,
    ) -> Result<ConstraintId> {
        Ok(match source {
            Source::Rule(point) => self.rules.clause(point, clause, &mut self.files.model),
            Source::Probe(point) => self.probed(point, clause, derivations)?,
            Source::Definition => {
                let defined = clause.iter().find(|literal| !literal.is_positive());
                self.reify(
                    *defined.expect("a definition is an implication"),
                    derivations,
                )
                .if_true
            }
            Source::Totalizer => self.totalizer_clause(clause, derivations),
            Source::Core(core) => self.cores[core as usize],
            Source::Untraced => unreachable!("a traced solver gets a source with every clause"),
        })
    }

    /// A clause of the chain of `point`, in which auxiliary variables may stand for friends.
    fn probed(
        &mut self,
        point: u32,
        clause: &[Literal],
        derivations: &Derivations,
    ) -> Result<ConstraintId> {
        let (mut open, mut hints) = (clause.to_vec(), Vec::new());
        let (mut friends, mut enemy) = (Vec::new(), None);
        while let Some(literal) = open.pop() {
            if let Some(definition) = derivations.definition(literal) {
                hints.push(self.reify(literal, derivations).if_false);
                open.extend(&definition.inputs);
            } else if literal.is_positive() {
                friends.push(literal.variable() as u32);
            } else {
                enemy = Some(literal.variable() as u32);
            }
        }
        let (rules, stop) = (&mut self.rules, self.stop);
        may_write(self.files, stop)?;
        let core = match enemy {
            Some(_) => self
                .probes
                .replay(point, &friends, enemy, &mut hints, rules, self.files),
            None => Some(point),
        };
        if let Some(core) = core {
            let core = self
                .probes
                .core(core, rules, self.files, &|files| may_write(files, stop))?;
            if enemy.is_none() && hints.is_empty() {
                return Ok(core);
            }
            hints.push(core);
        }
        Ok(self.implied(clause, &hints, derivations))
    }

    /// "If the left half has at least i true inputs and the right half j, the whole has i + j".
    ///
    /// In the sum of the three definitions the inputs cancel. A half that the clause does not count
    /// is weakened away, and a half of one input is its own output.
    fn totalizer_clause(&mut self, clause: &[Literal], derivations: &Derivations) -> ConstraintId {
        let inputs_of = |output| {
            &derivations
                .definition(output)
                .expect("an output is defined")
                .inputs
        };
        let (&output, halves) = clause.split_last().expect("the output comes last");
        let mut uncounted = inputs_of(output).to_vec();
        let mut addends = vec![self.reify(output, derivations).if_false];
        for half in halves.iter().map(|&half| !half) {
            let counted = if uncounted.contains(&half) {
                std::slice::from_ref(&half)
            } else {
                addends.push(self.reify(half, derivations).if_true);
                inputs_of(half)
            };
            // The inputs of a half are consecutive among those of the whole.
            let start = uncounted.iter().position(|&input| input == counted[0]);
            let start = start.expect("a half is part of the whole");
            uncounted.drain(start..start + counted.len());
        }
        let weakened: Vec<Name> = uncounted
            .iter()
            .map(|&input| self.rules.name(input))
            .collect();
        self.files.proof.sum_to_clause(&addends, &weakened)
    }

    /// The definition of an auxiliary variable. It is written, after those of its inputs, before
    /// the variable first occurs in any other constraint.
    fn reify(&mut self, root: Literal, derivations: &Derivations) -> Reification {
        let count = self.reifications.len().max(root.variable() + 1);
        self.reifications.resize(count, None);
        if let Some(known) = self.reifications[root.variable()] {
            return known;
        }
        let mut stack = vec![root];
        while let Some(&variable) = stack.last() {
            let definition = derivations.definition(variable).expect("it is auxiliary");
            // Inputs are older than the variable that they define, so they are within the table.
            let is_missing = |input: &&Literal| {
                input.variable() >= self.points && self.reifications[input.variable()].is_none()
            };
            if let Some(&input) = definition.inputs.iter().find(is_missing) {
                stack.push(input);
                continue;
            }
            let inputs: Vec<Name> = definition
                .inputs
                .iter()
                .map(|&input| self.rules.name(input))
                .collect();
            let written =
                self.files
                    .proof
                    .reify(self.rules.name(variable), &inputs, definition.level);
            self.reifications[variable.variable()] = Some(written);
            stack.pop();
        }
        self.reifications[root.variable()].expect("just written")
    }
}

impl CoreLog for Logger<'_, '_> {
    fn needs_tracer(&self) -> bool {
        true
    }

    fn record(&mut self, sat: &mut SatSolver, core: &[(Term, Literal)]) -> Result<()> {
        let tracer = sat.tracer().expect("a logged search has a tracer");
        let refutation = tracer.refutation.expect("a core has been refuted");
        let derivations = &mut tracer.derivations;
        let refutation = self.write(refutation, derivations)?;
        // Nothing below can fail, so the inequalities change together.
        let literals: Vec<Literal> = core.iter().map(|&(_, literal)| literal).collect();
        let clause = self.implied(&literals, &[refutation], derivations);
        for &(term, literal) in core {
            let Some(counted) = (term.node as usize).checked_sub(self.points) else {
                self.files.groups.extend(self.rules.group(term.node));
                continue;
            };
            let if_true = self.reify(literal, derivations).if_true;
            let inequality = &mut self.files.inequalities[counted];
            *inequality = self
                .files
                .proof
                .extend_core(*inequality, if_true, term.level as usize);
        }
        self.cores.push(clause);
        self.files.inequalities.push(clause);
        Ok(())
    }

    fn limit_memory(&mut self, sat: &mut SatSolver) -> Result<()> {
        let tracer = sat.tracer().expect("a logged search has a tracer");
        if tracer.derivations.size() < self.collect_at {
            return Ok(());
        }
        let (roots, derivations) = (tracer.roots(), &mut tracer.derivations);
        self.files
            .proof
            .delete(&derivations.collect_garbage(roots.clone()));
        if derivations.size() >= MAX_SURVIVING * self.files.capacity.derivations {
            for &root in &roots {
                if matches!(derivations.get(root), Derivation::Implied { .. }) {
                    self.write(root, derivations)?;
                }
            }
        }
        self.collect_at = derivations.size() + self.files.capacity.derivations;
        Ok(())
    }
}
