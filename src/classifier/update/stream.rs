//! The ids and the weights of the rows in the table of an update.

use fastrand::Rng;

use crate::data::sampling::Sample;
use crate::space::Labelled;
use crate::util::positions::{mask, pick};
use crate::{InputError, Result};

/// The id of a point that is no row of the stream, such as a learned prototype.
pub const NO_ROW: i64 = -1;

/// What a model knows of the rows that it has seen.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Stream {
    /// The number of the model's points, which come first in `ids` and `weights`.
    pub points: usize,
    /// The position in the stream of each point and each remembered row, or [`NO_ROW`].
    pub ids: Vec<i64>,
    /// The weight of all the rows that each stands for.
    pub weights: Vec<f64>,
    /// The weight that each was given.
    pub own_weights: Vec<f64>,
    /// The number of rows so far.
    pub seen: i64,
    /// The number that the first fit had, if it did not come in batches. Most of them are gone.
    pub fitted: i64,
    /// The number that there were when points were last searched for.
    pub searched: i64,
    pub seed: u64,
    /// Rows before the latest so many are forgotten, but never those of the latest batch.
    pub window: Option<i64>,
    /// During an update: the id of the first row that is not forgotten.
    pub oldest: i64,
    /// During an update: for each row, whether it is forgotten or has a weight of zero.
    pub is_absent: Vec<bool>,
}

/// The rows of an update's table that outlast it, and the stream that describes them.
#[derive(Debug, Clone)]
pub struct Retained {
    /// The model's points, if they are rows.
    pub points: Vec<u32>,
    pub remembered: Vec<u32>,
    pub stream: Stream,
}

impl Stream {
    /// A stream that has had no rows.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            ..Self::default()
        }
    }

    /// After a fit to `rows` rows, of which nothing is known but the `ids` of its points. They
    /// share the weight of all rows.
    pub fn after_fit(ids: Vec<i64>, rows: usize, seed: u64) -> Self {
        Self {
            points: ids.len(),
            weights: vec![rows as f64 / ids.len() as f64; ids.len()],
            own_weights: vec![1.0; ids.len()],
            ids,
            seen: rows as i64,
            fitted: rows as i64,
            searched: rows as i64,
            ..Self::new(seed)
        }
    }

    /// The stream with the batch at the end of `table`, whose rows have `weights`, or else ones.
    pub fn with_batch(&self, table: &Labelled<'_>, weights: &[f64]) -> Result<Self> {
        let count = table.len().saturating_sub(self.ids.len());
        let is_usable = |weight: &f64| (0.0..f64::INFINITY).contains(weight);
        if ![0, count].contains(&weights.len())
            || !weights.iter().all(is_usable)
            || (!weights.is_empty() && weights.iter().all(|&w| w == 0.0))
        {
            return Err(InputError::UnusableWeights { rows: count }.into());
        }
        let mut next = self.clone();
        next.seen += count as i64;
        next.ids.extend(self.seen..next.seen);
        next.weights.extend(weights);
        next.weights.resize(table.len(), 1.0);
        next.own_weights.extend(&next.weights[self.ids.len()..]);
        let oldest = self
            .window
            .map_or(0, |window| (next.seen - window).clamp(0, self.seen));
        next.oldest = oldest;
        let is_absent = |(row, (&id, weight)): (usize, (&i64, &mut f64))| {
            let is_absent = match id {
                NO_ROW => row >= self.points && self.fitted <= oldest,
                id => id < oldest || (id >= self.seen && *weight == 0.0),
            };
            *weight *= f64::from(!is_absent);
            is_absent
        };
        let rows = next.ids.iter().zip(&mut next.weights).enumerate();
        next.is_absent = rows.map(is_absent).collect();
        Ok(next)
    }

    /// Other random numbers for each batch, and the same ones if the batch is repeated.
    pub fn rng(&self) -> Rng {
        Rng::with_seed(
            self.seed ^ Rng::with_seed(self.weights.iter().sum::<f64>().to_bits()).u64(..),
        )
    }

    /// The positions of the rows that are not absent, and whose ids pass `test`.
    pub fn rows_where(&self, test: impl Fn(i64) -> bool) -> Vec<u32> {
        let rows = (0_u32..)
            .zip(&self.ids)
            .filter(|&(row, &id)| !self.is_absent[row as usize] && test(id));
        rows.map(|(row, _)| row).collect()
    }

    /// Keeps the rows `points` as the model's points, and the other rows of `sample`, with its
    /// weights. So many `learned` points, which are no rows and stand for none, come before them.
    pub fn retain(&self, learned: usize, points: Vec<u32>, sample: &Sample) -> Retained {
        let mut weights = vec![0.0; self.ids.len()];
        (sample.rows.iter().zip(&sample.weights)).for_each(|(&row, &w)| weights[row as usize] += w);
        let is_point = mask(&points, self.ids.len());
        let mut remembered = sample.rows.clone();
        remembered.retain(|&row| !is_point[row as usize]);
        remembered.sort_by_key(|&row| (self.ids[row as usize], row));
        remembered.dedup();
        let rows = [&points[..], &remembered].concat();
        let stream = Self {
            points: learned + points.len(),
            ids: [vec![NO_ROW; learned], pick(&self.ids, &rows)].concat(),
            weights: [vec![0.0; learned], pick(&weights, &rows)].concat(),
            own_weights: [vec![1.0; learned], pick(&self.own_weights, &rows)].concat(),
            is_absent: Vec::new(),
            ..*self
        };
        Retained {
            points,
            remembered,
            stream,
        }
    }
}
