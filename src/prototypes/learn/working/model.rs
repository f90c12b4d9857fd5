//! The prototypes that are being learned, and their metric.

use std::ops::Range;

use super::grid::Grids;
use super::projection::project;
use super::rows::WorkingRows;
use super::training_set::TrainingSet;

/// The anchor of a prototype that has none.
pub const NO_ANCHOR: u32 = u32::MAX;

/// Labelled prototypes, sorted by label.
#[derive(Debug, Clone)]
pub struct Model {
    pub points: WorkingRows,
    pub labels: Vec<u32>,
    /// For each prototype, a training row near it. It follows that row when the metric changes.
    pub anchors: Vec<u32>,
}

impl Model {
    pub fn new(points: WorkingRows, labels: Vec<u32>, anchors: Vec<u32>) -> Self {
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|&at| labels[at]);
        Self {
            points,
            labels,
            anchors,
        }
        .gather(&order)
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// The prototypes of one label.
    pub fn of_class(&self, label: u32) -> Range<usize> {
        let count_below = |limit: u32| self.labels.partition_point(|&other| other < limit);
        count_below(label)..count_below(label + 1)
    }

    /// Adds the prototypes of `other`.
    pub fn extend(&mut self, other: Self) {
        let mut all = self.clone();
        other.points.rows().for_each(|row| all.points.push(row));
        all.labels.extend(other.labels);
        all.anchors.extend(other.anchors);
        *self = Self::new(all.points, all.labels, all.anchors);
    }

    /// Some of the prototypes, in this order.
    pub fn gather(&self, points: &[usize]) -> Self {
        Self {
            points: self.points.gather(points.iter().copied()),
            labels: points.iter().map(|&at| self.labels[at]).collect(),
            anchors: points.iter().map(|&at| self.anchors[at]).collect(),
        }
    }

    /// Pads the model with duplicates up to `size`, which leaves its predictions as they are.
    pub fn pad(&mut self, size: usize) {
        let mut points: Vec<usize> = (0..self.len()).cycle().take(size.max(self.len())).collect();
        points.sort_unstable();
        *self = self.gather(&points);
    }
}

/// Prototypes, in the image of the matrix if there is one, and the state that training resumes from.
#[derive(Debug, Clone)]
pub struct Learned {
    pub model: Model,
    pub matrix: Option<WorkingRows>,
    /// For the margin loss: each training row's mean squared distance to its nearest friend and
    /// enemy, when it was first measured. If steps grew with the distances beyond that, their noise
    /// would drive the prototypes ever farther out.
    pub row_scales: Vec<f32>,
    /// For the likelihood loss: what squared distances are multiplied by.
    pub inverse_temperature: Option<f32>,
    /// The levels that the model is rounded to, once they are chosen.
    pub grids: Option<Grids>,
}

impl Learned {
    pub fn new(model: Model, matrix: Option<WorkingRows>) -> Self {
        Self {
            model,
            matrix,
            row_scales: Vec::new(),
            inverse_temperature: None,
            grids: None,
        }
    }

    /// The rows in the space of the prototypes.
    pub fn image(&self, mut rows: TrainingSet) -> TrainingSet {
        if let Some(matrix) = &self.matrix {
            (rows.rows, rows.on_sphere) = (project(&rows.rows, matrix), false);
        }
        rows
    }

    /// Some rows of `set` as prototypes, under the same metric.
    pub fn model_of(&self, set: &TrainingSet, rows: &[u32]) -> Model {
        let image = self.image(set.gather(rows));
        Model::new(image.rows, image.labels, rows.to_vec())
    }
}
