//! A small summary of where the training rows lie, for the answer "none of these".
//!
//! The distance to a model's own points is a poor score: learned prototypes drift away from the
//! rows, and a consistent subset lies on the boundaries. So the summary has centres of its own, from
//! k-means within each class. Where a mean makes no sense, they are sampled rows. A query's novelty
//! is its distance to the nearest centre, over the square root of that cluster's radius. The
//! threshold is a quantile of the novelty of held-out rows.

use fastrand::Rng;

use super::centres::{Centres, Clustering};
use super::rows::round_to_bytes;
use crate::data::sampling::{Sample, Sampler, apportion, class_sizes};
use crate::data::split::Split;
use crate::fitting::FitContext;
use crate::neighbors::{Engine, Found, Nearest, Searcher, all_rows};
use crate::prototypes::Levels;
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::storage::{RowBuffer, take};
use crate::util::positions::{distinct, pick};
use crate::{InputError, Result, Stop};

/// A class has up to this many centres, with at least `ROWS_PER_CENTRE` rows each.
const CENTRES_PER_CLASS: usize = 64;
const ROWS_PER_CENTRE: usize = 4;

/// Without a budget in bytes, all centres together have about this many values at most.
const MAX_VALUES: usize = 1 << 18;

/// The summary is made from a sample of this many rows.
const SAMPLE_ROWS: usize = 30_000;

/// Rows are held out in `FOLDS` folds. With `AMPLE_ROWS`, one fold of a fifth of them is enough.
const FOLDS: usize = 10;
const AMPLE_ROWS: usize = 10_000;

/// The held-out novelties of a first fit are kept as this many quantiles.
const QUANTILES: usize = 200;

/// Centres are rounded to 8 bits if that moves them by at most this share of the median radius.
const MAX_ROUNDING: f64 = 0.2;

/// Where the rows lie. The first `fitted` centres stand for a first fit, whose rows are gone.
#[derive(Debug, Clone)]
pub struct Summary {
    pub points: CentrePoints,
    pub labels: Vec<u32>,
    /// What the distance to each centre is multiplied by.
    pub factors: Vec<f32>,
    /// The centres lie on these, if there are any, and so take a byte a value.
    pub levels: Option<Levels>,
    /// A query of a higher novelty is refused.
    pub threshold: f64,
    pub fitted: usize,
    /// The novelties of the first fit's held-out rows, and the weight of all its rows.
    pub quantiles: Vec<f32>,
    pub fitted_weight: f64,
}

#[derive(Debug, Clone)]
pub enum CentrePoints {
    Means(Rows<'static>),
    /// Positions in the table that the summary was made from.
    Rows(Vec<u32>),
}

/// The rows to summarise.
pub struct SummaryTask<'a> {
    pub table: &'a Labelled<'a>,
    /// Rows of the table, and their weights.
    pub rows: Sample,
    /// The summary of a first fit. Its labels are the table's, and so are its rows if it has any.
    pub earlier: Option<Summary>,
    /// The rows will be gone, so later summaries must start from this one.
    pub is_first_fit: bool,
    /// The share of known rows to refuse.
    pub rate: f64,
    pub max_bytes: Option<usize>,
    pub seed: u64,
}

