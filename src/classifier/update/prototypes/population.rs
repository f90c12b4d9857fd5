//! The sample of rows that a model remembers.

use fastrand::Rng;

use crate::classifier::update::Stream;
use crate::data::sampling::{Sample, Sampler, class_sizes};
use crate::prototypes::{ClusterSearch, Size};
use crate::run::unless_late;
use crate::space::Labelled;
use crate::util::positions::{mask, pick};
use crate::{Result, Stop};

/// A count of prototypes for a class asks for this many of its rows for each.
const ROWS_PER_ASKED: usize = 20;

/// A class gives at least this many rows for each of its prototypes.
const ROWS_PER_CELL: usize = 2;

/// Wrong rows are often noise. They are at most this many times as likely to be drawn as others,
/// unless they are so few that they would get less than `WRONG_SHARE` of the sample.
const WRONG_IMPORTANCE: f64 = 4.0;
const WRONG_SHARE: f64 = 0.1;

/// Wrong rows that may be the start of a cluster are kept for certain, in up to this share of the sample.
const SUPPORTED_SHARE: f64 = 0.1;

/// There is a region for this many rows of the sample, up to `MAX_REGIONS`. One with fewer than
/// `REGION_ROWS` holds only outliers.
const ROWS_PER_REGION: usize = 4;
const MAX_REGIONS: usize = 64;
const REGION_ROWS: usize = 5;

/// From this size on, a sample keeps outliers too. They may be the first rows of a cluster.
const AMPLE_SAMPLE: usize = 2000;

/// Some rows of a table, to draw from.
pub struct Population<'a> {
    table: &'a Labelled<'a>,
    pub sample: Sample,
    /// The fewest rows of each class.
    minimum: Vec<usize>,
}

impl<'a> Population<'a> {
    /// `rows` with their weights in the stream.
    pub fn new(table: &'a Labelled<'a>, stream: &Stream, rows: Vec<u32>, size: &Size) -> Self {
        let minimum = match size {
            Size::ByClass(counts) => (counts.iter())
                .map(|count| count.saturating_mul(ROWS_PER_ASKED))
                .collect(),
            _ => vec![0; table.classes],
        };
        let weights = pick(&stream.weights, &rows);
        Self {
            table,
            sample: Sample { rows, weights },
            minimum,
        }
    }

    pub fn draw(&self, size: usize, importance: &[f64], rng: &mut Rng) -> Sample {
        let labels = pick(&self.table.labels, &self.sample.rows);
        let sampler = Sampler {
            weights: &self.sample.weights,
            importance,
            minimum: &self.minimum,
            ..Sampler::new(&labels, self.table.classes)
        };
        let drawn = sampler.draw(size, rng);
        Sample {
            rows: pick(&self.sample.rows, &drawn.rows),
            ..drawn
        }
    }

    /// Like [`draw`](Self::draw), but so that small clusters survive. It favours the rows of
    /// prototypes and of regions that have few, and wrong rows. `nearest` has each row's nearest prototype, and
    /// `labels` their labels. It gives a sample at any time limit.
    pub fn draw_by_cell(
        mut self,
        size: usize,
        (nearest, labels): (&[u32], &[u32]),
        rng: &mut Rng,
        stop: &Stop,
    ) -> Result<Sample> {
        let Sample { rows, weights } = &self.sample;
        let is_wrong = |at: usize| self.table.label(rows[at]) != labels[nearest[at] as usize];
        let wrong: Vec<usize> = (0..rows.len())
            .filter_map(|at| is_wrong(at).then_some(rows[at] as usize))
            .collect();
        let supported = ClusterSearch::new(self.table, rows.clone()).supported(&wrong, stop);
        let mut supported = unless_late(supported)?.unwrap_or_default();
        supported.truncate((SUPPORTED_SHARE * size as f64) as usize);
        let is_supported = mask(&supported, self.table.len());

        let regions = self.importance_by_region(size, stop);
        let for_regions = unless_late(regions)?.unwrap_or_else(|| vec![0.0; rows.len()]);

        // The rows that a prototype gets wrong count as a cell of their own.
        let cell = |at: usize| 2 * nearest[at] as usize + usize::from(is_wrong(at));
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
            let importance = importance.max(for_regions[at]);
            // A row of weight zero is never drawn.
            if importance.is_finite() {
                importance
            } else {
                1.0
            }
        };
        let importance: Vec<f64> = (0..rows.len()).map(importance).collect();
        let cells = class_sizes(labels.iter().copied(), self.table.classes);
        let each = ROWS_PER_CELL.min(size / labels.len() / 2);
        (self.minimum.iter_mut().zip(cells))
            .for_each(|(least, cells)| *least = (each * cells).max(*least));
        Ok(self.draw(size, &importance, rng))
    }

    /// What would give each region the same share of a sample of this `size`. A small cluster may share
    /// its prototype with a large one, but Gonzalez's farthest-first traversal gives it a region.
    fn importance_by_region(&self, size: usize, stop: &Stop) -> Result<Vec<f64>> {
        let count = (size / ROWS_PER_REGION).clamp(1, MAX_REGIONS);
        let (Sample { rows, weights }, space) = (&self.sample, &*self.table.space);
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
        let mut regions = vec![(0, 0.0); count];
        for (&(_, region), weight) in nearest.iter().zip(weights) {
            regions[region] = (regions[region].0 + 1, regions[region].1 + weight);
        }
        let share = 2.0 * weights.iter().sum::<f64>() / count as f64;
        let fewest = if size < AMPLE_SAMPLE { REGION_ROWS } else { 1 };
        let importance = |&(_, region): &(f64, usize)| match regions[region] {
            (rows, weight) if rows >= fewest => share / weight,
            _ => 0.0,
        };
        Ok(nearest.iter().map(importance).collect())
    }
}
