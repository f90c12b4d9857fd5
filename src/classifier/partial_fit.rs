//! An update: from a classifier and a batch to the next classifier.
//!
//! The search works on one table: the model's points, the remembered rows, and the batch. It says
//! which rows to retain, and whether there are new points. All else follows from that here.

use std::sync::Arc;

use super::fit::{NewPoints, counted_rows};
use super::index::Index;
use super::memory::Memory;
use super::metric::RowMetric;
use super::model::Model;
use super::refusals::{Refusals, SummaryRequest};
use super::report::Report;
use super::rows::{select, stack};
use super::settings::{Method, Settings};
use super::size::spare_bytes;
use super::state::Classifier;
use super::update::prototypes::{Finder, Update};
use super::update::{Retained, Stream, condensed};
use crate::neighbors::all_rows;
use crate::prototypes::{LearnMetric, LearnOptions, LostCluster, Options};
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::util::positions::{distinct, mask, pick, without_gaps};
use crate::{Budget, InputError, Result, Stop};

/// A window is meant to drop a class that no longer comes. It is a surprise only if the window
/// passes this many times as many rows as the batch has.
const SUDDEN_EXPIRY: i64 = 4;

/// More rows, as the caller gives them.
pub struct NewRows<'a> {
    pub rows: Rows<'a>,
    pub metric: RowMetric<'a>,
    /// Below `classes`, for the rows that count.
    pub labels: &'a [u32],
    /// As many as the classifier has, if there is one yet.
    pub classes: usize,
    /// Ones if empty.
    pub weights: &'a [f64],
}

/// What one update has to say beyond the classifier's report, which may be of an earlier search.
#[derive(Default)]
pub struct Notices {
    /// Whether the report is of this update.
    pub has_searched: bool,
    /// The classes to all of whose remembered rows the batch gives other labels.
    pub replaced_classes: Vec<u32>,
    /// Without new points, the clusters that the present ones miss.
    pub lost_clusters: Vec<LostCluster>,
}

/// The table of an update, with all that the search needs to know of it.
struct UpdateTable<'a> {
    earlier: Option<&'a Classifier>,
    settings: &'a Settings,
    /// Between the caller's rows.
    distance: Option<Distance>,
    rows: &'a Rows<'a>,
    metric: RowMetric<'a>,
    labels: &'a [u32],
    /// `rows` under `metric`. Its label `l` stands for class `present[l]`.
    data: Labelled<'a>,
    present: Vec<u32>,
    /// Before the batch, whose rows have `weights`.
    before: Stream,
    weights: &'a [f64],
    /// With the batch.
    after: Stream,
}

/// The result of a search, with the table's labels and the stream's ids.
struct Searched {
    /// None if the present points stay.
    found: Option<NewPoints>,
    /// If they stay, the rows of the batch that they get wrong.
    wrong: Vec<i64>,
    retained: Retained,
    notices: Notices,
}

impl Classifier {
    /// Takes in more rows, which may have new classes. Memory grows with the model's size, not
    /// with the number of rows seen. A learned metric stays as it is. A failure changes nothing.
    ///
    /// Prototypes take `weights` for the rows, and a row of weight zero is as if it were absent.
    /// Otherwise it must be empty. If the classes have names, a new one needs
    /// [`add_class`](Self::add_class) first.
    pub fn partial_fit(
        &mut self,
        rows: &Rows<'_>,
        labels: &[u32],
        weights: &[f64],
        budget: &Budget,
    ) -> Result<()> {
        let counted = pick(labels, &counted_rows(weights, labels.len())?);
        let class = counted.into_iter().max().unwrap_or(0);
        let earlier = if (class as usize) < self.classes() {
            self.clone()
        } else if self.labels().is_empty() && class != Self::OUTLIER {
            self.with_more_classes(class as usize + 1)?
        } else {
            return Err(InputError::UnknownClass { class }.into());
        };
        let batch = NewRows {
            rows: rows.view(),
            metric: RowMetric::Named(self.distance.ok_or(InputError::NoNamedDistance)?),
            labels,
            classes: earlier.classes(),
            weights,
        };
        *self = Self::updated(Some(&earlier), &batch, earlier.settings.clone(), budget)?.0;
        Ok(())
    }

