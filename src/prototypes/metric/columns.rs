//! The spread of each column, without its outliers, and how much it says about the class.

use crate::data::sampling::by_class;

/// A column's typical deviation comes from about this many rows, if `MIN_DEVIATING` of them deviate.
const SAMPLE: usize = 1024;
const MIN_DEVIATING: usize = 8;

/// A value is an outlier if it is this many typical deviations from the centre.
const OUTLIER: f64 = 20.0;

/// A column's unit is at least this share of its range, or a rare value would dwarf all others.
const MIN_UNIT: f64 = 0.125;

/// So many columns may be measurements of one kind, such as pixels.
const MANY_COLUMNS: usize = 48;

/// They are taken to be, if the columns whose unit is below `SMALL_UNIT` of the largest hold less
/// than `MINOR_SHARE` of what all columns say about the class.
const SMALL_UNIT: f64 = 1.0 / 6.0;
const MINOR_SHARE: f64 = 0.08;

#[derive(Debug, Clone, Copy, Default)]
pub struct ColumnStats {
    /// The standard deviation, or a share of the range. Zero for a constant column.
    pub unit: f64,
    pub variance: f64,
    /// The variance of the class means, in which rare classes count for more than their share.
    pub between_classes: f64,
}

/// `visit` gives the entries of a row, as column and deviation from the column's centre. It may leave
/// out zeros.
pub fn column_stats(
    columns: usize,
    (labels, classes): (&[u32], usize),
    visit: impl Fn(u32, &mut dyn FnMut(usize, f64)),
) -> Vec<ColumnStats> {
    let (rows, limits) = (
        labels.len() as f64,
        outlier_limits(columns, labels.len(), &visit),
    );
    // The centre is within the range, which therefore starts at zero.
    let (mut moments, mut of_means) = (vec![[0.0_f64; 4]; columns], vec![[0.0; 2]; columns]);
    let (mut sums, mut touched) = (vec![None::<f64>; columns], Vec::new());
    for of_class in by_class(labels, classes).iter() {
        for &row in of_class {
            visit(row, &mut |at, value| {
                if value != 0.0 && value.abs() <= limits[at] {
                    let [sum, squares, low, high] = moments[at];
                    moments[at] = [
                        sum + value,
                        squares + value * value,
                        low.min(value),
                        high.max(value),
                    ];
                    *sums[at].get_or_insert_with(|| {
                        touched.push(at);
                        0.0
                    }) += value;
                }
            });
        }
        let share = 0.5 * (of_class.len() as f64 / rows + 1.0 / classes as f64);
        for at in touched.drain(..) {
            let mean = sums[at].take().unwrap_or(0.0) / of_class.len() as f64;
            of_means[at] = [
                of_means[at][0] + share * mean,
                of_means[at][1] + share * mean * mean,
            ];
        }
    }
    let stats = |([sum, squares, low, high], [mean, square]): ([f64; 4], [f64; 2])| {
        let variance = (squares / rows - (sum / rows).powi(2)).max(0.0);
        ColumnStats {
            unit: variance.sqrt().max(MIN_UNIT * (high - low)),
            variance,
            between_classes: (square - mean * mean).max(0.0),
        }
    };
    moments.into_iter().zip(of_means).map(stats).collect()
}

/// The one unit for all columns, if they are of one kind. Standardising such columns would only
/// amplify the noise in those that hardly vary.
pub fn common_unit(stats: &[ColumnStats]) -> Option<f64> {
    let largest = stats.iter().map(|column| column.unit).fold(0.0, f64::max);
    let relevance = |column: &ColumnStats| column.between_classes / (column.unit * column.unit);
    let varying = || stats.iter().filter(|column| column.unit > 1e-150);
    let minor: f64 = varying()
        .filter(|column| column.unit < SMALL_UNIT * largest)
        .map(relevance)
        .sum();
    let is_common =
        stats.len() >= MANY_COLUMNS && minor < MINOR_SHARE * varying().map(relevance).sum::<f64>();
    is_common.then_some(largest)
}

/// The columns that say most about the class or vary most, in that order, without those that
/// together hold next to nothing. There is at least one.
pub fn informative_columns(stats: &[ColumnStats]) -> Vec<usize> {
    const CLASS_EMPHASIS: f64 = 10.0;
    const NEGLIGIBLE_SHARE: f64 = 0.004;
    let score = |at: usize| stats[at].variance + CLASS_EMPHASIS * stats[at].between_classes;
    let mut order: Vec<usize> = (0..stats.len()).collect();
    order.sort_by(|&a, &b| score(b).total_cmp(&score(a)));
    let mut left = if stats.len() < MANY_COLUMNS {
        0.0
    } else {
        NEGLIGIBLE_SHARE * order.iter().map(|&at| score(at)).sum::<f64>()
    };
    while let [_, .., last] = order[..]
        && score(last) <= left
    {
        left -= score(last);
        order.pop();
    }
    order
}

/// The typical deviation is the median of those that are not zero, so that it also suits columns
/// that are mostly at one value.
fn outlier_limits(
    columns: usize,
    rows: usize,
    visit: &impl Fn(u32, &mut dyn FnMut(usize, f64)),
) -> Vec<f64> {
    let mut deviations = vec![Vec::new(); columns];
    for row in spread_rows(rows, SAMPLE) {
        visit(row, &mut |at, value| {
            deviations[at].extend((value != 0.0).then_some(value.abs()))
        });
    }
    let limit = |values: Vec<f64>| match values.len() {
        ..MIN_DEVIATING => f64::INFINITY,
        _ => OUTLIER * median(values).unwrap_or(0.0),
    };
    deviations.into_iter().map(limit).collect()
}

/// About `count` of so many rows. The steps between them vary, so that a periodic order does no harm.
pub fn spread_rows(rows: usize, count: usize) -> impl Iterator<Item = u32> + Clone {
    let step = rows.div_ceil(count);
    let jitter =
        move |first: usize| fastrand::Rng::with_seed(first as u64).usize(..step.min(rows - first));
    (0..rows)
        .step_by(step)
        .map(move |first| (first + jitter(first)) as u32)
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
