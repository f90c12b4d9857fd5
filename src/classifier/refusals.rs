//! The answer "none of these": centres that say where the training rows lie, and a threshold.

use std::sync::Arc;

use super::index::{Index, Queries};
use super::metric::RowMetric;
use super::rows::{select, stack};
use super::summary::{CentrePoints, Summary, SummaryTask, has_means, novelty};
use crate::neighbors::all_rows;
use crate::prototypes::Levels;
use crate::space::Distance;
use crate::storage::Rows;
use crate::util::positions::{pick, without_gaps};
use crate::{Result, Stop};

/// New rows call for a new summary once they are one in so many of the rows that it stands for, or
/// of `AMPLE_ROWS`. Beyond those, a share of all rows would keep a new region refused for too long.
const NEW_ROWS_ONE_IN: i64 = 10;
const AMPLE_ROWS: i64 = 5000;

#[derive(Clone)]
pub struct Refusals {
    /// In the space of the model's points.
    pub centres: Arc<Index>,
    /// The levels that the centres are rounded to.
    pub levels: Option<Levels>,
    pub labels: Vec<u32>,
    /// What the distance to each centre is multiplied by, to give a query's novelty.
    pub factors: Vec<f32>,
    /// A query of a higher novelty is refused.
    pub threshold: f64,
    /// The first so many centres stand for a first fit, whose rows are gone.
    pub fitted: usize,
    /// The novelties of that fit's held-out rows, and the weight of all its rows.
    pub quantiles: Vec<f32>,
    pub fitted_weight: f64,
    /// The number of rows that the classifier had seen when this was made.
    pub seen: i64,
}

/// The rows to summarise, and how.
pub struct SummaryRequest<'a> {
    pub rows: Rows<'a>,
    pub metric: RowMetric<'a>,
    pub labels: &'a [u32],
    /// Ones if empty. A row of weight zero takes no part.
    pub weights: &'a [f64],
    pub is_first_fit: bool,
    /// Refusals whose centres of the first fit are to stay.
    pub earlier: Option<&'a Refusals>,
    pub rate: f64,
    pub max_bytes: Option<usize>,
    pub seen: i64,
    pub seed: u64,
}

impl Refusals {
    pub fn new(request: SummaryRequest<'_>, stop: &Stop) -> Result<Self> {
        let (count, distance) = (request.labels.len(), request.metric.distance());
        let first = request.earlier.filter(|earlier| earlier.fitted > 0);
        // The table needs a row of each class, and any centres that are rows.
        let (mut rows, mut labels) = (request.rows, request.labels.to_vec());
        let means = |first: &Self| select(&first.centres.rows, &all_rows(first.fitted));
        let first_centres = first.map(means).transpose()?;
        if let Some((first, centres)) = first.zip(first_centres.as_ref()) {
            rows = stack(&[&rows, centres])?;
            labels.extend(&first.labels[..first.fitted]);
        }
        let (numbers, classes) = without_gaps(&labels);
        let earlier = first.zip(first_centres).map(|(first, centres)| {
            let points = match distance.is_some_and(has_means) {
                true => CentrePoints::Means(centres),
                false => CentrePoints::Rows((count as u32..labels.len() as u32).collect()),
            };
            Summary {
                factors: first.factors[..first.fitted].to_vec(),
                quantiles: first.quantiles.clone(),
                fitted_weight: first.fitted_weight,
                ..Summary::new(points, numbers[count..].to_vec(), first.fitted)
            }
        });
        let weight = |row: u32| *request.weights.get(row as usize).unwrap_or(&1.0);
        let weighted = (0..count as u32).map(|row| (row, weight(row)));
        let summary = SummaryTask {
            table: &request.metric.labelled(rows.view(), numbers, stop)?,
            rows: weighted.filter(|row| row.1 > 0.0).collect(),
            earlier,
            is_first_fit: request.is_first_fit,
            rate: request.rate,
            max_bytes: request.max_bytes,
            seed: request.seed,
        }
        .run(stop)?;

        let centres = match summary.points {
            CentrePoints::Means(means) => Index::new(distance, means, stop)?,
            CentrePoints::Rows(chosen) if distance == Some(Distance::Precomputed) => {
                Index::of_columns(select(&rows, &[])?, chosen, count)
            }
            CentrePoints::Rows(chosen) => Index::new(distance, select(&rows, &chosen)?, stop)?,
        };
        Ok(Self {
            centres: Arc::new(centres),
            levels: summary.levels,
            labels: pick(&classes, &summary.labels),
            factors: summary.factors,
            threshold: summary.threshold,
            fitted: summary.fitted,
            quantiles: summary.quantiles,
            fitted_weight: summary.fitted_weight,
            seen: request.seen,
        })
    }

    /// Whether enough rows have come since it was made, of which the window leaves `remaining`.
    pub fn is_outgrown(&self, seen: i64, remaining: i64) -> bool {
        (seen - self.seen).saturating_mul(NEW_ROWS_ONE_IN) >= remaining.min(AMPLE_ROWS)
    }

    /// With only the centres at some ascending positions.
    pub fn select(&self, centres: &[u32], stop: &Stop) -> Result<Self> {
        Ok(Self {
            centres: Arc::new(self.centres.select(centres, stop)?),
            labels: pick(&self.labels, centres),
            factors: pick(&self.factors, centres),
            fitted: centres.partition_point(|&at| (at as usize) < self.fitted),
            ..self.clone()
        })
    }

    /// The scaled distance from each query to its nearest centre.
    pub fn novelties(&self, prepared: Queries<'_>, stop: &Stop) -> Result<Vec<f64>> {
        let found = self.centres.nearest(prepared, 1, stop)?.into_iter();
        Ok(found.map(|found| novelty(found, &self.factors)).collect())
    }
}
