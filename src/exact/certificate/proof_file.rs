//! `proof.pbp`: the rules of VeriPB's proof format 3.0 that the proof uses.
//!
//! VeriPB numbers the derived constraints after those of the model, whose count is not known until
//! the end. So a derived constraint is referred to by a negative number, counted back from the last.

use std::fs::File;

use super::output::{FileWriter, Name};
use crate::exact::derivation::ConstraintId;

/// The two directions of "`variable` is true exactly when at least `level` of the inputs are".
#[derive(Debug, Clone, Copy)]
pub struct Reification {
    /// If it is true, at least so many inputs are.
    pub if_true: ConstraintId,
    /// If it is false, fewer are.
    pub if_false: ConstraintId,
}

pub struct ProofFile {
    pub output: FileWriter,
    constraints: u32,
}

impl ProofFile {
    pub fn new(file: File) -> Self {
        let mut output = FileWriter::new(file);
        output.text("pseudo-Boolean proof version 3.0\n");
        Self {
            output,
            constraints: 0,
        }
    }

    /// A clause that follows by reverse unit propagation on `hints`, in their order. With hints, the
    /// checker never propagates on the whole formula.
    pub fn propagate(
        &mut self,
        clause: impl Iterator<Item = (Name, bool)>,
        hints: &[ConstraintId],
    ) -> ConstraintId {
        self.output.text("rup");
        clause.for_each(|(name, is_positive)| _ = self.output.term(name, is_positive));
        self.output.text(" >= 1 : ~");
        hints.iter().for_each(|&hint| _ = self.id(hint));
        self.end_constraint()
    }

    /// Defines a new `variable`, by redundance-based strengthening.
    pub fn reify(&mut self, variable: Name, inputs: &[Name], level: usize) -> Reification {
        let mut direction = |value: bool, degree: usize| {
            let output = self.output.text("red ").number(degree);
            output.text(" ").literal(variable, !value);
            inputs
                .iter()
                .for_each(|&input| _ = output.term(input, value));
            output
                .text(" >= ")
                .number(degree)
                .text(" : ")
                .literal(variable, true);
            output.text(if value { " -> 0" } else { " -> 1" });
            self.end_constraint()
        };
        Reification {
            if_true: direction(true, level),
            if_false: direction(false, inputs.len() - level + 1),
        }
    }

    /// The clause that is left of the sum of `addends`, when `weakened` are weakened away and the
    /// rest is saturated.
    pub fn sum_to_clause(&mut self, addends: &[ConstraintId], weakened: &[Name]) -> ConstraintId {
        self.output.text("pol");
        self.push_sum(addends);
        for &name in weakened {
            self.output.text(" ").literal(name, true).text(" w");
        }
        self.output.text(" s");
        self.end_constraint()
    }

    /// Takes one more totalizer output into the inequality of a core.
    ///
    /// Let S be the sum of the core's terms, and o(k) the output for "S is at least k". `inequality`
    /// is S >= 1 + o(2) + ... + o(level - 1), and `if_true` is S >= level * o(level). The first times
    /// `level - 1`, plus the second, divided by `level`, rounds up to S >= 1 + o(2) + ... + o(level).
    pub fn extend_core(
        &mut self,
        inequality: ConstraintId,
        if_true: ConstraintId,
        level: usize,
    ) -> ConstraintId {
        self.output.text("pol");
        self.id(inequality).text(" ").number(level - 1).text(" *");
        self.id(if_true).text(" + ").number(level).text(" d");
        self.end_constraint()
    }

    pub fn sum(&mut self, addends: &[ConstraintId]) -> ConstraintId {
        self.output.text("pol");
        self.push_sum(addends);
        self.end_constraint()
    }

    /// Lets the checker free these constraints.
    pub fn delete(&mut self, unused: &[ConstraintId]) {
        for ids in unused.chunks(1024) {
            self.output.text("del id");
            ids.iter().for_each(|&id| _ = self.id(id));
            self.output.end_line();
        }
    }

    /// Ends the proof. The last derived constraint implies `lower_bound`, and `solution` has the
    /// value `size`.
    pub fn conclude(
        &mut self,
        model_constraints: usize,
        (lower_bound, size): (usize, usize),
        solution: &[(Name, bool)],
    ) {
        let output = &mut self.output;
        output.text("output NONE").end_line();
        output
            .text("conclusion BOUNDS ")
            .number(lower_bound)
            .text(" : ");
        output.number(model_constraints + self.constraints as usize);
        output.text(" ").number(size).text(" :");
        for &(name, value) in solution {
            output.text(" ").literal(name, value);
        }
        output.end_line();
        output.text("end pseudo-Boolean proof").end_line();
    }

    /// Adds as a balanced tree, since each addition costs the checker the size of its result.
    fn push_sum(&mut self, addends: &[ConstraintId]) {
        if let [only] = addends {
            self.id(*only);
        } else {
            let (left, right) = addends.split_at(addends.len() / 2);
            self.push_sum(left);
            self.push_sum(right);
            self.output.text(" +");
        }
    }

    #[inline]
    fn id(&mut self, id: ConstraintId) -> &mut FileWriter {
        match id {
            ConstraintId::Model(at) => self.output.text(" ").number(at as usize),
            ConstraintId::Proof(at) => {
                let back = self.constraints + 1 - at;
                self.output.text(" -").number(back as usize)
            }
        }
    }

    fn end_constraint(&mut self) -> ConstraintId {
        self.output.end_line();
        self.constraints += 1;
        ConstraintId::Proof(self.constraints)
    }
}
