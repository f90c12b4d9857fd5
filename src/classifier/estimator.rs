//! A model together with what it needs for updates: its options and the rows that it remembers.

use super::c_export::{Export, Names};
use super::detector::Detector;
use super::index::{Index, Queries};
use super::model::Model;
use super::update::prototypes::{Finder, Found, Update};
use super::update::{Retained, Stream, condensed, prototypes};
use super::vote::Vote;
use crate::neighbors::all_rows;
use crate::prototypes::{
    Calibration, LearnOptions, Levels, LostCluster, Options, Prototypes, ScalingGain, Shortfall,
    Size,
};
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::storage::{RowBuffer, take};
use crate::util::positions::{pick, without_gaps};
use crate::{Budget, Error, Result, Stop, condense_in};

/// What a [`Classifier`] keeps of its training rows.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// A consistent subset, as [`condense_in`] finds it.
    Condense(crate::Options),
    /// Points that [`learn`](crate::prototypes::learn) places. The data's distance overrides
    /// [`LearnOptions::cosine`] and [`LearnOptions::missing_values`].
    Learn(LearnOptions, Options),
    /// Rows that [`select_prototypes`](crate::prototypes::select_prototypes) chooses.
    Select(Options),
}

/// All options of a [`Classifier`]. Make them from a [`Method`], with `into`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What it keeps.
    pub method: Method,
    /// Answer [`Classifier::OUTLIER`] for rows that are unlike the training rows, and for this share
    /// of the new rows that are like them. It needs a Minkowski or the cosine distance.
    pub outlier_rate: Option<f64>,
    /// Updates forget all but the latest so many rows, though never a row of the latest batch.
    pub window: Option<usize>,
}

impl From<Method> for Settings {
    fn from(method: Method) -> Self {
        Self {
            method,
            outlier_rate: None,
            window: None,
        }
    }
}

/// Labels rows by their nearest kept points. Classes are the numbers below [`classes`](Self::classes).
pub struct Classifier {
    method: Method,
    detector: Option<Detector>,
    /// Between rows as the caller gives them.
    distance: Distance,
    model: Model,
    outcome: Outcome,
    /// After a first fit with a learned metric, they are images under it.
    remembered: Rows<'static>,
    remembered_labels: Vec<u32>,
    stream: Stream,
}

/// What the last search for points found out.
#[derive(Clone, Default)]
struct Outcome {
    learned: Option<Prototypes>,
    calibration: Option<Calibration>,
    ignored: Vec<usize>,
    lost_classes: Vec<u32>,
    lost_clusters: Vec<LostCluster>,
    overlapping_classes: Vec<u32>,
    shortfall: Option<Shortfall>,
    scaling_gain: Option<ScalingGain>,
}

impl Classifier {
    /// The answer "none of these".
    pub const OUTLIER: u32 = u32::MAX;

