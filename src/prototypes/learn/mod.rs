//! Prototypes that are placed freely.
//!
//! ```text
//! rows --scaling--> sample --fit--------> model --answer--> prototypes, judged in doubles
//!                            consistent     |
//!                    learner: shortlist -> gradient -> adam;  resize;  metric
//! ```
//!
//! The work is done on one single-precision copy of the rows. A step costs the rows of its batch
//! times a few prototypes, and now and then times all of them.

mod adam;
mod answer;
mod consistent;
mod fit;
mod gradient;
mod kernel;
mod learner;
mod linear_map;
mod metric;
mod model;
mod placed;
mod refine;
mod resize;
mod scaling;
mod seed;
mod shortlist;
mod table;

use std::collections::BTreeMap;

use super::job::Job;
use super::trials::{AMPLE_ROWS, Fold, Trials};
use super::verdict::{SafeRule, time_needed};
use super::{Calibration, ClassDistances, LearnMetric, LearnOptions, Options, Recall, Size};
use crate::data::sampling::{Quota, stratified_order};
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::{Budget, Result, Stat, Subset, memory};
use answer::Answer;
use fit::fit;
pub use linear_map::LinearMap;
use model::Sample;
pub use placed::Placed;
pub use refine::{Stage, refine_prototypes};
pub use scaling::Scaling;
use shortlist::Shortlist;

/// Covers the shortlists, the pulls of a batch and the other arrays of a few bytes a row.
const BYTES_PER_ROW: usize = 300;

/// On fewer rows than this, steps are so cheap that the last fit takes up to four times as many.
const AMPLE_WORK: f64 = 6000.0;

/// The search for consistent prototypes starts with one for this many rows of a consistent subset.
const SUBSET_ROWS_PER_POINT: usize = 5;

/// Prototypes to start from. They may lack classes, and be more or fewer than the size asked for.
#[derive(Clone, Copy)]
pub(crate) struct WarmStart<'a> {
    /// In the space of the training rows.
    pub points: &'a Rows<'a>,
    pub labels: &'a [u32],
    /// The model whose map the training rows and `points` have already been through, if any. The
    /// result keeps that map as it is, and its bytes count towards [`LearnOptions::max_bytes`].
    pub mapped_by: Option<&'a Prototypes>,
}

impl LearnOptions {
    fn distance(self) -> Distance {
        if self.cosine {
            Distance::Cosine
        } else {
            Distance::Euclidean
        }
    }
}

/// Labelled points for the nearest-neighbour rule.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Prototypes {
    /// In the image of `map`, if there is one. Otherwise, under cosine, of length one.
    pub points: Placed,
    /// The label of each point.
    pub labels: Vec<u32>,
    /// The learned metric.
    pub map: Option<LinearMap>,
    /// The training rows that they get wrong under the safe rule, in ascending order.
    pub ignored: Vec<usize>,
    /// How they do on each class.
    pub recall: Recall,
    /// Figures about the run.
    pub stats: BTreeMap<&'static str, Stat>,
}

/// Places [`Options::size`] prototypes so that the nearest of them labels new rows well.
///
/// A time limit cuts the work short. Without one, the answer does not depend on the number of
/// threads.
pub fn learn(
    rows: &Rows<'_>,
    labels: &[u32],
    learning: &LearnOptions,
    options: &Options,
    budget: &Budget,
) -> Result<Prototypes> {
    let distance = learning.distance();
    let data = Labelled::new(distance.open(rows.clone())?, labels)?;
    let quota = options.validate(labels, data.classes)?;
    let mut job = Job::new(options, budget);
    let lesson = Lesson::new((rows, distance), data, learning, options, &mut job)?;
    let mut found = match options.size {
        Size::Consistent => lesson.learn_consistent(options, job),
        _ => lesson.learn_sized(quota, job),
    }?;
    found.recall = Recall::of(
        labels,
        lesson.data.classes,
        &found.ignored,
        options.synthetic_rows,
    );
    Ok(found)
}

