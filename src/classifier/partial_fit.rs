//! An update: from a classifier and a batch to the next classifier.
//!
//! The search works on one table: the model's points, the remembered rows, and the batch. It says
//! which rows to retain, and whether there are new points. All else follows from that here.

use std::sync::Arc;

use super::fit::counted_rows;
use super::index::Index;
use super::memory::Memory;
use super::metric::RowMetric;
use super::model::Model;
use super::refusals::{Refusals, SummaryRequest};
use super::report::{NewPoints, Report};
use super::rows::{select, stack};
use super::settings::{Method, Settings};
use super::size::spare_bytes;
use super::state::Classifier;
use super::update::condensed;
use super::update::due::{Due, due};
use super::update::overlap::overlapping_classes;
use super::update::remember::{Population, capacity};
use super::update::retrain::{Earlier, retrain};
use super::update::stream::{Retained, Stream};
use super::update::table::{Placement, StreamTable};
use crate::data::sampling::class_sizes;
use crate::neighbors::all_rows;
use crate::prototypes::{Calibration, Options, Size};
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::util::positions::{distinct, mask, pick, without_gaps};
use crate::{Budget, ErrorKind, InputError, Result, Stop};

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
}

/// One update, with all that its steps need to know.
struct Update<'a> {
    earlier: Option<&'a Classifier>,
    settings: &'a Settings,
    /// Between the caller's rows.
    distance: Option<Distance>,
    classes: usize,
    table: StreamTable<'a>,
    /// The class of each row of the table.
    labels: &'a [u32],
    /// The table's stream before the batch.
    before: &'a Stream,
}

