//! Fits prototypes, and updates them.
//!
//! A first fit leaves a few of its rows. Batches add to a weighted sample. The prototypes are
//! fitted anew only when there is a reason: a new class, enough new rows of some class, or more
//! errors on the new rows than the probabilities expect. After a first fit, the new prototypes
//! also have to beat the current ones on held-out rows. So a few good rows change nothing.

mod fitted;
mod refit;
mod synthetic;

use fastrand::Rng;
pub use fitted::{Finder, Fitted, Found};
use fitted::{Population, nearest_rows, source};
use refit::Refit;

use super::{NO_ROW, Retained, Stream, distinct, mask, pick};
use crate::data::sampling::{Sample, class_sizes};
use crate::neighbors::all_rows;
use crate::prototypes::{
    Calibration, ClassDistances, Options, Prototypes, Size, WarmStart, learn_calibrated,
    select_calibrated,
};
use crate::space::Labelled;
use crate::{Budget, Result, Stop};

/// A first fit leaves at most this many rows for each prototype. They take at most `FIT_BYTES`, or
/// are as many as the prototypes.
const FIT_ROWS_PER_PROTOTYPE: usize = 8;
const FIT_BYTES: usize = 16_000;

/// A remembered row has a label, an id and a weight.
const BYTES_BESIDE_ROW: usize = 20;

/// The sample of later rows has this many for each prototype, and at least `MIN_SAMPLE`.
const SAMPLE_PER_PROTOTYPE: usize = 40;
const MIN_SAMPLE: usize = 5000;

