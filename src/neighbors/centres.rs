//! A row near the middle of each group of rows.

use super::all_rows;
use crate::space::{Shape, Space};
use crate::util::lists::Lists;
use crate::{Result, Stop, memory};

/// Without coordinates, this many rows of a group are tried against a sample of this many.
const TRIED: usize = 4;
const SAMPLE: usize = 32;

/// A central row of each of the `count` groups that has any. `groups` has one for each row.
pub fn centres(space: &dyn Space, groups: &[u32], count: usize, stop: &Stop) -> Result<Vec<u32>> {
    let Shape::Coordinates(norm, dims) = space.shape() else {
        return medoids(space, groups, count, stop);
    };
    let for_each_row = |visit: &mut dyn FnMut(u32, usize, &[f64])| {
        all_rows(space.len()).chunks(256).try_for_each(|rows| {
            for (&row, probe) in rows.iter().zip(space.probes(rows)) {
                visit(row, groups[row as usize] as usize, &probe.values);
            }
            stop.check()
        })
    };
    let (mut centroids, mut sizes) = (memory::filled(0.0, count * dims)?, vec![0.0; count]);
    for_each_row(&mut |_, group, values| {
        let sums = centroids[group * dims..].iter_mut();
        sums.zip(values).for_each(|(sum, value)| *sum += value);
        sizes[group] += 1.0;
    })?;
    for (centroid, size) in centroids.chunks_mut(dims).zip(sizes) {
        centroid.iter_mut().for_each(|sum| *sum /= size);
    }
    let mut nearest = vec![(f64::INFINITY, None); count];
    for_each_row(&mut |row, group, values| {
        let distance = norm.distance(values, &centroids[group * dims..][..dims]);
        if distance < nearest[group].0 {
            nearest[group] = (distance, Some(row));
        }
    })?;
    Ok(nearest.iter().filter_map(|nearest| nearest.1).collect())
}

fn medoids(space: &dyn Space, groups: &[u32], count: usize, stop: &Stop) -> Result<Vec<u32>> {
    let members = Lists::group(
        count,
        (0..).zip(groups).map(|(row, &group)| (group as usize, row)),
    );
    let spread = |rows: &[u32], most: usize| -> Vec<u32> {
        rows.iter()
            .copied()
            .step_by(rows.len().div_ceil(most))
            .collect()
    };
    let medoid = |rows: &[u32]| {
        let tried = spread(rows, TRIED);
        let (mut totals, mut distances) = (vec![0.0; tried.len()], vec![0.0; tried.len()]);
        for row in spread(rows, SAMPLE) {
            space.distances(&space.probe(row), &tried, &mut distances, stop)?;
            totals
                .iter_mut()
                .zip(&distances)
                .for_each(|(total, distance)| *total += distance);
        }
        let best = totals.iter().zip(tried).min_by(|a, b| a.0.total_cmp(b.0));
        Ok(best.expect("the group has a row").1)
    };
    let groups = (0..count).map(|group| &members[group]);
    groups.filter(|rows| !rows.is_empty()).map(medoid).collect()
}
