//! The update rule: the fit continues from the present points, on the remembered rows and the batch.
//!
//! A remembered row stands for many that are gone, but shows only one of them, and training on such
//! rows alone would overfit. So each point is anchored to its place by the weight that its cell has
//! forgotten. Where little is forgotten, there are no anchors, and the update is a plain fit.

use super::stream::NO_ROW;
use super::table::{Placement, StreamTable};
use crate::classifier::report::{NewPoints, Report};
use crate::classifier::rows::select;
use crate::classifier::settings::{Method, Settings};
use crate::classifier::state::Classifier;
use crate::data::sampling::class_sizes;
use crate::fitting::LossKind;
use crate::prototypes::{
    Anchoring, Calibration, GivenRows, LearnMetric, LearnOptions, Options, WarmStart, learn_from,
    select_rows,
};
use crate::space::Labelled;
use crate::storage::Rows;
use crate::util::positions::{distinct, pick, without_gaps};
use crate::{Budget, Result, Stat, Stop};

/// Points are anchored once this share of all weight is forgotten.
const FORGOTTEN_SHARE: f64 = 0.25;

/// What the training of an update starts from.
#[derive(Clone, Copy)]
pub struct Earlier<'a> {
    pub classifier: &'a Classifier,
    pub points: Placement<'a>,
    /// Too little is new to move the points.
    pub is_frozen: bool,
    /// The options have changed, so the points cannot stay as they are.
    pub is_outdated: bool,
}

/// The rows to train on, in the stream's order, with their own labels.
struct TrainingRows<'a> {
    /// Their positions in the table.
    positions: &'a [u32],
    rows: &'a Rows<'a>,
    data: &'a Labelled<'a>,
    /// The class behind each label.
    classes: &'a [u32],
    /// The weight of each row, times that of its class.
    weights: Vec<f64>,
}

/// The present points whose class has rows left.
#[derive(Default)]
struct Anchors {
    /// Positions in the model.
    points: Vec<u32>,
    /// For each, the weight that its cell has forgotten, as a share of all weight.
    forgotten: Vec<f64>,
    anchoring: Anchoring,
    /// The weight of the training rows that the model gets wrong.
    errors: f64,
}

/// New prototypes, with the table's rows and the classifier's classes. There are none if the work
/// was cut short, and the earlier ones do better.
pub fn retrain(
    table: &StreamTable<'_>,
    earlier: Option<Earlier<'_>>,
    (settings, all_classes): (&Settings, usize),
    budget: &Budget,
) -> Result<Option<NewPoints>> {
    let (stream, stop) = (table.stream, &budget.stop.child(None));
    let mut positions = table.training_rows();
    positions.sort_by_key(|&row| stream.ids[row as usize]);
    let (labels, classes) = without_gaps(&Vec::from_iter(
        positions.iter().map(|&row| table.class(row)),
    ));
    let (rows, weights) = (
        select(table.rows, &positions)?,
        pick(&stream.weights, &positions),
    );
    let data = table.metric.labelled(rows.view(), labels, stop)?;
    let mut method = settings
        .for_table(&data, &classes, &weights, stream.seen)?
        .method;
    let options = method
        .prototypes_mut()
        .expect("the caller updates prototypes");
    options.sample_weights = emphasising_few_rows(&data, weights, options);
    let weight = |(weight, &label): (&f64, &u32)| weight * options.class_weight(label);
    let set = TrainingRows {
        positions: &positions,
        rows: &rows,
        data: &data,
        classes: &classes,
        weights: options
            .sample_weights
            .iter()
            .zip(&*data.labels)
            .map(weight)
            .collect(),
    };
    let is_idle = options.effort == 0.0;
    let mut anchors = match earlier {
        Some(earlier) => set.anchors(table, earlier, options, stop)?,
        None => Anchors::default(),
    };
    let may_stay = earlier.is_some_and(
        |Earlier {
             points,
             is_outdated,
             ..
         }| {
            let labels = &points.model.labels;
            !is_outdated
                && anchors.points.len() == labels.len()
                && distinct(labels.clone()) == classes
        },
    );
    if is_idle && may_stay && anchors.anchoring == Anchoring::Free {
        // Without effort the points would never move, so a new start competes with them.
        anchors.points.clear();
    }

    let mut found = match &method {
        Method::Learn(learning, options) => {
            set.learn(table, earlier, &anchors, (*learning, options), budget)?
        }
        Method::Select(options) => set.select(earlier, &anchors, options, budget)?,
        _ => unreachable!("the method has options of prototypes"),
    };
    let is_hasty = is_idle || found.report.stats.get("cut_short") == Some(&Stat::Flag(true));
    let errors: f64 = found.report.ignored.iter().map(|&at| set.weights[at]).sum();
    if is_hasty && may_stay && anchors.errors <= errors {
        return Ok(None);
    }
    if let Some(earlier) = earlier.filter(|_| anchors.anchoring != Anchoring::Free) {
        // The anchored points have seen the held-out rows, so those count only for what is new.
        let share = set.share_where(|row| stream.ids[row as usize] >= stream.searched);
        let [old, new] =
            [earlier.classifier.calibration, found.calibration].map(Option::unwrap_or_default);
        found.calibration = Some(blend(old, new, share));
    }
    Ok(Some(set.restore(found, table, all_classes)))
}

