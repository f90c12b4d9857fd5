//! Fits prototypes, and updates them.
//!
//! A first fit leaves a few of its rows. Batches add to a weighted sample. The prototypes are
//! fitted anew only when there is a reason: a new class or cluster, enough new rows of some class,
//! or more errors on the new rows than the probabilities expect. After a first fit, the new prototypes
//! also have to beat the current ones on held-out rows. So a few good rows change nothing.

mod check;
mod contest;
mod fitted;
mod overlap;
mod population;
mod refit;
mod synthetic;

use check::Check;
use contest::Contest;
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
    Calibration, Cluster, ClusterSearch, LostCluster, Options, Prototypes, Size, WarmStart,
    learn_calibrated, select_calibrated,
};
use crate::run::unless_late;
use crate::space::Labelled;
use crate::util::positions::{distinct, pick};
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

/// A lost cluster causes a refit once one of its rows in this many is new.
const NEW_IN_CLUSTER_ONE_IN: usize = 3;

/// Later rows have outgrown a first fit once they weigh this many times as much as its rows.
const OUTGROWN_RATIO: f64 = 2.0;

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
            let (labels, counts) = (distinct(found.labels(self.table)), self.counts());
            let new = labels
                .into_iter()
                .filter(|&class| counts[class as usize] == 0);
            let (new, table) = (Vec::from_iter(new), (self.table, self.finder));
            found.recall().overlapping_classes =
                overlapping_classes(table, &stream, found, &new, unlimited)?;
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
        let mut later = self.later_rows(stream).sample;
        let contest = check.map(|check| Contest::new(self, stream, check, clusters, rng));
        if let Some(contest) = &contest {
            if contest.is_empty() {
                return Ok(None);
            }
            later = contest.without_held_out(later);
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
        let mut candidate = refit.run(&later, rng, budget)?;
        let is_better = match contest {
            Some(contest) => contest.is_won_by(&mut candidate, &budget.stop.child(None))?,
            None => true,
        };
        Ok(is_better.then_some(candidate.fitted))
    }

    /// Stand-ins cannot choose a size. While they outweigh the later rows, [`Size::Auto`] keeps the
    /// current size, and adds the mean count for each new class and one for each of the new `clusters`,
    /// or else a little room.
    fn next_size(&self, stream: &Stream, clusters: usize) -> Size {
        if self.options.size != Size::Auto || has_outgrown_fit(stream) {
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

fn has_outgrown_fit(stream: &Stream) -> bool {
    let weight_where = |is_later: bool| {
        stream.weight_of(&stream.rows_where(|id| (id >= stream.fitted) == is_later))
    };
    weight_where(true) >= OUTGROWN_RATIO * weight_where(false)
}
