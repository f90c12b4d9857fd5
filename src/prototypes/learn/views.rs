//! The working copies of the rows that the options call for: without a metric, with one, or both.

use super::input::{Input, ScaledRows};
use super::learner::Learner;
use super::result::Prototypes;
use super::start::WarmStart;
use crate::fitting::LossKind;
use crate::prototypes::budget::bytes::{bytes_per_column, column_bytes, map_bytes, table_bytes};
use crate::prototypes::budget::{Allowance, ByteBudget};
use crate::prototypes::metric::Scaling;
use crate::prototypes::metric::columns::{ColumnStats, informative_columns};
use crate::prototypes::options::{LearnMetric, LearnOptions};
use crate::{InputError, Result, Stop};

/// The rank of a learned metric, unless it is given. Wide sparse rows get half of it.
const MAX_RANK: usize = 64;

/// Under a budget the rank is at most this, unless there are more classes. Beyond it, bytes do more
/// as points or bits.
const BUDGET_RANK: usize = 40;

/// Under a budget, a map reads only as many columns as leave it this rank, or one for each class,
/// in `MAP_SHARE` of the bytes. It reads at least `MIN_COLUMNS`, if there are so many.
const WANTED_RANK: usize = 16;
const MAP_SHARE: f64 = 0.7;
const MIN_COLUMNS: usize = 32;

/// The plain view comes first. Each has the ranks and allowances that are worth a trial.
pub struct Views(Vec<(ScaledRows, Vec<ModelShape>)>);

#[derive(Clone, Copy)]
struct ModelShape {
    rank: Option<usize>,
    allowance: Option<Allowance>,
}

impl Views {
    /// They train on `weights`. A budget must hold `size` points, or else one for each class, beside
    /// any map that the `start` keeps.
    pub fn new(
        input: &Input<'_>,
        weights: Vec<f32>,
        learning: &LearnOptions,
        (size, start): (Option<usize>, Option<WarmStart<'_>>),
        stop: &Stop,
    ) -> Result<Self> {
        let (weights, classes) = (&input.without_outvoted(weights, stop)?, input.data.classes);
        let spent = start
            .and_then(|start| start.mapped_by)
            .map_or(0, Prototypes::map_bytes);
        if let Some(budget) = ByteBudget::of(learning, spent, classes) {
            return Self::within_budget(
                input,
                weights,
                learning,
                (size.unwrap_or(classes), budget),
                stop,
            );
        }
        let mut views = Vec::new();
        if learning.learn_metric != LearnMetric::Yes {
            views.push((
                input.plain_view(weights, stop)?,
                vec![ModelShape {
                    rank: None,
                    allowance: None,
                }],
            ));
        }
        if learning.learn_metric != LearnMetric::No {
            let (scaling, _) =
                Scaling::standardising(input.rows, input.is_cosine(), input.labels(), false);
            let view = input.view(scaling, false, weights, stop)?;
            let most = if view.set.rows.is_sparse() {
                MAX_RANK / 2
            } else {
                MAX_RANK
            };
            let rank = learning
                .n_components
                .unwrap_or(most.min(view.scaling.columns.len()));
            views.push((
                view,
                vec![ModelShape {
                    rank: Some(rank),
                    allowance: None,
                }],
            ));
        }
        Ok(Self(views))
    }

    /// The learners of each view, for a `size` if it is given.
    pub fn learners<'v>(
        &'v self,
        input: &'v Input<'v>,
        size: Option<usize>,
        start: Option<WarmStart<'v>>,
    ) -> impl Iterator<Item = Vec<Learner<'v>>> {
        self.0.iter().map(move |(view, shapes)| {
            let learner = |&ModelShape { rank, allowance }| Learner {
                input,
                view,
                rank,
                allowance,
                loss: LossKind::Margin,
                start,
                padded_size: size.unwrap_or(0),
            };
            shapes.iter().map(learner).map(Learner::resuming).collect()
        })
    }

    fn within_budget(
        input: &Input<'_>,
        weights: &[f32],
        learning: &LearnOptions,
        (size, budget): (usize, ByteBudget),
        stop: &Stop,
    ) -> Result<Self> {
        let (dims, counts) = (input.rows.shape().1, (size, input.data.classes));
        let (mut views, mut least) = (Vec::new(), usize::MAX);
        if learning.learn_metric != LearnMetric::Yes {
            let allowance = Allowance::unmapped(budget.available(dims), dims, counts);
            least = budget.total_for(allowance.least_bytes(size), dims);
            if allowance.holds(size) {
                let scaling = Scaling::uniform_dense(input.rows, input.is_cosine());
                scaling.check_single_precision()?;
                let shape = ModelShape {
                    rank: None,
                    allowance: Some(allowance),
                };
                views.push((
                    input.view(scaling, input.is_cosine(), weights, stop)?,
                    vec![shape],
                ));
            }
        }
        if learning.learn_metric != LearnMetric::No {
            let (whole, stats) =
                Scaling::standardising(input.rows, input.is_cosine(), input.labels(), true);
            let least_rank = learning.n_components.unwrap_or(1);
            let bytes = budget.available(least_rank);
            let (scaling, needed) =
                affordable_columns(&whole, &stats, learning.n_components, counts, bytes);
            least = least.min(budget.total_for(needed, least_rank));
            if needed <= bytes {
                scaling.check_single_precision()?;
                let most = counts.1.clamp(BUDGET_RANK, MAX_RANK);
                let ranks = learning
                    .n_components
                    .map_or([1, most.min(scaling.columns.len())], |rank| [rank; 2]);
                let shape = |allowance: Allowance| ModelShape {
                    rank: Some(allowance.width),
                    allowance: Some(allowance),
                };
                let shapes = Allowance::shapes(budget, &scaling, ranks, counts)
                    .into_iter()
                    .map(shape)
                    .collect();
                views.push((input.view(scaling, false, weights, stop)?, shapes));
            }
        }
        if views.is_empty() {
            let what = if size == counts.1 {
                "one point for each class".into()
            } else {
                format!("{size} points")
            };
            return Err(InputError::TooFewBytes { what, least }.into());
        }
        Ok(Self(views))
    }
}

/// The scaling of the most informative columns that `bytes` can afford, and the least bytes that a
/// model with a map needs.
fn affordable_columns(
    whole: &Scaling,
    stats: &[ColumnStats],
    rank: Option<usize>,
    (size, classes): (usize, usize),
    bytes: usize,
) -> (Scaling, usize) {
    let (order, least_rank) = (informative_columns(stats), rank.unwrap_or(1));
    let of_points = Allowance::mapped(0, whole, (least_rank, 1), classes).least_bytes(size);
    let fewest = whole.restricted(&order[..order.len().min(MIN_COLUMNS)]);
    let needed = |scaling: &Scaling| map_bytes(scaling, least_rank, 1) + of_points;

    let (wanted, per_column) = (
        rank.unwrap_or(WANTED_RANK.min(classes)),
        bytes_per_column(&whole.restricted(&order)),
    );
    let is_affordable = |&count: &usize| {
        let cost =
            column_bytes(count, whole.dims) + count * per_column + table_bytes(count * wanted, 1);
        cost as f64 <= MAP_SHARE * bytes.saturating_sub(of_points) as f64
    };
    let most = (MIN_COLUMNS..=order.len())
        .rfind(is_affordable)
        .map(|count| whole.restricted(&order[..count]));
    let least = needed(&fewest);
    (
        most.filter(|most| needed(most) <= bytes).unwrap_or(fewest),
        least,
    )
}
