//! What a classifier remembers of its rows, for updates.

use super::index::Queries;
use super::model::Model;
use super::rows::{round_to_bytes, select};
use super::update::stream::{NO_ROW, Retained, Stream};
use crate::prototypes::Levels;
use crate::storage::Rows;
use crate::util::positions::pick;
use crate::{Result, Stop};

/// A bounded, weighted sample of the rows seen.
///
/// A row of weight zero gets no id, so it moves no window and no seed. It does have a position,
/// since the caller counts it.
#[derive(Debug, Clone)]
pub struct Memory {
    /// After a first fit with a learned metric, they are images under it.
    pub rows: Rows<'static>,
    /// Those that the rows of a first fit were rounded to, if they were.
    pub levels: Option<Levels>,
    pub labels: Vec<u32>,
    /// The four lists below describe so many of the model's points, and then `rows`. It is all of
    /// the points, or none if they lie in another space than `rows`.
    pub points: usize,
    /// The place of each among the rows that count, or [`NO_ROW`].
    pub ids: Vec<i64>,
    /// Its place among all rows that the caller gave, or [`NO_ROW`].
    pub positions: Vec<i64>,
    /// The weight of all the rows that it stands for.
    pub weights: Vec<f64>,
    /// The weight that it was given.
    pub own_weights: Vec<f64>,
    /// The number of rows that the caller gave, and of those that count.
    pub given: i64,
    pub seen: i64,
    /// What `seen` was after the first fit, unless all rows came in batches.
    pub fitted: i64,
    /// What `seen` was at the last search for points.
    pub searched: i64,
    /// The window has passed the rows with lower ids.
    pub forgotten: i64,
    pub seed: u64,
}

impl Memory {
    /// For rows with the columns of `like`.
    pub fn empty(like: &Rows<'_>, seed: u64) -> Result<Self> {
        Ok(Self {
            rows: select(like, &[])?,
            labels: Vec::new(),
            points: 0,
            ids: Vec::new(),
            positions: Vec::new(),
            weights: Vec::new(),
            own_weights: Vec::new(),
            levels: None,
            given: 0,
            seen: 0,
            fitted: 0,
            searched: 0,
            forgotten: 0,
            seed,
        })
    }

    /// What a search has retained of a table with these `rows` and `labels`, as if all rows counted.
    pub fn of(retained: &Retained, rows: &Rows<'_>, labels: &[u32]) -> Result<Self> {
        let stream = &retained.stream;
        Ok(Self {
            rows: select(rows, &retained.remembered)?,
            labels: pick(labels, &retained.remembered),
            points: stream.points,
            ids: stream.ids.clone(),
            positions: stream.ids.clone(),
            weights: stream.weights.clone(),
            own_weights: stream.own_weights.clone(),
            levels: None,
            given: stream.seen,
            seen: stream.seen,
            fitted: stream.fitted,
            searched: stream.searched,
            forgotten: stream.oldest,
            seed: stream.seed,
        })
    }

    /// Rounds the rows to a byte a value, unless that takes one in twenty to another point of the
    /// `model`, as where an outlier has stretched the levels. Says whether it did.
    pub fn round(&mut self, model: &Model, stop: &Stop) -> Result<bool> {
        let Some((levels, rounded)) = round_to_bytes(&self.rows) else {
            return Ok(false);
        };
        let [before, after] =
            [&self.rows, &rounded].map(|rows| model.index.nearest(Queries::of(rows), 1, stop));
        let moved = before?
            .into_iter()
            .zip(after?)
            .filter(|(before, after)| before.1 != after.1);
        let is_fine = 20 * moved.count() < self.labels.len();
        if is_fine {
            (self.rows, self.levels) = (rounded, Some(levels));
        }
        Ok(is_fine)
    }

    /// As an update reads it.
    pub fn stream(&self, window: Option<usize>) -> Stream {
        Stream {
            points: self.points,
            ids: self.ids.clone(),
            weights: self.weights.clone(),
            own_weights: self.own_weights.clone(),
            seen: self.seen,
            fitted: self.fitted,
            searched: self.searched,
            window: window.map(|rows| i64::try_from(rows).unwrap_or(i64::MAX)),
            ..Stream::new(self.seed)
        }
    }

    /// With the points and the rows at some positions, in that order.
    pub fn select(&self, points: &[u32], rows: &[u32]) -> Result<Self> {
        let points = if self.points == 0 { &[] } else { points };
        let after_points = rows.iter().map(|&row| self.points as u32 + row);
        let both: Vec<u32> = points.iter().copied().chain(after_points).collect();
        Ok(Self {
            rows: select(&self.rows, rows)?,
            labels: pick(&self.labels, rows),
            points: points.len(),
            ids: pick(&self.ids, &both),
            positions: pick(&self.positions, &both),
            weights: pick(&self.weights, &both),
            own_weights: pick(&self.own_weights, &both),
            levels: self.levels.clone(),
            ..*self
        })
    }

    /// The position behind an id: of a row here, or of one of the next rows that count, which have
    /// the offsets `counted` in their batch.
    pub fn position_finder(&self, counted: &[u32]) -> impl Fn(i64) -> i64 {
        let mut known = Vec::new();
        if self.ids != self.positions {
            known.extend(self.ids.iter().copied().zip(self.positions.iter().copied()));
            known.sort_unstable();
        }
        move |id| match id {
            NO_ROW => NO_ROW,
            _ if id >= self.seen => self.given + i64::from(counted[(id - self.seen) as usize]),
            _ => (known.binary_search_by_key(&id, |row| row.0)).map_or(id, |at| known[at].1),
        }
    }
}