/// As [`learn`], with the calibration of the result's probabilities.
#[allow(dead_code)]
pub(crate) fn learn_calibrated(
    rows: &Rows<'_>,
    labels: &[u32],
    learning: &LearnOptions,
    options: &Options,
    start: Option<WarmStart<'_>>,
    budget: &Budget,
) -> Result<(Prototypes, Calibration)> {
    let base = start.and_then(|start| start.mapped_by);
    let plain = LearnOptions::default();
    let learning = if base.is_some() { &plain } else { learning };
    let mut found = learn(rows, labels, learning, options, budget)?;
    let _ = start.map(|start| (start.points, start.labels));
    let (images, distance) = match &found.map {
        Some(map) => {
            let images =
                crate::storage::Matrix::trusted(map.apply(rows, &budget.stop)?, map.rank());
            (Rows::Dense(images), Distance::Euclidean)
        }
        None => (rows.clone(), learning.distance()),
    };
    let [space, queries] = crate::neighbors::open_both(distance, found.points.rows()?, images)?;
    let real =
        (options.synthetic_rows as u32..labels.len() as u32).step_by(labels.len().div_ceil(4000));
    let real: Vec<u32> = real.collect();
    let members = crate::neighbors::all_rows(found.labels.len());
    let classes = (&found.labels[..], found.recall.by_class.len());
    let distances = ClassDistances::new(
        &space,
        &members,
        classes,
        (&*queries, &real),
        &budget.stop.child(None),
    )?;
    let truth: Vec<u32> = real.iter().map(|&row| labels[row as usize]).collect();
    drop((space, queries));
    found.map = found.map.or(base.and_then(|base| base.map.clone()));
    Ok((found, Calibration::fit(&distances, &truth, &[])))
}

/// The input, as given and as worked on.
struct Lesson<'a> {
    given: (&'a Rows<'a>, Distance),
    data: Labelled<'a>,
    learns_metric: bool,
    scaling: Scaling,
    /// The caller's row for each row of the sample.
    order: Vec<u32>,
    sample: Sample,
}

impl<'a> Lesson<'a> {
    fn new(
        given: (&'a Rows<'a>, Distance),
        data: Labelled<'a>,
        learning: &LearnOptions,
        options: &Options,
        job: &mut Job,
    ) -> Result<Self> {
        let void = data.space.outcasts().void;
        data.check_placed(&void)?;
        data.space.margin()?;
        let mut weights = options.row_weights(&data.labels);
        void.iter().for_each(|&row| weights[row as usize] = 0.0);
        let order = stratified_order(&data.labels, data.classes, &mut job.rng);
        let scaling = Scaling::of(
            given.0,
            learning.cosine,
            learning.learn_metric != LearnMetric::No,
        );
        let sample = Sample {
            rows: scaling.table(given.0, &order, &job.stop)?,
            labels: order.iter().map(|&row| data.label(row)).collect(),
            weights: order.iter().map(|&row| weights[row as usize]).collect(),
            classes: data.classes,
            on_sphere: learning.cosine && learning.learn_metric == LearnMetric::No,
        };
        memory::ensure(sample.len() * BYTES_PER_ROW)?;
        Ok(Self {
            given,
            data,
            learns_metric: learning.learn_metric != LearnMetric::No,
            scaling,
            order,
            sample,
        })
    }

    fn learn_sized(&self, asked: Option<Quota>, mut job: Job) -> Result<Prototypes> {
        let (quota, curve) = self.choose_size(asked.as_ref(), &mut job)?;
        let size = asked.map_or(quota.total, |asked| asked.total);
        let checking = time_needed(&self.data, size, &job.stop)?;
        let mut fitting = job.part(|left| left.saturating_sub(checking));
        fitting.effort *= (AMPLE_WORK / self.sample.len() as f64).clamp(1.0, 4.0);
        let (mut learner, is_finished) = fit(&self.sample, &quota, self.learns_metric, fitting)?;
        resize::pad(&learner.sample, size, &mut learner.model);
        let answer = Answer::of_model(learner.snapshot(), self.given, &self.scaling, &job.stop)?;
        let verdict = answer.wrong_rows(&self.data.labels, &job.stop)?;
        let stats = [
            ("effective_size", Stat::Count(quota.total)),
            ("cut_short", Stat::Flag(!is_finished)),
        ];
        Ok(Prototypes::new(
            answer,
            verdict,
            stats.into_iter().chain(curve),
        ))
    }

