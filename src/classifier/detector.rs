//! A summary with the index of its centres: it says which rows are unlike the training rows.

use super::c_export::{Centres, Levels};
use super::index::{Index, Queries};
use super::summary::{Points, Summary, Task, novelty};
use super::update::Stream;
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::util::positions::pick;
use crate::{Error, Result, Stop};

pub struct Detector {
    summary: Summary,
    distance: Distance,
    rate: f64,
    index: Index,
}

impl Detector {
    /// From the rows of a table that came after any first fit. `classes` has the class behind each
    /// of its labels, and `earlier` has those labels too.
    pub fn new(
        (table, classes): (&Labelled<'_>, &[u32]),
        stream: &Stream,
        earlier: Option<Summary>,
        (rate, max_bytes): (f64, Option<usize>),
        stop: &Stop,
    ) -> Result<Self> {
        let rows = stream.rows_where(|id| id >= stream.fitted);
        let task = Task {
            table,
            rows: rows
                .iter()
                .copied()
                .zip(pick(&stream.weights, &rows))
                .collect(),
            is_first_fit: stream.fitted == 0,
            earlier,
            rate,
            max_bytes,
            seed: stream.seed,
        };
        let mut summary = task.run(stop)?;
        summary.labels = pick(classes, &summary.labels);
        let distance = table
            .source()
            .map_or(Distance::Precomputed, |source| source.1);
        Self::indexed(summary, distance, rate, stop)
    }

    /// After the batch at the end of `table` and of `stream`.
    pub fn updated(
        &self,
        (table, classes): (&Labelled<'_>, &[u32]),
        stream: &Stream,
        max_bytes: Option<usize>,
        stop: &Stop,
    ) -> Result<Self> {
        let mut first = self.summary.clone();
        let number = |at: u32| classes.binary_search(&self.labels()[at as usize]).ok();
        let centres = (0..first.fitted as u32).filter_map(|at| Some((at, number(at)? as u32)));
        let (centres, labels): (Vec<u32>, Vec<u32>) = centres.unzip();
        first.keep(&centres)?;
        first.labels = labels;
        let earlier = (stream.fitted > stream.oldest && first.fitted > 0).then_some(first);
        Self::new(
            (table, classes),
            stream,
            earlier,
            (self.rate, max_bytes),
            stop,
        )
    }

    /// The class of each centre.
    pub fn labels(&self) -> &[u32] {
        &self.summary.labels
    }

    /// With only the centres at these positions.
    pub fn with_centres(&self, centres: &[u32], stop: &Stop) -> Result<Self> {
        let mut summary = self.summary.clone();
        summary.keep(centres)?;
        Self::indexed(summary, self.distance, self.rate, stop)
    }

    /// The positions of the rows that are too far from every centre.
    pub fn refused(&self, rows: Rows<'_>, stop: &Stop) -> Result<Vec<usize>> {
        let found = self.index.nearest(Queries::Rows(rows), 1, stop)?;
        let is_far =
            |&row: &usize| novelty(found[row], &self.summary.factors) > self.summary.threshold;
        Ok((0..found.len()).filter(is_far).collect())
    }

    pub fn for_export(&self) -> Centres<'_> {
        let Points::Means(rows) = &self.summary.points else {
            unreachable!("only means are indexed");
        };
        let levels = self.summary.grid.clone().map(|grid| Levels {
            bits: 8,
            offsets: grid.offsets,
            steps: grid.steps,
        });
        Centres {
            rows,
            levels,
            factors: &self.summary.factors,
            threshold: self.summary.threshold,
        }
    }

    fn indexed(summary: Summary, distance: Distance, rate: f64, stop: &Stop) -> Result<Self> {
        let Points::Means(means) = &summary.points else {
            let text = "an outlier rate needs a Minkowski or the cosine distance";
            return Err(Error::Invalid(text.into()));
        };
        Ok(Self {
            index: Index::of_rows(distance, means.clone(), (None, None), stop)?,
            summary,
            distance,
            rate,
        })
    }
}
