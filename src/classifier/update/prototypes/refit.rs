//! Fits prototypes anew to the rows of an update, starting from the current ones.

use fastrand::Rng;

use super::fitted::{Finder, Fitted, Found, source, wrong_rows};
use super::synthetic::{Sources, synthesise};
use crate::classifier::update::{NO_ROW, Stream};
use crate::data::sampling::{Sample, class_sizes};
use crate::neighbors::all_rows;
use crate::prototypes::{
    LearnMetric, LearnOptions, Options, Prototypes, Recall, Size, WarmStart, learn_calibrated,
    select_calibrated,
};
use crate::space::{Distance, Labelled};
use crate::storage::{RowBuffer, take};
use crate::util::positions::{distinct, pick, without_gaps};
use crate::{Budget, Result};

/// The table of an update, with its stream up to the end of the batch.
pub struct Refit<'a> {
    pub table: &'a Labelled<'a>,
    pub stream: &'a Stream,
    pub finder: Finder<'a>,
    pub options: Options,
}

/// New prototypes, whose `ignored` lists real rows only.
pub struct Candidate {
    pub fitted: Fitted,
    /// For each class, how much more weight it gets wrong than the current prototypes do, among the
    /// stand-ins for the first fit.
    pub forgotten: Vec<f64>,
}

/// The rows to fit to. The first `synthetic` are no rows of the stream.
struct TrainingSet {
    synthetic: usize,
    /// The position in the table of each other row.
    rows: Vec<u32>,
    labels: Vec<u32>,
    weights: Vec<f64>,
}

