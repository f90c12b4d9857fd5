//! A consistent subset with each site's nearest kept site, so that a change is checked locally.

use crate::Result;
use crate::exact::sites::Sites;
use crate::neighbors::{Neighbor, all_rows};
use crate::space::Shape;

/// Some sites go, and some come. Both are ascending.
#[derive(Debug, Clone, Default)]
pub struct Change {
    pub dropped: Vec<u32>,
    pub added: Vec<u32>,
}

pub struct Cells {
    pub kept: Vec<u32>,
    pub is_kept: Vec<bool>,
    nearest: Vec<Neighbor>,
    /// For each kept site, those that it is nearest to.
    members: Vec<Vec<u32>>,
}

impl Cells {
    pub fn new(sites: &Sites<'_>, kept: Vec<u32>) -> Result<Self> {
        let everywhere = all_rows(sites.len());
        let nearest = sites.nearest_of(&kept, &everywhere, &|_| f64::INFINITY)?;
        let mut cells = Self {
            is_kept: vec![false; sites.len()],
            nearest: nearest.into_iter().flatten().collect(),
            members: vec![Vec::new(); sites.len()],
            kept,
        };
        cells
            .kept
            .iter()
            .for_each(|&site| cells.is_kept[site as usize] = true);
        for (site, nearest) in (0..).zip(&cells.nearest) {
            cells.members[nearest.row as usize].push(site);
        }
        Ok(cells)
    }

    pub fn owner(&self, site: u32) -> u32 {
        self.nearest[site as usize].row
    }

    pub fn members(&self, kept: u32) -> &[u32] {
        &self.members[kept as usize]
    }

    /// The sites that `change` would make wrong, each with its nearest kept enemy.
    pub fn failures(&self, sites: &Sites<'_>, change: &Change) -> Result<Vec<(u32, u32)>> {
        sites.failures(&self.kept_after(change), &self.touched(sites, change)?)
    }

    pub fn apply(&mut self, sites: &Sites<'_>, change: &Change) -> Result<()> {
        let (kept, touched) = (self.kept_after(change), self.touched(sites, change)?);
        let nearest = sites.nearest_of(&kept, &touched, &|_| f64::INFINITY)?;
        let mut losers: Vec<u32> = touched.iter().map(|&site| self.owner(site)).collect();
        losers.sort_unstable();
        losers.dedup();
        for (&site, nearest) in touched.iter().zip(nearest.into_iter().flatten()) {
            if std::mem::replace(&mut self.nearest[site as usize], nearest).row != nearest.row {
                self.members[nearest.row as usize].push(site);
            }
        }
        for loser in losers {
            self.members[loser as usize].retain(|&site| self.nearest[site as usize].row == loser);
        }
        change
            .dropped
            .iter()
            .for_each(|&site| self.is_kept[site as usize] = false);
        change
            .added
            .iter()
            .for_each(|&site| self.is_kept[site as usize] = true);
        self.kept = kept;
        Ok(())
    }

    fn kept_after(&self, change: &Change) -> Vec<u32> {
        let mut kept = self.kept.clone();
        kept.retain(|site| change.dropped.binary_search(site).is_err());
        kept.extend(&change.added);
        kept
    }

    /// The sites that have a changed site among their nearest, up to rounding.
    fn touched(&self, sites: &Sites<'_>, change: &Change) -> Result<Vec<u32>> {
        let (changed, rounding) = (
            [&change.dropped[..], &change.added].concat(),
            sites.space().rounding(),
        );
        let reach = |site: u32| rounding.beyond(self.nearest[site as usize].distance());
        let within = |rows: Vec<u32>, bound: &(dyn Fn(u32) -> f64 + Sync)| -> Result<Vec<u32>> {
            let found = sites
                .nearest_of(&changed, &rows, bound)?
                .into_iter()
                .zip(rows);
            Ok(found.filter_map(|(near, row)| near.map(|_| row)).collect())
        };
        let mut owners = self.kept.clone();
        if matches!(sites.space().shape(), Shape::Coordinates(norm, _) if norm.power() >= 1.0) {
            // By the triangle inequality, a cell is out of reach beyond twice its radius.
            let radius = |owner| {
                self.members(owner)
                    .iter()
                    .map(|&site| reach(site))
                    .fold(0.0, f64::max)
            };
            let twice = 2.01_f64.powf(sites.space().power());
            owners = within(owners, &|owner| twice * radius(owner))?;
        }
        within(
            owners
                .iter()
                .flat_map(|&owner| self.members(owner))
                .copied()
                .collect(),
            &reach,
        )
    }
}
