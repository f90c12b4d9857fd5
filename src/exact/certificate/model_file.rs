//! `model.opb`: the objective, and the constraints of the consistency rule that the proof uses.
//!
//! Every consistent subset satisfies it, with each `g` and `y` true exactly when one of the
//! variables in its definition is. A constraint's label names the row that it is about, so that it
//! can be checked against the data on its own. docs/exact.md lists the forms of the lines.

use std::collections::HashSet;
use std::fs::File;

use super::output::{FileWriter, Name};
use crate::exact::derivation::ConstraintId;
use crate::util::lists::Lists;

pub struct ModelFile {
    pub output: FileWriter,
    rows: usize,
    constraints: u32,
    /// Each defined variable, followed by those that it is the disjunction of.
    definitions: Lists<Name>,
}

impl ModelFile {
    pub fn new(file: File, rows: usize) -> Self {
        let mut output = FileWriter::new(file);
        output
            .text("* Minimum consistent subset. Variable x1 keeps the first row, and so on.\nmin:");
        (0..rows).for_each(|row| _ = output.term(Name::row(row), true));
        output.text(" ").end_line();
        Self {
            output,
            rows,
            constraints: 0,
            definitions: Lists::new(),
        }
    }

    pub fn constraints(&self) -> usize {
        self.constraints as usize
    }

    /// Defines the variable of a group of duplicate rows.
    pub fn define_group(&mut self, rows: &[u32]) -> (Name, ConstraintId) {
        let name = Name::group(rows[0] as usize);
        let members = rows.iter().map(|&row| Name::row(row as usize));
        self.output.text("1 ").literal(name, false);
        (name, self.define(name, members))
    }

    /// Defines a variable for some `friends` of `row`, among which may be another such variable.
    pub fn define_prefix(
        &mut self,
        row: usize,
        friends: impl Iterator<Item = Name>,
    ) -> ConstraintId {
        let name = Name::prefix(self.constraints + 1);
        self.label(row).term(name, false);
        self.define(name, friends)
    }

    /// For the sake of `row`, keeping `enemy` requires one of `friends`. Without an enemy, they are
    /// its whole class.
    pub fn add_rule(
        &mut self,
        row: usize,
        enemy: Option<Name>,
        friends: impl Iterator<Item = Name>,
    ) -> ConstraintId {
        self.label(row);
        enemy.map(|enemy| self.output.term(enemy, false));
        self.end_clause(friends)
    }

    /// The value of each variable when the rows `kept` are kept: first the rows, in their order.
    pub fn solution(&self, kept: &[usize]) -> Vec<(Name, bool)> {
        let mut is_true: HashSet<Name> = kept.iter().map(|&row| Name::row(row)).collect();
        for definition in self.definitions.iter() {
            if definition[1..].iter().any(|name| is_true.contains(name)) {
                is_true.insert(definition[0]);
            }
        }
        let defined = self.definitions.iter().map(|definition| definition[0]);
        let names = (0..self.rows).map(Name::row).chain(defined);
        names.map(|name| (name, is_true.contains(&name))).collect()
    }

    fn label(&mut self, row: usize) -> &mut FileWriter {
        self.output.text("@r").number(row + 1)
    }

    fn define(&mut self, name: Name, members: impl Iterator<Item = Name>) -> ConstraintId {
        let definition: Vec<Name> = [name].into_iter().chain(members).collect();
        self.definitions.push(&definition);
        self.end_clause(definition[1..].iter().copied())
    }

    fn end_clause(&mut self, names: impl Iterator<Item = Name>) -> ConstraintId {
        names.for_each(|name| _ = self.output.term(name, true));
        self.output.text(" >= 1 ").end_line();
        self.constraints += 1;
        ConstraintId::Model(self.constraints)
    }
}
