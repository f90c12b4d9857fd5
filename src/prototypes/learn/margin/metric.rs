//! The steps of a linear map that is learned with the prototypes, which lie in its image (as in
//! Schneider, Biehl and Hammer's GMLVQ, and Gupta and others' ProtoNN).
//!
//! A small change of the map moves the images of far rows a long way. So a prototype that is near
//! its anchor row, compared with the origin, moves with that row's image.

use super::adam::{Adam, StepSize};
use super::gradient::Pull;
use crate::prototypes::learn::working::kernel::{
    add_scaled, squared_distance, squared_norm, vectorised,
};
use crate::prototypes::learn::working::{
    Model, NO_ANCHOR, TrainingSet, WorkingRows, project, transposed_product,
};

/// The map's steps, relative to its size, are this share of the prototypes'.
const RATE: f32 = 0.07;

/// A prototype follows its anchor if their squared distance is below this share of its squared length.
const NEAR_ANCHOR: f32 = 0.25;

pub struct MapOptimizer {
    adam: Adam,
    /// The prototypes that follow their anchors, and those rows.
    followers: Vec<usize>,
    anchors: WorkingRows,
}

/// The rows of a batch, their images, and their pulls on the prototypes.
pub struct MappedBatch<'a> {
    pub source: &'a WorkingRows,
    pub image: &'a WorkingRows,
    pub pulls: &'a [Pull],
}

impl MapOptimizer {
    pub fn new(set: &TrainingSet, model: &Model, matrix: &WorkingRows) -> Self {
        let anchors_of = |points: &[usize]| {
            set.rows
                .gather(points.iter().map(|&at| model.anchors[at] as usize))
        };
        let anchored: Vec<usize> = (0..model.len())
            .filter(|&at| model.anchors[at] != NO_ANCHOR)
            .collect();
        let images = project(&anchors_of(&anchored), matrix);
        let is_near = |(&at, image): (&usize, &[f32])| {
            let point = model.points.dense_row(at);
            (squared_distance(point, image) < NEAR_ANCHOR * squared_norm(point)).then_some(at)
        };
        let pairs = anchored.iter().zip(images.values().chunks(matrix.width()));
        let followers: Vec<usize> = pairs.filter_map(is_near).collect();
        Self {
            adam: Adam::new(&as_one_block(matrix)),
            anchors: anchors_of(&followers),
            followers,
        }
    }

    /// One step down the gradient of a batch: what pulls a prototype pulls the row's image back.
    /// `point_gradient` is the gradient at the prototypes.
    pub fn step(
        &mut self,
        batch: MappedBatch<'_>,
        point_gradient: &[f32],
        rate: f32,
        model: &mut Model,
        matrix: &mut WorkingRows,
    ) {
        let width = matrix.width();
        let mut slopes = vec![0.0; batch.image.values().len()];
        vectorised(
            #[inline(always)]
            || {
                for pull in batch.pulls {
                    let (row, point) = (
                        pull.row as usize,
                        model.points.dense_row(pull.point as usize),
                    );
                    let pairs = batch.image.dense_row(row).iter().zip(point);
                    for (slope, (image, point)) in
                        slopes[row * width..][..width].iter_mut().zip(pairs)
                    {
                        *slope += pull.strength * (image - point);
                    }
                }
            },
        );
        let mut gradient = transposed_product(batch.source, &slopes, width);
        if !self.followers.is_empty() {
            let slopes = self
                .followers
                .iter()
                .flat_map(|&at| &point_gradient[at * width..][..width]);
            let slopes: Vec<f32> = slopes.copied().collect();
            add_scaled(
                &mut gradient,
                1.0,
                &transposed_product(&self.anchors, &slopes, width),
            );
        }
        let step_size = StepSize {
            length: RATE * rate * squared_norm(matrix.values()).sqrt(),
            floor: 0.0,
        };
        let mut change = WorkingRows::dense(vec![0.0; gradient.len()], gradient.len());
        self.adam.step(&mut change, &gradient, 1.0, |_| step_size);
        add_scaled(matrix.values_mut(), 1.0, change.values());
        if !self.followers.is_empty() {
            let moves = project(
                &self.anchors,
                &WorkingRows::dense(change.values().to_vec(), width),
            );
            for (&at, shift) in self.followers.iter().zip(moves.values().chunks(width)) {
                add_scaled(
                    &mut model.points.values_mut()[at * width..][..width],
                    1.0,
                    shift,
                );
            }
        }
    }
}

fn as_one_block(matrix: &WorkingRows) -> WorkingRows {
    WorkingRows::dense(matrix.values().to_vec(), matrix.values().len())
}
