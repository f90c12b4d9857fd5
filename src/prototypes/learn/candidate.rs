//! One choice of hyperparameters, and the steps that fit it to some rows.

use std::borrow::Cow;

use super::input::{Input, View};
use super::k_means::k_means;
use super::likelihood::{self, BATCH_ROWS, Run};
use super::margin::{Learner, Schedule};
use super::output::Output;
use super::quantize::{Allowance, Precision};
use super::start::WarmStart;
use super::stray::move_strays;
use super::working::{Learned, Model, NO_ANCHOR, Shortlist, Survey, initial_map, project};
use crate::data::sampling::{Quota, class_counts, class_sizes};
use crate::prototypes::calibration::{ClassDistances, Measure};
use crate::prototypes::context::FitContext;
use crate::prototypes::validation::Predictor;
use crate::{Result, Stop, memory};

/// The first map comes from this many rows, and stray classes are found among this many.
const SAMPLE_ROWS: usize = 4096;

/// A class may be stray if it has less than this share of the weight of the heaviest.
const STRAY_SHARE: f64 = 0.2;

/// On so few columns the density of the rows varies too much for the likelihood's one temperature.
const MAX_NARROW_COLUMNS: usize = 3;

/// At an effort of one, the likelihood takes this many passes over the rows, within `STEPS`, and
/// within `MULTIPLICATIONS` without a budget of bytes and with one. It is not tried if that leaves
/// it fewer than the least of `STEPS`.
const PASSES: usize = 20;
const STEPS: [usize; 2] = [400, 4000];
const MULTIPLICATIONS: [u64; 2] = [100_000_000_000, 300_000_000_000];

/// A shortened run takes this share of the steps, and a resumed one steps of this relative length.
const SHORTENED_SHARE: f64 = 0.4;
const RESUMED_RATE: f32 = 0.7;

/// What a model was last trained on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Loss {
    Margin,
    Likelihood,
}

#[derive(Clone)]
pub struct Candidate<'v> {
    pub input: &'v Input<'v>,
    pub view: &'v View,
    /// That of the learned metric, if there is to be one.
    pub rank: Option<usize>,
    /// Under a budget of bytes.
    pub allowance: Option<Allowance>,
    pub loss: Loss,
    pub quota: Quota,
}

/// A candidate after some training.
#[derive(Clone)]
pub struct Fitted<'v> {
    pub candidate: Candidate<'v>,
    /// What further training starts from.
    pub state: Learned,
    /// What predicts: the same, rounded if it must be, and with stray prototypes out of the way.
    finished: Learned,
}

impl<'v> Candidate<'v> {
    pub fn with_size(&self, size: usize) -> Self {
        Self {
            quota: Quota::free(size, self.view.set.classes),
            ..self.clone()
        }
    }

    pub fn for_loss(&self, loss: Loss) -> Self {
        Self {
            loss,
            ..self.clone()
        }
    }

    /// The largest size that the budget allows, up to `limit`.
    pub fn most_points(&self, limit: usize) -> usize {
        let classes = self.view.set.classes;
        self.allowance.map_or(limit.max(classes), |allowance| {
            allowance.most_points(classes, limit)
        })
    }

    /// The same on the margin. That does not train with rounding, so it cannot judge a map of few
    /// bits, and leaves such a model unrounded.
    pub fn for_margin(&self) -> Self {
        let allowance = self
            .allowance
            .filter(|allowance| self.rank.is_none() || allowance.map_bits >= 8);
        Self {
            loss: Loss::Margin,
            allowance,
            ..self.clone()
        }
    }

    /// Whether the likelihood is worth a trial.
    pub fn suits_likelihood(&self) -> bool {
        let set = &self.view.set;
        let is_wanted =
            self.columns()[0] > MAX_NARROW_COLUMNS && self.affordable_steps() >= STEPS[0];
        let must_round = self.for_margin().allowance != self.allowance;
        set.classes > 1
            && (self.rank.is_some() || !set.rows.is_sparse())
            && (is_wanted || must_round)
    }

    pub fn precision(&self) -> Option<Precision> {
        let (allowance, scaling) = (self.allowance?, &self.view.scaling);
        let origin = scaling
            .centre
            .iter()
            .zip(&scaling.factors)
            .map(|(centre, factor)| (centre * factor) as f32);
        Some(Precision {
            map_bits: allowance.map_bits,
            point_bits: allowance.point_bits(self.quota.total),
            columns: self.columns(),
            shared_origin: allowance.shares_levels.then(|| origin.collect()),
        })
    }

