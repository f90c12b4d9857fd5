//! All that a fitted classifier holds.

use std::sync::Arc;

use super::memory::Memory;
use super::model::Model;
use super::refusals::Refusals;
use super::report::Report;
use super::schema::{Label, Schema};
use super::settings::{Method, Settings};
use crate::Result;
use crate::prototypes::{Calibration, LostCluster, ScalingGain, Shortfall};
use crate::space::Distance;
use crate::storage::Rows;

/// Labels rows by their nearest kept points. Classes are the numbers below [`classes`](Self::classes).
///
/// No part of it ever changes: an update builds the next classifier, which shares what stays. So a
/// clone is cheap, and keeps its answers while the original takes in more rows.
#[derive(Clone)]
pub struct Classifier {
    pub(crate) model: Arc<Model>,
    /// Without one, a probability is a share of the vote.
    pub(crate) calibration: Option<Calibration>,
    pub(crate) refusals: Option<Arc<Refusals>>,
    pub(crate) memory: Arc<Memory>,
    pub(crate) settings: Settings,
    /// Between rows as the caller gives them. None under the caller's own function.
    pub(crate) distance: Option<Distance>,
    pub(crate) schema: Arc<Schema>,
    pub(crate) report: Arc<Report>,
}

impl Classifier {
    /// The answer "none of these".
    pub const OUTLIER: u32 = u32::MAX;

    /// Only for answering by points that were found elsewhere.
    pub(crate) fn of_model(model: Model) -> Result<Self> {
        Ok(Self {
            calibration: None,
            refusals: None,
            memory: Arc::new(Memory::empty(&model.index.rows, 0)?),
            settings: Method::Select(Default::default()).into(),
            distance: model.index.distance(),
            schema: Arc::default(),
            report: Arc::default(),
            model: Arc::new(model),
        })
    }

    /// One more than the highest label so far.
    pub fn classes(&self) -> usize {
        self.model.classes
    }

    /// The number of columns of a row.
    pub fn columns(&self) -> usize {
        self.model.columns()
    }

    /// The name of each class; empty if their numbers are all that they have.
    pub fn labels(&self) -> &[Label] {
        &self.schema.labels
    }

    /// What Python answers in place of [`OUTLIER`](Self::OUTLIER).
    pub fn outlier_label(&self) -> Option<&Label> {
        self.schema.outlier_label.as_ref()
    }

    /// The name of each column; empty if they have none.
    pub fn column_names(&self) -> &[String] {
        &self.schema.column_names
    }

    /// The options that updates use.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The kept points and their labels. With a learned metric, the points lie in its image. Under
    /// [`Distance::Precomputed`], they are the distances between the kept rows.
    pub fn points(&self) -> (&Rows<'static>, &[u32]) {
        (&self.model.index.rows, &self.model.labels)
    }

    /// The position of each point among all rows so far, unless the points are learned.
    pub fn positions(&self) -> Option<&[i64]> {
        let are_rows = self.settings.method.learning().is_none();
        are_rows.then(|| &self.memory.positions[..self.memory.points])
    }

    /// The training rows that the model is known to get wrong or leave out, as positions among all
    /// rows so far. After an update, they are remembered rows or rows of its batch.
    pub fn ignored(&self) -> &[usize] {
        &self.report.ignored
    }

    /// The classes that the model misses, though it has had rows of them.
    pub fn lost_classes(&self) -> &[u32] {
        &self.report.recall.lost_classes
    }

    /// The classes that left the model in the last update because its window passed far more rows
    /// than the batch had, as it can in the first update after a large fit.
    pub fn expired_classes(&self) -> &[u32] {
        &self.report.expired_classes
    }

    /// The isolated clusters that the last search for prototypes did not recover.
    pub fn lost_clusters(&self) -> &[LostCluster] {
        &self.report.recall.lost_clusters
    }

    /// The new classes of the last search for prototypes that lie among the rows of the first fit,
    /// and so take some of those.
    pub fn overlapping_classes(&self) -> &[u32] {
        &self.report.recall.overlapping_classes
    }

    /// Whether prototypes of an automatic size are clearly less accurate than all rows would be.
    pub fn shortfall(&self) -> Option<Shortfall> {
        self.report.recall.shortfall
    }

    /// Whether prototypes would be clearly more accurate if the columns were standardised.
    pub fn scaling_gain(&self) -> Option<ScalingGain> {
        self.report.recall.scaling_gain
    }

    /// Whether a first fit has learned a metric. The memory then has only images under it.
    pub(super) fn remembers_images(&self) -> bool {
        self.model.map.is_some() && self.memory.fitted > 0
    }
}