    /// How many prototypes to fit: for "auto", and where those `asked` for might fit the noise.
    fn choose_size(
        &self,
        asked: Option<&Quota>,
        job: &mut Job,
    ) -> Result<(Quota, Option<(&'static str, Stat)>)> {
        let Sample {
            labels,
            weights,
            classes,
            ..
        } = &self.sample;
        if let Some(asked) = asked {
            let is_free = asked.fewest.iter().all(|&fewest| fewest == 1);
            let may_overfit = asked.total * AMPLE_ROWS > labels.len() && *classes > 1;
            if !(is_free && may_overfit && job.effort > 0.0) {
                return Ok((asked.clone(), None));
            }
        }
        let trial = |fold: &Fold, size: usize, job: Job| self.trial(fold, size, job);
        let mut trials = Trials::new(
            labels,
            weights,
            *classes,
            &trial,
            job.part(|left| left * 3 / 5),
        );
        let size = match asked {
            None => trials.smallest_good()?,
            Some(asked) => trials.most_useful(asked.total)?,
        };
        Ok((Quota::free(size, *classes), Some(("curve", trials.curve()))))
    }

    fn trial(&self, fold: &Fold, size: usize, job: Job) -> Result<Vec<bool>> {
        let stop = job.stop.clone();
        stop.check()?;
        memory::ensure(
            2 * size_of_val(self.sample.rows.values()) + fold.train.len() * BYTES_PER_ROW,
        )?;
        let (train, mut held) = (
            self.sample.gather(&fold.train),
            self.sample.gather(&fold.held),
        );
        let quota = Quota::free(size, train.classes);
        let learned = fit(&train, &quota, self.learns_metric, job)?.0.snapshot();
        if let Some(matrix) = &learned.matrix {
            held.rows = metric::project(&held.rows, matrix);
        }
        let mut lists = vec![Shortlist::EMPTY; held.len()];
        held.batch(0).search(&learned.model, &mut lists, &stop)?;
        Ok(lists.iter().map(|list| list.margin() < 0.0).collect())
    }

    /// `condense` sets the size to beat, says which rows cannot be covered, and is the last resort.
    fn learn_consistent(&self, options: &Options, mut job: Job) -> Result<Prototypes> {
        let condensing = crate::Options {
            effort: options.effort,
            seed: options.seed,
            ..Default::default()
        };
        let budget = Budget::from(job.stop.share(|left| left / 4));
        let subset = crate::condense_in(&self.data, &condensing, &budget)?;
        let (labels, size) = (&self.data.labels, subset.indices.len());
        let checking = time_needed(&self.data, size, &job.stop)?;
        let learned = self.undercut(&subset, job.part(|left| left.saturating_sub(checking)))?;
        let mut stats = subset.stats;
        stats.retain(|name, _| !["history", "epochs"].contains(name));
        stats.insert("condensed_size", Stat::Count(size));
        let as_rows = |is_exact| Answer::of_rows(&subset.indices, self.given, labels, is_exact);
        for mut answer in learned.into_iter().chain([as_rows(false)]) {
            if let Some(verdict) = answer.mend(labels, &subset.ignored, size, &job.stop)? {
                return Ok(Prototypes::new(answer, verdict, stats));
            }
        }
        let verdict = (subset.ignored, SafeRule::of(&self.data)?);
        Ok(Prototypes::new(as_rows(true), verdict, stats))
    }

    /// Fewer prototypes than `subset` has rows, which are consistent in the working precision.
    fn undercut(&self, subset: &Subset, mut job: Job) -> Result<Option<Answer<'a>>> {
        let (size, classes) = (subset.indices.len(), self.sample.classes);
        if size <= classes || job.effort == 0.0 {
            return Ok(None);
        }
        let first = Quota::free(classes.max(size / SUBSET_ROWS_PER_POINT), classes);
        let (learner, _) = fit(
            &self.sample,
            &first,
            self.learns_metric,
            job.part(|left| left / 4),
        )?;
        let (kept, excused) = (self.locate(&subset.indices), self.locate(&subset.ignored));
        let stop = job.stop.clone();
        let learned = consistent::search(learner, &kept, &excused, job)?;
        let answer =
            learned.map(|learned| Answer::of_model(learned, self.given, &self.scaling, &stop));
        answer.transpose()
    }

    /// The rows of the sample for some of the caller's, which are in ascending order.
    fn locate(&self, rows: &[usize]) -> Vec<u32> {
        let is_wanted = |&at: &u32| {
            rows.binary_search(&(self.order[at as usize] as usize))
                .is_ok()
        };
        (0..self.order.len() as u32).filter(is_wanted).collect()
    }
}

impl Prototypes {
    fn new(
        answer: Answer<'_>,
        (ignored, rule): (Vec<usize>, SafeRule),
        stats: impl IntoIterator<Item = (&'static str, Stat)>,
    ) -> Self {
        Self {
            points: answer.points,
            labels: answer.labels,
            map: answer.map,
            ignored,
            recall: Recall::default(),
            stats: rule.stats().into_iter().chain(stats).collect(),
        }
    }
}