impl SummaryTask<'_> {
    pub fn run(mut self, stop: &Stop) -> Result<Summary> {
        if !(0.0..1.0).contains(&self.rate) {
            return Err(InputError::OutlierRate { rate: self.rate }.into());
        }
        let rng = &mut Rng::with_seed(self.seed);
        if let Some((_, Distance::NanEuclidean)) = self.table.source() {
            // A row with only missing values is always refused.
            let all = self.rows.rows.into_iter().zip(self.rows.weights);
            let has_values = |row: &(u32, f64)| !self.table.space.is_zero_vector(row.0);
            self.rows = all.filter(has_values).collect();
        }
        let labels = pick(&self.table.labels, &self.rows.rows);
        let sampler = Sampler {
            weights: &self.rows.weights,
            ..Sampler::new(&labels, self.table.classes)
        };
        let drawn = sampler.draw(SAMPLE_ROWS, rng);
        let sample = Sample {
            rows: pick(&self.rows.rows, &drawn.rows),
            ..drawn
        };
        let has_means = |source: &(&Rows<'_>, Distance)| has_means(source.1);
        let (mut summary, mut novelties) = match self.table.source().filter(has_means) {
            Some(source) => self.of_means(source, &sample, rng, stop)?,
            None => self.of_rows(&sample, rng, stop)?,
        };
        // A row that shares no column with any centre must not lift the threshold to infinity.
        novelties.retain(|novelty| novelty.0.is_finite());
        let own_weight: f64 = sample.weights.iter().sum();
        let mut all = spread(&novelties, own_weight);
        if let Some(earlier) = self.earlier.take() {
            let quantiles: Vec<_> = earlier.quantiles.iter().map(|&q| (q.into(), 1.0)).collect();
            all.extend(spread(&quantiles, earlier.fitted_weight));
            (summary.quantiles, summary.fitted_weight) = (earlier.quantiles, earlier.fitted_weight);
        }
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        // As in conformal prediction, a new row counts as one more among the held-out ones.
        let share = (1.0 - self.rate) * (1.0 + 1.0 / all.len().max(1) as f64);
        summary.threshold = quantile(&all, share).unwrap_or(summary.threshold);
        if self.is_first_fit {
            summary.fitted = summary.labels.len();
            let share = |at: usize| (at as f64 + 0.5) / QUANTILES as f64;
            let quantiles = (0..QUANTILES).filter_map(|at| quantile(&all, share(at)));
            summary.quantiles = quantiles.map(|value| value as f32).collect();
            summary.fitted_weight = own_weight;
        }
        Ok(summary)
    }

    /// The number of centres of each class, if each takes so many values and so many bytes.
    /// Where a budget is short, the first fit gives up centres in proportion to its classes.
    fn counts(
        &mut self,
        sample: &Sample,
        values: usize,
        bytes: (usize, usize),
    ) -> Result<Vec<usize>> {
        let sizes = class_sizes(pick(&self.table.labels, &sample.rows), self.table.classes);
        let most = |&rows: &usize| rows.div_ceil(ROWS_PER_CENTRE).min(CENTRES_PER_CLASS);
        let limits: Vec<usize> = sizes.iter().map(most).collect();
        let fewest: Vec<usize> = sizes.iter().map(|&rows| rows.min(1)).collect();
        let (own, mut total) = (fewest.iter().sum::<usize>(), MAX_VALUES / values.max(1));
        if let Some(budget) = self.max_bytes {
            let (each, fixed) = bytes;
            let theirs =
                (self.earlier.as_ref()).map_or(0, |old| distinct(old.labels.clone()).len());
            total = budget.saturating_sub(fixed) / each;
            if total < own + theirs {
                let least = fixed + each * (own + theirs);
                return Err(InputError::SummaryTooLarge { least, budget }.into());
            }
            if let Some(earlier) = &mut self.earlier {
                let wanted = limits
                    .iter()
                    .sum::<usize>()
                    .min(total * own / (own + theirs));
                earlier.thin(total - wanted)?;
                total -= earlier.labels.len();
            }
        }
        let claims: Vec<f64> = sizes.iter().map(|&rows| (rows as f64).sqrt()).collect();
        Ok(apportion(total, fewest, &claims, &limits))
    }

    fn of_means(
        &mut self,
        (rows, distance): (&Rows<'_>, Distance),
        sample: &Sample,
        rng: &mut Rng,
        stop: &Stop,
    ) -> Result<(Summary, Vec<(f64, f64)>)> {
        let (count, dims) = rows.shape();
        let entries = Centres::max_entries(rows.values().len().div_ceil(count)).min(dims);
        let (dense, sparse) = ((dims + 4, 8 * dims + 4), (8 * entries + 8, 8));
        // A dense centre takes a byte a value, so it can be the smaller one for sparse rows too.
        let least = |(each, fixed): (usize, usize)| each * self.table.classes + fixed;
        let is_dense = matches!(rows, Rows::Dense(_))
            || self.max_bytes.is_some() && least(dense) < least(sparse);
        let (values, bytes) = match is_dense {
            true => (dims, dense),
            false => (entries, sparse),
        };
        let counts = self.counts(sample, values, bytes)?;
        let (sampled, labels) = (
            take(rows, &sample.rows)?,
            pick(&self.table.labels, &sample.rows),
        );
        let labels = (&labels[..], self.table.classes);
        let clustering = Clustering::new(&sampled, distance, labels, stop)?;
        let context = &mut FitContext::new(1.0, rng.u64(..), &stop.child(None).into());
        let mut fit = |training: &[u32]| -> Result<Summary> {
            let mut centres = clustering.centres(training, &counts, context)?;
            if let (Rows::Sparse(means), true) = (&centres.means, is_dense) {
                centres.means = Rows::Dense(means.to_matrix()?).to_owned()?;
            }
            self.joined(centres, distance)
        };
        let (is_ample, mut novelties) = (sample.rows.len() >= AMPLE_ROWS, Vec::new());
        for fold in Split::new(labels, |_| true, rng).folds(if is_ample { 5 } else { FOLDS }) {
            let (summary, queries) = (fit(&fold.train)?, take(&sampled, &fold.validation)?);
            let found = summary
                .searcher(distance, &queries, stop)?
                .nearest(queries, 1, stop)?;
            let found = found
                .into_iter()
                .map(|found| novelty(found, &summary.factors));
            novelties.extend(found.zip(pick(&sample.weights, &fold.validation)));
            if is_ample {
                return Ok((summary, novelties));
            }
        }
        let mut summary = fit(&all_rows(sample.rows.len()))?;
        if let (CentrePoints::Means(means), true) = (&summary.points, summary.labels.len() > 1) {
            // For when no row can be held out: half of the least gap between two centres.
            let found = summary
                .searcher(distance, means, stop)?
                .nearest(means.view(), 2, stop)?;
            let gaps = found
                .chunks(2)
                .map(|pair| novelty(pair[1], &summary.factors));
            summary.threshold = gaps.fold(f64::MAX, f64::min) / 2.0;
        }
        Ok((summary, novelties))
    }

    /// The first fit's centres, and then `centres`.
    fn joined(&self, centres: Centres, distance: Distance) -> Result<Summary> {
        let earlier = self.earlier.as_ref();
        let mut radii: Vec<f64> = (earlier.iter().flat_map(|earlier| &earlier.factors))
            .map(|&factor| f64::from(factor).powi(-2))
            .collect();
        let fitted = radii.len();
        radii.extend(&centres.radii);
        let mut positive: Vec<f64> = radii.iter().copied().filter(|&r| r > 0.0).collect();
        positive.sort_by(f64::total_cmp);
        let typical = positive.get(positive.len() / 2).copied();
        // Duplicates, and a class of one row, give no radius.
        let factor = |&radius: &f64| match radius > 0.0 {
            true => radius.powf(-0.5) as f32,
            false => typical.unwrap_or(1.0).powf(-0.5) as f32,
        };

        let mut buffer = RowBuffer::like(&centres.means);
        if let Some(CentrePoints::Means(means)) = earlier.map(|earlier| &earlier.points) {
            buffer.extend(means, &all_rows(fitted))?;
        }
        buffer.extend(&centres.means, &all_rows(centres.labels.len()))?;
        let (mut means, mut levels) = (buffer.finish()?, None);
        if let Some((own, rounded)) = round_to_bytes(&means) {
            let [before, after] =
                [&means, &rounded].map(|rows| rows.values().doubles(0..rows.values().len()));
            let squares: f64 = before
                .iter()
                .zip(&*after)
                .map(|(a, b)| (a - b).powi(2))
                .sum();
            // The cosine distance is half of a square.
            let radius = typical.map(|r| {
                if distance == Distance::Cosine {
                    (2.0 * r).sqrt()
                } else {
                    r
                }
            });
            let error = (squares / radii.len() as f64).sqrt();
            if self.max_bytes.is_some() || error <= MAX_ROUNDING * radius.unwrap_or(0.0) {
                (means, levels) = (rounded, Some(own));
            }
        }
        let labels = earlier.map_or(&[][..], |earlier| &earlier.labels);
        Ok(Summary {
            levels,
            factors: radii
                .iter()
                .map(factor)
                .map(|f| f.clamp(1e-37, 1e37))
                .collect(),
            ..Summary::new(
                CentrePoints::Means(means),
                [labels, &centres.labels].concat(),
                fitted,
            )
        })
    }

    /// Sampled rows as centres. They do not depend on the other rows, which are all held out.
    fn of_rows(
        &mut self,
        sample: &Sample,
        rng: &mut Rng,
        stop: &Stop,
    ) -> Result<(Summary, Vec<(f64, f64)>)> {
        let Self { table, .. } = *self;
        let width = table.space.width();
        let mut missing = self.counts(sample, width, (4 * width + 4, 4))?;
        let mut rows = match self.earlier.as_ref().map(|earlier| &earlier.points) {
            Some(CentrePoints::Rows(rows)) => rows.clone(),
            _ => Vec::new(),
        };
        let (fitted, mut order) = (rows.len(), all_rows(sample.rows.len()));
        rng.shuffle(&mut order);
        order.retain(|&at| {
            let row = sample.rows[at as usize];
            let missing = &mut missing[table.label(row) as usize];
            let is_centre = std::mem::replace(missing, missing.saturating_sub(1)) > 0;
            rows.extend(is_centre.then_some(row));
            !is_centre
        });
        rows[fitted..].sort_unstable();
        order.truncate(AMPLE_ROWS / 5);
        let real = |distance: f64| match table.source() {
            Some((rows, named)) => named.real(distance, rows.shape().1),
            None => distance,
        };
        let finish = |_, near: Nearest| real(near.into_sorted()[0].distance());
        let (engine, queries) = (
            Engine::new(&table.space, &rows, stop)?,
            pick(&sample.rows, &order),
        );
        let found = engine.map(&*table.space, &queries, stop, |_| Nearest::new(1), finish)?;
        let labels = pick(&table.labels, &rows);
        let novelties = found.into_iter().zip(pick(&sample.weights, &order));
        Ok((
            Summary::new(CentrePoints::Rows(rows), labels, fitted),
            novelties.collect(),
        ))
    }
}

impl Summary {
    pub fn new(points: CentrePoints, labels: Vec<u32>, fitted: usize) -> Self {
        Self {
            factors: vec![1.0; labels.len()],
            points,
            labels,
            levels: None,
            threshold: 0.0,
            fitted,
            quantiles: Vec::new(),
            fitted_weight: 0.0,
        }
    }

    /// Keeps the centres at some positions, which ascend.
    pub fn keep(&mut self, centres: &[u32]) -> Result<()> {
        self.points = match &self.points {
            CentrePoints::Means(means) => CentrePoints::Means(take(means, centres)?),
            CentrePoints::Rows(rows) => CentrePoints::Rows(pick(rows, centres)),
        };
        self.fitted = centres.partition_point(|&at| (at as usize) < self.fitted);
        (self.labels, self.factors) = (pick(&self.labels, centres), pick(&self.factors, centres));
        Ok(())
    }

    fn thin(&mut self, size: usize) -> Result<()> {
        let classes = self
            .labels
            .iter()
            .max()
            .map_or(0, |&label| label as usize + 1);
        let sample = Sampler::new(&self.labels, classes).draw(size, &mut Rng::with_seed(0));
        self.keep(&sample.rows)
    }

    fn searcher(&self, distance: Distance, queries: &Rows<'_>, stop: &Stop) -> Result<Searcher> {
        match &self.points {
            CentrePoints::Means(means) => {
                Searcher::new(distance, means.clone(), Some(queries), stop)
            }
            CentrePoints::Rows(_) => unreachable!("only means are searched on their own"),
        }
    }
}

/// The novelty of a query whose nearest centre was `found`.
pub fn novelty((distance, centre): Found, factors: &[f32]) -> f64 {
    distance * f64::from(factors[centre as usize])
}

pub fn has_means(distance: Distance) -> bool {
    use Distance::{Chebyshev, Cosine, Euclidean, Manhattan, Minkowski, NanEuclidean};
    matches!(
        distance,
        Euclidean | Manhattan | Chebyshev | Minkowski(_) | Cosine | NanEuclidean
    )
}

/// Values and their weights, scaled to a sum of `total`.
fn spread(values: &[(f64, f64)], total: f64) -> Vec<(f64, f64)> {
    let scale = total / values.iter().map(|value| value.1).sum::<f64>();
    values
        .iter()
        .map(|&(value, weight)| (value, weight * scale))
        .collect()
}

/// The least of the ascending `values` up to which they have this share of their weight.
fn quantile(values: &[(f64, f64)], share: f64) -> Option<f64> {
    let mut missing = share * values.iter().map(|value| value.1).sum::<f64>();
    let is_enough = |value: &&(f64, f64)| {
        missing -= value.1;
        missing <= 0.0
    };
    values
        .iter()
        .find(is_enough)
        .or(values.last())
        .map(|value| value.0)
}
