//! Finds a model's nearest points for new rows.

use std::sync::{Arc, OnceLock};

use super::metric::MetricFunction;
use super::rows::{select, select_square};
use crate::neighbors::{Engine, Found, Searcher, all_rows, nearest_in, open_both};
use crate::prototypes::ClassDistances;
use crate::space::{Callable, Distance, Shared};
use crate::storage::Rows;
use crate::util::positions::pick;
use crate::{InputError, Result, Stop};

/// Up to this many queries are measured against every point, on the calling thread. More pay for an
/// index of each class.
const SCANNED_QUERIES: usize = 256;

/// Points, prepared for searching. It holds no thread.
pub struct Index {
    /// Under [`Distance::Precomputed`], the distances between the points, or no rows at all.
    pub rows: Rows<'static>,
    access: Access,
}

/// How a query gets its distance to each point.
enum Access {
    Named {
        distance: Distance,
        searcher: Box<Searcher>,
        /// The rows as a space, from the first time that probabilities need it.
        space: OnceLock<Result<Shared<'static>>>,
    },
    /// It has `width` distances, of which those to the points are in the ascending `columns`.
    Columns {
        columns: Vec<u32>,
        width: usize,
    },
    Function,
}

/// Rows to classify.
pub struct Queries<'a> {
    pub rows: Rows<'a>,
    /// For a classifier that was fitted under one.
    pub function: Option<&'a dyn MetricFunction>,
}

impl<'a> Queries<'a> {
    pub fn of(rows: &'a Rows<'_>) -> Self {
        Self {
            rows: rows.view(),
            function: None,
        }
    }

    pub fn view(&self) -> Queries<'_> {
        Queries {
            rows: self.rows.view(),
            function: self.function,
        }
    }
}

impl Index {
    /// Of rows under a distance other than [`Distance::Precomputed`], or else under a function.
    pub fn new(distance: Option<Distance>, rows: Rows<'static>, stop: &Stop) -> Result<Self> {
        let Some(distance) = distance else {
            let access = Access::Function;
            return Ok(Self { rows, access });
        };
        let searcher = Searcher::new(distance, rows.clone(), None, stop)?;
        Ok(Self::named(distance, rows, searcher))
    }

    /// Of points whose distances are in the ascending `columns` of a query with `width` in all.
    pub fn of_columns(between: Rows<'static>, columns: Vec<u32>, width: usize) -> Self {
        Self {
            rows: between,
            access: Access::Columns { columns, width },
        }
    }

    /// Like [`new`](Self::new), for rows that have grown from these. Each row has the same one of
    /// `ids` in every call, so only those that differ may need to be indexed.
    pub fn grown(
        &self,
        distance: Option<Distance>,
        rows: Rows<'static>,
        ids: &[i64],
        stop: &Stop,
    ) -> Result<Self> {
        match &self.access {
            Access::Named {
                distance: own,
                searcher,
                ..
            } if Some(*own) == distance
                && self.columns() == rows.shape().1
                && ids.is_sorted_by(|a, b| 0 <= *a && a < b) =>
            {
                let ids: Vec<u64> = ids.iter().map(|&id| id as u64).collect();
                let searcher = searcher.grown(rows.clone(), &ids, stop)?;
                Ok(Self::named(*own, rows, searcher))
            }
            _ => Self::new(distance, rows, stop),
        }
    }

    fn named(distance: Distance, rows: Rows<'static>, searcher: Searcher) -> Self {
        let access = Access::Named {
            distance,
            searcher: Box::new(searcher),
            space: OnceLock::new(),
        };
        Self { rows, access }
    }

    /// Of the points at some ascending positions.
    pub fn select(&self, points: &[u32], stop: &Stop) -> Result<Self> {
        let Access::Columns { columns, width } = &self.access else {
            return Self::new(self.distance(), select(&self.rows, points)?, stop);
        };
        let between = match self.rows.shape().0 {
            0 => self.rows.clone(),
            _ => select_square(&self.rows, points)?,
        };
        Ok(Self::of_columns(between, pick(columns, points), *width))
    }

    /// None under a function.
    pub fn distance(&self) -> Option<Distance> {
        match &self.access {
            Access::Named { distance, .. } => Some(*distance),
            Access::Columns { .. } => Some(Distance::Precomputed),
            Access::Function => None,
        }
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.table_columns().map_or(self.rows.shape().0, <[_]>::len)
    }

    /// The number of columns of a query.
    pub fn columns(&self) -> usize {
        match &self.access {
            Access::Columns { width, .. } => *width,
            _ => self.rows.shape().1,
        }
    }

