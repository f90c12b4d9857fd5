//! Selection as a [`Trainer`].

use super::pool::Pool;
use crate::data::sampling::Quota;
use crate::fitting::{FitContext, Schedule};
use crate::neighbors::all_rows;
use crate::prototypes::calibration::class_distances::ClassDistances;
use crate::prototypes::diagnostics::clusters::Cluster;
use crate::prototypes::evaluation::{Errors, Members, SafeRule, are_correct};
use crate::prototypes::fit::Trainer;
use crate::prototypes::size::{Anchoring, SizeRange};
use crate::prototypes::validation::Predictor;
use crate::selection::{LossParameters, Neighbors, Swaps};
use crate::space::{Labelled, Margin};
use crate::util::positions::{distinct, pick};
use crate::{Result, Stop};

/// The rows that an update starts from. They may lack classes, or be more than the size asked for.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct GivenRows<'a> {
    /// In ascending order.
    pub rows: &'a [u32],
    pub anchoring: Anchoring,
}

#[derive(Clone, Copy)]
pub struct Selector<'p> {
    pool: &'p Pool<'p>,
    /// The caller's.
    weights: &'p [f32],
    rule: SafeRule,
    given: GivenRows<'p>,
}

/// Selected rows.
#[derive(Clone)]
pub struct Kept<'p> {
    data: &'p Labelled<'p>,
    /// In ascending order.
    pub rows: Vec<u32>,
    /// A search does better from random starts of its own than from this one.
    is_random: bool,
}

impl<'p> Selector<'p> {
    pub fn new(pool: &'p Pool<'p>, weights: &'p [f32], given: GivenRows<'p>) -> Result<Self> {
        let rule = SafeRule::of(pool.data)?;
        Ok(Self {
            pool,
            weights,
            rule,
            given,
        })
    }

    fn kept(&self, rows: Vec<u32>, is_random: bool) -> Kept<'p> {
        let (data, rows) = (self.pool.data, distinct(rows));
        Kept {
            data,
            rows,
            is_random,
        }
    }

    fn anchored(&self) -> &'p [u32] {
        match self.given.anchoring {
            Anchoring::Free => &[],
            _ => self.given.rows,
        }
    }
}

impl<'p> Trainer for Selector<'p> {
    type Fitted = Kept<'p>;

    const PADS: bool = false;

    fn sizes(&self) -> SizeRange {
        let (data, GivenRows { rows, anchoring }) = (self.pool.data, self.given);
        let range = SizeRange::new(data, &pick(&data.labels, rows), anchoring);
        range.at_most(self.pool.useful_rows())
    }

    fn train(
        &self,
        rows: &[u32],
        quota: &Quota,
        from: Option<&Kept<'p>>,
        schedule: Schedule,
        context: FitContext,
    ) -> Result<Kept<'p>> {
        let effort = match schedule {
            Schedule::Quick => 0.12,
            Schedule::Shortened => 0.7,
            Schedule::Resumed => 0.3,
            Schedule::Whole => 1.0,
        };
        let anchored = self.anchored();
        let from = from
            .filter(|from| !from.is_random)
            .map_or(anchored, |from| &from.rows);
        // Anchored rows stay for good, where the quota has room for them.
        let has_room =
            quota.total >= self.sizes().least && quota.fewest.iter().all(|&least| least == 1);
        let pinned = if has_room { anchored } else { &[] };
        let (rows, is_random) = (distinct([rows, anchored].concat()), context.effort == 0.0);
        let context = context.with_effort_times(effort);
        let found = self.pool.search(&rows, quota, (from, pinned), context)?;
        Ok(self.kept(found, is_random && from.is_empty()))
    }

    fn given(&self, _: &Quota, _: FitContext) -> Result<Option<Kept<'p>>> {
        let rows = self.given.rows;
        Ok((!rows.is_empty()).then(|| self.kept(rows.to_vec(), false)))
    }

    fn with_clusters(
        &self,
        fitted: &Kept<'p>,
        clusters: &[Cluster],
        quota: &Quota,
        searches: bool,
        context: &mut FitContext,
    ) -> Result<Kept<'p>> {
        let (pool, stop) = (self.pool, &context.stop);
        let (mut kept, mut others) = (fitted.rows.clone(), Vec::new());
        for cluster in clusters {
            let is_open = |row: &&u32| !pool.is_outvoted(**row) && !fitted.rows.contains(row);
            let mut rows = cluster.rows.iter().filter(is_open);
            kept.extend(rows.next());
            others.extend(
                rows.step_by(cluster.rows.len().div_ceil(32))
                    .filter(|_| searches),
            );
        }
        if kept.len() > quota.total || !others.is_empty() {
            // On all rows, since a sample would not show what the other small clusters need.
            let rows = all_rows(pool.data.len());
            let quota = pool.candidates(&rows, quota).1;
            let task = pool.task(&quota, &[]);
            let neighbors = Neighbors::find(task, (&rows, pool.weights), &kept, &others, stop)?;
            let mut swaps = Swaps::new(task, neighbors, kept.len(), NEARLY_ERRORS);
            swaps.descend(searches.into(), stop);
            swaps.shrink(quota.total);
            kept = swaps.kept();
        }
        Ok(self.kept(kept, false))
    }

    fn errors(&self, fitted: &Kept<'p>, stop: &Stop) -> Result<Errors> {
        Errors::of(
            fitted.members(),
            (self.pool.data, self.weights),
            self.rule,
            stop,
        )
    }
}

/// Nearly a count of errors. The smooth part breaks ties.
const NEARLY_ERRORS: LossParameters = LossParameters {
    steepness: 50.0,
    strictness: 0.9,
};

impl Kept<'_> {
    fn members(&self) -> Members<'_, '_> {
        Members {
            space: &self.data.space,
            labels: &self.data.labels,
            rows: &self.rows,
        }
    }
}

impl Predictor for Kept<'_> {
    fn are_correct(&self, rows: &[u32], stop: &Stop) -> Result<Vec<bool>> {
        are_correct(self.members(), self.data, rows, Margin::NONE, stop)
    }

    fn class_distances(&self, rows: &[u32], stop: &Stop) -> Result<ClassDistances> {
        let Labelled {
            space,
            labels,
            classes,
            ..
        } = self.data;
        let labels = (&pick(labels, &self.rows)[..], *classes);
        ClassDistances::new(space, &self.rows, labels, (&**space, rows), stop)
    }
}