    /// The classifier after a batch, under `settings` that may differ from the earlier ones.
    pub(crate) fn updated(
        earlier: Option<&Self>,
        batch: &NewRows<'_>,
        settings: Settings,
        budget: &Budget,
    ) -> Result<(Self, Notices)> {
        let (stop, distance) = (&budget.stop.child(None), batch.metric.distance());
        let settings = settings.under(distance)?.lasting();
        let counted = batch.check(earlier, &settings)?;
        let memory = match earlier {
            Some(earlier) => earlier.memory.clone(),
            None => Arc::new(Memory::empty(&batch.rows, settings.method.seed())?),
        };

        let (rows, labels) = batch.after_known_rows(earlier, &counted, stop)?;
        let metric = match earlier.is_some_and(Self::remembers_images) {
            true => RowMetric::Named(Distance::Euclidean),
            false => batch.metric,
        };
        let (numbers, present) = without_gaps(&labels);
        let data = metric.labelled(rows.view(), numbers, stop)?;
        let weights = match batch.weights {
            [] => Vec::new(),
            weights => pick(weights, &counted),
        };
        let before = memory.stream(settings.window);
        let table = UpdateTable {
            earlier,
            settings: &settings,
            distance,
            rows: &rows,
            metric,
            labels: &labels,
            after: before.with_batch(&data, &weights)?,
            data,
            present,
            before,
            weights: &weights,
        };
        let Searched {
            found,
            wrong,
            retained,
            mut notices,
        } = table.search(budget)?;

        let position = memory.position_finder(&counted);
        let mut next = Memory::of(&retained, &rows, &labels)?;
        next.positions = next.ids.iter().map(|&id| position(id)).collect();
        next.given = memory.given + batch.labels.len() as i64;
        next.forgotten = next.forgotten.max(memory.forgotten);

        let numbers: Vec<_> = table.present.iter().copied().map(Some).collect();
        notices.replaced_classes = pick(&table.present, &notices.replaced_classes);
        for lost in &mut notices.lost_clusters {
            lost.class = table.present[lost.class as usize];
        }
        let (model, calibration, mut report) = match (found, earlier) {
            (Some(found), _) => {
                let mut report = found.report.clone().renumbered(&numbers, batch.classes);
                (report.ignored.iter_mut()).for_each(|row| *row = position(*row as i64) as usize);
                let calibration = found.calibration;
                let model = table.model(found, &retained, batch.classes, stop)?;
                (model, calibration, report)
            }
            (None, Some(earlier)) => {
                let wrong = wrong.iter().map(|&id| position(id) as usize);
                let report = with_findings(&earlier.report, wrong, &notices);
                (earlier.model.clone(), earlier.calibration, report)
            }
            (None, None) => unreachable!("every class of a first batch lacks points"),
        };
        if settings.method.prototypes().is_some() {
            forget_rows_that_are_gone(&mut report.ignored, &next, memory.given);
        }
        report.expired_classes = table.suddenly_expired(&model, &report, &memory);
        let classifier = Self {
            refusals: table.refusals(&model, stop)?,
            model,
            calibration,
            memory: Arc::new(next),
            settings: settings.clone(),
            distance,
            schema: earlier.map(|own| own.schema.clone()).unwrap_or_default(),
            report: Arc::new(report),
        };
        Ok((classifier, notices))
    }
}