/// The model after an update, and what else has changed. The report has the stream's ids.
struct UpdatedParts {
    model: Arc<Model>,
    calibration: Option<Calibration>,
    report: Report,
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
        let outcome = Self::updated_at_rank(earlier, batch, settings.clone(), budget);
        // A metric stays as the first fit learned it, unless new classes need some of its bytes.
        let is_too_large = matches!(&outcome, Err(error) if error.kind() == ErrorKind::TooFewBytes);
        let stop = &budget.stop.child(None);
        match earlier
            .filter(|_| is_too_large)
            .map(|own| own.with_lower_rank(stop))
            .transpose()?
            .flatten()
        {
            Some(smaller) => Self::updated(Some(&smaller), batch, settings, budget),
            None => outcome,
        }
    }

    fn updated_at_rank(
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
        let are_images = earlier.is_some_and(Self::remembers_images);
        let metric = match are_images {
            true => RowMetric::Named(Distance::Euclidean),
            false => batch.metric,
        };
        let (numbers, classes) = without_gaps(&labels);
        let data = &metric.labelled(rows.view(), numbers, stop)?;
        let weights = match batch.weights {
            [] => Vec::new(),
            weights => pick(weights, &counted),
        };
        let before = &memory.stream(settings.window);
        let (rows, classes, stream) = (&rows, &classes[..], &before.with_batch(data, &weights)?);
        let update = Update {
            earlier,
            settings: &settings,
            distance,
            classes: batch.classes,
            table: StreamTable {
                rows,
                metric,
                data,
                classes,
                stream,
                are_images,
            },
            labels: &labels,
            before,
        };
        let UpdatedParts {
            model,
            calibration,
            mut report,
            retained,
            notices,
        } = update.run(budget)?;

        let position = memory.position_finder(&counted);
        let mut next = Memory::of(&retained, rows, &labels)?;
        next.positions = next.ids.iter().map(|&id| position(id)).collect();
        next.given = memory.given + batch.labels.len() as i64;
        next.forgotten = next.forgotten.max(memory.forgotten);
        next.levels.clone_from(&memory.levels);
        (report.ignored.iter_mut()).for_each(|row| *row = position(*row as i64) as usize);
        if let Some(earlier) = earlier.filter(|_| !notices.has_searched) {
            report.ignored = [&earlier.report.ignored[..], &report.ignored].concat();
        }
        if settings.method.prototypes().is_some() {
            forget_rows_that_are_gone(&mut report.ignored, &next, memory.given);
        }
        report.expired_classes = update.suddenly_expired(&model, &report, &memory);
        let classifier = Self {
            refusals: update.refusals(&model, stop)?,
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

impl Update<'_> {
    fn run(&self, budget: &Budget) -> Result<UpdatedParts> {
        let StreamTable {
            data,
            classes,
            stream,
            ..
        } = self.table;
        let own = (self.settings).for_table(data, classes, &stream.weights, stream.seen)?;
        let options = match &own.method {
            Method::Boundary(_) => return Err(InputError::UpdateOfBoundary.into()),
            Method::Learn(_, options) | Method::Select(options) => {
                return self.of_prototypes(options, budget);
            }
            Method::Condense(options) => options,
        };
        let updated = condensed::update(data, self.before, options, budget)?;
        let lost = [&updated.lost_classes[..], &updated.replaced_classes].concat();
        Ok(UpdatedParts {
            model: self.model_of_rows(&updated.retained.points, &budget.stop.child(None))?,
            calibration: None,
            report: NewPoints::condensed(updated.subset, pick(classes, &lost)).report,
            retained: updated.retained,
            notices: Notices {
                has_searched: true,
                replaced_classes: pick(classes, &updated.replaced_classes),
            },
        })
    }

    /// `options` are for the table's labels.
    fn of_prototypes(&self, options: &Options, budget: &Budget) -> Result<UpdatedParts> {
        let (table, stream, stop) = (&self.table, self.table.stream, &budget.stop);
        let selects = self
            .earlier
            .is_some_and(|own| own.settings.method.learning().is_none());
        let mut selected = all_rows(usize::from(selects) * stream.points);
        let (mut earlier, mut wrong, mut work) = (None, Vec::new(), Due::Training);
        if let Some(classifier) = self.earlier {
            let points = Placement {
                model: &classifier.model,
                selected: &selected,
            };
            let is_outdated = self.is_outdated(classifier, options);
            wrong =
                table.wrong_rows(points, &stream.rows_where(|id| id >= stream.searched), stop)?;
            if !is_outdated {
                work = due((table, points), (&wrong, self.before.seen), options, stop)?;
            }
            let is_frozen = work == Due::Additions;
            earlier = Some(Earlier {
                classifier,
                points,
                is_frozen,
                is_outdated,
            });
        }
        let found = match work {
            Due::Nothing => None,
            _ => retrain(table, earlier, (self.settings, self.classes), budget)?,
        };

        let (unlimited, has_searched) = (&stop.child(None), found.is_some());
        let (model, calibration, mut report) = match (found, self.earlier) {
            (
                Some(NewPoints {
                    learned,
                    rows,
                    calibration,
                    mut report,
                }),
                earlier,
            ) => {
                let model = match learned {
                    Some(own) => Arc::new(Model::of_prototypes(
                        own,
                        self.distance,
                        self.classes,
                        unlimited,
                    )?),
                    None => self.model_of_rows(&rows, unlimited)?,
                };
                if earlier.is_some_and(|own| own.memory.levels.is_some()) {
                    // A rounded row may be wrong where the caller's is right.
                    report.ignored.retain(|&id| id as i64 >= stream.fitted);
                }
                selected = rows;
                (model, calibration, report)
            }
            (None, Some(earlier)) => {
                let ids = wrong
                    .iter()
                    .map(|&row| stream.ids[row])
                    .filter(|&id| id >= self.before.seen);
                let ignored = ids.map(|id| id as usize).collect();
                let report = Report {
                    ignored,
                    ..(*earlier.report).clone()
                };
                (earlier.model.clone(), earlier.calibration, report)
            }
            (None, None) => unreachable!("a first batch has no points to keep"),
        };
        let points = Placement {
            model: &model,
            selected: &selected,
        };
        if let Some(earlier) = self.earlier.filter(|_| has_searched && stream.fitted > 0) {
            report.recall.overlapping_classes =
                overlapping_classes(table, &earlier.model, points, stop)?;
        }

        // A full memory is thinned by a sixteenth, so that small batches seldom have to thin it.
        let room = capacity(model.labels.len(), options);
        let is_full = stream
            .weights
            .iter()
            .filter(|&&weight| weight > 0.0)
            .count()
            > room;
        let size = room - usize::from(is_full) * room / 16;
        let sample = Population {
            table,
            points,
            options,
        }
        .sample(size, stop)?;
        // Points in the image of a new map cannot stand in a table with the rows.
        let is_beside_rows = model.map.is_none() || table.are_images;
        let learned = usize::from(is_beside_rows) * (model.labels.len() - selected.len());
        let mut retained = stream.retain(learned, selected.clone(), &sample);
        if work == Due::Training {
            retained.stream.searched = stream.seen;
        }
        let notices = Notices {
            has_searched,
            ..Notices::default()
        };
        Ok(UpdatedParts {
            model,
            calibration,
            report,
            retained,
            notices,
        })
    }

    /// Whether the settings have changed, or there are at last enough rows for the size.
    fn is_outdated(&self, earlier: &Classifier, options: &Options) -> bool {
        let (labels, rows) = (&earlier.model.labels, self.table.training_rows());
        let available = class_sizes(
            pick(&self.table.data.labels, &rows),
            self.table.classes.len(),
        );
        let size = match &options.size {
            Size::Count(size) if self.settings.share.is_none() => rows.len().min(*size),
            Size::ByClass(counts) => counts
                .iter()
                .zip(available)
                .map(|(&count, rows)| count.min(rows))
                .sum(),
            _ => 0,
        };
        size > labels.len()
            || earlier.distance != self.distance
            || (self.settings)
                .asks_for_other_prototypes(&earlier.settings, &distinct(labels.clone()))
    }

    /// The model of some rows of the table. It is the earlier one if that has the same rows.
    fn model_of_rows(&self, points: &[u32], stop: &Stop) -> Result<Arc<Model>> {
        let (vote, rows) = (self.settings.method.vote(), || {
            select(self.table.rows, points)
        });
        let index = match self.earlier {
            Some(earlier)
                if *points == all_rows(self.before.points)
                    && (earlier.distance, earlier.model.vote) == (self.distance, vote) =>
            {
                return Ok(earlier.model.clone());
            }
            Some(earlier) => {
                let ids = pick(&self.table.stream.ids, points);
                (earlier.model.index).grown(self.distance, rows()?, &ids, stop)?
            }
            None => Index::new(self.distance, rows()?, stop)?,
        };
        Model::new(index, pick(self.labels, points), self.classes, vote).map(Arc::new)
    }

    /// The classes that `model` lacks because the window has passed far more rows than the batch has.
    fn suddenly_expired(&self, model: &Model, report: &Report, memory: &Memory) -> Vec<u32> {
        let (expired, batch) = (
            self.table.stream.oldest - memory.forgotten,
            self.table.stream.seen - self.before.seen,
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
        } = *self.table.stream;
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
        let weights = Vec::from_iter(
            self.table
                .stream
                .ids
                .iter()
                .zip(&self.table.stream.weights)
                .map(weight),
        );
        let rows = match self.table.are_images {
            true => self.table.rows.view(),
            false => model.images(self.table.rows.view(), stop)?,
        };
        let request = SummaryRequest {
            rows,
            metric: model
                .index
                .distance()
                .map_or(self.table.metric, RowMetric::Named),
            labels: self.labels,
            weights: &weights,
            is_first_fit: false,
            earlier: present.filter(|_| remembers_fit).map(|own| &**own),
            rate,
            max_bytes: spare_bytes(model, self.settings)?,
            seen,
            seed: self.table.stream.seed,
        };
        Ok(Some(Arc::new(Refusals::new(request, stop)?)))
    }
}

/// Leaves the rows that `memory` holds, and those from the position `batch` on, so that the list
/// does not grow with the stream.
fn forget_rows_that_are_gone(ignored: &mut Vec<usize>, memory: &Memory, batch: i64) {
    let mut held = memory.positions.clone();
    held.sort_unstable();
    ignored.retain(|&row| row as i64 >= batch || held.binary_search(&(row as i64)).is_ok());
}
