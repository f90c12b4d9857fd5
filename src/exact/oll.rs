//! Core-guided search (the OLL algorithm) on one SAT solver, whose first variables are the sites.

use super::Pulse;
use super::encode::Counter;
use super::ledger::{Ledger, Term};
use super::sat::{Literal, Sat};
use crate::Result;

/// The conflicts between two pulses.
const SLICE: usize = 2000;

/// How many conflicts each kind of question gets.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// For finding the next core.
    pub patience: usize,
    /// For showing that a core can spare a site, or the count of an earlier core.
    pub doubt_of_sites: usize,
    pub doubt_of_counts: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// The terms have no core left, and the solver holds an answer.
    Settled,
    /// The next core needs more conflicts than were allowed.
    Hard,
    /// The clauses outgrew their memory.
    Full,
}

/// Adds clauses that the solver's answer violates, and says whether there were any. The flag says
/// that the answer would otherwise be final.
pub type Critic<'a> = &'a mut dyn FnMut(&mut Sat, bool) -> Result<bool>;

/// A term that is assumed false.
type Denied = (Term, Literal);

/// A core, as the solver knows it.
struct Encoded {
    counter: Counter,
    /// The counter's own variables, and the sites among its inputs.
    variables: Vec<Literal>,
    /// The cores among its inputs.
    children: Vec<usize>,
    /// The last question that reached it.
    question: usize,
}

pub struct Oll {
    pub sat: Sat,
    pub ledger: Ledger,
    cores: Vec<Encoded>,
    questions: usize,
    max_volume: usize,
}

impl Oll {
    pub fn new(sat: Sat, ledger: Ledger, max_volume: usize) -> Self {
        Self {
            sat,
            ledger,
            cores: Vec::new(),
            questions: 0,
            max_volume,
        }
    }

    /// Pays cores of the terms at `homes` until there is none, or one is too hard.
    pub fn settle(
        &mut self,
        homes: &[u32],
        effort: Effort,
        critic: Critic<'_>,
        pulse: Pulse<'_>,
    ) -> Result<Outcome> {
        let owed = homes.iter().flat_map(|&site| self.ledger.owed_at(site));
        // New terms wait until the others have no core left, which keeps cores small and disjoint.
        let mut waiting: Vec<Term> = owed.collect();
        let (mut denied, mut spent) = (Vec::new(), 0);
        self.deny(&mut waiting, &mut denied);
        while self.sat.volume() < self.max_volume {
            pulse(self.ledger.bound())?;
            let slice = SLICE.min(effort.patience);
            match self.ask(&denied, slice)? {
                Some(false) => {
                    let core = self.minimal_core(&denied, effort, pulse)?;
                    // Only clauses that contradict each other leave nothing to blame.
                    if core.is_empty() {
                        return Ok(Outcome::Hard);
                    }
                    denied.retain(|(term, _)| !core.contains(term));
                    waiting.extend(self.ledger.pay(core));
                    spent = 0;
                }
                Some(true) => {
                    if critic(&mut self.sat, waiting.is_empty())? {
                        continue;
                    }
                    if waiting.is_empty() {
                        return Ok(Outcome::Settled);
                    }
                    self.deny(&mut waiting, &mut denied);
                }
                None => {
                    spent += slice;
                    if spent >= effort.patience {
                        return Ok(Outcome::Hard);
                    }
                }
            }
        }
        Ok(Outcome::Full)
    }

    fn deny(&mut self, terms: &mut Vec<Term>, denied: &mut Vec<Denied>) {
        self.encode_cores();
        denied.extend(terms.drain(..).map(|term| (term, self.literal(term))));
    }

    /// Gives a counter to each core that has none yet.
    fn encode_cores(&mut self) {
        let sites = self.ledger.sites();
        while let Some(node) = self.ledger.nodes.get(sites + self.cores.len()) {
            let terms = node.inputs.clone();
            let inputs: Vec<Literal> = terms.iter().map(|&term| self.literal(term)).collect();
            self.sat.add(&inputs);
            let children = terms
                .iter()
                .filter_map(|term| (term.node as usize).checked_sub(sites));
            self.cores.push(Encoded {
                counter: Counter::new(&inputs),
                variables: inputs
                    .into_iter()
                    .filter(|input| input.variable() < sites)
                    .collect(),
                children: children.collect(),
                question: 0,
            });
        }
    }

    fn literal(&mut self, term: Term) -> Literal {
        let Some(core) = (term.node as usize).checked_sub(self.ledger.sites()) else {
            return Literal::of(term.node);
        };
        let Encoded {
            counter, variables, ..
        } = &mut self.cores[core];
        counter.at_least(term.level as usize, &mut self.sat, variables)
    }

    /// Whether all of `denied` can be false at once; `None` after so many conflicts.
    fn ask(&mut self, denied: &[Denied], conflicts: usize) -> Result<Option<bool>> {
        if !self.sat.deny(denied.iter().map(|&(_, literal)| literal))? {
            return Ok(Some(false));
        }
        if conflicts == 0 {
            return Ok(None);
        }
        self.questions += 1;
        let (sites, mut focus) = (self.ledger.sites(), Vec::new());
        let counted = denied
            .iter()
            .filter_map(|(term, _)| (term.node as usize).checked_sub(sites));
        let mut open: Vec<usize> = counted.collect();
        while let Some(core) = open.pop() {
            let core = &mut self.cores[core];
            if std::mem::replace(&mut core.question, self.questions) != self.questions {
                focus.extend(&core.variables);
                open.extend(&core.children);
            }
        }
        self.sat.search(&focus, conflicts)
    }

    /// The core of the last answer, without the terms that a short search can spare.
    fn minimal_core(
        &mut self,
        denied: &[Denied],
        effort: Effort,
        pulse: Pulse<'_>,
    ) -> Result<Vec<Term>> {
        let mut open = denied.to_vec();
        open.retain(|&(_, literal)| self.sat.is_blamed(literal));
        // The widest counters are the first to go.
        open.sort_by_key(|&(term, _)| self.ledger.node(term).span);
        let mut needed = Vec::new();
        while let Some(doubted) = open.pop() {
            pulse(0)?;
            let rest = [&needed[..], &open].concat();
            let doubt = if doubted.0.level == 1 {
                effort.doubt_of_sites
            } else {
                effort.doubt_of_counts
            };
            if !rest.is_empty() && self.ask(&rest, doubt)? == Some(false) {
                open.retain(|&(_, literal)| self.sat.is_blamed(literal));
            } else {
                needed.push(doubted);
            }
        }
        Ok(needed.into_iter().map(|(term, _)| term).collect())
    }
}