impl NewRows<'_> {
    /// The rows that count. It checks the batch alone, so that an error names the caller's row.
    fn check(&self, earlier: Option<&Classifier>, settings: &Settings) -> Result<Vec<u32>> {
        let distances = [self.metric.distance(), earlier.and_then(|own| own.distance)];
        if distances.contains(&Some(Distance::Precomputed)) {
            return Err(InputError::UpdateOfTable.into());
        }
        if settings.method.prototypes().is_none() && !self.weights.is_empty() {
            return Err(InputError::WeightsForSubset.into());
        }
        // The rows of a function need only be finite.
        let distance = self.metric.distance().unwrap_or(Distance::Euclidean);
        Labelled::from_rows(self.rows.view(), without_gaps(self.labels).0, distance)?;
        if let Some(earlier) = earlier {
            earlier.model.check_columns(&self.rows)?;
            let learns = |settings: &Settings| settings.method.learning().is_some();
            if earlier.memory.fitted > 0 && learns(settings) != learns(&earlier.settings) {
                return Err(InputError::MethodChanged.into());
            }
        }
        counted_rows(self.weights, self.labels.len())
    }

    /// The rows of the table and their classes, with the `counted` rows of the batch at the end.
    fn after_known_rows(
        &self,
        earlier: Option<&Classifier>,
        counted: &[u32],
        stop: &Stop,
    ) -> Result<(Rows<'static>, Vec<u32>)> {
        let (mut rows, labels) = (select(&self.rows, counted)?, pick(self.labels, counted));
        let Some(earlier @ Classifier { model, memory, .. }) = earlier else {
            return Ok((rows, labels));
        };
        if earlier.remembers_images() {
            rows = model.images(rows, stop)?;
        }
        let parts = [&model.index.rows, &memory.rows, &rows];
        Ok((
            stack(&parts[usize::from(memory.points == 0)..])?,
            [&model.labels[..memory.points], &memory.labels, &labels].concat(),
        ))
    }
}

