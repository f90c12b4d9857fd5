//! Writes the clauses of the consistency rule to the model, each when the proof first uses it.
//!
//! Listing the nearer friends for every enemy in a neighbour list would take quadratic space. So a
//! variable stands for each *prefix* of the list with a multiple of [`PREFIX_STEP`] friends.

use super::model_file::ModelFile;
use super::output::Name;
use crate::exact::derivation::ConstraintId;
use crate::exact::literal::Literal;
use crate::exact::model::ClauseModel;
use crate::exact::propagation::ListClause;
use crate::space::DuplicateGroups;

const PREFIX_STEP: usize = 16;

/// What the model has of one neighbour list.
#[derive(Clone, Default)]
struct WrittenList {
    /// The position after each prefix, and the number of its definition in the model.
    prefixes: Vec<(u32, u32)>,
    /// By position, the number of that enemy's clause in the model, or zero.
    clauses: Vec<u32>,
    /// How many of the prefixes are among the hints of the proof step with the number `hinted_in`.
    hinted: usize,
    hinted_in: u64,
}

pub struct Rules<'m, 'a> {
    model: &'m ClauseModel<'a>,
    /// The variable of each point: that of its row, or of its group of duplicates.
    names: Vec<Name>,
    /// The definition of each point that is a group.
    groups: Vec<Option<ConstraintId>>,
    lists: Vec<WrittenList>,
    classes: Vec<Option<ConstraintId>>,
    steps: u64,
}

impl<'m, 'a> Rules<'m, 'a> {
    /// Defines a variable for each group of `duplicates`.
    pub fn new(
        model: &'m ClauseModel<'a>,
        duplicates: &DuplicateGroups,
        file: &mut ModelFile,
    ) -> Self {
        let points = model.points();
        let rows = (0..points.len() as u32).map(|point| points.row(point));
        let mut rules = Self {
            model,
            names: rows.clone().map(Name::row).collect(),
            groups: vec![None; points.len()],
            lists: vec![WrittenList::default(); points.len()],
            classes: vec![None; model.classes.len()],
            steps: 0,
        };
        let mut by_row: Vec<(usize, usize)> = rows.zip(0..).collect();
        by_row.sort_unstable();
        for group in duplicates.groups() {
            let point = by_row[by_row.partition_point(|&(row, _)| row < group[0] as usize)].1;
            let (name, definition) = file.define_group(group);
            (rules.names[point], rules.groups[point]) = (name, Some(definition));
        }
        rules
    }

    /// The name of a variable of the SAT solver.
    #[inline]
    pub fn name(&self, literal: Literal) -> Name {
        let variable = literal.variable();
        self.names
            .get(variable)
            .copied()
            .unwrap_or(Name::auxiliary(variable))
    }

    /// The definition of `point`, if it stands for several rows.
    pub fn group(&self, point: u32) -> Option<ConstraintId> {
        self.groups[point as usize]
    }

    /// Writes a clause of the rule for `point` as it is.
    pub fn clause(&self, point: u32, clause: &[Literal], file: &mut ModelFile) -> ConstraintId {
        let enemy = clause.iter().find(|literal| !literal.is_positive());
        let friends = clause.iter().filter(|literal| literal.is_positive());
        file.add_rule(
            self.model.points().row(point),
            enemy.map(|&enemy| self.name(enemy)),
            friends.map(|&friend| self.name(friend)),
        )
    }

    /// The clause that this class keeps a point.
    pub fn class(&mut self, label: u32, file: &mut ModelFile) -> ConstraintId {
        let points = &self.model.classes[label as usize].friends;
        *self.classes[label as usize].get_or_insert_with(|| {
            let names = points.iter().map(|&point| self.names[point as usize]);
            file.add_rule(self.model.points().row(points[0]), None, names)
        })
    }

    /// Appends the hints for one proof step that propagates `clauses` in their order: each clause,
    /// after the definitions of the prefixes that it needs.
    pub fn push_hints(
        &mut self,
        clauses: &[ListClause],
        hints: &mut Vec<ConstraintId>,
        file: &mut ModelFile,
    ) {
        self.steps += 1;
        for &clause in clauses {
            let number = self.list_clause(clause, file);
            let list = &mut self.lists[clause.point as usize];
            if std::mem::replace(&mut list.hinted_in, self.steps) != self.steps {
                list.hinted = 0;
            }
            while let Some(&(end, definition)) = list.prefixes.get(list.hinted)
                && end <= clause.position
            {
                hints.push(ConstraintId::Model(definition));
                list.hinted += 1;
            }
            hints.push(ConstraintId::Model(number));
        }
    }

    /// The number of `clause` in the model. If it is new, it is written with its prefixes.
    fn list_clause(&mut self, clause: ListClause, file: &mut ModelFile) -> u32 {
        let (point, position) = (clause.point as usize, clause.position as usize);
        let (list, written) = (&self.model.neighbors.lists[point], &mut self.lists[point]);
        if let Some(&number @ 1..) = written.clauses.get(position) {
            return number;
        }
        let row = self.model.points().row(clause.point);
        let shorter = written
            .prefixes
            .partition_point(|&(end, _)| end as usize <= position);
        let mut last = written.prefixes[..shorter].last().copied();
        let mut friends = Vec::with_capacity(PREFIX_STEP);
        let name_of = |prefix: Option<(u32, u32)>| prefix.map(|(_, number)| Name::prefix(number));
        let start = last.map_or(0, |(end, _)| end as usize);
        for (at, entry) in list[..position].iter().enumerate().skip(start) {
            if entry.is_friend() {
                friends.push(self.names[entry.row() as usize]);
            }
            if friends.len() == PREFIX_STEP {
                file.define_prefix(row, name_of(last).into_iter().chain(friends.drain(..)));
                last = Some((at as u32 + 1, file.constraints() as u32));
                written.prefixes.extend(last);
            }
        }
        let enemy = self.names[list[position].row() as usize];
        file.add_rule(row, Some(enemy), name_of(last).into_iter().chain(friends));
        written
            .clauses
            .resize(written.clauses.len().max(position + 1), 0);
        written.clauses[position] = file.constraints() as u32;
        written.clauses[position]
    }
}
