//! Core-guided search on the terms that are at home in one part of the input.
//!
//! A window has a SAT solver of its own, with only some of the constraints, so its cores hold for
//! the whole input. A site without a variable counts as kept by its friends and as dropped by its
//! enemies. The window of all sites is the whole problem.

use std::collections::HashMap;

use super::Pulse;
use super::ledger::{Ledger, Term};
use super::model::Model;
use super::ranks::Ranks;
use super::sat::{Counter, Literal, Sat, make_room};
use crate::{Result, Stop};

/// The conflicts between two pulses.
const SLICE: usize = 2000;
/// The conflicts spent on showing that a core can spare a term.
const DOUBT: usize = 60;

pub enum Outcome {
    /// The window has no core left, and keeps these sites.
    Settled(Vec<u32>),
    /// The next core needs more conflicts than were allowed.
    Hard,
    /// The clauses outgrew their memory.
    Full,
}

pub struct Window<'a> {
    ranks: &'a Ranks<'a>,
    ledger: &'a mut Ledger,
    stop: &'a Stop,
    sat: Sat,
    max_volume: usize,
    /// The site of each variable, from 1 on.
    sites: Vec<u32>,
    /// The variable of each site, or zero.
    variables: Vec<Literal>,
    counters: HashMap<u32, Counter>,
    /// The terms that are assumed false.
    denied: Vec<(Term, Literal)>,
}

impl<'a> Window<'a> {
    pub fn new(
        ranks: &'a Ranks<'a>,
        model: &Model,
        ledger: &'a mut Ledger,
        homes: &[u32],
        max_volume: usize,
        stop: &'a Stop,
    ) -> Result<Self> {
        let terms: Vec<Term> = homes.iter().flat_map(|&row| ledger.owed_at(row)).collect();
        let sites = surroundings(model, ledger, homes, &terms);
        let mut variables = vec![0; ranks.lists.len()];
        for (&site, variable) in sites.iter().zip(1..) {
            variables[site as usize] = variable;
        }
        let literals = |&site: &u32| model.chains[site as usize].volume();
        make_room(
            sites
                .iter()
                .map(literals)
                .sum::<usize>()
                .min(max_volume / 2)
                + 20 * sites.len(),
        )?;
        let mut window = Self {
            ranks,
            ledger,
            stop,
            sat: Sat::new(sites.len(), stop),
            max_volume,
            sites,
            variables,
            counters: HashMap::new(),
            denied: Vec::new(),
        };
        window.load(model)?;
        window.deny(terms)?;
        Ok(window)
    }

    fn load(&mut self, model: &Model) -> Result<()> {
        let variable = |site: &u32| self.variables[*site as usize];
        for &site in &self.sites {
            self.stop.check()?;
            let chain = &model.chains[site as usize];
            let inside = chain.friends.iter().map(variable).take_while(|&v| v != 0);
            let friends: Vec<Literal> = inside.collect();
            if chain.closed && friends.len() == chain.friends.len() {
                self.sat.add(friends.iter().copied());
            }
            for (depth, enemy) in &chain.enemies {
                if let Some(nearer) = friends.get(..*depth as usize)
                    && variable(enemy) != 0
                    && self.sat.volume < self.max_volume / 2
                {
                    self.sat
                        .add(nearer.iter().copied().chain([-variable(enemy)]));
                }
            }
        }
        let (all, mut sites) = (self.ranks.sites, self.sites.clone());
        sites.sort_by_key(|&site| all.label(site));
        for class in sites.chunk_by(|&a, &b| all.label(a) == all.label(b)) {
            if class.len() == all.class_sizes[all.label(class[0]) as usize] {
                self.sat.add(class.iter().map(variable));
            }
        }
        Ok(())
    }

    fn deny(&mut self, mut terms: Vec<Term>) -> Result<()> {
        // Inputs come before the cores that count them.
        terms.sort_by_key(|term| term.node);
        for term in terms {
            self.stop.check()?;
            let literal = self.literal(term);
            self.denied.push((term, literal));
        }
        Ok(())
    }

    fn literal(&mut self, term: Term) -> Literal {
        if let Some(&variable) = self.variables.get(term.node as usize) {
            return variable;
        }
        if !self.counters.contains_key(&term.node) {
            let inputs = self.ledger.node(term).inputs.clone();
            let inputs: Vec<Literal> = inputs.into_iter().map(|term| self.literal(term)).collect();
            self.sat.add(inputs.iter().copied());
            self.counters.insert(term.node, Counter::new(&inputs));
        }
        let counter = self.counters.get_mut(&term.node).expect("just made");
        counter.at_least(term.level as usize, &mut self.sat)
    }

