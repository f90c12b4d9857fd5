//! How each clause of a SAT solver was derived, held in memory until a core needs it.
//!
//! Most clauses never contribute to a core. So a certificate gets only the derivations that lead to
//! one, and the others are freed once the solver has deleted every clause that depends on them.

use super::literal::Literal;

/// Why a clause that is given to the solver holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// The consistency rule for this point.
    Rule(u32),
    /// Unit propagation in the probe of this point.
    Probe(u32),
    /// The definition of the clause's negated variable.
    Definition,
    /// The definitions of the totalizer outputs in the clause.
    Totalizer,
    /// It is the core with this number.
    Core(u32),
    /// No reason is given, since the solver has no tracer.
    Untraced,
}

/// A constraint of a certificate, by its position in one of the two files. The first is 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ConstraintId {
    Model(u32),
    Proof(u32),
}

/// The handle of a [`Derivation`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Step(u32);

#[derive(Debug)]
pub enum Derivation {
    Given {
        clause: Box<[Literal]>,
        source: Source,
    },
    /// By reverse unit propagation: with the clause false, the premises propagate in their order
    /// until the last one is false.
    Implied {
        clause: Box<[Literal]>,
        premises: Box<[Step]>,
    },
    /// It is in the certificate. A deletable constraint is used by this step alone.
    Written {
        id: ConstraintId,
        is_deletable: bool,
    },
    Free,
}

impl Derivation {
    /// The literals and premises that garbage collection or writing could free.
    fn size(&self) -> usize {
        match self {
            Self::Implied { clause, premises } => clause.len() + premises.len(),
            _ => 0,
        }
    }
}

/// An auxiliary variable is true exactly when at least `level` of `inputs` are.
#[derive(Debug, Clone)]
pub struct Definition {
    pub inputs: Box<[Literal]>,
    pub level: usize,
}

#[derive(Default)]
pub struct Derivations {
    steps: Vec<Derivation>,
    free: Vec<Step>,
    /// By variable. A point has none.
    definitions: Vec<Option<Definition>>,
    size: usize,
}

impl Derivations {
    pub fn add(&mut self, derivation: Derivation) -> Step {
        let step = self.free.pop().unwrap_or_else(|| {
            self.steps.push(Derivation::Free);
            Step(self.steps.len() as u32 - 1)
        });
        self.replace(step, derivation);
        step
    }

    pub fn get(&self, step: Step) -> &Derivation {
        &self.steps[step.0 as usize]
    }

    pub fn replace(&mut self, step: Step, derivation: Derivation) -> Derivation {
        self.size += derivation.size();
        let old = std::mem::replace(&mut self.steps[step.0 as usize], derivation);
        self.size -= old.size();
        old
    }

    pub fn define(&mut self, variable: Literal, definition: Definition) {
        let count = self.definitions.len().max(variable.variable() + 1);
        self.definitions.resize(count, None);
        self.definitions[variable.variable()] = Some(definition);
    }

    pub fn definition(&self, literal: Literal) -> Option<&Definition> {
        self.definitions.get(literal.variable())?.as_ref()
    }

    /// The literals and premises of all implied clauses that are not written yet.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Frees every step that none of `roots` depends on. Returns the constraints that the
    /// certificate may delete.
    pub fn collect_garbage(&mut self, mut roots: Vec<Step>) -> Vec<ConstraintId> {
        let mut is_live = vec![false; self.steps.len()];
        while let Some(step) = roots.pop() {
            if !std::mem::replace(&mut is_live[step.0 as usize], true)
                && let Derivation::Implied { premises, .. } = self.get(step)
            {
                roots.extend(premises.iter().filter(|step| !is_live[step.0 as usize]));
            }
        }
        let mut unused = Vec::new();
        self.free.clear();
        for (step, _) in (0..).map(Step).zip(is_live).filter(|(_, is_live)| !is_live) {
            self.free.push(step);
            if let Derivation::Written { id, is_deletable } = self.replace(step, Derivation::Free) {
                unused.extend(is_deletable.then_some(id));
            }
        }
        unused
    }
}
