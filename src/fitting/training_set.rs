//! The rows to learn from, and the order in which mini-batches visit them.

use std::ops::Range;

use fastrand::Rng;

use super::rows::{Averager, Row, WorkingRows};
use crate::data::sampling::{Sampler, class_sizes, stratified_order};

/// A batch of the margin loss has at least this many rows.
pub const MIN_BATCH: usize = 1024;

/// A sparse prototype may have this many times the entries of an average row.
const ENTRIES_PER_ROW_ENTRY: usize = 32;

/// Rows are repeated until each class has this share of an epoch, but only as far as all such
/// floors together take `FLOORS_SHARE`.
const CLASS_FLOOR: f64 = 0.04;
const FLOORS_SHARE: f64 = 0.25;

/// Labelled, weighted rows in the working precision.
#[derive(Debug, Clone)]
pub struct TrainingSet {
    pub rows: WorkingRows,
    pub labels: Vec<u32>,
    /// Their mean over all training rows is one.
    pub weights: Vec<f32>,
    pub classes: usize,
    /// Without padding.
    pub columns: usize,
    /// Whether rows have length one, and prototypes must too.
    pub on_sphere: bool,
    /// The number of entries that an average training row stores.
    pub entries_per_row: f32,
}

/// Rows of a training set in a random order, of which every stretch is a stratified sample. A row
/// that occurs several times shares its weight among them, so the loss is that of the whole set.
#[derive(Debug, Clone)]
pub struct Epoch {
    pub rows: Vec<u32>,
    pub weights: Vec<f32>,
}

impl Epoch {
    pub fn len(&self) -> usize {
        self.rows.len()
    }
}

impl TrainingSet {
    pub fn new(
        rows: WorkingRows,
        columns: usize,
        (labels, classes): (&[u32], usize),
        weights: &[f32],
        on_sphere: bool,
    ) -> Self {
        Self {
            entries_per_row: rows.values().len() as f32 / rows.len() as f32,
            rows,
            labels: labels.to_vec(),
            weights: weights.to_vec(),
            classes,
            columns,
            on_sphere,
        }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// The weight of each class among `rows`.
    pub fn class_weights(&self, rows: &[u32]) -> Vec<f64> {
        let mut totals = vec![0.0; self.classes];
        for &row in rows {
            totals[self.labels[row as usize] as usize] += f64::from(self.weights[row as usize]);
        }
        totals
    }

    /// Some of the rows, with their own weights.
    pub fn gather(&self, rows: &[u32]) -> Self {
        self.gather_weighted(
            rows,
            rows.iter().map(|&row| self.weights[row as usize]).collect(),
        )
    }

    /// A stretch of an epoch.
    pub fn batch(&self, epoch: &Epoch, range: Range<usize>) -> Self {
        self.gather_weighted(&epoch.rows[range.clone()], epoch.weights[range].to_vec())
    }

    fn gather_weighted(&self, rows: &[u32], weights: Vec<f32>) -> Self {
        let rows = rows.iter().map(|&row| row as usize);
        Self {
            rows: self.rows.gather(rows.clone()),
            labels: rows.map(|row| self.labels[row]).collect(),
            weights,
            ..*self
        }
    }

    /// An epoch of at most `size` distinct rows among `rows`. Rows that are heavy, of a rare class
    /// or of high `importance` are repeated, so that few batches lack them. `importance` has an entry
    /// for each of `rows`, or none. The epoch is empty only if `rows` is.
    pub fn epoch(&self, rows: &[u32], importance: &[f64], size: usize, rng: &mut Rng) -> Epoch {
        let labels: Vec<u32> = rows.iter().map(|&row| self.labels[row as usize]).collect();
        let weights: Vec<f64> = rows
            .iter()
            .map(|&row| self.weights[row as usize].into())
            .collect();
        let sampler = Sampler {
            weights: if weights.iter().any(|&weight| weight > 0.0) {
                &weights
            } else {
                &[]
            },
            importance,
            ..Sampler::new(&labels, self.classes)
        };
        let sample = sampler.draw(size, rng);
        let drawn = || {
            sample
                .rows
                .iter()
                .map(|&at| at as usize)
                .zip(&sample.weights)
        };
        let mass = |(at, weight): (usize, &f64)| weight * importance.get(at).unwrap_or(&1.0);
        let count = sample.rows.len() as f64;
        let mean_mass = drawn().map(mass).sum::<f64>() / count;
        let sizes = class_sizes(drawn().map(|(at, _)| labels[at]), self.classes);
        let floor = count * CLASS_FLOOR.min(FLOORS_SHARE / self.classes as f64);
        let batches = (sample.rows.len() / MIN_BATCH).max(1);

        let (mut entries, mut entry_labels) = (Vec::new(), Vec::new());
        for (at, weight) in drawn() {
            let wanted =
                (mass((at, weight)) / mean_mass).max(floor / sizes[labels[at] as usize] as f64);
            let copies = (wanted as usize).clamp(1, batches);
            entries.extend(std::iter::repeat_n(
                (rows[at], *weight as f32 / copies as f32),
                copies,
            ));
            entry_labels.resize(entries.len(), labels[at]);
        }
        let order = stratified_order(&entry_labels, self.classes, rng);
        let (rows, weights) = order.iter().map(|&at| entries[at as usize]).unzip();
        Epoch { rows, weights }
    }

    /// A factor on a row's weight in a mean: one, unless it lies so far out that it would drag the
    /// mean away.
    pub fn trust(&self, row: usize) -> f32 {
        (self.outlier_threshold() / self.rows.row(row).squared_norm()).min(1.0)
    }

    /// The squared length beyond which a row is an outlier. Working values are about one.
    pub fn outlier_threshold(&self) -> f32 {
        100.0 * self.entries_per_row.max(1.0)
    }

    /// The weighted mean of each list of rows, as a point. The weights of a list must have a positive
    /// sum, and its first row must not be an outlier in it.
    pub fn means<'r>(&self, lists: impl Iterator<Item = Vec<(Row<'r>, f32)>>) -> WorkingRows {
        let mut averager = Averager::new(self.rows.width(), most_entries(self.entries_per_row));
        let mut means = self.rows.emptied();
        lists.for_each(|parts| averager.push_mean(&mut means, &parts));
        if self.on_sphere {
            means.normalise();
        }
        means
    }
}

/// The most entries of a sparse prototype, where a row has so many on average.
pub fn most_entries(entries_per_row: f32) -> usize {
    ((ENTRIES_PER_ROW_ENTRY as f32 * entries_per_row) as usize).max(1)
}
