//! The working copies of the rows that the options call for: without a metric, with one, or both.

use super::candidate::{Candidate, Loss};
use super::columns::{ColumnStats, informative_columns};
use super::input::{Input, View};
use super::quantize::bytes::{bytes_per_column, column_bytes, map_bytes, table_bytes};
use super::quantize::{Allowance, ByteBudget};
use super::scaling::Scaling;
use crate::data::sampling::Quota;
use crate::prototypes::options::{LearnMetric, LearnOptions};
use crate::{ErrorKind, Result, Stop};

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
pub struct Views(Vec<(View, Vec<Shape>)>);

#[derive(Clone, Copy)]
struct Shape {
    rank: Option<usize>,
    allowance: Option<Allowance>,
}

impl Views {
    /// A budget must hold `size` points, beside `spent` bytes that are already taken.
    pub fn new(
        input: &Input<'_>,
        learning: &LearnOptions,
        (size, spent): (usize, usize),
        stop: &Stop,
    ) -> Result<Self> {
        if let Some(budget) = ByteBudget::of(learning, spent, input.data.classes) {
            return Self::within_budget(input, learning, size, budget, stop);
        }
        let mut views = Vec::new();
        if learning.learn_metric != LearnMetric::Yes {
            views.push((
                input.plain_view(stop)?,
                vec![Shape {
                    rank: None,
                    allowance: None,
                }],
            ));
        }
        if learning.learn_metric != LearnMetric::No {
            let (scaling, _) =
                Scaling::standardising(input.rows, input.is_cosine(), input.labels(), false);
            let view = input.view(scaling, false, stop)?;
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
                vec![Shape {
                    rank: Some(rank),
                    allowance: None,
                }],
            ));
        }
        Ok(Self(views))
    }

    /// The candidates of each view.
    pub fn candidates<'v>(
        &'v self,
        input: &'v Input<'v>,
        quota: &Quota,
    ) -> Vec<Vec<Candidate<'v>>> {
        let of_view = |(view, shapes): &'v (View, Vec<Shape>)| {
            let candidate = |&Shape { rank, allowance }| Candidate {
                input,
                view,
                rank,
                allowance,
                loss: Loss::Margin,
                quota: quota.clone(),
            };
            shapes.iter().map(candidate).collect()
        };
        self.0.iter().map(of_view).collect()
    }

    fn within_budget(
        input: &Input<'_>,
        learning: &LearnOptions,
        size: usize,
        budget: ByteBudget,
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
                let shape = Shape {
                    rank: None,
                    allowance: Some(allowance),
                };
                views.push((input.view(scaling, input.is_cosine(), stop)?, vec![shape]));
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
                let shape = |allowance: Allowance| Shape {
                    rank: Some(allowance.width),
                    allowance: Some(allowance),
                };
                let shapes = Allowance::shapes(budget, &scaling, ranks, counts)
                    .into_iter()
                    .map(shape)
                    .collect();
                views.push((input.view(scaling, false, stop)?, shapes));
            }
        }
        if views.is_empty() {
            let what = if size == counts.1 {
                "one point for each class".into()
            } else {
                format!("{size} points")
            };
            return Err(ErrorKind::TooFewBytes.error(format!(
                "max_bytes is too small for {what}; the least that would do is {least}"
            )));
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
