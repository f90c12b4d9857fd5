//! All that prediction needs: labelled points, their index, the vote and a learned metric.

use super::index::{Index, Queries};
use super::vote::Vote;
use crate::neighbors::Found;
use crate::prototypes::{Calibration, LinearMap};
use crate::storage::{Matrix, Rows};
use crate::{Error, Result, Stop, memory};

/// It never changes, so any thread and any forked child may use it.
pub struct Model {
    pub index: Index,
    /// The class of each point, below `classes`. A class may have no point.
    pub labels: Vec<u32>,
    pub classes: usize,
    pub vote: Vote,
    /// Takes queries to the space of the points.
    pub map: Option<LinearMap>,
}

impl Model {
    /// Fails unless each of `points` has a label below `classes`. While there are fewer points
    /// than voters, as at the start of a stream, all of them vote.
    pub fn new(
        index: Index,
        (labels, classes): (Vec<u32>, usize),
        vote: Vote,
        map: Option<LinearMap>,
    ) -> Result<Self> {
        let points = match &index {
            Index::Rows(own) => own.rows.shape().0,
            Index::Targets(targets) => targets.len(),
        };
        let is_class = |&label: &u32| (label as usize) < classes;
        if points == 0 || points != labels.len() || !labels.iter().all(is_class) {
            return Err(Error::Invalid(format!(
                "a model needs points, each with a label below {classes}"
            )));
        }
        let neighbors = vote.neighbors.clamp(1, points);
        Ok(Self {
            index,
            labels,
            classes,
            vote: Vote { neighbors, ..vote },
            map,
        })
    }

    /// The class that wins the vote of each query's nearest points.
    pub fn predict(&self, queries: Queries<'_>, stop: &Stop) -> Result<Vec<u32>> {
        let found = self.nearest(queries, self.vote.neighbors, stop)?;
        let mut ballots = Vec::new();
        let winner = |nearest| self.vote.winner(nearest, &self.labels, &mut ballots);
        Ok(found.chunks(self.vote.neighbors).map(winner).collect())
    }

    /// The probability of each class, query after query: from the distance to each class if there
    /// is a `calibration`, and otherwise its share of the vote.
    pub fn probabilities(
        &self,
        queries: Queries<'_>,
        calibration: Option<&Calibration>,
        stop: &Stop,
    ) -> Result<Vec<f64>> {
        if let Some(calibration) = calibration {
            let (queries, labels) = (self.mapped(queries, stop)?, (&*self.labels, self.classes));
            let distances = self.index.class_distances(queries, labels, stop)?;
            return Ok(distances.into_probabilities(calibration));
        }
        let found = self.nearest(queries, self.vote.neighbors, stop)?;
        let found = found.chunks(self.vote.neighbors);
        let mut shares = memory::filled(0.0, found.len().saturating_mul(self.classes))?;
        for (nearest, shares) in found.zip(shares.chunks_mut(self.classes)) {
            self.vote.shares(nearest, &self.labels, shares);
        }
        Ok(shares)
    }

    /// The distances and positions of the `k` nearest points of each query, nearest first.
    pub fn nearest(&self, queries: Queries<'_>, k: usize, stop: &Stop) -> Result<Vec<Found>> {
        self.index.nearest(self.mapped(queries, stop)?, k, stop)
    }

    /// Like [`nearest`](Self::nearest), where query `i` is point `i`, which is left out of its list.
    #[cfg(feature = "python")]
    pub fn nearest_others(&self, points: Queries<'_>, k: usize, stop: &Stop) -> Result<Vec<Found>> {
        let found = self.index.nearest(points, k + 1, stop)?;
        let lists = (0..).zip(found.chunks(k + 1));
        // Behind many duplicates a point need not be in its own list, so the last is left out.
        let others = lists.flat_map(|(own, list)| {
            (list.iter().copied().filter(move |found| found.1 != own)).take(k)
        });
        Ok(others.collect())
    }

    /// Whether so many queries with so many values take so little time that threads would not pay.
    #[cfg(feature = "python")]
    pub fn is_quick(&self, rows: usize, values: usize) -> bool {
        const MAX_MAPPED_PRODUCTS: usize = 1 << 21;
        let rank = self.map.as_ref().map_or(0, LinearMap::rank);
        self.index.is_quick(rows, values) && values * rank <= MAX_MAPPED_PRODUCTS
    }

    /// Rows in the space of the points.
    pub fn images<'a>(&self, rows: Rows<'a>, stop: &Stop) -> Result<Rows<'a>> {
        Ok(match &self.map {
            Some(map) => {
                rows.check_complete()?;
                Rows::Dense(Matrix::trusted(map.apply(&rows, stop)?, map.rank()))
            }
            None => rows,
        })
    }

    fn mapped<'a>(&self, queries: Queries<'a>, stop: &Stop) -> Result<Queries<'a>> {
        match queries {
            Queries::Rows(rows) => self.images(rows, stop).map(Queries::Rows),
            measured => Ok(measured),
        }
    }
}