    /// k-means within each class, for as much of the quota as `rows` allow.
    pub fn start(&self, rows: &[u32], context: &mut FitContext) -> Result<Learned> {
        let set = &self.view.set;
        let first_map = |rank: usize| {
            // The matrix, with its gradient, moments and copies.
            memory::ensure(8 * set.rows.width() * rank * size_of::<f32>())?;
            let epoch = set.epoch(rows, &[], SAMPLE_ROWS, &mut context.rng);
            let columns = self.view.scaling.columns.len();
            initial_map(
                &set.batch(&epoch, 0..epoch.len()),
                columns,
                rank,
                &mut context.rng,
                &context.stop,
            )
        };
        let mut matrix = self.rank.map(first_map).transpose()?;
        if let (Some(matrix), Some(precision)) = (
            &mut matrix,
            self.precision().filter(|_| context.effort == 0.0),
        ) {
            precision.round_matrix(matrix);
        }
        k_means(set, rows, &self.counts(rows), matrix, context)
    }

    /// The given prototypes, with k-means for what the quota's classes lack, and then resized.
    pub fn warm_start(&self, given: WarmStart<'_>, context: &mut FitContext) -> Result<Learned> {
        let (set, rows) = (&self.view.set, &self.input.all_rows);
        let (mut learned, points) = match given.map {
            Some(map) => {
                let (matrix, points) = given.under_map(map, &self.view.scaling, set.rows.width());
                (
                    k_means(set, rows, &self.counts(rows), Some(matrix), context)?,
                    points,
                )
            }
            None => {
                let learned = self.start(rows, context)?;
                let mut points =
                    self.view
                        .scaling
                        .working_rows_like(given.points, &set.rows, &context.stop)?;
                points = learned
                    .matrix
                    .as_ref()
                    .map(|matrix| project(&points, matrix))
                    .unwrap_or(points);
                (learned, points)
            }
        };
        let have = class_sizes(given.labels.iter().copied(), set.classes);
        let lacking = (0..set.classes).flat_map(|class| {
            let of_class = learned.model.of_class(class as u32);
            let wanted = if have[class] == 0 {
                of_class.len()
            } else {
                self.quota.fewest[class].saturating_sub(have[class])
            };
            of_class.take(wanted)
        });
        learned.model = learned.model.gather(&lacking.collect::<Vec<_>>());
        learned.model.extend(Model::new(
            points,
            given.labels.to_vec(),
            vec![NO_ANCHOR; given.labels.len()],
        ));
        let mut unlimited = context.fork(|left| left);
        unlimited.stop = context.stop.child(None);
        let mut learner = Learner::new(set, rows, learned, &mut unlimited.rng);
        learner.resize(&self.quota, &mut unlimited)?;
        Ok(learner.learned)
    }

