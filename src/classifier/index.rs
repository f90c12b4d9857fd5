//! Finds a model's nearest points for new rows.

use std::sync::OnceLock;

use crate::neighbors::{Engine, Found, Searcher, all_rows, nearest_in, open_both};
use crate::prototypes::ClassDistances;
use crate::space::{Distance, Shared};
use crate::storage::Rows;
use crate::{Result, Stop};

/// Up to this many queries are measured against every point, on the calling thread. More pay for an
/// index of each class.
const SCANNED_QUERIES: usize = 256;

/// The points of a model, prepared for searching. It holds no thread.
pub enum Index {
    /// Rows under a named distance.
    Rows(Box<IndexedRows>),
    /// Each query has a distance to each of these targets, which ascend: the columns of a table of
    /// distances, or the arguments of the caller's own function.
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    Targets(Vec<u32>),
}

/// Rows to classify.
pub enum Queries<'a> {
    Rows(Rows<'a>),
    /// They measure their own distances to the targets of an [`Index::Targets`].
    #[cfg_attr(not(feature = "python"), expect(dead_code, reason = "for callables"))]
    Measured(Shared<'a>),
}

pub struct IndexedRows {
    pub distance: Distance,
    pub rows: Rows<'static>,
    searcher: Searcher,
    /// The rows as a space, from the first time that probabilities need it.
    space: OnceLock<Result<Shared<'static>>>,
}

impl Index {
    /// An index of `rows`. If they have grown from those of an `earlier` index, and each has the
    /// same one of the ascending `ids` in both, only the rows that differ may need to be indexed.
    pub fn of_rows(
        distance: Distance,
        rows: Rows<'static>,
        (earlier, ids): (Option<&Self>, Option<&[u64]>),
        stop: &Stop,
    ) -> Result<Self> {
        let build = || Searcher::new(distance, rows.clone(), None, stop);
        let searcher = match (earlier, ids) {
            (_, None) => build()?,
            (Some(Self::Rows(earlier)), Some(ids)) if earlier.distance == distance => {
                earlier.searcher.grown(rows.clone(), ids, stop)?
            }
            (_, Some(ids)) => build()?.grown(rows.clone(), ids, stop)?,
        };
        Ok(Self::Rows(Box::new(IndexedRows {
            distance,
            rows,
            searcher,
            space: OnceLock::new(),
        })))
    }

    /// The distance that queries are read for. Targets are read as a table is.
    #[cfg(feature = "python")]
    pub fn distance(&self) -> Distance {
        match self {
            Self::Rows(own) => own.distance,
            Self::Targets(_) => Distance::Precomputed,
        }
    }

    /// Whether so many queries with so many values in all are answered on the calling thread.
    #[cfg(feature = "python")]
    pub fn is_quick(&self, rows: usize, values: usize) -> bool {
        matches!(self, Self::Rows(own) if own.searcher.is_quick(rows, values))
    }

    /// The distances and positions of the `k` nearest points of each query, nearest first.
    /// Of points at one distance, the earlier is nearer.
    pub fn nearest(&self, queries: Queries<'_>, k: usize, stop: &Stop) -> Result<Vec<Found>> {
        match (self, queries) {
            (Self::Rows(own), Queries::Rows(queries)) if own.searcher.accepts(&queries) => {
                own.searcher.nearest(queries, k, stop)
            }
            (Self::Rows(own), Queries::Rows(queries)) => {
                // Sparse queries are never made dense, so the points take their form instead.
                Searcher::new(own.distance, own.rows.clone(), Some(&queries), stop)?
                    .nearest(queries, k, stop)
            }
            (_, queries) => {
                let (_, targets, queries) = self.open(queries)?;
                let engine = Engine::new(&queries, &targets, stop)?;
                let mut found = nearest_in(&engine, &*queries, k, true, stop)?;
                for (_, target) in &mut found {
                    *target = targets.partition_point(|earlier| earlier < target) as u32;
                }
                Ok(found)
            }
        }
    }

    /// The distance from each query to the nearest point of each class. `labels` has the class of
    /// each point.
    pub(super) fn class_distances(
        &self,
        queries: Queries<'_>,
        (labels, classes): (&[u32], usize),
        stop: &Stop,
    ) -> Result<ClassDistances> {
        let (points, members, queries) = self.open(queries)?;
        let rows = all_rows(queries.len());
        if rows.len() > SCANNED_QUERIES {
            let (labels, queries) = ((labels, classes), (&*queries, &rows[..]));
            return ClassDistances::new(&points, &members, labels, queries, stop);
        }
        let mut found = ClassDistances {
            distances: vec![f64::INFINITY; rows.len() * classes],
            winners: Vec::new(),
            classes,
            power: points.power(),
        };
        let mut to_points = vec![0.0; members.len()];
        for (&row, to_classes) in rows.iter().zip(found.distances.chunks_mut(classes)) {
            points.distances(&queries.probe(row), &members, &mut to_points, stop)?;
            let mut nearest = 0;
            for (point, (&distance, &label)) in to_points.iter().zip(labels).enumerate() {
                to_classes[label as usize] = distance.min(to_classes[label as usize]);
                if distance < to_points[nearest] {
                    nearest = point;
                }
            }
            found.winners.push(labels[nearest]);
        }
        Ok(found)
    }

    /// The space of the points, their rows in it, and the queries as a space of the same kind.
    fn open<'a>(&'a self, queries: Queries<'a>) -> Result<(Shared<'a>, Vec<u32>, Shared<'a>)> {
        let queries = match (self, queries) {
            (Self::Rows(own), Queries::Rows(queries)) if own.searcher.accepts(&queries) => {
                let form = own.distance.form(&own.rows);
                let open = || own.distance.open_as(own.rows.clone(), form);
                let points = own.space.get_or_init(open).clone()?;
                return Ok((points, self.members(), own.distance.open_as(queries, form)?));
            }
            (Self::Rows(own), Queries::Rows(queries)) => {
                let [points, queries] = open_both(own.distance, own.rows.clone(), queries)?;
                return Ok((points, self.members(), queries));
            }
            (_, Queries::Rows(table)) => Distance::Precomputed.open_queries(table)?,
            (_, Queries::Measured(queries)) => queries,
        };
        Ok((queries.clone(), self.members(), queries))
    }

    fn members(&self) -> Vec<u32> {
        match self {
            Self::Rows(own) => all_rows(own.rows.shape().0),
            Self::Targets(targets) => targets.clone(),
        }
    }
}
