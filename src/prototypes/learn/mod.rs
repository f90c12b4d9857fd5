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
mod consistent;
mod descent;
mod gradient;
mod k_means;
mod kernel;
mod linear_map;
mod metric;
mod model;
mod output;
mod points;
mod refine;
mod resize;
mod scaling;
mod schedule;
mod shortlist;
mod working_rows;

use std::collections::BTreeMap;

use super::context::FitContext;
use super::evaluation::{SafeRule, time_needed};
use super::validation::{AMPLE_ROWS, Fold, SizeSearch};
use super::{Calibration, ClassDistances, LearnMetric, LearnOptions, Options, Recall, Size};
use crate::data::sampling::{Quota, stratified_order};
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::{Budget, Result, Stat, Subset, memory};
pub use linear_map::LinearMap;
use model::TrainingSet;
use output::Output;
pub use points::PrototypeMatrix;
pub use refine::{Stage, refine_prototypes};
pub use scaling::Scaling;
use schedule::fit;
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
    pub points: PrototypeMatrix,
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
    let mut context = FitContext::new(options, budget);
    let training = TrainingData::new((rows, distance), data, learning, options, &mut context)?;
    let mut found = match options.size {
        Size::Consistent => training.learn_consistent(options, context),
        _ => training.learn_sized(quota, context),
    }?;
    found.recall = Recall::of(
        labels,
        training.data.classes,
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
struct TrainingData<'a> {
    given: (&'a Rows<'a>, Distance),
    data: Labelled<'a>,
    learns_metric: bool,
    scaling: Scaling,
    /// The caller's row for each row of the sample.
    order: Vec<u32>,
    sample: TrainingSet,
}