    /// Fits to rows under a named distance, other than [`Distance::Precomputed`].
    pub fn fit(
        data: &Labelled<'_>,
        settings: impl Into<Settings>,
        budget: &Budget,
    ) -> Result<Self> {
        let settings = settings.into();
        let (rows, distance) = (data.source())
            .filter(|source| source.1 != Distance::Precomputed)
            .ok_or_else(|| invalid("a classifier needs rows under a named distance"))?;
        let mut method = under_distance(settings.method, distance)?;
        if let Method::Learn(options, _) = &mut method {
            options.has_summary = settings.outlier_rate.is_some();
        }
        let classes = all_rows(data.classes);
        let bytes_per_row = 12 * rows.values().len().div_ceil(data.len());
        let (outcome, retained) = match &method {
            Method::Condense(options) => {
                let subset = condense_in(data, options, budget)?;
                let points: Vec<u32> = subset.indices.iter().map(|&row| row as u32).collect();
                let ids = points.iter().map(|&row| row.into()).collect();
                let kept = pick(&data.labels, &points);
                let outcome = Outcome {
                    ignored: subset.ignored,
                    lost_classes: (classes.iter().copied().filter(|c| !kept.contains(c))).collect(),
                    ..Outcome::default()
                };
                let retained = Retained {
                    points,
                    remembered: Vec::new(),
                    stream: Stream::after_fit(ids, data.len(), options.seed),
                };
                (outcome, retained)
            }
            Method::Learn(_, options) | Method::Select(options) => {
                let finder = (finder(&method, None), options);
                let updated = prototypes::fit(data, finder, None, bytes_per_row, budget)?;
                Outcome::default().after(updated, &classes)
            }
        };
        let stop = &budget.stop.child(None);
        let table = (rows, &data.labels[..]);
        let model = build(&method, distance, table, (&outcome, &retained), None, stop)?;
        let remembered = model.images(take(rows, &retained.remembered)?, stop)?;
        let detect = |rate| {
            let images = model.images(rows.view(), stop)?;
            let distance = model.map.as_ref().map_or(distance, |_| Distance::Euclidean);
            let table = Labelled::from_rows(images, &data.labels[..], distance)?;
            let weights = match &method {
                Method::Condense(_) => &[][..],
                Method::Learn(_, options) | Method::Select(options) => &options.sample_weights,
            };
            let stream = Stream::new(retained.stream.seed).with_batch(&table, weights)?;
            let max_bytes = spare_bytes(&method, &model, &outcome)?;
            Detector::new((&table, &classes), &stream, None, (rate, max_bytes), stop)
        };
        let window = settings
            .window
            .map(|rows| i64::try_from(rows).unwrap_or(i64::MAX));
        Ok(Self {
            detector: settings.outlier_rate.map(detect).transpose()?,
            remembered,
            remembered_labels: pick(&data.labels, &retained.remembered),
            stream: Stream {
                window,
                ..retained.stream
            },
            method,
            distance,
            model,
            outcome,
        })
    }

    /// Takes in more rows, which may have new classes. Memory grows with the model's size, not
    /// with the number of rows seen. A learned metric stays as it is. A failure changes nothing.
    ///
    /// Prototypes take `weights` for the rows. Otherwise it must be empty.
    pub fn partial_fit(
        &mut self,
        rows: &Rows<'_>,
        labels: &[u32],
        weights: &[f64],
        budget: &Budget,
    ) -> Result<()> {
        let stop = &budget.stop.child(None);
        // On the batch alone, so that an error names the caller's rows.
        Labelled::from_rows(rows.view(), without_gaps(labels).0, self.distance)?;
        let (points, distance) = self.indexed();
        let batch = self.model.images(rows.view(), stop)?;
        if batch.shape().1 != points.shape().1 {
            return Err(invalid("the batch has other columns than the earlier rows"));
        }
        let mut buffer = RowBuffer::like(points);
        for rows in [points, &self.remembered, &batch] {
            buffer.extend(rows, &all_rows(rows.shape().0))?;
        }
        let rows = buffer.finish()?;
        let labels = [&self.model.labels, &self.remembered_labels, labels].concat();
        let (numbers, classes) = without_gaps(&labels);
        let table = Labelled::from_rows(rows.view(), numbers, distance)?;

        let mut keeps_points = false;
        let (outcome, retained) = match &self.method {
            Method::Condense(_) if !weights.is_empty() => {
                return Err(invalid("a consistent subset takes no weights"));
            }
            Method::Condense(options) => {
                let options = condensed::options_for(options, &classes);
                let updated = condensed::update(&table, &self.stream, &options, budget)?;
                let lost = [updated.lost_classes, updated.replaced_classes].concat();
                let outcome = Outcome {
                    ignored: updated.subset.ignored,
                    lost_classes: pick(&classes, &lost),
                    ..Outcome::default()
                };
                (outcome, updated.retained)
            }
            Method::Learn(_, options) | Method::Select(options) => {
                let mapped_by = (self.outcome.learned.as_ref()).filter(|own| own.map.is_some());
                let update = Update {
                    table: &table,
                    stream: &self.stream,
                    weights,
                    calibration: self.outcome.calibration.unwrap_or_default(),
                    finder: finder(&self.method, mapped_by),
                    options: &for_classes(options, &classes)?,
                    must_refit: false,
                };
                let updated = update.run(budget)?;
                keeps_points = updated.fitted.is_none();
                self.outcome.clone().after(updated, &classes)
            }
        };
        let stream = self.stream.with_batch(&table, weights)?;
        let (old, new) = ((&rows, &labels[..]), (&outcome, &retained));
        let model = (!keeps_points)
            .then(|| {
                build(
                    &self.method,
                    self.distance,
                    old,
                    new,
                    Some(&self.model),
                    stop,
                )
            })
            .transpose()?;
        let update = |earlier: &Detector| {
            let max_bytes = spare_bytes(
                &self.method,
                model.as_ref().unwrap_or(&self.model),
                &outcome,
            )?;
            earlier.updated((&table, &classes), &stream, max_bytes, stop)
        };
        let detector = self.detector.as_ref().map(update).transpose()?;
        let remembered = take(&rows, &retained.remembered)?;
        if let Some(model) = model {
            self.model = model;
        }
        (self.remembered, self.remembered_labels) =
            (remembered, pick(&labels, &retained.remembered));
        (self.detector, self.outcome, self.stream) = (detector, outcome, retained.stream);
        Ok(())
    }

