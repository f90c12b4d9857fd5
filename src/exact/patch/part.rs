//! The problem that is left when all but some free sites stay as they are.

use super::cells::{Cells, Change};
use crate::exact::critic::kept;
use crate::exact::encode::add_chain;
use crate::exact::oll::Oll;
use crate::exact::packing::pack;
use crate::exact::sat::{Literal, Sat};
use crate::exact::sweep::Chain;
use crate::{Result, Stop};

const FIXED: u32 = u32::MAX;

/// A patch is given up when its solver has this many literals.
const MAX_VOLUME: usize = 1 << 23;

pub struct Part<'c> {
    /// The site of each variable, ascending.
    free: Vec<u32>,
    /// The variable of each site.
    variables: Vec<u32>,
    is_kept: &'c [bool],
}

impl<'c> Part<'c> {
    pub fn new(free: Vec<u32>, cells: &'c Cells) -> Self {
        let mut variables = vec![FIXED; cells.is_kept.len()];
        for (variable, &site) in (0..).zip(&free) {
            variables[site as usize] = variable;
        }
        Self {
            free,
            variables,
            is_kept: &cells.is_kept,
        }
    }

    pub fn len(&self) -> usize {
        self.free.len()
    }

    fn was_kept(&self, variable: u32) -> bool {
        self.is_kept[self.free[variable as usize] as usize]
    }

    /// A solver with what is left of `chains`, whose first guess is the present subset.
    pub fn load<'m>(&self, chains: impl Iterator<Item = &'m Chain>, stop: &Stop) -> Result<Oll> {
        let mut chains: Vec<Chain> = chains.filter_map(|chain| self.restrict(chain)).collect();
        chains.sort_by_key(|chain| chain.friends.len());
        let mut sat = Sat::new(self.len(), stop)?;
        // Sites that can never be kept go first, and so stay out of all other clauses.
        let enemies = chains.iter().flat_map(|chain| &chain.enemies);
        for &(_, enemy) in enemies.filter(|&&(depth, _)| depth == 0) {
            sat.add(&[!Literal::of(enemy)]);
        }
        chains.iter().for_each(|chain| add_chain(&mut sat, chain));
        let ledger = pack(&mut sat, self.len(), self.tight_cores(&chains), &mut |_| {
            Ok(())
        })?;
        for variable in (0..self.len() as u32).filter(|&variable| self.was_kept(variable)) {
            sat.prefer(Literal::of(variable));
        }
        Ok(Oll::new(sat, ledger, MAX_VOLUME))
    }

    /// The cores in which the present subset wastes no site.
    fn tight_cores<'l>(&self, chains: &'l [Chain]) -> Vec<&'l [u32]> {
        let cores = chains
            .iter()
            .filter(|chain| chain.closed)
            .map(|chain| &chain.friends[..]);
        cores
            .filter(|core| {
                core.iter()
                    .filter(|&&variable| self.was_kept(variable))
                    .count()
                    == 1
            })
            .collect()
    }

    /// What is left of a chain, in variables. It ends at the first site that stays kept.
    pub fn restrict(&self, chain: &Chain) -> Option<Chain> {
        let mut left = Chain::default();
        let mut enemies = chain.enemies.iter().peekable();
        left.closed = 'walk: {
            for depth in 0..=chain.friends.len() {
                while let Some(&(_, enemy)) = enemies.next_if(|next| next.0 as usize <= depth) {
                    match self.variables[enemy as usize] {
                        FIXED if self.is_kept[enemy as usize] => break 'walk true,
                        FIXED => {}
                        variable => left.enemies.push((left.friends.len() as u32, variable)),
                    }
                }
                let Some(&friend) = chain.friends.get(depth) else {
                    break;
                };
                match self.variables[friend as usize] {
                    FIXED if self.is_kept[friend as usize] => break 'walk false,
                    FIXED => {}
                    variable => left.friends.push(variable),
                }
            }
            chain.closed
        };
        if left.closed {
            left.enemies
                .retain(|&(depth, _)| (depth as usize) < left.friends.len());
        }
        (left.closed || !left.enemies.is_empty()).then_some(left)
    }

    /// How the solver's answer differs from the present subset.
    pub fn change(&self, sat: &Sat) -> Change {
        let (now, mut change) = (kept(self.len(), sat), Change::default());
        for (variable, &site) in (0..).zip(&self.free) {
            match (
                self.was_kept(variable),
                now.binary_search(&variable).is_ok(),
            ) {
                (true, false) => change.dropped.push(site),
                (false, true) => change.added.push(site),
                _ => {}
            }
        }
        change
    }
}