/// Prototypes are fitted anew once a class has this share of its weight in rows that they have not
/// seen: without a first fit, and after one.
const NEW_SHARE: f64 = 0.02;
const NEW_SHARE_AFTER_FIT: f64 = 0.25;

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

    let mut population = population(data, &stream, stream.rows_where(|_| true), &Size::Auto);
    population.sample = population.draw(SAMPLE_PER_PROTOTYPE / 4 * size, &[], rng);
    let unlimited = budget.stop.child(None);
    let nearest = found.nearest((data, finder), &population.sample.rows, &unlimited)?;
    let sample = population.draw_by_cell(size, (&nearest, &labels), rng);
    let mut retained = stream.retain(found.rows(), &sample);
    if let Found::Learned(_) = found {
        retained.stream.put_learned_points_first(labels.len());
    }
    Ok(Updated {
        fitted: Some(Fitted { found, calibration }),
        wrong: Vec::new(),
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
        let mut fitted = None;
        if is_forced || check.has_many_new_rows(self, &stream) || check.has_too_many_errors() {
            let is_judged = !is_forced && stream.fitted > 0;
            fitted = self.refit(&stream, is_judged.then_some(&check), rng, budget)?;
            stream.searched = stream.seen;
        }
        let retained = self.retain(&stream, fitted.as_ref().map(|new| &new.found), unlimited)?;
        if let Some(Fitted { found, .. }) = &mut fitted {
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
        population(self.table, stream, rows, &self.options.size)
    }

    /// New prototypes. With a `check` of the current ones, only if they do better than those.
    fn refit(
        &self,
        stream: &Stream,
        check: Option<&Check>,
        rng: &mut Rng,
        budget: &Budget,
    ) -> Result<Option<Fitted>> {
        let mut later = self.later_rows(stream);
        let later_weight: f64 = later.sample.weights.iter().sum();
        let mut held_out = Vec::new();
        if let Some(check) = check {
            held_out = check.rows.clone();
            rng.shuffle(&mut held_out);
            held_out.truncate((check.rows.len() / HELD_OUT_ONE_IN).min(MAX_HELD_OUT));
            if held_out.is_empty() {
                return Ok(None);
            }
            let is_held_out = mask(&held_out, self.table.len());
            let pairs = later.sample.rows.iter().zip(&later.sample.weights);
            later.sample = (pairs.filter(|pair| !is_held_out[*pair.0 as usize]))
                .map(|(&row, &weight)| (row, weight))
                .collect();
        }
        let batch = stream.rows_where(|id| id >= self.stream.seen).len();
        let sample = later.draw(self.sample_size(stream.points).max(batch), &[], rng);
        let refit = Refit {
            table: self.table,
            stream,
            finder: self.finder,
            options: Options {
                size: self.next_size(stream),
                ..self.options.clone()
            },
        };
        let mut candidate = refit.run(&sample, rng, budget)?;
        let Some(check) = check else {
            return Ok(Some(candidate.fitted));
        };

        // The held-out rows stand for all later rows, and the stand-ins for those of the first fit.
        let (found, stop) = (&mut candidate.fitted.found, &budget.stop.child(None));
        let nearest = found.nearest((self.table, self.finder), &held_out, stop)?;
        let predicted = pick(&found.labels(self.table), &nearest);
        let was_wrong = mask(&check.wrong_rows(), self.table.len());
        let scale = later_weight / pick(&stream.weights, &held_out).iter().sum::<f64>();
        let (mut gain, mut variance) = (self.errors_on_first_fit(stream, stop)?, 0.0);
        for (&row, predicted) in held_out.iter().zip(predicted) {
            let (label, at) = (self.table.label(row), row as usize);
            let change = f64::from(was_wrong[at]) - f64::from(predicted != label);
            let change = change * scale * stream.weights[at] * self.class_weight(label);
            (gain, variance) = (gain + change, variance + change * change);
            if predicted != label {
                found.ignored().push(at);
            }
        }
        for (class, weight) in (0..).zip(candidate.forgotten) {
            gain -= weight * self.class_weight(class);
        }
        Ok((gain > variance.sqrt() && variance > 0.0).then_some(candidate.fitted))
    }

    /// The weight of the current prototypes' errors on what stands for the first fit. Synthetic
    /// rows have the labels of those prototypes, so only selected prototypes have any.
    fn errors_on_first_fit(&self, stream: &Stream, stop: &Stop) -> Result<f64> {
        if let Finder::Learn { .. } = self.finder {
            return Ok(0.0);
        }
        let rows = stream.rows_where(|id| id < stream.fitted);
        let nearest = nearest_rows(self.table, &all_rows(stream.points), &rows, stop)?;
        let wrong = (rows.into_iter().zip(nearest))
            .filter(|&(row, point)| self.table.label(row) != self.table.label(point));
        let cost =
            |row: u32| stream.weights[row as usize] * self.class_weight(self.table.label(row));
        Ok(wrong.map(|(row, _)| cost(row)).sum())
    }

    /// Stand-ins cannot choose a size. While they outweigh the later rows, [`Size::Auto`] keeps the
    /// current size, and adds the mean count for each new class or else a little room.
    fn next_size(&self, stream: &Stream) -> Size {
        let weight_where = |is_later: bool| -> f64 {
            let rows = stream.rows_where(|id| (id >= stream.fitted) == is_later);
            pick(&stream.weights, &rows).iter().sum()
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
        Size::Count(stream.points + (new * per_class).max(room))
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
            let nearest = match new {
                Some(new) => new.nearest((self.table, self.finder), &sample.rows, stop)?,
                None => nearest_rows(self.table, &current, &sample.rows, stop)?,
            };
            sample = later.draw_by_cell(size, (&nearest, &labels), &mut stream.rng().fork());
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

/// `rows` with their weights. A count for each class asks for enough rows of each.
fn population<'a>(
    table: &'a Labelled<'a>,
    stream: &Stream,
    rows: Vec<u32>,
    size: &Size,
) -> Population<'a> {
    let minimum = match size {
        Size::ByClass(counts) => (counts.iter())
            .map(|count| count.saturating_mul(SAMPLE_PER_PROTOTYPE / 2))
            .collect(),
        _ => Vec::new(),
    };
    let weights = pick(&stream.weights, &rows);
    Population {
        table,
        sample: Sample { rows, weights },
        minimum,
    }
}
