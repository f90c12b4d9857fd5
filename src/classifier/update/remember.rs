//! The sample of rows that a model of prototypes remembers.
//!
//! Each row is drawn in proportion to its weight and to an importance, and then stands for the rows
//! that were not drawn. The importance keeps small clusters, whether they have a prototype or not.

use fastrand::Rng;

use super::table::{Placement, StreamTable};
use crate::data::sampling::{Sample, Sampler, class_sizes};
use crate::neighbors::affordable_queries;
use crate::prototypes::{ClusterSearch, Options, Size};
use crate::run::unless_late;
use crate::util::positions::{mask, pick};
use crate::{Result, Stop};

/// The memory has room for this many rows for each prototype, and for at least `MIN_ROWS`.
const ROWS_PER_PROTOTYPE: usize = 40;
const MIN_ROWS: usize = 5000;

/// Wrong rows are often noise. They are at most this many times as likely to be drawn as others,
/// unless they are so few that they would get less than `WRONG_SHARE` of the sample.
const WRONG_IMPORTANCE: f64 = 4.0;
const WRONG_SHARE: f64 = 0.1;

/// The most rows that a model with so many `points` remembers.
pub fn capacity(points: usize, options: &Options) -> usize {
    let asked = options.quota(1).map_or(0, |quota| quota.total);
    MIN_ROWS.max(ROWS_PER_PROTOTYPE.saturating_mul(points.max(asked)))
}

/// Rows of a table, to draw from. `options` are for the table's labels.
pub struct Population<'a> {
    pub table: &'a StreamTable<'a>,
    pub points: Placement<'a>,
    pub options: &'a Options,
}

impl Population<'_> {
    /// All rows that have a weight, or about `size` of them. It gives a sample at any time limit.
    pub fn sample(&self, size: usize, stop: &Stop) -> Result<Sample> {
        let StreamTable { data, stream, .. } = *self.table;
        let all = (0..).zip(stream.weights.iter().copied());
        let all: Sample = all.filter(|row| row.1 > 0.0).collect();
        if all.rows.len() <= size {
            return Ok(all);
        }
        // A small sample would miss a small cluster, so all rows take part whose cell is cheap to find.
        let affordable = affordable_queries(&*data.space, self.points.model.labels.len());
        let measured = if stop.check().is_ok() {
            affordable.min(500_000)
        } else {
            0
        };
        let rng = &mut stream.rng();
        let all = self.draw(&all, measured.max(10 * size), &[], rng);
        Ok(self.draw(&all, size, &self.importance(&all, size, stop)?, rng))
    }

    fn draw(&self, from: &Sample, size: usize, importance: &[f64], rng: &mut Rng) -> Sample {
        let (StreamTable { data, classes, .. }, model) = (self.table, self.points.model);
        // Each prototype should keep two rows, and each one that is asked for by class twenty.
        let each = 2.min(size / model.labels.len() / 2);
        let mut minimum = pick(
            &class_sizes(model.labels.iter().copied(), model.classes),
            classes,
        );
        minimum.iter_mut().for_each(|points| *points *= each);
        if let Size::ByClass(counts) = &self.options.size {
            (minimum.iter_mut().zip(counts)).for_each(|(least, count)| {
                *least = (20 * count).min(size / counts.len()).max(*least)
            });
        }
        let labels = pick(&data.labels, &from.rows);
        let sampler = Sampler {
            weights: &from.weights,
            importance,
            minimum: &minimum,
            ..Sampler::new(&labels, data.classes)
        };
        let drawn = sampler.draw(size, rng);
        Sample {
            rows: pick(&from.rows, &drawn.rows),
            ..drawn
        }
    }

    /// It favours the rows of small cells and of small regions, and wrong rows.
    fn importance(
        &self,
        all @ Sample { rows, weights }: &Sample,
        size: usize,
        stop: &Stop,
    ) -> Result<Vec<f64>> {
        let (table, labels) = (self.table, &self.points.model.labels);
        let cells = table.cells(self.points, rows, stop)?;
        let is_wrong = |at: usize| table.class(rows[at]) != labels[cells[at] as usize];
        // Wrong rows that may be the start of a cluster are kept for certain.
        let wrong = (0..rows.len()).filter(|&at| is_wrong(at));
        let wrong: Vec<usize> = wrong.map(|at| rows[at] as usize).collect();
        let supported = ClusterSearch::new(table.data, rows.clone()).supported(&wrong, stop);
        let mut supported = unless_late(supported)?.unwrap_or_default();
        supported.truncate((WRONG_SHARE * size as f64) as usize);
        let is_supported = mask(&supported, table.data.len());
        let regions = unless_late(self.importance_by_region(all, size, stop))?;

        // The rows that a prototype gets wrong count as a cell of their own.
        let cell = |at: usize| 2 * cells[at] as usize + usize::from(is_wrong(at));
        let mut totals = vec![0.0; 2 * labels.len()];
        (0..rows.len()).for_each(|at| totals[cell(at)] += weights[at]);
        let (total, of_wrong): (f64, f64) =
            (totals.iter().sum(), totals[1..].iter().step_by(2).sum());
        let importance = |at: usize| {
            let for_cell = 1.0 + total / (labels.len() as f64 * totals[cell(at)]);
            let importance = match is_wrong(at) {
                _ if is_supported[rows[at] as usize] => total / weights[at],
                true => (for_cell.min(WRONG_IMPORTANCE)).max(2.0 * WRONG_SHARE * total / of_wrong),
                false => for_cell,
            };
            importance
                .max(regions.as_ref().map_or(0.0, |regions| regions[at]))
                .min(1e100)
        };
        Ok((0..rows.len()).map(importance).collect())
    }

    /// What would give each region the same share of a sample of this `size`. A small cluster may
    /// share its prototype with a large one, but Gonzalez's farthest-first traversal gives it a region.
    fn importance_by_region(
        &self,
        Sample { rows, weights }: &Sample,
        size: usize,
        stop: &Stop,
    ) -> Result<Vec<f64>> {
        let (count, space) = ((size / 4).clamp(1, 64), &*self.table.data.space);
        let (mut nearest, mut distances) =
            (vec![(f64::INFINITY, 0); rows.len()], vec![0.0; rows.len()]);
        for region in 0..count {
            stop.check()?;
            let farthest = (0..rows.len()).max_by(|&a, &b| nearest[a].0.total_cmp(&nearest[b].0));
            let Some(centre) = farthest else { break };
            space.distances(&space.probe(rows[centre]), rows, &mut distances, stop)?;
            distances[centre] = 0.0;
            for (nearest, &distance) in nearest.iter_mut().zip(&distances) {
                if distance < nearest.0 {
                    *nearest = (distance, region);
                }
            }
        }
        let mut regions = vec![0.0; count];
        (nearest.iter().zip(weights)).for_each(|(&(_, region), weight)| regions[region] += weight);
        let share = 2.0 * weights.iter().sum::<f64>() / count as f64;
        Ok(nearest
            .iter()
            .map(|&(_, region)| share / regions[region])
            .collect())
    }
}