impl Refit<'_> {
    /// Fits to what the first fit left, if there was one, and to a sample of the `later` rows.
    pub fn run(&self, later: &Sample, rng: &mut Rng, budget: &Budget) -> Result<Candidate> {
        let (mut fitted, set) = match self.finder {
            Finder::Select => self.select(later, budget)?,
            Finder::Learn { options, mapped_by } => {
                self.learn(later, (options, mapped_by), rng, budget)?
            }
        };
        let position = |at: usize| set.rows[at - set.synthetic] as usize;
        let is_later =
            |at| at >= set.synthetic && self.stream.ids[position(at)] >= self.stream.fitted;
        let mut forgotten = vec![0.0; self.table.classes];
        let ignored = fitted.found.ignored();
        for &at in ignored.iter().filter(|&&at| !is_later(at)) {
            forgotten[set.labels[at] as usize] += set.weights[at];
        }
        // Synthetic rows have the labels of the current prototypes, but a remembered row may not.
        let remembered: Vec<usize> = (set.synthetic..set.labels.len())
            .filter(|&at| !is_later(at) && self.stream.points > 0)
            .collect();
        let rows: Vec<u32> = remembered.iter().map(|&at| position(at) as u32).collect();
        let was_wrong = wrong_rows(
            self.table,
            self.stream.points,
            &rows,
            &budget.stop.child(None),
        )?;
        for at in remembered {
            if was_wrong.binary_search(&position(at)).is_ok() {
                forgotten[set.labels[at] as usize] -= set.weights[at];
            }
        }
        *ignored = (ignored.iter().filter(|&&at| at >= set.synthetic))
            .map(|&at| position(at))
            .collect();

        let classes = distinct(set.labels);
        match &mut fitted.found {
            Found::Learned(found) => found.labels = pick(&classes, &found.labels),
            Found::Selected(found) => {
                (found.subset.indices.iter_mut()).for_each(|at| *at = position(*at));
            }
        }
        let recall = fitted.found.recall();
        *recall = self.recall_by_table_class(recall, &classes);
        Ok(Candidate { fitted, forgotten })
    }

    fn select(&self, later: &Sample, budget: &Budget) -> Result<(Fitted, TrainingSet)> {
        let Self { table, stream, .. } = *self;
        let mut weights: Vec<Option<f64>> = (stream.ids.iter().zip(&stream.weights))
            .map(|(&id, &weight)| (id < stream.fitted).then_some(weight))
            .collect();
        (later.rows.iter().zip(&later.weights))
            .for_each(|(&at, &w)| weights[at as usize] = Some(w));
        // The current points stay candidates, and count at least as the lightest row does.
        let positive = weights.iter().flatten().copied().filter(|&w| w > 0.0);
        let least = positive.fold(f64::MAX, f64::min);
        for weight in &mut weights[..stream.points] {
            *weight = Some(weight.unwrap_or(0.0).max(least));
        }
        let mut rows = stream.rows_where(|id| id != NO_ROW);
        rows.retain(|&row| weights[row as usize].is_some());
        // Of selected rows at one distance the earlier is nearer, in the stream's order.
        rows.sort_by_key(|&row| stream.ids[row as usize]);
        let set = TrainingSet {
            synthetic: 0,
            labels: pick(&table.labels, &rows),
            weights: pick(&weights, &rows).into_iter().flatten().collect(),
            rows,
        };
        let is_point = |at: &u32| (set.rows[*at as usize] as usize) < stream.points;
        let start: Vec<u32> = (0..set.rows.len() as u32).filter(is_point).collect();
        // The check of the columns' scales needs the rows themselves.
        let copy = match table.source() {
            Some((rows, Distance::Euclidean)) => Some(take(rows, &set.rows)?),
            _ => None,
        };
        let data = match &copy {
            Some(rows) => Labelled::from_rows(
                rows.view(),
                without_gaps(&set.labels).0,
                Distance::Euclidean,
            )?,
            None => table.part(&set.rows)?,
        };
        let options = self.options_for(&set);
        let (found, calibration) = select_calibrated(&data, &options, self.warm(&start), budget)?;
        let found = Found::Selected(found);
        Ok((Fitted { found, calibration }, set))
    }

    fn learn(
        &self,
        later: &Sample,
        (learning, mapped_by): (&LearnOptions, Option<&Prototypes>),
        rng: &mut Rng,
        budget: &Budget,
    ) -> Result<(Fitted, TrainingSet)> {
        let (given, distance) = source(self.table)?;
        let Self { table, stream, .. } = *self;
        let mut fitted = stream.rows_where(|id| id < stream.fitted);
        fitted.retain(|&row| row as usize >= stream.points);
        let mut buffer = RowBuffer::like(given);
        let (mut labels, mut weights, mut learning) = (Vec::new(), Vec::new(), *learning);
        if !fitted.is_empty() {
            let sources = Sources {
                points: stream.points,
                fitted: &fitted,
                later: &later.rows,
                weights: &stream.weights,
            };
            let synthetic = synthesise(table, (given, distance), &sources, rng, &budget.stop)?;
            buffer.extend(&synthetic.rows, &all_rows(synthetic.labels.len()))?;
            (labels, weights) = (synthetic.labels, synthetic.weights);
        }
        if stream.fitted > 0 {
            // The remembered rows are too few to teach a metric, or are images under one already.
            (learning.learn_metric, learning.n_components) = (LearnMetric::No, None);
        }
        // Remembered rows are in the order of their ids, so those that are no real rows come first.
        let mut rows = [&fitted[..], &later.rows].concat();
        buffer.extend(given, &rows)?;
        labels.extend(pick(&table.labels, &rows));
        weights.extend(&later.weights);
        rows.retain(|&row| stream.ids[row as usize] != NO_ROW);
        let set = TrainingSet {
            synthetic: labels.len() - rows.len(),
            rows,
            labels,
            weights,
        };

        let (labels, classes) = without_gaps(&set.labels);
        let number = |point: u32| classes.binary_search(&table.label(point)).ok();
        let points = all_rows(stream.points);
        let (points, start_labels): (Vec<u32>, Vec<u32>) = (self.warm(&points).iter())
            .filter_map(|&point| Some((point, number(point)? as u32)))
            .unzip();
        let points = take(given, &points)?;
        let start = (!start_labels.is_empty()).then_some(WarmStart {
            points: &points,
            labels: &start_labels,
            map: None,
            mapped_by,
            is_update: true,
        });
        let (rows, options) = (buffer.finish()?, self.options_for(&set));
        let (found, calibration) =
            learn_calibrated(&rows, &labels, &learning, &options, start, budget)?;
        let found = Found::Learned(found);
        Ok((Fitted { found, calibration }, set))
    }

    /// The points to start from. Without a first fit, the sample holds all that they know, and a
    /// fresh start leaves the calibration rows that no prototype has seen.
    fn warm<'p>(&self, points: &'p [u32]) -> &'p [u32] {
        if self.stream.fitted > 0 { points } else { &[] }
    }

    /// The options for the classes of `set`, with a size that its rows allow.
    fn options_for(&self, set: &TrainingSet) -> Options {
        let (labels, classes) = without_gaps(&set.labels);
        let available = class_sizes(labels, classes.len());
        let mut options = self.options.clone();
        options.size = match &options.size {
            Size::Count(size) => Size::Count(set.labels.len().min(*size)),
            Size::ByClass(counts) => {
                let counts = pick(counts, &classes).into_iter().zip(available);
                Size::ByClass(counts.map(|(count, rows)| count.min(rows)).collect())
            }
            other => other.clone(),
        };
        if !options.class_weights.is_empty() {
            options.class_weights = pick(&options.class_weights, &classes);
        }
        options.sample_weights = set.weights.clone();
        options.synthetic_rows = set.synthetic;
        options
    }

    fn recall_by_table_class(&self, recall: &Recall, classes: &[u32]) -> Recall {
        let mut renumbered = recall.clone();
        renumbered.by_class = vec![f64::NAN; self.table.classes];
        for (&class, &recall) in classes.iter().zip(&recall.by_class) {
            renumbered.by_class[class as usize] = recall;
        }
        renumbered.lost_classes = pick(classes, &recall.lost_classes);
        for cluster in &mut renumbered.lost_clusters {
            cluster.class = classes[cluster.class as usize];
        }
        renumbered
    }
}
