//! Large-neighbourhood search (LNS): lowers the size of a consistent subset by solving one
//! neighbourhood of it exactly, with the rest fixed.
//!
//! The swap search moves a row or two at a time. Along a smooth boundary a gain needs dozens to
//! move together, and LNS finds such moves.

mod cells;
mod neighborhood;
mod subproblem;

use self::cells::VoronoiCells;
use self::neighborhood::NeighborhoodChooser;
use self::subproblem::Subproblem;
use super::chain::Chain;
use super::core_log::NoLog;
use super::derivation::Source;
use super::encode::add_chain;
use super::model::ClauseModel;
use super::oll::{ConflictBudgets, OllStatus};
use super::sat::SatSolver;
use crate::neighbors::all_rows;
use crate::{Result, Stop};

/// Many quick steps gain more than a few thorough ones.
const BUDGETS: ConflictBudgets = ConflictBudgets {
    per_core: 1000,
    per_point_removed: 0,
    per_output_removed: 0,
};

/// How many further enemies of a misclassified point a lazy chain covers. The solver would try them
/// next.
const MORE_ENEMIES: usize = 2048;
/// The most entries of all stored lazy chains.
const MAX_LAZY_ENTRIES: usize = 1 << 23;

pub struct NeighborhoodSearch<'m, 'a> {
    model: &'m ClauseModel<'a>,
    cells: VoronoiCells,
    neighborhoods: NeighborhoodChooser,
    /// The lazy constraints so far. They hold for any subset, so later steps start with them.
    lazy_chains: Vec<Chain>,
}

impl<'m, 'a> NeighborhoodSearch<'m, 'a> {
    /// Starts from the input's `rows`, a consistent subset.
    pub fn new(model: &'m ClauseModel<'a>, rows: &[usize]) -> Result<Self> {
        Ok(Self {
            model,
            cells: VoronoiCells::new(model.points(), model.points().of_rows(rows))?,
            neighborhoods: NeighborhoodChooser::new(model.points().len()),
            lazy_chains: Vec::new(),
        })
    }

    /// Continues from another consistent subset.
    pub fn adopt(&mut self, rows: &[usize]) -> Result<()> {
        let points = self.model.points();
        self.cells = VoronoiCells::new(points, points.of_rows(rows))?;
        Ok(())
    }

    pub fn size(&self) -> usize {
        self.cells.kept.len()
    }

    /// The subset, as input rows.
    pub fn rows(&self) -> Vec<usize> {
        self.model.points().to_rows(&self.cells.kept)
    }

    /// Solves one neighbourhood. A different solution of the same size is taken too, as it opens
    /// new moves.
    pub fn step(&mut self, stop: &Stop) -> Result<()> {
        let (model, points) = (self.model, self.model.points());
        let entries = |chain: &Chain| chain.friends.len() + chain.enemies.len();
        if self.lazy_chains.iter().map(entries).sum::<usize>() > MAX_LAZY_ENTRIES {
            self.lazy_chains.drain(..self.lazy_chains.len() / 2);
        }
        let subproblem = Subproblem::new(
            self.neighborhoods.next(&model.neighbors, &self.cells),
            &self.cells,
        );
        let mut oll = subproblem.load(model.all_chains().chain(&self.lazy_chains), stop)?;
        let mut lazy_constraints = |sat: &mut SatSolver, is_final: bool| {
            if !is_final {
                return Ok(false);
            }
            let failures = self.cells.failures(points, &subproblem.change(sat))?;
            for (_, chain) in points.violated_chains(&failures, MORE_ENEMIES)? {
                subproblem
                    .restrict(&chain)
                    .inspect(|left| add_chain(sat, left, Source::Untraced));
                self.lazy_chains.push(chain);
            }
            Ok(!failures.is_empty())
        };
        let outcome = oll.solve(
            &all_rows(subproblem.len()),
            BUDGETS,
            &mut lazy_constraints,
            &mut NoLog,
            &mut |_| Ok(()),
        )?;
        if outcome == OllStatus::Satisfiable {
            let change = subproblem.change(&oll.sat);
            self.cells.apply(points, &change)?;
        }
        self.neighborhoods
            .adapt(outcome == OllStatus::Satisfiable, self.size());
        Ok(())
    }
}
