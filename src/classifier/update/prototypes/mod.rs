//! Fits prototypes, and updates them.
//!
//! A first fit leaves a few of its rows. Batches add to a weighted sample. The prototypes are
//! fitted anew only when there is a reason: a new class or cluster, enough new rows of some class,
//! or more errors on the new rows than the probabilities expect. After a first fit, the new prototypes
//! also have to beat the current ones on held-out rows. So a few good rows change nothing.

mod fitted;
mod overlap;
mod population;
mod refit;
mod synthetic;

use fastrand::Rng;
pub use fitted::{Finder, Fitted, Found};
use fitted::{nearest_rows, source, wrong_rows};
use overlap::overlapping_classes;
use population::Population;
use refit::Refit;

use super::{NO_ROW, Retained, Stream};
use crate::data::sampling::class_sizes;
use crate::neighbors::{affordable_queries, all_rows};
use crate::prototypes::{
    Calibration, ClassDistances, Cluster, ClusterSearch, LostCluster, Options, Prototypes, Size,
    WarmStart, learn_calibrated, select_calibrated,
};
use crate::run::unless_late;
use crate::space::Labelled;
use crate::util::positions::{distinct, mask, pick};
use crate::{Budget, Result, Stop};

/// A first fit leaves at most this many rows for each prototype. They take at most `FIT_BYTES`, or
/// are as many as the prototypes.
const FIT_ROWS_PER_PROTOTYPE: usize = 8;
const FIT_BYTES: usize = 16_000;

/// They are drawn from at least `DRAWN_PER_ROW` times as many. A small sample would miss a small
/// cluster, so it has up to `MAX_DRAWN` rows where their nearest prototypes are cheap to find.
const DRAWN_PER_ROW: usize = 10;
const MAX_DRAWN: usize = 500_000;

/// A remembered row has a label, an id and a weight.
const BYTES_BESIDE_ROW: usize = 20;

/// The sample of later rows has this many for each prototype, and at least `MIN_SAMPLE`.
const SAMPLE_PER_PROTOTYPE: usize = 40;
const MIN_SAMPLE: usize = 5000;

/// A full sample is thinned by one row in this many, so that small batches seldom have to thin it.
const THINNED_ONE_IN: usize = 16;

/// Prototypes are fitted anew once a class has this share of its weight in rows that they have not
/// seen: without a first fit, and after one.
const NEW_SHARE: f64 = 0.02;
const NEW_SHARE_AFTER_FIT: f64 = 0.25;

/// A lost cluster causes a refit once one of its rows in this many is new.
const NEW_IN_CLUSTER_ONE_IN: usize = 3;

/// One new row in this many is held out to judge new prototypes, and at most `MAX_HELD_OUT`.
const HELD_OUT_ONE_IN: usize = 4;
const MAX_HELD_OUT: usize = 2000;

/// Under [`Size::Auto`], new prototypes after a first fit are this share more than the old ones.
const GROWTH: f64 = 0.1;

/// A model's prototypes, and the batch that follows.
pub struct Update<'a> {
    pub table: &'a Labelled<'a>,
    pub stream: &'a Stream,
    /// Of the batch's rows; ones if empty.
    pub weights: &'a [f64],
    pub calibration: Calibration,
    pub finder: Finder<'a>,
    /// Its lists have an entry for each class of the table.
    pub options: &'a Options,
    /// The options have changed, so the current prototypes cannot stay.
    pub must_refit: bool,
}

#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct Updated {
    /// New prototypes, unless the current ones stay. Their rows are ids in the stream.
    pub fitted: Option<Fitted>,
    /// If the current ones stay, the ids of the batch's rows that they get wrong.
    pub wrong: Vec<i64>,
    /// If the current ones stay, the clusters that they miss and that a refit has not recovered.
    pub lost_clusters: Vec<LostCluster>,
    pub retained: Retained,
}

