//! Derives the cores and clauses that probing found, by running a probe again once the proof needs it.

use super::files::Certificate;
use super::rules::Rules;
use crate::Result;
use crate::exact::derivation::ConstraintId;
use crate::exact::literal::Literal;
use crate::exact::model::ClauseModel;
use crate::exact::propagation::{Conflict, ListClause, Propagator};

/// Says whether writing may go on.
pub type MayWrite<'a> = &'a dyn Fn(&Certificate) -> Result<()>;

pub struct Probes<'m, 'a> {
    model: &'m ClauseModel<'a>,
    propagator: Propagator,
    /// Scratch space of [`explain`](Self::explain): the points that the conflict depends on, and
    /// for each list, how many entries have been marked so.
    is_needed: Vec<bool>,
    explained: Vec<u32>,
    /// By point, the constraint of its probed core.
    cores: Vec<Option<ConstraintId>>,
}

impl<'m, 'a> Probes<'m, 'a> {
    pub fn new(model: &'m ClauseModel<'a>) -> Self {
        Self {
            model,
            propagator: Propagator::with_records(&model.neighbors, model.probes.clone()),
            is_needed: vec![false; model.chains.len()],
            explained: vec![0; model.chains.len()],
            cores: vec![None; model.chains.len()],
        }
    }

    /// The constraint of the core of `point`. Writes it, and the cores that its probe relied on.
    pub fn core(
        &mut self,
        point: u32,
        rules: &mut Rules<'_, '_>,
        files: &mut Certificate,
        may_write: MayWrite<'_>,
    ) -> Result<ConstraintId> {
        // A probe ends at one earlier core at most, so the cores to write form a path.
        let (mut path, mut next) = (Vec::new(), point);
        let mut last = loop {
            if let Some(id) = self.cores[next as usize] {
                break Some(id);
            }
            may_write(files)?;
            let (friends, mut hints) = (&self.model.chains[next as usize].friends, Vec::new());
            let earlier = self.replay(next, friends, None, &mut hints, rules, files);
            path.push((next, hints));
            match earlier {
                Some(earlier) => next = earlier,
                None => break None,
            }
        };
        for (point, mut hints) in path.into_iter().rev() {
            may_write(files)?;
            hints.extend(last);
            let friends = self.model.chains[point as usize].friends.iter();
            let clause = friends.map(|&friend| (rules.name(Literal::of(friend)), true));
            last = Some(files.proof.propagate(clause, &hints));
            self.cores[point as usize] = last;
        }
        Ok(last.expect("the path ends at `point`"))
    }

    /// Appends the hints that refute dropping `friends` of `point`, while keeping `enemy` if there is
    /// one. Returns the point whose core must follow as the last hint, if any.
    pub fn replay(
        &mut self,
        point: u32,
        friends: &[u32],
        enemy: Option<u32>,
        hints: &mut Vec<ConstraintId>,
        rules: &mut Rules<'_, '_>,
        files: &mut Certificate,
    ) -> Option<u32> {
        let ClauseModel {
            neighbors,
            chains,
            classes,
            ..
        } = self.model;
        let conflict = self.propagator.replay(neighbors, point, friends, enemy);
        let needed = match &conflict {
            Conflict::Enemy(enemy) => std::slice::from_ref(enemy),
            Conflict::Core(other) => &chains[*other as usize].friends,
            Conflict::Class(label) => &classes[*label as usize].friends,
        };
        let clauses = self.explain(needed);
        self.propagator.backtrack(neighbors);
        rules.push_hints(&clauses, hints, &mut files.model);
        match conflict {
            Conflict::Enemy(_) => {}
            Conflict::Core(other) => return Some(other),
            Conflict::Class(label) => hints.push(rules.class(label, &mut files.model)),
        }
        None
    }

    /// The clauses by which the replay dropped the points `needed`, in the order of propagation.
    fn explain(&mut self, needed: &[u32]) -> Vec<ListClause> {
        needed
            .iter()
            .for_each(|&point| self.is_needed[point as usize] = true);
        let mut clauses = Vec::new();
        for (dropped, reason) in self.propagator.trail().rev() {
            let is_needed = std::mem::take(&mut self.is_needed[dropped as usize]);
            let Some(clause) = reason.filter(|_| is_needed) else {
                continue;
            };
            clauses.push(clause);
            let explained = &mut self.explained[clause.point as usize];
            let list =
                &self.model.neighbors.lists[clause.point as usize][..clause.position as usize];
            for entry in list.iter().skip(*explained as usize) {
                self.is_needed[entry.row() as usize] |= entry.is_friend();
            }
            *explained = clause.position.max(*explained);
        }
        clauses
            .iter()
            .for_each(|clause| self.explained[clause.point as usize] = 0);
        clauses.reverse();
        clauses
    }
}
