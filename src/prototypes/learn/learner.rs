//! Learning as a [`Trainer`]: one view of the rows, one shape of the model and one loss.

use std::borrow::Cow;

use super::input::{Input, ScaledRows};
use super::output::Output;
use super::start::WarmStart;
use crate::data::sampling::{Quota, class_counts, class_sizes};
use crate::fitting::smooth::step;
use crate::fitting::{
    Codebook, FitContext, LossKind, Precision, Rounded, Schedule, Shortlist, Training, initial_map,
    k_means, likelihood_steps, move_strays, prune,
};
use crate::prototypes::budget::Allowance;
use crate::prototypes::calibration::class_distances::ClassDistances;
use crate::prototypes::diagnostics::clusters::Cluster;
use crate::prototypes::evaluation::Errors;
use crate::prototypes::fit::Trainer;
use crate::prototypes::size::{Anchoring, SizeRange, SizeRule};
use crate::prototypes::validation::Predictor;
use crate::util::positions::pick;
use crate::{Result, Stop, memory};

/// On so few columns the density of the rows varies too much for the likelihood's one temperature.
const NARROW_COLUMNS: usize = 3;

/// On so few rows, the most points that a budget allows would fit the noise. A metric also does better
/// from a fresh start than from that of the search for a size, which the smallest sizes have flattened.
const FEW_ROWS: usize = 1000;

/// On fewer rows than this, steps are so cheap that training takes up to four times as many.
const CHEAP_ROWS: f64 = 6000.0;

#[derive(Clone, Copy)]
pub struct Learner<'v> {
    pub input: &'v Input<'v>,
    pub view: &'v ScaledRows,
    /// That of the learned metric, if there is to be one.
    pub rank: Option<usize>,
    /// Under a budget of bytes.
    pub allowance: Option<Allowance>,
    pub loss: LossKind,
    pub start: Option<WarmStart<'v>>,
    /// The output is padded with duplicates up to this size.
    pub padded_size: usize,
}

/// A codebook after some training.
#[derive(Clone)]
pub struct Learned<'v> {
    pub learner: Learner<'v>,
    /// What further training starts from.
    pub codebook: Codebook,
    /// What predicts: the same, rounded if it must be, and with stray points out of the way.
    finished: Rounded,
    is_quick: bool,
}

impl<'v> Learner<'v> {
    pub fn plain(input: &'v Input<'v>, view: &'v ScaledRows) -> Self {
        Self {
            input,
            view,
            rank: None,
            allowance: None,
            loss: LossKind::Margin,
            start: None,
            padded_size: 0,
        }
    }

    pub fn with_loss(self, loss: LossKind) -> Self {
        Self { loss, ..self }
    }

    /// With the loss that anchored points were trained on. Beside frozen ones, new points do best
    /// on the likelihood.
    pub fn resuming(self) -> Self {
        let wants_likelihood = self.start.is_some_and(|start| match start.anchoring {
            Anchoring::Free => false,
            Anchoring::Anchored => start.loss == LossKind::Likelihood,
            Anchoring::Frozen => true,
        });
        match self
            .start
            .filter(|start| wants_likelihood && self.suits_likelihood(start.labels.len()))
        {
            Some(_) => self.with_loss(LossKind::Likelihood),
            None => self,
        }
    }

    /// For a model of this size.
    fn suits_likelihood(&self, size: usize) -> bool {
        let set = &self.view.set;
        let is_affordable =
            likelihood_steps(set, size, self.rank, self.allowance.is_some()).is_some();
        let is_wanted = set.columns > NARROW_COLUMNS && is_affordable;
        let is_possible = set.classes > 1 && (self.rank.is_some() || !set.rows.is_sparse());
        is_possible && (is_wanted || self.needs_likelihood())
    }

    fn anchoring(&self) -> Anchoring {
        self.start.map_or(Anchoring::Free, |start| start.anchoring)
    }

    /// The margin does not train with rounding, which a map of few bits needs.
    fn needs_likelihood(&self) -> bool {
        self.rank.is_some() && self.allowance.is_some_and(|own| own.map_bits < 8)
    }

    fn precision(&self, size: usize) -> Option<Precision> {
        let (allowance, scaling) = (self.allowance?, &self.view.scaling);
        let origin = scaling.centre.iter().zip(&scaling.factors);
        let origin = origin.map(|(centre, factor)| (centre * factor) as f32);
        Some(Precision {
            map_bits: allowance.map_bits,
            point_bits: allowance.point_bits(size.max(self.padded_size)),
            columns: [self.view.set.columns, allowance.width],
            shared_origin: allowance.shares_levels.then(|| origin.collect()),
        })
    }