/// The first fit, to all rows of `data`. A remembered row costs the caller `bytes_per_row`. If a
/// metric is learned, the caller remembers the rows' images instead.
pub fn fit(
    data: &Labelled<'_>,
    (finder, options): (Finder<'_>, &Options),
    start: Option<WarmStart<'_>>,
    bytes_per_row: usize,
    budget: &Budget,
) -> Result<Updated> {
    let (found, calibration) = match finder {
        Finder::Select => select_calibrated(data, options, &[], budget)
            .map(|(found, calibration)| (Found::Selected(found), calibration))?,
        Finder::Learn {
            options: learning, ..
        } => learn_calibrated(
            source(data)?.0,
            &data.labels,
            learning,
            options,
            start,
            budget,
        )
        .map(|(found, calibration)| (Found::Learned(found), calibration))?,
    };
    let mut stream = Stream::new(options.seed).with_batch(data, &options.sample_weights)?;
    (stream.fitted, stream.searched) = (stream.seen, stream.seen);
    let (labels, rng) = (found.labels(data), &mut stream.rng());
    let bytes_per_row = match &found {
        Found::Learned(Prototypes { map: Some(map), .. }) => size_of::<f64>() * map.rank(),
        _ => bytes_per_row,
    };
    let affordable = (FIT_BYTES / (bytes_per_row + BYTES_BESIDE_ROW)).max(labels.len());
    let size = affordable.min(FIT_ROWS_PER_PROTOTYPE * labels.len());

    let mut population = Population::new(data, &stream, stream.rows_where(|_| true), &Size::Auto);
    let assigned = match budget.stop.check() {
        Ok(()) => affordable_queries(&*data.space, labels.len()).min(MAX_DRAWN),
        Err(_) => 0,
    };
    population.sample = population.draw(assigned.max(DRAWN_PER_ROW * size), &[], rng);
    let unlimited = budget.stop.child(None);
    let nearest = found.nearest((data, finder), &population.sample.rows, &unlimited)?;
    let sample = population.draw_by_cell(size, (&nearest, &labels), rng, &budget.stop)?;
    let mut retained = stream.retain(found.rows(), &sample);
    if let Found::Learned(_) = found {
        retained.stream.put_learned_points_first(labels.len());
    }
    Ok(Updated {
        fitted: Some(Fitted { found, calibration }),
        wrong: Vec::new(),
        lost_clusters: Vec::new(),
        retained,
    })
}

impl Update<'_> {
    pub fn run(&self, budget: &Budget) -> Result<Updated> {
        let mut stream = self.stream.with_batch(self.table, self.weights)?;
        let (rng, unlimited) = (&mut stream.rng(), &budget.stop.child(None));
        let unseen = stream.rows_where(|id| id >= stream.searched);
        let check = Check::of(self, &stream, unseen, unlimited)?;
        let has_forgotten_point = stream.is_absent[..stream.points].contains(&true);
        let is_forced = self.must_refit
            || self.has_other_classes(&stream)
            || has_forgotten_point
            || self.is_inconsistent(&check);
        let clusters = unless_late(self.new_clusters(&stream, &check, &budget.stop))?;
        let (clusters, mut fitted) = (clusters.unwrap_or_default(), None);
        if is_forced
            || !clusters.is_empty()
            || check.has_many_new_rows(self, &stream)
            || check.has_too_many_errors()
        {
            let is_judged = !is_forced && stream.fitted > 0;
            fitted = self.refit(&stream, is_judged.then_some(&check), &clusters, rng, budget)?;
            stream.searched = stream.seen;
        }
        let retained = self.retain(&stream, fitted.as_ref().map(|new| &new.found), &budget.stop)?;
        if let Some(Fitted { found, .. }) = &mut fitted {
            let new = self.new_classes_with_rows(found);
            found.recall().overlapping_classes =
                overlapping_classes(self.table, &stream, &new, unlimited)?;
            let to_ids = |rows: &mut Vec<usize>| {
                (rows.iter_mut()).for_each(|row| *row = stream.ids[*row] as usize);
                rows.sort_unstable();
            };
            to_ids(found.ignored());
            if let Found::Selected(found) = found {
                to_ids(&mut found.subset.indices);
            }
        }
        let mut wrong = pick(&stream.ids, &check.wrong_rows());
        wrong.retain(|&id| id >= self.stream.seen);
        Ok(Updated {
            lost_clusters: LostCluster::among(if fitted.is_none() { &clusters } else { &[] }),
            fitted,
            wrong,
            retained,
        })
    }

    /// The number of current prototypes of each class.
    fn counts(&self) -> Vec<usize> {
        let labels = &self.table.labels[..self.stream.points];
        class_sizes(labels.iter().copied(), self.table.classes)
    }

    /// The classes that had no prototype, and now take some rows. The learned prototypes of a class
    /// that they get all wrong have been moved out of the way.
    fn new_classes_with_rows(&self, found: &mut Found) -> Vec<u32> {
        let (counts, is_selected) = (self.counts(), matches!(found, Found::Selected(_)));
        let recalls = (0..).zip(&found.recall().by_class);
        let is_new = |&(class, &recall): &(u32, &f64)| {
            counts[class as usize] == 0 && (is_selected || recall > 0.0)
        };
        recalls.filter(is_new).map(|(class, _)| class).collect()
    }

    /// Whether the batch has a class without a prototype, or the window has left one behind.
    fn has_other_classes(&self, stream: &Stream) -> bool {
        let counts = self.counts();
        let rows_by_class =
            |rows: Vec<u32>| class_sizes(pick(&self.table.labels, &rows), counts.len());
        let in_batch = rows_by_class(stream.rows_where(|id| id >= self.stream.seen));
        let mut remembered = stream.rows_where(|_| true);
        remembered
            .retain(|&row| row as usize >= stream.points || stream.ids[row as usize] != NO_ROW);
        let remembered = rows_by_class(remembered);
        (0..counts.len()).any(|class| match counts[class] {
            0 => in_batch[class] > 0,
            _ => remembered[class] == 0 && stream.oldest > 0,
        })
    }

    /// The clusters that the current prototypes miss, and that have grown since the last search.
    fn new_clusters(&self, stream: &Stream, check: &Check, stop: &Stop) -> Result<Vec<Cluster>> {
        let id = |row: u32| stream.ids[row as usize];
        let in_batch = (check.wrong_rows().into_iter()).filter(|&row| id(row) >= self.stream.seen);
        let starts: Vec<usize> = in_batch.map(|row| row as usize).collect();
        if starts.is_empty() || !self.options.expects_all_clusters(self.table.classes) {
            return Ok(Vec::new());
        }
        let rows = stream.rows_where(|id| id != NO_ROW);
        let wrong = wrong_rows(self.table, stream.points, &rows, stop)?;
        let mut search = ClusterSearch::new(self.table, rows);
        let mut clusters = search.lost_around(&starts, &wrong, stop)?;
        clusters.retain(|Cluster { rows, others, .. }| {
            let new = rows.iter().filter(|&&row| id(row) >= stream.searched);
            // One remembered row among them may stand for many.
            NEW_IN_CLUSTER_ONE_IN * new.count() >= rows.len()
                && stream.weight_of(rows) > stream.weight_of(others)
        });
        Ok(clusters)
    }

    fn is_inconsistent(&self, check: &Check) -> bool {
        self.options.size == Size::Consistent && !check.wrong_rows().is_empty()
    }

    /// What a row of this class counts for.
    fn class_weight(&self, class: u32) -> f64 {
        *self
            .options
            .class_weights
            .get(class as usize)
            .unwrap_or(&1.0)
    }

    fn later_rows(&self, stream: &Stream) -> Population<'_> {
        let rows = stream.rows_where(|id| id >= stream.fitted);
        Population::new(self.table, stream, rows, &self.options.size)
    }

    /// New prototypes. With a `check` of the current ones, only if they do better than those, which
    /// miss `clusters`.
    fn refit(
        &self,
        stream: &Stream,
        check: Option<&Check>,
        clusters: &[Cluster],
        rng: &mut Rng,
        budget: &Budget,
    ) -> Result<Option<Fitted>> {
        let mut later = self.later_rows(stream);
        // The rows of a small cluster are too few to share, so they all train.
        let is_later = |row: &u32| stream.ids[*row as usize] >= stream.fitted;
        let clustered = clusters.iter().flat_map(|cluster| &cluster.rows);
        let clustered: Vec<u32> = clustered.copied().filter(is_later).collect();
        let later_weight = stream.weight_of(&later.sample.rows) - stream.weight_of(&clustered);
        let mut held_out = Vec::new();
        if let Some(check) = check {
            let is_clustered = mask(&clustered, self.table.len());
            held_out = check.rows.clone();
            held_out.retain(|&row| !is_clustered[row as usize]);
            rng.shuffle(&mut held_out);
            held_out.truncate((held_out.len() / HELD_OUT_ONE_IN).min(MAX_HELD_OUT));
            if held_out.is_empty() && clustered.is_empty() {
                return Ok(None);
            }
            let is_held_out = mask(&held_out, self.table.len());
            let pairs = later.sample.rows.iter().zip(&later.sample.weights);
            later.sample = (pairs.filter(|pair| !is_held_out[*pair.0 as usize]))
                .map(|(&row, &weight)| (row, weight))
                .collect();
        }
        let refit = Refit {
            table: self.table,
            stream,
            finder: self.finder,
            options: Options {
                size: self.next_size(stream, clusters.len()),
                ..self.options.clone()
            },
        };
        let mut candidate = refit.run(&later.sample, rng, budget)?;
        let Some(check) = check else {
            return Ok(Some(candidate.fitted));
        };

        // The held-out rows stand for all later rows, and the stand-ins for those of the first fit.
        let (found, stop) = (&mut candidate.fitted.found, &budget.stop.child(None));
        let judged = [&held_out[..], &clustered].concat();
        let nearest = found.nearest((self.table, self.finder), &judged, stop)?;
        let predicted = pick(&found.labels(self.table), &nearest);
        let was_wrong = mask(&check.wrong_rows(), self.table.len());
        let scale = later_weight / stream.weight_of(&held_out);
        let (mut gain, mut variance, mut recovered) = (0.0, 0.0, 0.0);
        for (at, (&row, predicted)) in judged.iter().zip(predicted).enumerate() {
            let (label, row) = (self.table.label(row), row as usize);
            let weight = stream.weights[row] * self.class_weight(label);
            if at >= held_out.len() {
                recovered += weight * f64::from(predicted == label);
                continue;
            }
            let change =
                (f64::from(was_wrong[row]) - f64::from(predicted != label)) * scale * weight;
            (gain, variance) = (gain + change, variance + change * change);
            if predicted != label {
                found.ignored().push(row);
            }
        }
        for (class, weight) in (0..).zip(candidate.forgotten) {
            gain -= weight * self.class_weight(class);
        }
        // A recovered cluster is a certain gain, so it needs no test of significance.
        let is_better = (gain > variance.sqrt() && variance > 0.0)
            || (recovered > 0.0 && gain + recovered > 0.0);
        Ok(is_better.then_some(candidate.fitted))
    }

    /// Stand-ins cannot choose a size. While they outweigh the later rows, [`Size::Auto`] keeps the
    /// current size, and adds the mean count for each new class and one for each of the new `clusters`,
    /// or else a little room.
    fn next_size(&self, stream: &Stream, clusters: usize) -> Size {
        let weight_where = |is_later: bool| -> f64 {
            let rows = stream.rows_where(|id| (id >= stream.fitted) == is_later);
            stream.weight_of(&rows)
        };
        if self.options.size != Size::Auto || weight_where(true) >= 2.0 * weight_where(false) {
            return self.options.size.clone();
        }
        let (counts, rows) = (self.counts(), stream.rows_where(|_| true));
        let classes = distinct(pick(&self.table.labels, &rows));
        let new = classes
            .iter()
            .filter(|&&class| counts[class as usize] == 0)
            .count();
        let per_class = stream.points.div_ceil((classes.len() - new).max(1));
        let room = (GROWTH * stream.points as f64).ceil() as usize;
        Size::Count(stream.points + (new * per_class + clusters).max(room))
    }

    fn sample_size(&self, points: usize) -> usize {
        let asked = match &self.options.size {
            Size::Count(size) => *size,
            Size::ByClass(counts) => counts.iter().sum(),
            _ => 0,
        };
        MIN_SAMPLE.max(SAMPLE_PER_PROTOTYPE.saturating_mul(points.max(asked)))
    }

    /// All that the first fit left, and a sample of the later rows.
    fn retain(&self, stream: &Stream, new: Option<&Found>, stop: &Stop) -> Result<Retained> {
        let current = all_rows(stream.points);
        let labels = new.map_or(pick(&self.table.labels, &current), |new| {
            new.labels(self.table)
        });
        let (later, size) = (self.later_rows(stream), self.sample_size(labels.len()));
        let mut sample = later.sample.clone();
        if sample.rows.len() > size {
            let unlimited = &stop.child(None);
            let nearest = match new {
                Some(new) => new.nearest((self.table, self.finder), &sample.rows, unlimited)?,
                None => nearest_rows(self.table, &current, &sample.rows, unlimited)?,
            };
            let (size, rng) = (size - size / THINNED_ONE_IN, &mut stream.rng().fork());
            sample = later.draw_by_cell(size, (&nearest, &labels), rng, stop)?;
        }
        let mut fitted = stream.rows_where(|id| id < stream.fitted);
        fitted.retain(|&row| row as usize >= stream.points || stream.ids[row as usize] != NO_ROW);
        sample.weights.extend(pick(&stream.weights, &fitted));
        sample.rows.extend(fitted);

        let mut retained = stream.retain(new.map_or(current, Found::rows), &sample);
        // Points in the image of a new map cannot stand in a table with the rows.
        if let (Some(Found::Learned(new)), Finder::Learn { mapped_by, .. }) = (new, self.finder)
            && (new.map.is_none() || mapped_by.is_some())
        {
            retained.stream.put_learned_points_first(labels.len());
        }
        Ok(retained)
    }
}

