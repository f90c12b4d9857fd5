//! A trained model with its errors on all rows, and how it takes in the clusters that it has lost.

use super::candidate::Fitted;
use super::margin::{Learner, prune};
use super::output::{Evaluation, Output};
use super::working::{Learned, Model, TrainingSet};
use crate::prototypes::clusters::Cluster;
use crate::prototypes::context::FitContext;
use crate::prototypes::evaluation::weight_of;
use crate::prototypes::recovery::Recover;
use crate::selection::loss::step;
use crate::{Result, Stop};

/// A cluster's prototype is the mean of at most this many of its rows.
const MEAN_ROWS: usize = 64;

/// So steep a loss is nearly a count of errors.
const STEEPNESS: f32 = 200.0;

/// The second attempt runs this last part of a descent, so that the other prototypes make room.
const SPAN: [f32; 2] = [0.5, 1.0];

pub struct Checked<'v> {
    pub fitted: Fitted<'v>,
    pub output: Output,
    pub evaluation: Evaluation,
}

impl<'v> Checked<'v> {
    /// The output is padded up to `size`.
    pub fn new(fitted: Fitted<'v>, size: usize, stop: &Stop) -> Result<Self> {
        let output = fitted.output(size);
        Ok(Self {
            evaluation: output.evaluate(fitted.candidate.input, stop)?,
            output,
            fitted,
        })
    }
}

impl Recover for Checked<'_> {
    fn errors(&self) -> f64 {
        weight_of(self.wrong(), &self.fitted.candidate.input.weights)
    }

    fn wrong(&self) -> &[usize] {
        &self.evaluation.wrong
    }

    fn with_clusters(
        &self,
        clusters: &[Cluster],
        most: usize,
        attempt: usize,
        context: &mut FitContext,
    ) -> Result<Self> {
        let (mut candidate, mut learned) =
            (self.fitted.candidate.clone(), self.fitted.state.clone());
        let (set, rows) = (&candidate.view.set, &candidate.input.all_rows);
        learned.model.extend(means(clusters, set, &learned));
        // The levels of rounding have to span the new points, and more points may get fewer bits.
        learned.grids = None;
        let size = learned.model.len().min(most);
        if size > candidate.quota.total {
            candidate = candidate.with_size(size);
        }
        if attempt > 0 {
            let mut learner = Learner::new(set, rows, learned, &mut context.rng);
            learner.refine_with_focus(SPAN, context)?;
            learned = learner.learned;
        }
        if learned.model.len() > candidate.quota.total {
            // On all rows, since a sample would not show what the other small clusters need.
            let lists = learned.map_shortlists(set, rows, &context.stop, |list| *list)?;
            let loss = |row: usize, margin: f32| set.weights[row] * step(STEEPNESS * margin);
            prune(&lists, loss, 0.0, &candidate.quota, &mut learned.model);
        }
        let fitted = candidate.finish(rows, learned, context)?;
        Self::new(fitted, self.output.labels.len(), &context.stop)
    }
}

/// One for each cluster, in the space of the prototypes.
fn means(clusters: &[Cluster], set: &TrainingSet, learned: &Learned) -> Model {
    let mut points = learned.model.points.emptied();
    for Cluster { rows, .. } in clusters {
        let image = learned.image(set.gather(&rows[..rows.len().min(MEAN_ROWS)]));
        let parts: Vec<_> = image.rows.rows().map(|row| (row, 1.0)).collect();
        image.averager().push_mean(&mut points, &parts);
    }
    if set.on_sphere && learned.matrix.is_none() {
        points.normalise();
    }
    let labels_and_anchors = |cluster: &Cluster| (cluster.label, cluster.rows[0]);
    let (labels, anchors) = clusters.iter().map(labels_and_anchors).unzip();
    Model::new(points, labels, anchors)
}