    /// The points of `given`, and k-means for what each class lacks of its share of the quota.
    fn first_codebook(
        &self,
        rows: &[u32],
        quota: &Quota,
        given: Option<WarmStart<'_>>,
        context: &mut FitContext,
    ) -> Result<Codebook> {
        let (set, mut counts) = (&self.view.set, self.counts(rows, quota));
        let map = match given.and_then(|given| given.matrix(self.view)) {
            Some(matrix) => self.rank.map(|rank| (matrix, rank)),
            None => (self.rank.map(|rank| {
                // The matrix, with its gradient, moments and copies.
                memory::ensure(8 * set.rows.width() * rank * size_of::<f32>())?;
                let epoch = set.epoch(rows, &[], 4096, &mut context.rng);
                let sample = set.batch(&epoch, 0..epoch.len());
                let mut matrix = initial_map(&sample, rank, &mut context.rng, &context.stop)?;
                if let Some(precision) = self.precision(0).filter(|_| context.effort == 0.0) {
                    precision.round_matrix(&mut matrix);
                }
                Result::Ok((matrix, rank))
            }))
            .transpose()?,
        };
        let empty = Codebook::empty(set, map);
        let Some(given) = given else {
            return k_means((set, rows), &counts, empty, context);
        };
        let mut codebook = given.added_to(empty.clone(), self.view, &context.stop)?;
        let have = class_sizes(given.labels.iter().copied(), set.classes);
        let available = class_sizes(pick(&set.labels, rows), set.classes);
        let for_new = SizeRange::for_new_classes(&have, &available);
        for (class, count) in counts.iter_mut().enumerate() {
            let wanted = for_new[class]
                .min(quota.total / set.classes)
                .max(quota.fewest[class]);
            *count = wanted.saturating_sub(have[class]).min(available[class]);
        }
        if counts.iter().any(|&count| count > 0) {
            let means = k_means((set, rows), &counts, empty, context)?;
            let mut training = Training::new(set, rows, codebook, &mut context.rng);
            training.add_means(&means.points, &means.labels, &context.without_limit())?;
            codebook = training.codebook;
        }
        Ok(codebook)
    }

    /// The first points of each class: a floor, and the rest in proportion to its weight.
    fn counts(&self, rows: &[u32], Quota { total, fewest }: &Quota) -> Vec<usize> {
        let set = &self.view.set;
        let available = class_sizes(pick(&set.labels, rows), set.classes);
        if fewest.iter().sum::<usize>() == *total {
            return fewest
                .iter()
                .zip(available)
                .map(|(&count, rows)| count.min(rows))
                .collect();
        }
        class_counts(*total, &set.class_weights(rows), &available, fewest)
    }

    /// The factor on the effort of a schedule.
    fn effort(&self, size: usize, schedule: Schedule) -> f64 {
        let rows = self.view.set.len() as f64;
        let of_few_rows = (CHEAP_ROWS / rows).clamp(1.0, 4.0);
        match schedule {
            // A metric learns more slowly than points do.
            Schedule::Quick if self.rank.is_some() && of_few_rows > 1.0 => of_few_rows,
            // Many held-out rows show even the slight errors of a hasty fit, which more points would
            // hide. So few points get more steps, which cost little beside a pass over the rows.
            Schedule::Quick => (rows / (200 * size.max(100)) as f64).clamp(1.0, 25.0),
            _ => of_few_rows,
        }
    }

    /// Rounds the result of `training`, unless it is quick and cannot judge the rounding.
    pub fn finish(
        &self,
        training: Training<'_>,
        is_quick: bool,
        context: &mut FitContext,
    ) -> Result<Learned<'v>> {
        let Training {
            set,
            rows,
            codebook,
            grids,
            ..
        } = training;
        let precision = self
            .precision(codebook.len())
            .filter(|_| !(is_quick && self.needs_likelihood()));
        let grids = precision
            .as_ref()
            .map(|own| grids.unwrap_or_else(|| own.grids(&codebook)));
        let mut finished = Rounded::new(&codebook, grids);
        move_strays(&mut finished, (set, rows), precision.as_ref(), context)?;
        Ok(Learned {
            learner: *self,
            codebook,
            finished,
            is_quick,
        })
    }
}

impl<'v> Trainer for Learner<'v> {
    type Fitted = Learned<'v>;

    const PADS: bool = true;

    fn sizes(&self) -> SizeRange {
        let (data, given) = (
            &self.input.data,
            self.start.map_or(&[][..], |start| start.labels),
        );
        let mut range = SizeRange::new(data, given, self.anchoring());
        if let Some(allowance) = self.allowance {
            let held = Some(range.anchored).filter(|&size| allowance.holds(size));
            range = range
                .at_most(allowance.most_points(held.unwrap_or(0).max(data.classes), range.most));
        }
        range.rule = match range.rule {
            SizeRule::Smallest(_)
                if self.allowance.is_some() && data.len() > FEW_ROWS && range.anchored == 0 =>
            {
                SizeRule::Largest(0.5)
            }
            rule => rule,
        };
        range
    }