    /// The class of each row. Of points at one distance the earlier is nearer, and the lowest class
    /// wins a tied vote.
    pub fn predict(&self, rows: &Rows<'_>, budget: &Budget) -> Result<Vec<u32>> {
        let mut classes = self
            .model
            .predict(Queries::Rows(rows.view()), &budget.stop)?;
        if let Some(detector) = &self.detector {
            let images = self.model.images(rows.view(), &budget.stop)?;
            for row in detector.refused(images, &budget.stop)? {
                classes[row] = Self::OUTLIER;
            }
        }
        Ok(classes)
    }

    /// Forgets the points and the remembered rows of some classes. The others keep their numbers.
    /// A learned metric and the places of the other points stay. A failure changes nothing.
    pub fn remove_classes(&mut self, classes: &[u32]) -> Result<()> {
        let staying = |labels: &[u32]| -> Vec<u32> {
            let rows = (0..)
                .zip(labels)
                .filter(|(_, label)| !classes.contains(label));
            rows.map(|(row, _)| row).collect()
        };
        let (points, remembered) = (
            staying(&self.model.labels),
            staying(&self.remembered_labels),
        );
        if points.is_empty()
            || classes
                .iter()
                .any(|&class| class as usize >= self.classes())
        {
            return Err(invalid(
                "only known classes can be removed, and not all of them",
            ));
        }
        let ((rows, distance), stop) = (self.indexed(), &Stop::default());
        let index = Index::of_rows(distance, take(rows, &points)?, (None, None), stop)?;
        let labels = (pick(&self.model.labels, &points), self.classes());
        let model = Model::new(index, labels, self.model.vote, self.model.map.clone())?;
        let reduce = |detector: &Detector| detector.with_centres(&staying(detector.labels()), stop);
        let detector = self.detector.as_ref().map(reduce).transpose()?;
        self.remembered = take(&self.remembered, &remembered)?;
        self.remembered_labels = pick(&self.remembered_labels, &remembered);
        self.stream.keep(&points, &remembered);
        (self.model, self.detector) = (model, detector);
        Ok(())
    }

    /// The probability of each class, row after row. Prototypes give calibrated probabilities, and
    /// condensed rows each class's share of the vote.
    pub fn probabilities(&self, rows: &Rows<'_>, budget: &Budget) -> Result<Vec<f64>> {
        let (queries, calibration) = (Queries::Rows(rows.view()), self.outcome.calibration);
        (self.model).probabilities(queries, calibration.as_ref(), &budget.stop)
    }