impl<'a> TrainingData<'a> {
    fn new(
        given: (&'a Rows<'a>, Distance),
        data: Labelled<'a>,
        learning: &LearnOptions,
        options: &Options,
        context: &mut FitContext,
    ) -> Result<Self> {
        let void = data.space.outcasts().void;
        data.check_placed(&void)?;
        data.space.margin()?;
        let mut weights = options.row_weights(&data.labels);
        void.iter().for_each(|&row| weights[row as usize] = 0.0);
        let order = stratified_order(&data.labels, data.classes, &mut context.rng);
        let scaling = Scaling::of(
            given.0,
            learning.cosine,
            learning.learn_metric != LearnMetric::No,
        );
        let sample = TrainingSet {
            rows: scaling.table(given.0, &order, &context.stop)?,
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

    fn learn_sized(&self, asked: Option<Quota>, mut context: FitContext) -> Result<Prototypes> {
        let (quota, curve) = self.choose_size(asked.as_ref(), &mut context)?;
        let size = asked.map_or(quota.total, |asked| asked.total);
        let checking = time_needed(&self.data, size, &context.stop)?;
        let mut fitting = context.fork(|left| left.saturating_sub(checking));
        fitting.effort *= (AMPLE_WORK / self.sample.len() as f64).clamp(1.0, 4.0);
        let (mut learner, is_finished) = fit(&self.sample, &quota, self.learns_metric, fitting)?;
        resize::pad(&learner.sample, size, &mut learner.model);
        let answer =
            Output::of_model(learner.snapshot(), self.given, &self.scaling, &context.stop)?;
        let evaluation = answer.misclassified_rows(&self.data.labels, &context.stop)?;
        let stats = [
            ("effective_size", Stat::Count(quota.total)),
            ("cut_short", Stat::Flag(!is_finished)),
        ];
        Ok(Prototypes::new(
            answer,
            evaluation,
            stats.into_iter().chain(curve),
        ))
    }

    /// How many prototypes to fit: for "auto", and where those `asked` for might fit the noise.
    fn choose_size(
        &self,
        asked: Option<&Quota>,
        context: &mut FitContext,
    ) -> Result<(Quota, Option<(&'static str, Stat)>)> {
        let TrainingSet {
            labels,
            weights,
            classes,
            ..
        } = &self.sample;
        if let Some(asked) = asked {
            let is_free = asked.fewest.iter().all(|&fewest| fewest == 1);
            let may_overfit = asked.total * AMPLE_ROWS > labels.len() && *classes > 1;
            if !(is_free && may_overfit && context.effort > 0.0) {
                return Ok((asked.clone(), None));
            }
        }
        let trial = |fold: &Fold, size: usize, context: FitContext| self.trial(fold, size, context);
        let mut trials = SizeSearch::new(
            labels,
            weights,
            *classes,
            &trial,
            context.fork(|left| left * 3 / 5),
        );
        let size = match asked {
            None => trials.smallest_good()?,
            Some(asked) => trials.most_useful(asked.total)?,
        };
        Ok((Quota::free(size, *classes), Some(("curve", trials.curve()))))
    }

    fn trial(&self, fold: &Fold, size: usize, context: FitContext) -> Result<Vec<bool>> {
        let stop = context.stop.clone();
        stop.check()?;
        memory::ensure(
            2 * size_of_val(self.sample.rows.values()) + fold.train.len() * BYTES_PER_ROW,
        )?;
        let (train, mut validation) = (
            self.sample.gather(&fold.train),
            self.sample.gather(&fold.validation),
        );
        let quota = Quota::free(size, train.classes);
        let learned = fit(&train, &quota, self.learns_metric, context)?
            .0
            .snapshot();
        if let Some(matrix) = &learned.matrix {
            validation.rows = metric::project(&validation.rows, matrix);
        }
        let mut lists = vec![Shortlist::EMPTY; validation.len()];
        validation
            .batch(0)
            .search(&learned.model, &mut lists, &stop)?;
        Ok(lists.iter().map(|list| list.margin() < 0.0).collect())
    }

    /// `condense` sets the size to beat, says which rows cannot be covered, and is the last resort.
    fn learn_consistent(&self, options: &Options, mut context: FitContext) -> Result<Prototypes> {
        let condensing = crate::Options {
            effort: options.effort,
            seed: options.seed,
            ..Default::default()
        };
        let budget = Budget::from(context.stop.share(|left| left / 4));
        let subset = crate::condense_in(&self.data, &condensing, &budget)?;
        let (labels, size) = (&self.data.labels, subset.indices.len());
        let checking = time_needed(&self.data, size, &context.stop)?;
        let learned = self.undercut(&subset, context.fork(|left| left.saturating_sub(checking)))?;
        let mut stats = subset.stats;
        stats.retain(|name, _| !["history", "epochs"].contains(name));
        stats.insert("condensed_size", Stat::Count(size));
        let as_rows = |is_exact| Output::of_rows(&subset.indices, self.given, labels, is_exact);
        for mut answer in learned.into_iter().chain([as_rows(false)]) {
            if let Some(evaluation) = answer.repair(labels, &subset.ignored, size, &context.stop)? {
                return Ok(Prototypes::new(answer, evaluation, stats));
            }
        }
        let evaluation = (subset.ignored, SafeRule::of(&self.data)?);
        Ok(Prototypes::new(as_rows(true), evaluation, stats))
    }

    /// Fewer prototypes than `subset` has rows, which are consistent in the working precision.
    fn undercut(&self, subset: &Subset, mut context: FitContext) -> Result<Option<Output<'a>>> {
        let (size, classes) = (subset.indices.len(), self.sample.classes);
        if size <= classes || context.effort == 0.0 {
            return Ok(None);
        }
        let first = Quota::free(classes.max(size / SUBSET_ROWS_PER_POINT), classes);
        let (learner, _) = fit(
            &self.sample,
            &first,
            self.learns_metric,
            context.fork(|left| left / 4),
        )?;
        let (kept, excused) = (self.locate(&subset.indices), self.locate(&subset.ignored));
        let stop = context.stop.clone();
        let learned = consistent::search(learner, &kept, &excused, context)?;
        let answer =
            learned.map(|learned| Output::of_model(learned, self.given, &self.scaling, &stop));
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
        answer: Output<'_>,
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