    fn train(
        &self,
        rows: &[u32],
        quota: &Quota,
        from: Option<&Learned<'v>>,
        schedule: Schedule,
        context: FitContext,
    ) -> Result<Learned<'v>> {
        let (set, is_quick) = (&self.view.set, schedule == Schedule::Quick);
        let effort = self.effort(quota.total, schedule) * f64::from(set.classes > 1);
        let context = &mut context.with_effort_times(effort);
        let is_flattened = self.rank.is_some() && set.len() <= FEW_ROWS && !is_quick;
        let codebook =
            match from.filter(|from| !(from.is_quick && (is_flattened || set.classes == 1))) {
                Some(from) => from.codebook.clone(),
                None => {
                    let anchored = self
                        .start
                        .filter(|start| start.anchoring != Anchoring::Free);
                    self.first_codebook(rows, quota, anchored, context)?
                }
            };
        let mut training = Training::new(set, rows, codebook, &mut context.rng);
        let precision = self.precision(quota.total);
        training.train(quota, (self.loss, schedule), precision.as_ref(), context)?;
        self.finish(training, is_quick, context)
    }

    fn given(&self, quota: &Quota, mut context: FitContext) -> Result<Option<Learned<'v>>> {
        let Some(given) = self.start.filter(|start| !start.labels.is_empty()) else {
            return Ok(None);
        };
        let codebook =
            self.first_codebook(&self.input.all_rows, quota, Some(given), &mut context)?;
        let finished = Rounded::new(&codebook, None);
        Ok(Some(Learned {
            learner: *self,
            codebook,
            finished,
            is_quick: false,
        }))
    }

    fn second_stage(&self, size: usize) -> Option<Self> {
        let is_open = self.loss == LossKind::Margin && self.suits_likelihood(size);
        is_open.then(|| self.with_loss(LossKind::Likelihood))
    }

    fn with_clusters(
        &self,
        fitted: &Learned<'v>,
        clusters: &[Cluster],
        quota: &Quota,
        searches: bool,
        context: &mut FitContext,
    ) -> Result<Learned<'v>> {
        let (set, rows) = (&self.view.set, &self.input.all_rows);
        let mut training = Training::new(set, rows, fitted.codebook.clone(), &mut context.rng);
        for Cluster { rows, label, .. } in clusters {
            let image = training
                .codebook
                .image(set.gather(&rows[..rows.len().min(64)]));
            let parts = image.rows.rows().map(|row| (row, 1.0)).collect();
            training
                .codebook
                .add(&image.means([parts].into_iter()), &[*label]);
        }
        if searches {
            training.refine([0.5, 1.0], context)?;
        }
        if training.codebook.len() > quota.total {
            // On all rows, since a sample would not show what the other small clusters need. So steep
            // a loss is nearly a count of errors.
            let lists = training
                .codebook
                .map_shortlists(set, rows, &context.stop, |list| *list)?;
            let loss = |row: usize, margin: f32| set.weights[row] * step(200.0 * margin);
            prune((&lists, 1.0), loss, 0.0, quota, &mut training.codebook);
        }
        fitted.learner.finish(training, false, context)
    }

    fn errors(&self, fitted: &Learned<'v>, stop: &Stop) -> Result<Errors> {
        fitted.output().errors(self.input, stop)
    }
}

impl Learned<'_> {
    pub fn output(&self) -> Output {
        let Learner {
            input,
            view,
            allowance,
            padded_size,
            ..
        } = self.learner;
        let mut codebook = self.finished.codebook.clone();
        codebook.pad(padded_size);
        match self.finished.grids.as_ref().zip(allowance) {
            Some((grids, Allowance { shares_levels, .. })) => {
                Output::of_rounded(input, &view.scaling, (&codebook, grids), shares_levels)
            }
            None => Output::of_codebook(input, &view.scaling, &codebook),
        }
    }

    /// What `summarise` makes of the shortlist of each of these rows.
    pub fn map_shortlists<T>(
        &self,
        rows: &[u32],
        stop: &Stop,
        summarise: impl Fn(&Shortlist) -> T,
    ) -> Result<Vec<T>> {
        let (set, mut codebook) = (
            &self.learner.view.set,
            Cow::Borrowed(&self.finished.codebook),
        );
        if set.on_sphere && self.finished.grids.is_some() {
            // Rounded points are no longer of length one.
            codebook.to_mut().points.normalise();
        }
        codebook.map_shortlists(set, rows, stop, summarise)
    }
}

impl Predictor for Learned<'_> {
    fn are_correct(&self, rows: &[u32], stop: &Stop) -> Result<Vec<bool>> {
        self.map_shortlists(rows, stop, Shortlist::is_correct)
    }

    fn class_distances(&self, rows: &[u32], stop: &Stop) -> Result<ClassDistances> {
        self.output()
            .class_distances(self.learner.input, rows, stop)
    }
}
