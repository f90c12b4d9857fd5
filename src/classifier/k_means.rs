//! Lloyd's k-means within each class, on dense or sparse rows under a named distance.

use std::collections::HashMap;

use fastrand::Rng;
use rayon::prelude::*;

use crate::data::sampling::by_class;
use crate::neighbors::{Found, Searcher, all_rows};
use crate::space::Distance;
use crate::storage::Rows;
use crate::storage::{RowBuffer, entries, take};
use crate::util::positions::pick;
use crate::{Result, Stop};

const ITERATIONS: usize = 5;

/// A cluster's radius is drawn towards that of its class, as if by this many more rows.
const PRIOR_ROWS: f64 = 5.0;

pub struct Centres {
    pub means: Rows<'static>,
    pub labels: Vec<u32>,
    /// The typical distance from each centre to a new row of its cluster; zero if unknown.
    pub radii: Vec<f64>,
}

impl Centres {
    /// A mean of sparse rows keeps only its largest entries, so that it stays sparse.
    pub fn max_entries(entries_per_row: usize) -> usize {
        4 * entries_per_row.max(4)
    }
}

/// Up to `counts` centres for each class of the `training` rows. `labels` are those of all rows.
pub fn k_means(
    (rows, distance): (&Rows<'_>, Distance),
    training: &[u32],
    (labels, counts): (&[u32], &[usize]),
    rng: &mut Rng,
    stop: &Stop,
) -> Result<Centres> {
    let groups = by_class(&pick(labels, training), counts.len());
    let tasks: Vec<_> = (groups.iter().zip(counts).zip(0..))
        .filter(|((group, _), _)| !group.is_empty())
        .map(|((group, &count), label)| (pick(training, group), count, label, rng.fork()))
        .collect();
    let of_class = |(mut members, count, label, mut rng): (Vec<u32>, usize, u32, Rng)| {
        rng.shuffle(&mut members);
        let (means, radii) = lloyd(&take(rows, &members)?, distance, count, stop)?;
        Ok((means, radii, label))
    };
    let found: Vec<_> = tasks.into_par_iter().map(of_class).collect::<Result<_>>()?;
    let (mut buffer, mut labels, mut all_radii) = (RowBuffer::like(rows), Vec::new(), Vec::new());
    for (means, radii, label) in found {
        buffer.extend(&means, &all_rows(radii.len()))?;
        labels.extend(vec![label; radii.len()]);
        all_radii.extend(radii);
    }
    Ok(Centres {
        means: buffer.finish()?,
        labels,
        radii: all_radii,
    })
}

/// Starts from the first `count` rows. Gives the centres and their radii.
fn lloyd(
    rows: &Rows<'_>,
    distance: Distance,
    count: usize,
    stop: &Stop,
) -> Result<(Rows<'static>, Vec<f64>)> {
    let assign = |means: &Rows<'static>| {
        Searcher::new(distance, means.clone(), Some(rows), stop)?.nearest(rows.view(), 1, stop)
    };
    let mut means = take(rows, &all_rows(count.min(rows.shape().0)))?;
    let mut found = assign(&means)?;
    // A centre with few values would be near to many rows, so the class's mean fills its gaps.
    let class_mean = (distance == Distance::NanEuclidean).then(|| {
        let gaps: Vec<_> = (0..rows.shape().1 as u32)
            .map(|at| (at, f64::NAN))
            .collect();
        mean_of_present(rows, &all_rows(rows.shape().0), &gaps)
    });
    for _ in 0..if count > 1 { ITERATIONS } else { 1 } {
        let clusters: Vec<u32> = found.iter().map(|found| found.1).collect();
        let mut buffer = RowBuffer::like(rows);
        for members in by_class(&clusters, means.shape().0).iter() {
            if !members.is_empty() {
                buffer.push(match &class_mean {
                    Some(class_mean) => mean_of_present(rows, members, class_mean),
                    None => mean(rows, members, distance == Distance::Cosine),
                });
            }
        }
        means = buffer.finish()?;
        found = assign(&means)?;
    }
    let radii = radii(&found, means.shape().0);
    Ok((means, radii))
}

/// With `normalises`, it is the mean of the rows' directions.
fn mean(rows: &Rows<'_>, members: &[u32], normalises: bool) -> Vec<(u32, f64)> {
    // A mean of duplicates must be their very value, which rounding would miss.
    let first = entries(rows, members[0]);
    let is_single = members[1..].iter().all(|&row| entries(rows, row) == first);
    let members = if is_single { &members[..1] } else { members };
    let scaled = |&row: &u32| {
        let own = entries(rows, row);
        let length = || own.iter().fold(0.0, |length, entry| entry.1.hypot(length));
        let divisor = if normalises {
            length().max(f64::MIN_POSITIVE)
        } else {
            1.0
        };
        own.into_iter()
            .map(move |(column, value)| (column, value / divisor / members.len() as f64))
    };
    let all = members.iter().flat_map(scaled);
    let (count, dims) = rows.shape();
    if let Rows::Dense(_) = rows {
        let mut sums = vec![0.0; dims];
        all.for_each(|(column, value)| sums[column as usize] += value);
        return (0..).zip(sums).collect();
    }
    let mut sums = HashMap::new();
    all.for_each(|(column, value)| *sums.entry(column).or_insert(0.0) += value);
    let mut sums: Vec<(u32, f64)> = sums.into_iter().collect();
    sums.sort_unstable_by(|a, b| b.1.abs().total_cmp(&a.1.abs()).then(a.0.cmp(&b.0)));
    sums.truncate(Centres::max_entries(rows.values().len().div_ceil(count)));
    sums.sort_unstable_by_key(|entry| entry.0);
    sums
}

/// The mean of the values that dense rows have in each column, or else that column of `fallback`.
fn mean_of_present(rows: &Rows<'_>, members: &[u32], fallback: &[(u32, f64)]) -> Vec<(u32, f64)> {
    let (mut means, mut counts) = (fallback.to_vec(), vec![0.0; fallback.len()]);
    let all = members.iter().flat_map(|&row| entries(rows, row));
    for (column, value) in all.filter(|entry| !entry.1.is_nan()) {
        let (mean, count) = (&mut means[column as usize].1, &mut counts[column as usize]);
        *count += 1.0;
        // A running mean of duplicates is their very value.
        *mean = if *count == 1.0 {
            value
        } else {
            *mean + (value - *mean) / *count
        };
    }
    means
}

/// Root mean squares, with one degree of freedom less for each centre. A distance counts as at most
/// three times the class's upper quartile, or one outlier would widen every cluster.
fn radii(found: &[Found], centres: usize) -> Vec<f64> {
    let mut distances: Vec<f64> = found
        .iter()
        .map(|found| found.0)
        .filter(|&d| d > 0.0)
        .collect();
    distances.sort_unstable_by(f64::total_cmp);
    let most = 3.0 * distances.get(distances.len() * 3 / 4).unwrap_or(&0.0);
    let mut clusters = vec![(0.0, 0.0); centres];
    for &(distance, centre) in found {
        let (squares, rows) = &mut clusters[centre as usize];
        (*squares, *rows) = (*squares + distance.min(most).powi(2), *rows + 1.0);
    }
    let pooled = clusters.iter().map(|c| c.0).sum::<f64>() / (found.len() - centres).max(1) as f64;
    let radius =
        |(squares, rows): (f64, f64)| (squares + PRIOR_ROWS * pooled) / (rows - 1.0 + PRIOR_ROWS);
    clusters.into_iter().map(radius).map(f64::sqrt).collect()
}
