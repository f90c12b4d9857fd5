//! Selected rows with their errors on all rows, and how they take in the clusters that they have lost.

use super::pool::Pool;
use super::search::Kept;
use crate::data::sampling::Quota;
use crate::neighbors::all_rows;
use crate::prototypes::clusters::Cluster;
use crate::prototypes::context::FitContext;
use crate::prototypes::evaluation::{SafeRule, misclassified_rows, weight_of};
use crate::prototypes::recovery::Recover;
use crate::selection::{LossParameters, Neighbors, Swaps};
use crate::{Result, Stop};

/// Nearly a count of errors. The smooth part breaks ties.
const LOSS: LossParameters = LossParameters {
    steepness: 50.0,
    strictness: 0.9,
};

/// The second attempt tries this many rows of each cluster in place of the densest.
const OTHER_ROWS: usize = 32;

pub struct Checked<'p> {
    pool: &'p Pool<'p>,
    quota: &'p Quota,
    rule: SafeRule,
    pub kept: Kept<'p>,
    wrong: Vec<usize>,
}

impl<'p> Checked<'p> {
    pub fn new(
        (pool, quota): (&'p Pool<'p>, &'p Quota),
        kept: Kept<'p>,
        rule: SafeRule,
        stop: &Stop,
    ) -> Result<Self> {
        Ok(Self {
            wrong: misclassified_rows(kept.members(), pool.data, rule.margin, stop)?,
            pool,
            quota,
            rule,
            kept,
        })
    }
}

impl Recover for Checked<'_> {
    fn errors(&self) -> f64 {
        weight_of(&self.wrong, self.pool.weights)
    }

    fn wrong(&self) -> &[usize] {
        &self.wrong
    }

    fn with_clusters(
        &self,
        clusters: &[Cluster],
        most: usize,
        attempt: usize,
        context: &mut FitContext,
    ) -> Result<Self> {
        let (pool, stop) = (self.pool, &context.stop);
        let (mut kept, mut others) = (self.kept.rows.clone(), Vec::new());
        for cluster in clusters {
            let is_open = |row: &&u32| !pool.is_outvoted(**row) && !self.kept.rows.contains(row);
            let mut rows = cluster.rows.iter().filter(is_open);
            kept.extend(rows.next());
            let step = cluster.rows.len().div_ceil(OTHER_ROWS);
            others.extend(rows.step_by(step).filter(|_| attempt > 0));
        }
        let size = kept.len().min(most).max(self.kept.rows.len());
        if size < kept.len() || !others.is_empty() {
            // On all rows, since a sample would not show what the other small clusters need.
            let (task, rows) = (pool.task(self.quota), all_rows(pool.data.len()));
            let neighbors = Neighbors::find(task, (&rows, pool.weights), &kept, &others, stop)?;
            let mut swaps = Swaps::new(task, neighbors, kept.len(), LOSS);
            swaps.descend(attempt, stop);
            swaps.shrink(size);
            kept = swaps.kept();
        }
        kept.sort_unstable();
        let kept = Kept {
            data: pool.data,
            rows: kept,
        };
        Self::new((pool, self.quota), kept, self.rule, stop)
    }
}