    /// Under [`Distance::Precomputed`], the column of each point.
    pub fn table_columns(&self) -> Option<&[u32]> {
        match &self.access {
            Access::Columns { columns, .. } => Some(columns),
            _ => None,
        }
    }

    /// Whether so many queries with so many values in all are answered on the calling thread.
    pub fn is_quick(&self, rows: usize, values: usize) -> bool {
        matches!(&self.access, Access::Named { searcher, .. } if searcher.is_quick(rows, values))
    }

    /// The distances and positions of the `k` nearest points of each query, nearest first.
    /// Of points at one distance, the earlier is nearer.
    pub fn nearest(&self, queries: Queries<'_>, k: usize, stop: &Stop) -> Result<Vec<Found>> {
        match &self.access {
            Access::Named { searcher, .. } if searcher.accepts(&queries.rows) => {
                searcher.nearest(queries.rows, k, stop)
            }
            Access::Named { distance, .. } => {
                // Sparse queries are never made dense, so the points take their form instead.
                let searcher =
                    Searcher::new(*distance, self.rows.clone(), Some(&queries.rows), stop)?;
                searcher.nearest(queries.rows, k, stop)
            }
            _ => self.nearest_measured(&self.open(queries)?[1], k, stop),
        }
    }

    /// Like [`nearest`](Self::nearest) with the points as queries, each left out of its own list.
    pub fn nearest_others(
        &self,
        function: Option<&dyn MetricFunction>,
        k: usize,
        stop: &Stop,
    ) -> Result<Vec<Found>> {
        let (own, count) = (Queries::of(&self.rows), self.len());
        let found = match (&self.access, function) {
            (Access::Columns { .. }, _) => Self::of_columns(
                self.rows.clone(),
                all_rows(count),
                count,
            )
            .nearest(own, k + 1, stop),
            (Access::Function, Some(function)) => {
                let measure = function.between(Some(&self.rows), &self.rows)?;
                let queries: Shared<'_> = Arc::new(Callable::queries(count, measure));
                self.nearest_measured(&queries, k + 1, stop)
            }
            _ => self.nearest(own, k + 1, stop),
        }?;
        // Behind many duplicates a point need not be in its own list, so the last is left out.
        let others = (0..).zip(found.chunks(k + 1)).flat_map(|(own, list)| {
            (list.iter().copied().filter(move |found| found.1 != own)).take(k)
        });
        Ok(others.collect())
    }

    /// For queries that know their own distances to the points.
    fn nearest_measured(&self, queries: &Shared<'_>, k: usize, stop: &Stop) -> Result<Vec<Found>> {
        let members = self.members();
        let engine = Engine::new(queries, &members, stop)?;
        let mut found = nearest_in(&engine, &**queries, k, true, stop)?;
        for (_, member) in &mut found {
            *member = members.partition_point(|earlier| earlier < member) as u32;
        }
        Ok(found)
    }

    /// The distance from each query to the nearest point of each class. `labels` has the class of
    /// each point.
    pub fn class_distances(
        &self,
        queries: Queries<'_>,
        labels: &[u32],
        classes: usize,
        stop: &Stop,
    ) -> Result<ClassDistances> {
        let ([points, queries], members) = (self.open(queries)?, self.members());
        let rows = all_rows(queries.len());
        if rows.len() > SCANNED_QUERIES {
            let (labels, queries) = ((labels, classes), (&*queries, &rows[..]));
            return ClassDistances::new(&points, &members, labels, queries, stop);
        }
        let mut found = ClassDistances {
            distances: crate::memory::filled(f64::INFINITY, rows.len() * classes)?,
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

    /// The space of the points, and the queries as a space of the same kind.
    fn open<'a>(&'a self, queries: Queries<'a>) -> Result<[Shared<'a>; 2]> {
        let Queries { rows, function } = queries;
        let measured: Shared<'a> = match &self.access {
            Access::Named {
                distance,
                searcher,
                space,
            } if searcher.accepts(&rows) => {
                let form = distance.form(&self.rows);
                let points = space.get_or_init(|| distance.open_as(self.rows.clone(), form));
                return Ok([points.clone()?, distance.open_as(rows, form)?]);
            }
            Access::Named { distance, .. } => return open_both(*distance, self.rows.clone(), rows),
            Access::Columns { .. } => Distance::Precomputed.open_queries(rows)?,
            Access::Function => {
                let function = function.ok_or(InputError::NoNamedDistance)?;
                let measure = function.between(None, &self.rows)?;
                Arc::new(Callable::queries(rows.shape().0, measure))
            }
        };
        Ok([measured.clone(), measured])
    }

    /// The rows of the points in their space.
    fn members(&self) -> Vec<u32> {
        (self.table_columns()).map_or_else(|| all_rows(self.len()), <[_]>::to_vec)
    }
}