    /// From a model of this candidate's size. It gives a model at any time limit.
    pub fn train(
        &self,
        rows: &[u32],
        from: Learned,
        schedule: Schedule,
        context: &mut FitContext,
    ) -> Result<Fitted<'v>> {
        if self.view.set.classes == 1 || context.effort == 0.0 {
            return self.finish(rows, from, context);
        }
        let mut learned = from;
        match self.loss {
            Loss::Margin => {
                let mut learner = Learner::new(&self.view.set, rows, learned, &mut context.rng);
                learner.train(&self.quota, schedule, context)?;
                learned = learner.learned;
            }
            Loss::Likelihood => {
                let (share, rate) = match schedule {
                    Schedule::Whole => (1.0, 1.0),
                    Schedule::Shortened => (SHORTENED_SHARE, 1.0),
                    Schedule::Resumed => (1.0, RESUMED_RATE),
                };
                let usual = (PASSES * rows.len() / BATCH_ROWS)
                    .min(self.affordable_steps())
                    .clamp(STEPS[0], STEPS[1]);
                let (steps, precision) = (
                    context.scaled(usual, |effort| share * effort),
                    self.precision(),
                );
                let run = Run {
                    steps,
                    rate,
                    columns: self.columns(),
                    precision: precision.as_ref(),
                };
                likelihood::train(&self.view.set, rows, &mut learned, run, context)?;
            }
        }
        self.finish(rows, learned, context)
    }

    /// A quick fit, from a model of a smaller size if there is one.
    pub fn grow(
        &self,
        rows: &[u32],
        from: Option<&Learned>,
        context: &mut FitContext,
    ) -> Result<Fitted<'v>> {
        let trains = self.view.set.classes > 1 && context.effort > 0.0;
        let mut learned = match from.filter(|_| trains) {
            Some(from) => from.clone(),
            None => self.start(rows, context)?,
        };
        if trains {
            let mut learner = Learner::new(&self.view.set, rows, learned, &mut context.rng);
            learner.grow_to(&self.quota, context)?;
            learned = learner.learned;
        }
        self.finish(rows, learned, context)
    }

    pub fn finish(
        &self,
        rows: &[u32],
        state: Learned,
        context: &mut FitContext,
    ) -> Result<Fitted<'v>> {
        let (set, mut finished) = (&self.view.set, state.clone());
        finished.row_scales = Vec::new();
        let precision = self.precision();
        let round = |learned: &mut Learned| {
            precision
                .iter()
                .for_each(|precision| precision.round(learned))
        };
        round(&mut finished);
        let totals = self.class_weights(rows);
        let heaviest = totals.iter().copied().fold(0.0, f64::max);
        if totals.iter().any(|&weight| weight < STRAY_SHARE * heaviest) {
            let (epoch, stop) = (
                set.epoch(rows, &[], SAMPLE_ROWS, &mut context.rng),
                context.stop.child(None),
            );
            let mut survey = Survey::new(&finished, set, &epoch, usize::MAX, &stop)?;
            move_strays(&mut finished, &mut survey, round, &stop)?;
            // The levels may end at a crowded row, and then take a moved point back to it.
            if let Some(precision) = &precision {
                survey.update(&finished, &stop)?;
                let round = |learned: &mut Learned| precision.round_anew(learned);
                move_strays(&mut finished, &mut survey, round, &stop)?;
            }
        }
        Ok(Fitted {
            candidate: self.clone(),
            state,
            finished,
        })
    }

    /// Those of the rows and of the points, without padding.
    fn columns(&self) -> [usize; 2] {
        let columns = self.view.scaling.columns.len();
        [columns, self.rank.unwrap_or(columns)]
    }

    /// The steps on the likelihood that `MULTIPLICATIONS` allow.
    fn affordable_steps(&self) -> usize {
        // An exponential and its slope cost about as much as this many multiplications.
        const PER_POINT: usize = 100;
        let ([columns, width], set) = (self.columns(), &self.view.set);
        // Beside sparse rows, the steps of the whole matrix cost most.
        let of_map = self.rank.map_or(0, |rank| {
            rank * (2 * set.entries_per_row as usize
                + if set.rows.is_sparse() { columns / 4 } else { 0 })
        });
        let per_row = self.quota.total * (3 * width + PER_POINT) + of_map;
        (MULTIPLICATIONS[usize::from(self.allowance.is_some())] / (BATCH_ROWS * per_row) as u64)
            as usize
    }

    /// The first prototypes of each class: a floor, and the rest in proportion to its weight.
    fn counts(&self, rows: &[u32]) -> Vec<usize> {
        let (set, Quota { total, fewest }) = (&self.view.set, &self.quota);
        let available = class_sizes(
            rows.iter().map(|&row| set.labels[row as usize]),
            set.classes,
        );
        if fewest.iter().sum::<usize>() == *total {
            return fewest
                .iter()
                .zip(available)
                .map(|(&count, rows)| count.min(rows))
                .collect();
        }
        class_counts(*total, &self.class_weights(rows), &available, fewest)
    }

    fn class_weights(&self, rows: &[u32]) -> Vec<f64> {
        let set = &self.view.set;
        let mut totals = vec![0.0; set.classes];
        (rows.iter()).for_each(|&row| {
            totals[set.labels[row as usize] as usize] += f64::from(set.weights[row as usize])
        });
        totals
    }
}

impl Fitted<'_> {
    /// Padded with duplicates, if it has fewer prototypes than `size`.
    pub fn output(&self, size: usize) -> Output {
        let (
            Candidate {
                input,
                view,
                rank,
                allowance,
                ..
            },
            mut learned,
        ) = (&self.candidate, self.finished.clone());
        learned.model.pad(size);
        if let (
            Some(grids),
            Some(Allowance {
                width,
                shares_levels,
                ..
            }),
        ) = (&learned.grids, *allowance)
        {
            return Output::of_rounded(
                input,
                &view.scaling,
                (&learned, grids),
                [width, if shares_levels { 1 } else { width }],
            );
        }
        Output::of_model(input, &view.scaling, &learned, rank.unwrap_or(0))
    }

    /// What `summarise` makes of the shortlist of each of these rows.
    pub fn map_shortlists<T>(
        &self,
        rows: &[u32],
        stop: &Stop,
        summarise: impl Fn(&Shortlist) -> T,
    ) -> Result<Vec<T>> {
        let (set, mut learned) = (&self.candidate.view.set, Cow::Borrowed(&self.finished));
        if set.on_sphere && learned.grids.is_some() {
            // Rounded points are no longer of length one.
            learned.to_mut().model.points.normalise();
        }
        learned.map_shortlists(set, rows, stop, summarise)
    }
}

impl Predictor for Fitted<'_> {
    fn are_correct(&self, rows: &[u32], stop: &Stop) -> Result<Vec<bool>> {
        self.map_shortlists(rows, stop, Shortlist::is_correct)
    }
}

impl Measure for Fitted<'_> {
    fn class_distances(&self, rows: &[u32], stop: &Stop) -> Result<ClassDistances> {
        self.output(0)
            .class_distances(self.candidate.input, rows, stop)
    }
}