/// How the current prototypes do on the rows that came after they were fitted.
#[derive(Default)]
struct Check {
    rows: Vec<u32>,
    is_wrong: Vec<bool>,
    /// The chance of an error on each row, according to the probabilities.
    risks: Vec<f64>,
    weights: Vec<f64>,
}

impl Check {
    fn of(update: &Update<'_>, stream: &Stream, rows: Vec<u32>, stop: &Stop) -> Result<Self> {
        let Update { table, .. } = *update;
        if stream.points == 0 {
            return Ok(Self::default());
        }
        let labels = (&table.labels[..stream.points], table.classes);
        let mut check = Self::default();
        // In runs, since a large batch with many classes would make a large table.
        for rows in rows.chunks(((1 << 22) / table.classes).max(1)) {
            let (points, queries) = (all_rows(stream.points), (&*table.space, rows));
            let distances = ClassDistances::new(&table.space, &points, labels, queries, stop)?;
            let winners = distances.winners.clone();
            let shares = distances.into_probabilities(&update.calibration);
            for ((&row, winner), shares) in rows.iter().zip(winners).zip(shares.chunks(labels.1)) {
                let label = table.label(row);
                check.is_wrong.push(winner != label);
                check.risks.push(1.0 - shares[winner as usize]);
                (check.weights).push(stream.weights[row as usize] * update.class_weight(label));
            }
        }
        Ok(Self { rows, ..check })
    }

