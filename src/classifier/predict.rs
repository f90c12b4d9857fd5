//! What a classifier says about new rows.

use super::index::{Index, Queries};
use super::rows::stack;
use super::state::Classifier;
use crate::neighbors::Found;
use crate::storage::Rows;
use crate::{Budget, Result, Stop};

impl Classifier {
    /// The class of each row. Of points at one distance the earlier is nearer, and the lowest class
    /// wins a tied vote.
    pub fn predict(&self, rows: &Rows<'_>, budget: &Budget) -> Result<Vec<u32>> {
        self.classes_of(Queries::of(rows), &budget.stop)
    }

    /// The probability of each class, row after row. Prototypes give calibrated probabilities, and
    /// condensed rows each class's share of the vote.
    pub fn probabilities(&self, rows: &Rows<'_>, budget: &Budget) -> Result<Vec<f64>> {
        self.probabilities_of(Queries::of(rows), &budget.stop)
    }

    pub(crate) fn classes_of(&self, queries: Queries<'_>, stop: &Stop) -> Result<Vec<u32>> {
        let prepared = self.model.prepare(queries, stop)?;
        let Some(refusals) = &self.refusals else {
            return self.model.predict(prepared, stop);
        };
        let mut classes = self.model.predict(prepared.view(), stop)?;
        for (class, novelty) in classes.iter_mut().zip(refusals.novelties(prepared, stop)?) {
            if novelty > refusals.threshold {
                *class = Self::OUTLIER;
            }
        }
        Ok(classes)
    }

    pub(crate) fn probabilities_of(&self, queries: Queries<'_>, stop: &Stop) -> Result<Vec<f64>> {
        let prepared = self.model.prepare(queries, stop)?;
        (self.model).probabilities(prepared, self.calibration.as_ref(), stop)
    }

    /// How unlike the training rows each query is. Without refusals, it is the distance to the
    /// nearest point or remembered row.
    pub(crate) fn novelties(&self, queries: Queries<'_>, stop: &Stop) -> Result<Vec<f64>> {
        let (prepared, index) = (self.model.prepare(queries, stop)?, &self.model.index);
        if let Some(refusals) = &self.refusals {
            return refusals.novelties(prepared, stop);
        }
        let found = if self.memory.points == 0 || self.memory.labels.is_empty() {
            index.nearest(prepared, 1, stop)?
        } else {
            let known = stack(&[&index.rows, &self.memory.rows])?;
            Index::new(index.distance(), known, stop)?.nearest(prepared, 1, stop)?
        };
        Ok(found.into_iter().map(|(distance, _)| distance).collect())
    }

    /// The distances and positions of the `k` nearest points of each query, nearest first.
    pub(crate) fn nearest(
        &self,
        queries: Queries<'_>,
        k: usize,
        stop: &Stop,
    ) -> Result<Vec<Found>> {
        let prepared = self.model.prepare(queries, stop)?;
        self.model.index.nearest(prepared, k, stop)
    }

    /// Whether so many queries with so many values take so little time that threads would not pay.
    pub(crate) fn is_quick(&self, rows: usize, values: usize) -> bool {
        self.model.is_quick(rows, values)
            && (self.refusals.as_ref()).is_none_or(|own| own.centres.is_quick(rows, values))
    }
}
