//! The Voronoi cells of a consistent subset: each point's nearest kept point. With them a change is
//! checked locally.

use crate::Result;
use crate::exact::points::DistinctPoints;
use crate::neighbors::{Neighbor, all_rows};
use crate::space::Shape;

/// The points that leave the subset, and those that join it. Both are ascending.
#[derive(Debug, Clone, Default)]
pub struct Change {
    pub dropped: Vec<u32>,
    pub added: Vec<u32>,
}

pub struct VoronoiCells {
    pub kept: Vec<u32>,
    pub is_kept: Vec<bool>,
    nearest: Vec<Neighbor>,
    /// For each kept point, those that it is nearest to.
    members: Vec<Vec<u32>>,
}

impl VoronoiCells {
    pub fn new(points: &DistinctPoints<'_>, kept: Vec<u32>) -> Result<Self> {
        let everywhere = all_rows(points.len());
        let nearest = points.nearest_of(&kept, &everywhere, &|_| f64::INFINITY)?;
        let mut cells = Self {
            is_kept: vec![false; points.len()],
            nearest: nearest.into_iter().flatten().collect(),
            members: vec![Vec::new(); points.len()],
            kept,
        };
        cells
            .kept
            .iter()
            .for_each(|&point| cells.is_kept[point as usize] = true);
        for (point, nearest) in (0..).zip(&cells.nearest) {
            cells.members[nearest.row as usize].push(point);
        }
        Ok(cells)
    }

    pub fn owner(&self, point: u32) -> u32 {
        self.nearest[point as usize].row
    }

    pub fn members(&self, kept: u32) -> &[u32] {
        &self.members[kept as usize]
    }

    /// The points that `change` would misclassify, each with its nearest kept enemy.
    pub fn failures(
        &self,
        points: &DistinctPoints<'_>,
        change: &Change,
    ) -> Result<Vec<(u32, u32)>> {
        points.failures(&self.kept_after(change), &self.touched(points, change)?)
    }

    pub fn apply(&mut self, points: &DistinctPoints<'_>, change: &Change) -> Result<()> {
        let (kept, touched) = (self.kept_after(change), self.touched(points, change)?);
        let nearest = points.nearest_of(&kept, &touched, &|_| f64::INFINITY)?;
        let mut losers: Vec<u32> = touched.iter().map(|&point| self.owner(point)).collect();
        losers.sort_unstable();
        losers.dedup();
        for (&point, nearest) in touched.iter().zip(nearest.into_iter().flatten()) {
            if std::mem::replace(&mut self.nearest[point as usize], nearest).row != nearest.row {
                self.members[nearest.row as usize].push(point);
            }
        }
        for loser in losers {
            self.members[loser as usize].retain(|&point| self.nearest[point as usize].row == loser);
        }
        change
            .dropped
            .iter()
            .for_each(|&point| self.is_kept[point as usize] = false);
        change
            .added
            .iter()
            .for_each(|&point| self.is_kept[point as usize] = true);
        self.kept = kept;
        Ok(())
    }

    fn kept_after(&self, change: &Change) -> Vec<u32> {
        let mut kept = self.kept.clone();
        kept.retain(|point| change.dropped.binary_search(point).is_err());
        kept.extend(&change.added);
        kept
    }

    /// The points that have a changed point among their nearest kept ones, up to rounding.
    fn touched(&self, points: &DistinctPoints<'_>, change: &Change) -> Result<Vec<u32>> {
        let (changed, rounding) = (
            [&change.dropped[..], &change.added].concat(),
            points.space().rounding(),
        );
        let reach = |point: u32| rounding.beyond(self.nearest[point as usize].distance());
        let within = |rows: Vec<u32>, bound: &(dyn Fn(u32) -> f64 + Sync)| -> Result<Vec<u32>> {
            let found = points
                .nearest_of(&changed, &rows, bound)?
                .into_iter()
                .zip(rows);
            Ok(found.filter_map(|(near, row)| near.map(|_| row)).collect())
        };
        let mut owners = self.kept.clone();
        if matches!(points.space().shape(), Shape::Coordinates(norm, _) if norm.power() >= 1.0) {
            // By the triangle inequality, a point beyond twice a cell's radius cannot affect the
            // cell.
            let radius = |owner| {
                self.members(owner)
                    .iter()
                    .map(|&point| reach(point))
                    .fold(0.0, f64::max)
            };
            let twice = 2.01_f64.powf(points.space().power());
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
