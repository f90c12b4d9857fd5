//! The means and the radii of clusters within each class, under a named distance.
//!
//! The clusters come from k-means, which is Euclidean, or on the sphere under the cosine distance.

use std::collections::HashMap;

use crate::data::sampling::{by_class, class_sizes};
use crate::fitting::{Codebook, FitContext, TrainingSet, k_means};
use crate::neighbors::{all_rows, open_both};
use crate::prototypes::Scaling;
use crate::space::Distance;
use crate::storage::{RowBuffer, Rows, entries};
use crate::util::positions::pick;
use crate::{Result, Stop};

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

/// Labelled rows, ready to be clustered many times.
pub struct Clustering<'a> {
    rows: &'a Rows<'a>,
    distance: Distance,
    set: TrainingSet,
}

impl<'a> Clustering<'a> {
    pub fn new(
        rows: &'a Rows<'a>,
        distance: Distance,
        labels: (&[u32], usize),
        stop: &Stop,
    ) -> Result<Self> {
        let (count, is_cosine) = (labels.0.len(), distance == Distance::Cosine);
        let mut filled = rows.view();
        if distance == Distance::NanEuclidean {
            let zeros = Vec::from_iter((0..rows.shape().1 as u32).map(|at| (at, 0.0)));
            let (means, mut buffer) = (
                mean_of_present(rows, &all_rows(count), &zeros),
                RowBuffer::like(rows),
            );
            (0..count as u32).for_each(|row| buffer.push(mean_of_present(rows, &[row], &means)));
            filled = buffer.finish()?;
        }
        let scaling = Scaling::uniform(&filled, is_cosine);
        let (working, weights) = (scaling.working_rows(&filled, stop)?, vec![1.0; count]);
        let set = TrainingSet::new(working, scaling.columns.len(), labels, &weights, is_cosine);
        Ok(Self {
            rows,
            distance,
            set,
        })
    }

    /// Up to `counts` centres for each class of the `training` rows.
    pub fn centres(
        &self,
        training: &[u32],
        counts: &[usize],
        context: &mut FitContext,
    ) -> Result<Centres> {
        let Self {
            rows,
            distance,
            set,
        } = self;
        let sizes = class_sizes(pick(&set.labels, training), set.classes);
        let counts: Vec<usize> = counts
            .iter()
            .zip(sizes)
            .map(|(&count, rows)| count.min(rows))
            .collect();
        let codebook = k_means(
            (set, training),
            &counts,
            Codebook::empty(set, None),
            context,
        )?;
        let cells =
            codebook.map_shortlists(set, training, &context.stop, |list| list.friend() as u32)?;
        let clusters = by_class(&cells, codebook.len());
        let clusters: Vec<Vec<u32>> = (clusters.iter().filter(|members| !members.is_empty()))
            .map(|members| pick(training, members))
            .collect();
        let labels: Vec<u32> = clusters
            .iter()
            .map(|members| set.labels[members[0] as usize])
            .collect();

        let mut buffer = RowBuffer::like(rows);
        for of_class in
            clusters.chunk_by(|a, b| set.labels[a[0] as usize] == set.labels[b[0] as usize])
        {
            // A centre with few values would be near to many rows, so the class's mean fills its gaps.
            let class_mean = (*distance == Distance::NanEuclidean).then(|| {
                let gaps = Vec::from_iter((0..rows.shape().1 as u32).map(|at| (at, f64::NAN)));
                mean_of_present(rows, &of_class.concat(), &gaps)
            });
            for members in of_class {
                buffer.push(match &class_mean {
                    Some(class_mean) => mean_of_present(rows, members, class_mean),
                    None => mean(rows, members, *distance == Distance::Cosine),
                });
            }
        }
        let means = buffer.finish()?;
        let [space, centres] = open_both(*distance, rows.view(), means.view())?;
        let mut distances = Vec::new();
        for (centre, members) in (0..).zip(&clusters) {
            let mut own = vec![0.0; members.len()];
            space.distances(&centres.probe(centre), members, &mut own, &context.stop)?;
            distances.push(Vec::from_iter(
                own.into_iter().map(|d| distance.real(d, rows.shape().1)),
            ));
        }
        drop((space, centres));
        let mut rest = &distances[..];
        let of_classes = labels
            .chunk_by(|a, b| a == b)
            .filter_map(|same| rest.split_off(..same.len()));
        let radii = of_classes.flat_map(radii).collect();
        Ok(Centres {
            means,
            labels,
            radii,
        })
    }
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

/// From the distances within each cluster of a class: root mean squares, with one degree of freedom
/// less for each centre. A distance counts as at most three times the class's upper quartile, or one
/// outlier would widen every cluster.
fn radii(clusters: &[Vec<f64>]) -> Vec<f64> {
    let mut all = clusters.concat();
    let freedom = (all.len() - clusters.len()).max(1) as f64;
    all.retain(|&distance| distance > 0.0);
    all.sort_unstable_by(f64::total_cmp);
    let most = 3.0 * all.get(all.len() * 3 / 4).unwrap_or(&0.0);
    let squares = |distances: &[f64]| distances.iter().map(|d| d.min(most).powi(2)).sum::<f64>();
    let pooled = squares(&all) / freedom;
    let radius = |own: &Vec<f64>| {
        ((squares(own) + PRIOR_ROWS * pooled) / (own.len() as f64 - 1.0 + PRIOR_ROWS)).sqrt()
    };
    clusters.iter().map(radius).collect()
}
