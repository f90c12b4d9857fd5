//! The points that are being trained, and their metric.

use std::ops::Range;
use std::sync::Arc;

use super::projection::project;
use super::rows::WorkingRows;
use super::training_set::TrainingSet;

/// Labelled points, sorted by label. They lie in the image of `matrix`, if there is one.
#[derive(Debug, Clone)]
pub struct Codebook {
    pub points: WorkingRows,
    pub labels: Vec<u32>,
    /// One for each point.
    pub anchors: Vec<Option<Arc<Anchor>>>,
    pub matrix: Option<WorkingRows>,
    /// The columns of a point, without padding.
    pub columns: usize,
    /// For the margin: each training row's mean squared distance to its nearest friend and enemy,
    /// when it was first measured. If steps grew with the distances beyond that, their noise would
    /// drive the points ever farther out.
    pub row_scales: Vec<f32>,
    /// For the likelihood: what squared distances are multiplied by.
    pub inverse_temperature: Option<f32>,
}

/// A Gaussian prior on a point. It takes the place of the rows that the point was trained on, and
/// that are gone.
#[derive(Debug, Clone)]
pub struct Anchor {
    /// Where those rows put the point, laid out like its values.
    pub place: Vec<f32>,
    /// Their weight.
    pub mass: f32,
    pub is_frozen: bool,
}

impl Codebook {
    /// No points yet, for the rows of `set` or for their images under a matrix of some rank.
    pub fn empty(set: &TrainingSet, map: Option<(WorkingRows, usize)>) -> Self {
        let image = |(matrix, _): &(WorkingRows, usize)| matrix.emptied();
        Self {
            points: map.as_ref().map_or_else(|| set.rows.emptied(), image),
            labels: Vec::new(),
            anchors: Vec::new(),
            columns: map.as_ref().map_or(set.columns, |map| map.1),
            matrix: map.map(|map| map.0),
            row_scales: Vec::new(),
            inverse_temperature: None,
        }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// The points of one label.
    pub fn of_class(&self, label: u32) -> Range<usize> {
        let count_below = |limit: u32| self.labels.partition_point(|&other| other < limit);
        count_below(label)..count_below(label + 1)
    }

    pub fn has_anchors(&self) -> bool {
        self.anchors.iter().any(Option::is_some)
    }

    pub fn add(&mut self, points: &WorkingRows, labels: &[u32]) {
        self.add_anchored(points, labels, vec![None; labels.len()]);
    }

    pub fn add_anchored(
        &mut self,
        points: &WorkingRows,
        labels: &[u32],
        anchors: Vec<Option<Arc<Anchor>>>,
    ) {
        points.rows().for_each(|point| self.points.push(point));
        self.labels.extend(labels);
        self.anchors.extend(anchors);
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by_key(|&at| self.labels[at]);
        self.keep(&order);
    }

    /// Adds some rows of `set` as points.
    pub fn add_rows(&mut self, set: &TrainingSet, rows: &[u32]) {
        let image = self.image(set.gather(rows));
        self.add(&image.rows, &image.labels);
    }

    /// Keeps the points at these positions, which may repeat.
    pub fn keep(&mut self, points: &[usize]) {
        self.points = self.points.gather(points.iter().copied());
        self.labels = points.iter().map(|&at| self.labels[at]).collect();
        self.anchors = points.iter().map(|&at| self.anchors[at].clone()).collect();
    }

    /// Repeats points up to `size`, which leaves the predictions as they are.
    pub fn pad(&mut self, size: usize) {
        let mut points: Vec<usize> = (0..self.len()).cycle().take(size.max(self.len())).collect();
        points.sort_unstable();
        self.keep(&points);
    }

    /// The rows in the space of the points.
    pub fn image(&self, mut rows: TrainingSet) -> TrainingSet {
        if let Some(matrix) = &self.matrix {
            rows.rows = project(&rows.rows, matrix);
        }
        rows
    }
}
