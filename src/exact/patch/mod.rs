//! Lowers the size of a consistent subset by solving one part of it exactly, with the rest fixed.
//!
//! The swap search moves a row or two at a time. Along a smooth boundary a gain needs dozens to
//! move together, and a patch finds such moves.

mod cells;
mod part;
mod region;

use self::cells::Cells;
use self::part::Part;
use self::region::Regions;
use super::encode::add_chain;
use super::model::Model;
use super::oll::{Effort, Outcome};
use super::sat::Sat;
use super::sweep::Chain;
use crate::neighbors::all_rows;
use crate::{Result, Stop};

/// Many quick patches gain more than a few thorough ones.
const EFFORT: Effort = Effort {
    patience: 1000,
    doubt_of_sites: 0,
    doubt_of_counts: 0,
};

/// How many more enemies of a failed site an objection covers. A patch would try them next.
const MORE_ENEMIES: usize = 2048;
/// The most entries of all remembered objections.
const MAX_REMEMBERED: usize = 1 << 23;

pub struct Patcher<'m, 'a> {
    model: &'m Model<'a>,
    cells: Cells,
    regions: Regions,
    /// Chains that the model lacks. They hold for any subset, so later patches start with them.
    objections: Vec<Chain>,
}

impl<'m, 'a> Patcher<'m, 'a> {
    /// Starts from the caller's `rows`, a consistent subset.
    pub fn new(model: &'m Model<'a>, rows: &[usize]) -> Result<Self> {
        Ok(Self {
            model,
            cells: Cells::new(model.sites(), model.sites().of_rows(rows))?,
            regions: Regions::new(model.sites().len()),
            objections: Vec::new(),
        })
    }

    /// Goes on from another consistent subset.
    pub fn adopt(&mut self, rows: &[usize]) -> Result<()> {
        let sites = self.model.sites();
        self.cells = Cells::new(sites, sites.of_rows(rows))?;
        Ok(())
    }

    pub fn size(&self) -> usize {
        self.cells.kept.len()
    }

    /// The subset, as the caller's rows.
    pub fn rows(&self) -> Vec<usize> {
        self.model.sites().to_rows(&self.cells.kept)
    }

    /// Tries one patch. A different answer of the same size is taken too, as it opens new moves.
    pub fn step(&mut self, stop: &Stop) -> Result<()> {
        let (model, sites) = (self.model, self.model.sites());
        let entries = |chain: &Chain| chain.friends.len() + chain.enemies.len();
        if self.objections.iter().map(entries).sum::<usize>() > MAX_REMEMBERED {
            self.objections.drain(..self.objections.len() / 2);
        }
        let part = Part::new(self.regions.next(&model.ranks, &self.cells), &self.cells);
        let mut oll = part.load(model.all_chains().chain(&self.objections), stop)?;
        let mut critic = |sat: &mut Sat, is_final: bool| {
            if !is_final {
                return Ok(false);
            }
            let failures = self.cells.failures(sites, &part.change(sat))?;
            for chain in sites.objections(&failures, MORE_ENEMIES)? {
                part.restrict(&chain).inspect(|left| add_chain(sat, left));
                self.objections.push(chain);
            }
            Ok(!failures.is_empty())
        };
        let outcome = oll.settle(&all_rows(part.len()), EFFORT, &mut critic, &mut |_| Ok(()))?;
        if outcome == Outcome::Settled {
            let change = part.change(&oll.sat);
            self.cells.apply(sites, &change)?;
        }
        self.regions.adapt(outcome == Outcome::Settled, self.size());
        Ok(())
    }
}