/// The factor on the weights of a class of so many `rows`. A few rows understate how far their class
/// spreads, but one or two may be mistyped labels. It peaks at five rows, and is 1.36 at a hundred.
fn emphasis(rows: f64) -> f64 {
    (6.0 * rows * rows).min(1.0 + (60.0 / rows).powi(2))
}

/// No class is raised above the weight of an average one.
fn emphasising_few_rows(data: &Labelled<'_>, mut weights: Vec<f64>, options: &Options) -> Vec<f64> {
    let sizes = class_sizes(data.labels.iter().copied(), data.classes);
    let mut totals = vec![0.0; data.classes];
    for (weight, &label) in weights.iter().zip(&*data.labels) {
        totals[label as usize] += weight * options.class_weight(label);
    }
    let mean = totals.iter().sum::<f64>() / data.classes as f64;
    for (weight, &label) in weights.iter_mut().zip(&*data.labels) {
        *weight *= emphasis(sizes[label as usize] as f64)
            .min(mean / totals[label as usize])
            .max(1.0);
    }
    weights
}

impl TrainingRows<'_> {
    /// The share of the weight in the rows whose position in the table passes `test`.
    fn share_where(&self, test: impl Fn(u32) -> bool) -> f64 {
        let passing = self
            .positions
            .iter()
            .zip(&self.weights)
            .filter(|row| test(*row.0));
        passing.map(|row| row.1).sum::<f64>() / self.weights.iter().sum::<f64>()
    }

    fn anchors(
        &self,
        table: &StreamTable<'_>,
        earlier: Earlier<'_>,
        options: &Options,
        stop: &Stop,
    ) -> Result<Anchors> {
        let (Placement { model, selected }, stream) = (earlier.points, table.stream);
        let (mut forgotten, mut errors) = (vec![0.0; model.labels.len()], 0.0);
        let total: f64 = self.weights.iter().sum();
        for (at, cell) in table
            .cells(earlier.points, self.positions, stop)?
            .into_iter()
            .enumerate()
        {
            let (row, label) = (self.positions[at] as usize, self.data.labels[at]);
            if stream.ids[row] < stream.searched {
                let gone = (stream.weights[row] - stream.own_weights[row]).max(0.0);
                forgotten[cell as usize] += gone * options.class_weight(label) / total;
            }
            if model.labels[cell as usize] != self.classes[label as usize] {
                errors += self.weights[at];
            }
        }
        // A class that has come since the last training gets its prototypes anew with each batch of it.
        let mut is_recent = vec![earlier.is_frozen; model.classes];
        let mut is_in_batch = vec![false; model.classes];
        for &row in self.positions {
            let (class, id) = (table.class(row) as usize, stream.ids[row as usize]);
            is_recent[class] &= id >= stream.searched;
            is_in_batch[class] |= id >= earlier.classifier.memory.seen;
        }
        let stays = |&point: &u32| {
            let class = model.labels[point as usize];
            let is_absent = |&row: &u32| stream.is_absent[row as usize];
            self.classes.binary_search(&class).is_ok()
                && !(is_recent[class as usize] && is_in_batch[class as usize])
                && !selected.get(point as usize).is_some_and(is_absent)
        };
        let mut points: Vec<u32> = (0..model.labels.len() as u32).filter(stays).collect();
        // Points that lie in another space than the rows, or are of another kind, are no start.
        let learns = |settings: &Settings| settings.method.learning().is_some();
        if stream.points == 0 || learns(&earlier.classifier.settings) != selected.is_empty() {
            points.clear();
        }
        let forgotten = pick(&forgotten, &points);
        let anchoring = match forgotten.iter().sum::<f64>() {
            _ if points.is_empty() => Anchoring::Free,
            _ if earlier.is_frozen => Anchoring::Frozen,
            share if share > FORGOTTEN_SHARE => Anchoring::Anchored,
            _ => Anchoring::Free,
        };
        Ok(Anchors {
            points,
            forgotten,
            anchoring,
            errors,
        })
    }

    fn learn(
        &self,
        table: &StreamTable<'_>,
        earlier: Option<Earlier<'_>>,
        anchors: &Anchors,
        (mut learning, options): (LearnOptions, &Options),
        budget: &Budget,
    ) -> Result<NewPoints> {
        if table.stream.fitted > 0 {
            // What a first fit leaves is too little to teach a metric, or has been through one.
            (learning.learn_metric, learning.n_components) = (LearnMetric::No, None);
        }
        if table.are_images {
            (learning.cosine, learning.missing_values) = (false, false);
        }
        let model = earlier.map(|earlier| earlier.points.model);
        let mapped_by = model
            .filter(|_| table.are_images)
            .map(|model| model.prototypes());
        let points = select(table.rows, &anchors.points)?;
        let label = |&point: &u32| {
            self.classes
                .partition_point(|&class| class < table.class(point)) as u32
        };
        let labels: Vec<u32> = anchors.points.iter().map(label).collect();
        let stats = earlier.map(|earlier| &earlier.classifier.report.stats);
        let by_likelihood =
            stats.and_then(|stats| stats.get("likelihood_loss")) == Some(&Stat::Flag(true));
        let start = WarmStart {
            mapped_by: mapped_by.as_ref(),
            is_update: true,
            anchoring: anchors.anchoring,
            forgotten: &anchors.forgotten,
            loss: match by_likelihood {
                true => LossKind::Likelihood,
                false => LossKind::Margin,
            },
            ..WarmStart::new(&points, &labels, None)
        };
        let (data, calibrates) = (
            (self.rows, &self.data.labels[..]),
            anchors.anchoring != Anchoring::Frozen,
        );
        let (found, calibration) =
            learn_from(data, &learning, options, Some(start), calibrates, budget)?;
        Ok(NewPoints::learned(found, calibration))
    }

    fn select(
        &self,
        earlier: Option<Earlier<'_>>,
        anchors: &Anchors,
        options: &Options,
        budget: &Budget,
    ) -> Result<NewPoints> {
        let selected = earlier.map_or(&[][..], |earlier| earlier.points.selected);
        let selected = Vec::from_iter(
            anchors
                .points
                .iter()
                .filter_map(|&at| selected.get(at as usize)),
        );
        let is_selected = |&at: &u32| {
            selected
                .binary_search(&&self.positions[at as usize])
                .is_ok()
        };
        let rows: Vec<u32> = (0..self.positions.len() as u32)
            .filter(is_selected)
            .collect();
        let anchoring = if rows.is_empty() {
            Anchoring::Free
        } else {
            anchors.anchoring
        };
        let (given, calibrates) = (
            GivenRows {
                rows: &rows,
                anchoring,
            },
            anchoring != Anchoring::Frozen,
        );
        let (found, calibration) = select_rows(self.data, options, given, calibrates, budget)?;
        Ok(NewPoints::of_subset(
            found.subset,
            found.recall,
            Some(calibration),
        ))
    }

    /// Renumbers the rows and labels of `found` as the table and the classifier number them.
    fn restore(&self, mut found: NewPoints, table: &StreamTable<'_>, classes: usize) -> NewPoints {
        found.rows = pick(self.positions, &found.rows);
        if let Some(learned) = &mut found.learned {
            learned.labels = pick(self.classes, &learned.labels);
        }
        let id = |&at: &usize| table.stream.ids[self.positions[at] as usize];
        let ids = found
            .report
            .ignored
            .iter()
            .map(id)
            .filter(|&id| id != NO_ROW);
        let numbers: Vec<_> = self.classes.iter().copied().map(Some).collect();
        found.report = Report {
            ignored: ids.map(|id| id as usize).collect(),
            ..found.report.clone().renumbered(&numbers, classes)
        };
        found
    }
}

/// With this `share` of the `new` coefficients, if they were fitted to any rows.
fn blend(old: Calibration, new: Calibration, share: f64) -> Calibration {
    let share = if new.rows > 0 { share } else { 0.0 };
    let between = |old: f64, new: f64| old + share * (new - old);
    Calibration {
        steepness: between(old.steepness, new.steepness),
        gap_steepness: between(old.gap_steepness, new.gap_steepness),
        smoothing: between(old.smoothing, new.smoothing),
        ..if share > 0.5 { new } else { old }
    }
}
