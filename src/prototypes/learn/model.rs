//! The rows to learn from, and the prototypes that are being learned.

use std::ops::Range;

use super::working_rows::{Averager, WorkingRows};

/// A sparse prototype may have this many times the entries of an average row.
const ENTRIES_PER_ROW_ENTRY: usize = 32;

/// Training rows, in an order of which every stretch is a stratified sample.
#[derive(Debug, Clone)]
pub struct TrainingSet {
    pub rows: WorkingRows,
    pub labels: Vec<u32>,
    /// Their mean is about one.
    pub weights: Vec<f32>,
    /// Every class has a row.
    pub classes: usize,
    /// Whether rows have length one, and prototypes must too.
    pub on_sphere: bool,
}

impl TrainingSet {
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn gather(&self, rows: &[u32]) -> Self {
        let rows = || rows.iter().map(|&row| row as usize);
        Self {
            rows: self.rows.gather(rows()),
            labels: rows().map(|row| self.labels[row]).collect(),
            weights: rows().map(|row| self.weights[row]).collect(),
            ..*self
        }
    }

    /// The same rows in the image of a map.
    pub fn with_rows(&self, rows: WorkingRows) -> Self {
        Self {
            rows,
            labels: self.labels.clone(),
            weights: self.weights.clone(),
            classes: self.classes,
            on_sphere: false,
        }
    }

    /// Some of the rows, as prototypes.
    pub fn model_of(&self, rows: &[u32]) -> Model {
        let chosen = self.gather(rows);
        Model::new(&chosen.rows, &chosen.labels)
    }

    /// A row's weight in a mean: one, unless it lies so far out that it would drag the mean away.
    pub fn trust(&self, row: usize) -> f32 {
        (self.outlying() / self.rows.row(row).squared_norm()).min(1.0)
    }

    /// The squared length beyond which a row is an outlier. Working values are about one.
    pub fn outlying(&self) -> f32 {
        100.0 * self.rows.values().len().div_ceil(self.len()).max(1) as f32
    }

    pub fn averager(&self) -> Averager {
        let per_row = self.rows.values().len().div_ceil(self.len());
        Averager::new(self.rows.width(), ENTRIES_PER_ROW_ENTRY * per_row)
    }
}

/// Labelled prototypes, sorted by label.
#[derive(Debug, Clone)]
pub struct Model {
    pub points: WorkingRows,
    pub labels: Vec<u32>,
}

impl Model {
    pub fn new(points: &WorkingRows, labels: &[u32]) -> Self {
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|&at| labels[at]);
        Self {
            labels: order.iter().map(|&at| labels[at]).collect(),
            points: points.gather(order),
        }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// The prototypes of one label.
    pub fn of_class(&self, label: u32) -> Range<usize> {
        let count_below = |limit: u32| self.labels.partition_point(|&other| other < limit);
        count_below(label)..count_below(label + 1)
    }

    /// Adds the prototypes that `place` appends to a table, with the labels that it returns.
    pub fn extend(
        &mut self,
        sample: &TrainingSet,
        place: impl FnOnce(&Self, &mut WorkingRows) -> Vec<u32>,
    ) {
        let mut added = self.points.emptied();
        let labels = place(self, &mut added);
        if sample.on_sphere {
            added.normalise();
        }
        added.rows().for_each(|row| self.points.push(row));
        self.labels.extend(labels);
        *self = Self::new(&self.points, &self.labels);
    }

    pub fn retain(&mut self, stays: impl Fn(usize) -> bool) {
        let kept = (0..self.len()).filter(|&at| stays(at));
        self.points = self.points.gather(kept.clone());
        self.labels = kept.map(|at| self.labels[at]).collect();
    }
}
