//! A model together with what it needs for updates: its options and the rows that it remembers.

use super::index::{Index, Queries};
use super::model::Model;
use super::row_buffer::{RowBuffer, take};
use super::update::prototypes::{Finder, Found, Update};
use super::update::{Retained, Stream, condensed, pick, prototypes, without_gaps};
use super::vote::Vote;
use crate::neighbors::all_rows;
use crate::prototypes::{Calibration, LearnOptions, Options, Prototypes, Size};
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::{Budget, Error, Result, Stop, condense_in};

/// What a [`Classifier`] keeps of its training rows.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// A consistent subset, as [`condense_in`] finds it.
    Condense(crate::Options),
    /// Points that [`learn`](crate::prototypes::learn) places. The data's distance overrides
    /// [`LearnOptions::cosine`].
    Learn(LearnOptions, Options),
    /// Rows that [`select_prototypes`](crate::prototypes::select_prototypes) chooses.
    Select(Options),
}

/// Labels rows by their nearest kept points. Classes are the numbers below [`classes`](Self::classes).
pub struct Classifier {
    method: Method,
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
}

impl Classifier {
    /// Fits to rows under a named distance, other than [`Distance::Precomputed`].
    pub fn fit(data: &Labelled<'_>, method: Method, budget: &Budget) -> Result<Self> {
        let (rows, distance) = (data.source())
            .filter(|source| source.1 != Distance::Precomputed)
            .ok_or_else(|| invalid("a classifier needs rows under a named distance"))?;
        let method = under_distance(method, distance)?;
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
                let updated = prototypes::fit(data, finder, bytes_per_row, budget)?;
                Outcome::default().after(updated, &classes)
            }
        };
        let stop = &budget.stop.child(None);
        let table = (rows, &data.labels[..]);
        let model = build(&method, distance, table, (&outcome, &retained), None, stop)?;
        let remembered = model.images(take(rows, &retained.remembered)?, stop)?;
        Ok(Self {
            remembered,
            remembered_labels: pick(&data.labels, &retained.remembered),
            stream: retained.stream,
            method,
            distance,
            model,
            outcome,
        })
    }

    /// Takes in more rows, which may have new classes. Memory grows with the model's size, not
    /// with the number of rows seen. A learned metric stays as it is. A failure changes nothing.
    pub fn partial_fit(&mut self, rows: &Rows<'_>, labels: &[u32], budget: &Budget) -> Result<()> {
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

        let (outcome, retained) = match &self.method {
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
                    weights: &[],
                    calibration: self.outcome.calibration.unwrap_or_default(),
                    finder: finder(&self.method, mapped_by),
                    options: &for_classes(options, &classes)?,
                    must_refit: false,
                };
                self.outcome.clone().after(update.run(budget)?, &classes)
            }
        };
        let (table, new) = ((&rows, &labels[..]), (&outcome, &retained));
        let model = build(
            &self.method,
            self.distance,
            table,
            new,
            Some(&self.model),
            stop,
        )?;
        self.remembered = take(&rows, &retained.remembered)?;
        self.remembered_labels = pick(&labels, &retained.remembered);
        (self.model, self.outcome, self.stream) = (model, outcome, retained.stream);
        Ok(())
    }

    /// The class of each row. Of points at one distance the earlier is nearer, and the lowest class
    /// wins a tied vote.
    pub fn predict(&self, rows: &Rows<'_>, budget: &Budget) -> Result<Vec<u32>> {
        self.model.predict(Queries::Rows(rows.view()), &budget.stop)
    }

    /// The probability of each class, row after row. Prototypes give calibrated probabilities, and
    /// condensed rows each class's share of the vote.
    pub fn probabilities(&self, rows: &Rows<'_>, budget: &Budget) -> Result<Vec<f64>> {
        let (queries, calibration) = (Queries::Rows(rows.view()), self.outcome.calibration);
        (self.model).probabilities(queries, calibration.as_ref(), &budget.stop)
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

    fn indexed(&self) -> (&Rows<'static>, Distance) {
        match &self.model.index {
            Index::Rows(own) => (&own.rows, own.distance),
            Index::Targets(_) => unreachable!("`fit` takes only rows under a named distance"),
        }
    }
}

impl Outcome {
    /// `classes` has the class behind each label of the update's table.
    fn after(mut self, updated: prototypes::Updated, classes: &[u32]) -> (Self, Retained) {
        let Some(fitted) = updated.fitted else {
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

fn finder<'a>(method: &'a Method, mapped_by: Option<&'a Prototypes>) -> Finder<'a> {
    match method {
        Method::Learn(options, _) => Finder::Learn { options, mapped_by },
        _ => Finder::Select,
    }
}

fn under_distance(mut method: Method, distance: Distance) -> Result<Method> {
    if let Method::Learn(options, _) = &mut method {
        options.cosine = match distance {
            Distance::Euclidean | Distance::Minkowski(2.0) => false,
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