impl UpdateTable<'_> {
    fn search(&self, budget: &Budget) -> Result<Searched> {
        let batch = &self.after.weights[self.before.ids.len()..];
        let weights = [&self.before.weights, batch].concat();
        let own =
            (self.settings).for_table(&self.data, &self.present, &weights, self.after.seen)?;
        match &own.method {
            Method::Boundary(_) => Err(InputError::UpdateOfBoundary.into()),
            Method::Condense(options) => {
                let updated = condensed::update(&self.data, &self.before, options, budget)?;
                let lost = [&updated.lost_classes[..], &updated.replaced_classes].concat();
                Ok(Searched {
                    found: Some(NewPoints::of_subset(updated.subset, lost)),
                    wrong: Vec::new(),
                    retained: updated.retained,
                    notices: Notices {
                        has_searched: true,
                        replaced_classes: updated.replaced_classes,
                        lost_clusters: Vec::new(),
                    },
                })
            }
            Method::Learn(_, options) | Method::Select(options) => {
                self.search_prototypes(own.method.learning().copied(), options, budget)
            }
        }
    }

    fn search_prototypes(
        &self,
        mut learning: Option<LearnOptions>,
        options: &Options,
        budget: &Budget,
    ) -> Result<Searched> {
        let mapped = self.earlier.filter(|earlier| earlier.remembers_images());
        let mapped_by = mapped.map(|earlier| earlier.model.prototypes());
        if let (Some(learning), Some(_)) = (&mut learning, mapped) {
            // The rows are images already.
            (learning.cosine, learning.missing_values) = (false, false);
            (learning.learn_metric, learning.n_components) = (LearnMetric::No, None);
        }
        let must_refit = self.earlier.is_some_and(|earlier| {
            let classes = distinct(earlier.model.labels.clone());
            earlier.distance != self.distance
                || (self.settings).asks_for_other_prototypes(&earlier.settings, &classes)
        });
        let updated = Update {
            table: &self.data,
            stream: &self.before,
            weights: self.weights,
            calibration: (self.earlier.and_then(|own| own.calibration)).unwrap_or_default(),
            finder: (learning.as_ref()).map_or(Finder::Select, |options| Finder::Learn {
                options,
                mapped_by: mapped_by.as_ref(),
            }),
            options,
            must_refit,
        }
        .run(budget)?;
        Ok(Searched {
            notices: Notices {
                has_searched: updated.fitted.is_some(),
                replaced_classes: Vec::new(),
                lost_clusters: updated.lost_clusters,
            },
            found: updated.fitted.map(NewPoints::from),
            wrong: updated.wrong,
            retained: updated.retained,
        })
    }

    /// The model of what a search has found. It is the earlier one if that has the same rows.
    fn model(
        &self,
        found: NewPoints,
        retained: &Retained,
        classes: usize,
        stop: &Stop,
    ) -> Result<Arc<Model>> {
        if let Some(mut learned) = found.learned {
            learned.labels = pick(&self.present, &learned.labels);
            if let Some(earlier) = self.earlier.filter(|own| own.remembers_images()) {
                // The metric stays, even if none of the points does.
                learned.map.clone_from(&earlier.model.map);
                learned.variances.clone_from(&earlier.model.variances);
                if let Some(levels) = &mut learned.quantization {
                    levels.map = earlier.model.map_levels().cloned();
                }
            }
            return Model::of_prototypes(learned, self.distance, classes, stop).map(Arc::new);
        }
        let (points, vote) = (&retained.points, self.settings.method.vote());
        let index = match self.earlier {
            Some(earlier)
                if *points == all_rows(self.before.points)
                    && earlier.model.map.is_none()
                    && (earlier.distance, earlier.model.vote) == (self.distance, vote) =>
            {
                return Ok(earlier.model.clone());
            }
            Some(earlier) => {
                let ids = &retained.stream.ids[..points.len()];
                (earlier.model.index).grown(self.distance, select(self.rows, points)?, ids, stop)?
            }
            None => Index::new(self.distance, select(self.rows, points)?, stop)?,
        };
        Model::new(index, pick(self.labels, points), classes, vote).map(Arc::new)
    }

    /// The classes that `model` lacks because the window has passed far more rows than the batch has.
    fn suddenly_expired(&self, model: &Model, report: &Report, memory: &Memory) -> Vec<u32> {
        let (expired, batch) = (
            self.after.oldest - memory.forgotten,
            self.after.seen - self.before.seen,
        );
        let Some(earlier) = self.earlier.filter(|_| expired > SUDDEN_EXPIRY * batch) else {
            return Vec::new();
        };
        let has_points = mask(&model.labels, model.classes);
        let mut classes = distinct(earlier.model.labels.clone());
        classes.retain(|&class| {
            !has_points[class as usize] && !report.recall.lost_classes.contains(&class)
        });
        classes
    }

    /// The earlier refusals, unless the points are new or the rows have changed enough.
    fn refusals(&self, model: &Arc<Model>, stop: &Stop) -> Result<Option<Arc<Refusals>>> {
        let Some(rate) = self.settings.outlier_rate else {
            return Ok(None);
        };
        let Stream {
            seen,
            fitted,
            oldest,
            ..
        } = self.after;
        let present = self.earlier.and_then(|earlier| earlier.refusals.as_ref());
        let remembers_fit = fitted > oldest;
        if let Some((earlier, present)) = self.earlier.zip(present)
            && Arc::ptr_eq(&earlier.model, model)
            && earlier.settings.outlier_rate == Some(rate)
            && (remembers_fit || present.fitted == 0)
            && !present.is_outgrown(seen, seen - oldest)
        {
            return Ok(Some(present.clone()));
        }
        if remembers_fit && present.is_none() {
            return Err(InputError::RefusalsAfterFit.into());
        }
        // The centres of the first fit stand for its rows.
        let weight = |(&id, &weight): (&i64, &f64)| if id >= fitted { weight } else { 0.0 };
        let weights = Vec::from_iter(self.after.ids.iter().zip(&self.after.weights).map(weight));
        let rows = match self.earlier.is_some_and(Classifier::remembers_images) {
            true => self.rows.view(),
            false => model.images(self.rows.view(), stop)?,
        };
        let request = SummaryRequest {
            rows,
            metric: model.index.distance().map_or(self.metric, RowMetric::Named),
            labels: self.labels,
            weights: &weights,
            is_first_fit: false,
            earlier: present.filter(|_| remembers_fit).map(|own| &**own),
            rate,
            max_bytes: spare_bytes(model, self.settings)?,
            seen,
            seed: self.after.seed,
        };
        Ok(Some(Arc::new(Refusals::new(request, stop)?)))
    }
}

/// The report of points that stay, with further rows that they get `wrong`.
fn with_findings(report: &Report, wrong: impl Iterator<Item = usize>, notices: &Notices) -> Report {
    let mut report = report.clone();
    report.ignored.extend(wrong);
    if !notices.lost_clusters.is_empty() {
        (report.recall.lost_clusters).clone_from(&notices.lost_clusters);
    }
    report
}

/// Leaves the rows that `memory` holds, and those from the position `batch` on, so that the list
/// does not grow with the stream.
fn forget_rows_that_are_gone(ignored: &mut Vec<usize>, memory: &Memory, batch: i64) {
    let mut held = memory.positions.clone();
    held.sort_unstable();
    ignored.retain(|&row| row as i64 >= batch || held.binary_search(&(row as i64)).is_ok());
}
