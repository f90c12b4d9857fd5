//! The problem that is left when only some points are free, and the others stay kept or dropped.

use super::cells::{Change, VoronoiCells};
use crate::exact::chain::Chain;
use crate::exact::core_log::NoLog;
use crate::exact::derivation::Source;
use crate::exact::encode::add_chain;
use crate::exact::lazy::kept;
use crate::exact::literal::Literal;
use crate::exact::oll::Oll;
use crate::exact::packing::pack;
use crate::exact::sat::SatSolver;
use crate::{Result, Stop};

const FIXED: u32 = u32::MAX;

/// A subproblem is given up when its solver has this many literals.
const MAX_LITERALS: usize = 1 << 23;

pub struct Subproblem<'c> {
    /// The point of each variable, ascending.
    free: Vec<u32>,
    /// The variable of each point, or `FIXED`.
    variables: Vec<u32>,
    is_kept: &'c [bool],
}

impl<'c> Subproblem<'c> {
    pub fn new(free: Vec<u32>, cells: &'c VoronoiCells) -> Self {
        let mut variables = vec![FIXED; cells.is_kept.len()];
        for (variable, &point) in (0..).zip(&free) {
            variables[point as usize] = variable;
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

    /// A solver with the restrictions of `chains`, whose initial phases are the present subset.
    pub fn load<'m>(&self, chains: impl Iterator<Item = &'m Chain>, stop: &Stop) -> Result<Oll> {
        let mut chains: Vec<Chain> = chains.filter_map(|chain| self.restrict(chain)).collect();
        chains.sort_by_key(|chain| chain.friends.len());
        let mut sat = SatSolver::new(self.len(), stop)?;
        // Unit clauses go first, so that their points stay out of all other clauses.
        let enemies = chains.iter().flat_map(|chain| &chain.enemies);
        for &(_, enemy) in enemies.filter(|&&(depth, _)| depth == 0) {
            sat.add(&[!Literal::of(enemy)], Source::Untraced);
        }
        chains
            .iter()
            .for_each(|chain| add_chain(&mut sat, chain, Source::Untraced));
        let cores = self.tight_cores(&chains);
        let objective = pack(&mut sat, self.len(), cores, &mut NoLog, &mut |_| Ok(()))?;
        for variable in (0..self.len() as u32).filter(|&variable| self.was_kept(variable)) {
            sat.set_phase(Literal::of(variable));
        }
        Ok(Oll::new(sat, objective, MAX_LITERALS))
    }

    /// The cores of which the present subset keeps exactly one point.
    fn tight_cores<'l>(&self, chains: &'l [Chain]) -> Vec<(&'l [u32], Source)> {
        let cores = chains
            .iter()
            .filter(|chain| chain.is_core)
            .map(|chain| &chain.friends[..]);
        cores
            .filter(|core| {
                core.iter()
                    .filter(|&&variable| self.was_kept(variable))
                    .count()
                    == 1
            })
            .map(|core| (core, Source::Untraced))
            .collect()
    }

    /// A chain restricted to the free points, in variables. It ends at the first fixed point that
    /// is kept.
    pub fn restrict(&self, chain: &Chain) -> Option<Chain> {
        let mut left = Chain::default();
        let mut enemies = chain.enemies.iter().peekable();
        left.is_core = 'walk: {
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
            chain.is_core
        };
        if left.is_core {
            left.enemies
                .retain(|&(depth, _)| (depth as usize) < left.friends.len());
        }
        (left.is_core || !left.enemies.is_empty()).then_some(left)
    }

    /// How the solver's solution differs from the present subset.
    pub fn change(&self, sat: &SatSolver) -> Change {
        let (now, mut change) = (kept(self.len(), sat), Change::default());
        for (variable, &point) in (0..).zip(&self.free) {
            match (
                self.was_kept(variable),
                now.binary_search(&variable).is_ok(),
            ) {
                (true, false) => change.dropped.push(point),
                (false, true) => change.added.push(point),
                _ => {}
            }
        }
        change
    }
}