    /// The model as one C99 header, whose `int NAME_predict(const float *row)` gives the class, or
    /// -1 for [`OUTLIER`](Self::OUTLIER) and for a row that is not finite.
    ///
    /// It needs the Euclidean, Manhattan or cosine distance, at most 16 MiB of tables and 2^20
    /// columns, and a `name` that is a C identifier.
    pub fn to_c(&self, name: &str) -> Result<String> {
        self.export().header(name, &Names::numbered(self.classes()))
    }

    /// The bytes of all that prediction needs, as the tables of [`to_c`](Self::to_c) hold it.
    pub fn nbytes(&self) -> Result<usize> {
        Ok(self.export().bytes()?.iter().sum())
    }

    /// One more than the highest label so far.
    pub fn classes(&self) -> usize {
        self.model.classes
    }

    /// The kept points and their labels. With a learned metric, the points lie in its image.
    pub fn points(&self) -> (&Rows<'static>, &[u32]) {
        (self.indexed().0, &self.model.labels)
    }

    /// The training rows that the model is known to get wrong or leave out, as positions among all
    /// rows so far.
    pub fn ignored(&self) -> &[usize] {
        &self.outcome.ignored
    }

    /// The classes that the model misses, though it has had rows of them.
    pub fn lost_classes(&self) -> &[u32] {
        &self.outcome.lost_classes
    }

    /// The isolated clusters that the last search for prototypes did not recover.
    pub fn lost_clusters(&self) -> &[LostCluster] {
        &self.outcome.lost_clusters
    }

    /// The new classes of the last search for prototypes that lie among the rows of the first fit,
    /// and so take some of those.
    pub fn overlapping_classes(&self) -> &[u32] {
        &self.outcome.overlapping_classes
    }

    /// Whether prototypes of an automatic size are clearly less accurate than all rows would be.
    pub fn shortfall(&self) -> Option<Shortfall> {
        self.outcome.shortfall
    }

    /// Whether prototypes would be clearly more accurate if the columns were standardised.
    pub fn scaling_gain(&self) -> Option<ScalingGain> {
        self.outcome.scaling_gain
    }

    fn export(&self) -> Export<'_> {
        Export {
            model: &self.model,
            levels: self.outcome.levels(),
            summary: self.detector.as_ref().map(Detector::for_export),
        }
    }

    fn indexed(&self) -> (&Rows<'static>, Distance) {
        match &self.model.index {
            Index::Rows(own) => (&own.rows, own.distance),
            Index::Targets(_) => unreachable!("`fit` takes only rows under a named distance"),
        }
    }
}

impl Outcome {
    /// Those of the points and of the map, if they were rounded.
    fn levels(&self) -> [Option<&Levels>; 2] {
        let own = self
            .learned
            .as_ref()
            .and_then(|found| found.quantization.as_ref());
        own.map_or([None; 2], |own| [Some(&own.points), own.map.as_ref()])
    }

    /// `classes` has the class behind each label of the update's table.
    fn after(mut self, updated: prototypes::Updated, classes: &[u32]) -> (Self, Retained) {
        let renumbered = |mut clusters: Vec<LostCluster>| {
            (clusters.iter_mut()).for_each(|lost| lost.class = classes[lost.class as usize]);
            clusters
        };
        let Some(fitted) = updated.fitted else {
            if !updated.lost_clusters.is_empty() {
                self.lost_clusters = renumbered(updated.lost_clusters);
            }
            (self.ignored).extend(updated.wrong.iter().map(|&id| id as usize));
            return (self, updated.retained);
        };
        let (ignored, recall, learned) = match fitted.found {
            Found::Selected(found) => (found.subset.ignored, found.recall, None),
            Found::Learned(mut found) => {
                found.labels = pick(classes, &found.labels);
                (found.ignored.clone(), found.recall.clone(), Some(found))
            }
        };
        let outcome = Self {
            learned,
            calibration: Some(fitted.calibration),
            ignored,
            lost_classes: pick(classes, &recall.lost_classes),
            lost_clusters: renumbered(recall.lost_clusters),
            overlapping_classes: pick(classes, &recall.overlapping_classes),
            shortfall: recall.shortfall,
            scaling_gain: recall.scaling_gain,
        };
        (outcome, updated.retained)
    }
}