    /// Pays cores into the ledger until there is none, or one takes over `patience` conflicts.
    pub fn settle(&mut self, patience: usize, pulse: Pulse<'_>) -> Result<Outcome> {
        // New terms wait until the others have no core left, which keeps cores small and disjoint.
        let mut waiting = Vec::new();
        let mut spent = 0;
        while self.sat.volume < self.max_volume {
            pulse(self.ledger.bound())?;
            let slice = SLICE.min(patience);
            match self.sat.solve(self.denied.iter().map(|d| d.1), slice)? {
                Some(false) => {
                    let core = self.minimal_core(pulse)?;
                    self.denied.retain(|(term, _)| !core.contains(term));
                    waiting.extend(self.ledger.pay(core));
                    spent = 0;
                }
                Some(true) => {
                    let is_kept = |site: &u32| self.sat.is_true(self.variables[*site as usize]);
                    let kept: Vec<u32> = self.sites.iter().copied().filter(is_kept).collect();
                    if self.refute_by_lists(&kept) {
                        continue;
                    }
                    if !waiting.is_empty() {
                        self.deny(std::mem::take(&mut waiting))?;
                    } else if !self.refute_exactly(&kept)? {
                        return Ok(Outcome::Settled(kept));
                    }
                }
                None => {
                    spent += slice;
                    if spent >= patience {
                        return Ok(Outcome::Hard);
                    }
                }
            }
        }
        Ok(Outcome::Full)
    }

    /// The core of the last answer, without the terms that a short search can spare.
    fn minimal_core(&mut self, pulse: Pulse<'_>) -> Result<Vec<Term>> {
        let mut open = self.denied.clone();
        open.retain(|&(_, literal)| self.sat.is_blamed(literal));
        // The widest counters are the first to go.
        open.sort_by_key(|&(term, _)| self.ledger.node(term).span);
        let mut needed = Vec::new();
        while let Some(doubted) = open.pop() {
            pulse(0)?;
            let rest = needed.iter().chain(&open).map(|&(_, literal)| literal);
            if needed.len() + open.len() > 0 && self.sat.solve(rest, DOUBT)? == Some(false) {
                open.retain(|&(_, literal)| self.sat.is_blamed(literal));
            } else {
                needed.push(doubted);
            }
        }
        Ok(needed.into_iter().map(|(term, _)| term).collect())
    }

    /// Adds the clauses that the lists show `kept` to violate. Returns whether there were any.
    fn refute_by_lists(&mut self, kept: &[u32]) -> bool {
        let mut is_kept = vec![false; self.sites.len() + 1];
        for &site in kept {
            is_kept[self.variables[site as usize] as usize] = true;
        }
        let mut violated = Vec::new();
        for &site in &self.sites {
            let mut friends = 0;
            for (at, entry) in self.ranks.lists[site as usize].iter().enumerate() {
                let variable = self.variables[entry.row() as usize];
                match (entry.is_friend(), is_kept[variable as usize]) {
                    (true, false) if variable != 0 => friends += 1,
                    (true, _) => break,
                    (false, true) => {
                        violated.push((variable, friends, site, at));
                        break;
                    }
                    (false, false) => {}
                }
            }
        }
        // The shortest clause against each enemy often implies the others.
        violated.sort_unstable();
        violated.dedup_by_key(|clause| clause.0);
        for &(enemy, _, site, at) in &violated {
            let nearer = self.ranks.lists[site as usize][..at].iter();
            let friends = nearer.filter(|entry| entry.is_friend());
            let friends = friends.map(|entry| self.variables[entry.row() as usize]);
            self.sat.add(friends.chain([-enemy]));
        }
        !violated.is_empty()
    }

    /// The same under the exact rule, when every site has a variable.
    fn refute_exactly(&mut self, kept: &[u32]) -> Result<bool> {
        let sites = self.ranks.sites;
        if self.sites.len() < sites.len() {
            return Ok(false);
        }
        let failures = sites.failures(kept)?;
        for &(site, enemy) in failures.iter().step_by(1 + failures.len() / 64) {
            let enemy = enemy.expect("every class keeps a site");
            let friends = sites.rescuers(site, enemy)?;
            let variable = |site: u32| self.variables[site as usize];
            self.sat
                .add(friends.into_iter().map(variable).chain([-variable(enemy)]));
        }
        Ok(!failures.is_empty())
    }
}

/// The sites that need a variable: `homes`, those that `terms` count, and the enemies that dropping
/// these can force out.
fn surroundings(model: &Model, ledger: &Ledger, homes: &[u32], terms: &[Term]) -> Vec<u32> {
    let mut seen = vec![false; ledger.nodes.len()];
    let mut sites = Vec::new();
    let mut stack: Vec<u32> = terms.iter().map(|term| term.node).collect();
    stack.extend(homes);
    while let Some(node) = stack.pop() {
        if !std::mem::replace(&mut seen[node as usize], true) {
            match ledger.nodes[node as usize].inputs.as_slice() {
                [] => sites.push(node),
                inputs => stack.extend(inputs.iter().map(|term| term.node)),
            }
        }
    }
    let mut halo = Vec::new();
    for &site in &sites {
        let chain = &model.chains[site as usize];
        let inside = chain
            .friends
            .iter()
            .take_while(|&&f| seen[f as usize])
            .count();
        let exposed = chain.enemies.iter().take_while(|e| e.0 as usize <= inside);
        halo.extend(exposed.map(|&(_, enemy)| enemy));
    }
    halo.retain(|&site| !std::mem::replace(&mut seen[site as usize], true));
    sites.append(&mut halo);
    sites.sort_unstable();
    sites
}