    fn wrong_rows(&self) -> Vec<u32> {
        let rows = self.rows.iter().zip(&self.is_wrong);
        rows.filter(|row| *row.1).map(|row| *row.0).collect()
    }

    fn has_many_new_rows(&self, update: &Update<'_>, stream: &Stream) -> bool {
        let share = [NEW_SHARE, NEW_SHARE_AFTER_FIT][usize::from(stream.fitted > 0)];
        let mut excess = vec![0.0; update.table.classes];
        for ((&label, &id), weight) in
            (update.table.labels.iter().zip(&stream.ids)).zip(&stream.weights)
        {
            excess[label as usize] += weight * (f64::from(id >= stream.searched) - share);
        }
        excess.iter().any(|&excess| excess > 0.0)
    }

    /// Whether the errors exceed their expected number by two, and by three standard deviations.
    fn has_too_many_errors(&self) -> bool {
        let mean_weight = self.weights.iter().sum::<f64>() / self.rows.len() as f64;
        let (mut excess, mut variance) = (0.0, 0.0);
        for ((&is_wrong, risk), weight) in self.is_wrong.iter().zip(&self.risks).zip(&self.weights)
        {
            let weight = weight / mean_weight;
            excess += weight * (f64::from(is_wrong) - risk);
            variance += weight * weight * risk * (1.0 - risk);
        }
        excess > 2.0 + 3.0 * variance.sqrt()
    }
}