/// The model of the learned points, or else of the retained rows of a table.
fn build(
    method: &Method,
    distance: Distance,
    (rows, labels): (&Rows<'_>, &[u32]),
    (outcome, retained): (&Outcome, &Retained),
    earlier: Option<&Model>,
    stop: &Stop,
) -> Result<Model> {
    let classes = labels.iter().max().map_or(0, |&label| label as usize + 1);
    let classes = classes.max(earlier.map_or(0, |model| model.classes));
    if let Some(learned) = &outcome.learned {
        let distance = (learned.map.as_ref()).map_or(distance, |_| Distance::Euclidean);
        let points = learned.points.rows()?.to_owned()?;
        let index = Index::of_rows(distance, points, (None, None), stop)?;
        let labels = (learned.labels.clone(), classes);
        return Model::new(index, labels, Vote::NEAREST, learned.map.clone());
    }
    let ids = &retained.stream.ids[..retained.stream.points];
    let ids: Vec<u64> = ids.iter().map(|&id| id as u64).collect();
    let growth = (earlier.map(|model| &model.index), earlier.map(|_| &ids[..]));
    let index = Index::of_rows(distance, take(rows, &retained.points)?, growth, stop)?;
    let vote = match method {
        Method::Condense(options) => Vote {
            neighbors: options.neighbors,
            weighted: options.weighted,
        },
        _ => Vote::NEAREST,
    };
    Model::new(index, (pick(labels, &retained.points), classes), vote, None)
}

/// What a model leaves of its budget of bytes, if it has one.
fn spare_bytes(method: &Method, model: &Model, outcome: &Outcome) -> Result<Option<usize>> {
    let &Method::Learn(
        LearnOptions {
            max_bytes: Some(budget),
            ..
        },
        _,
    ) = method
    else {
        return Ok(None);
    };
    let [used, _] = Export {
        model,
        levels: outcome.levels(),
        summary: None,
    }
    .bytes()?;
    Ok(Some(budget.saturating_sub(used)))
}

fn finder<'a>(method: &'a Method, mapped_by: Option<&'a Prototypes>) -> Finder<'a> {
    match method {
        Method::Learn(options, _) => Finder::Learn { options, mapped_by },
        _ => Finder::Select,
    }
}

fn under_distance(mut method: Method, distance: Distance) -> Result<Method> {
    if let Method::Learn(options, _) = &mut method {
        options.missing_values = distance == Distance::NanEuclidean;
        options.cosine = match distance {
            Distance::Euclidean | Distance::Minkowski(2.0) | Distance::NanEuclidean => false,
            Distance::Cosine => true,
            _ => {
                return Err(invalid(
                    "learning needs the Euclidean or the cosine distance",
                ));
            }
        };
    }
    Ok(method)
}

/// The options for an update's table, which has these `classes`. A new class has a weight of one.
fn for_classes(options: &Options, classes: &[u32]) -> Result<Options> {
    let mut own = options.clone();
    own.sample_weights.clear();
    if !options.class_weights.is_empty() {
        let weight = |&class: &u32| *options.class_weights.get(class as usize).unwrap_or(&1.0);
        own.class_weights = classes.iter().map(weight).collect();
    }
    if let Size::ByClass(counts) = &options.size {
        if classes
            .last()
            .is_some_and(|&last| last as usize >= counts.len())
        {
            return Err(invalid("the size has no count for a new class"));
        }
        own.size = Size::ByClass(pick(counts, classes));
    }
    Ok(own)
}

fn invalid(text: &str) -> Error {
    Error::Invalid(text.into())
}
