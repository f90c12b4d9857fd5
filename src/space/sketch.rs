//! A space whose probes are short sketches of its rows, so that most pairs need not be measured.
//!
//! A sketch is a row's projection on a few principal axes, followed by the length of the rest.
//! Sketches are no farther apart than their rows. Each carries an allowance for its rounding, so
//! the filter skips only what it has proved irrelevant, and the axes change no answer.

use std::cmp::Ordering;
use std::sync::Arc;

use rayon::prelude::*;

use super::axes::Axes;
use super::part::gather;
use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use super::rounding::UNDERFLOW;
use super::sums::squared_norm;
use super::{DegenerateRows, Margin, Norm, Probe, Rounding, Shape, Shared};
use crate::{Result, Stop, memory};

/// With fewer pairs or columns, the axes cost more than they can save.
const MIN_PAIRS: usize = 1 << 24;
const MIN_DIMS: usize = 64;

/// The lengths of sketch that are tried, up to a quarter of the columns.
const LENGTHS: [usize; 6] = [16, 32, 48, 64, 96, 128];

/// The rows that give the axes; and the queries and members on which the lengths are tried.
const FITTED_ROWS: usize = 1024;
const TRIAL_QUERIES: usize = 32;
const TRIAL_MEMBERS: usize = 2048;

/// Measuring a pair takes as long as filtering it on this many times the columns: it waits for
/// memory.
const MEASURING_COST: f64 = 24.0;

/// `space` with sketches, if a sample shows that they speed up a search of this many pairs.
pub fn sketched<'a>(space: &Shared<'a>, pairs: usize, stop: &Stop) -> Result<Shared<'a>> {
    let Shape::Coordinates(Norm::Euclidean, dims @ MIN_DIMS..) = space.shape() else {
        return Ok(space.clone());
    };
    if pairs < MIN_PAIRS || space.len() < TRIAL_MEMBERS {
        return Ok(space.clone());
    }
    let mut rng = fastrand::Rng::with_seed(0);
    let sample: Vec<u32> = (0..FITTED_ROWS + TRIAL_QUERIES + TRIAL_MEMBERS)
        .map(|_| rng.u32(..space.len() as u32))
        .collect();
    let (fitted, tried) = sample.split_at(FITTED_ROWS);
    let fitted = gather(fitted, dims, |row| space.probe(row).values)?;
    let most = (dims / 4).min(LENGTHS[LENGTHS.len() - 1]);
    let Some(mut axes) = Axes::fit(fitted, dims, most, stop)? else {
        return Ok(space.clone());
    };
    let Some(length) = best_length(&**space, &axes, tried, stop)? else {
        return Ok(space.clone());
    };
    axes.truncate(length);
    Ok(Arc::new(Sketched::new(space, &axes, stop)?))
}

/// The length that makes a search among the sample cheapest, if that beats plain filtering well.
fn best_length(
    space: &dyn super::Space,
    axes: &Axes,
    sample: &[u32],
    stop: &Stop,
) -> Result<Option<usize>> {
    let sketches = sketch_rows(space, axes, sample, stop)?;
    let sketches: Vec<&[f64]> = sketches.chunks(axes.len() + 1).collect();
    let lengths = || LENGTHS.into_iter().filter(|&length| length <= axes.len());
    let rests: Vec<Vec<f64>> = sketches
        .iter()
        .map(|s| lengths().map(|l| squared_norm(&s[l..]).sqrt()).collect())
        .collect();
    let passes = |query: usize| {
        let others = || {
            (TRIAL_QUERIES..sample.len())
                .filter(|&other| !space.same_place(sample[query], sample[other]))
        };
        let probe = space.probe(sample[query]);
        let nearest = others()
            .map(|other| space.distance(&probe, sample[other]))
            .fold(f64::MAX, f64::min);
        let is_passed = |other: usize, at: usize, length: usize| {
            let head =
                Norm::Euclidean.distance(&sketches[query][..length], &sketches[other][..length]);
            head + (rests[query][at] - rests[other][at]).powi(2) <= nearest
        };
        let mut alive: Vec<usize> = others().collect();
        let count = |(at, length)| {
            alive.retain(|&other| is_passed(other, at, length));
            alive.len()
        };
        stop.check()
            .map(|()| lengths().enumerate().map(count).collect())
    };
    let passed: Vec<Vec<usize>> = (0..TRIAL_QUERIES)
        .into_par_iter()
        .map(passes)
        .collect::<Result<_>>()?;
    let cost = |(at, length): (usize, usize)| {
        let share = passed.iter().map(|counts| counts[at]).sum::<usize>() as f64
            / (TRIAL_QUERIES * TRIAL_MEMBERS) as f64;
        (
            length as f64 + share * MEASURING_COST * space.width() as f64,
            length,
        )
    };
    let best = lengths()
        .enumerate()
        .map(cost)
        .min_by(|a, b| a.0.total_cmp(&b.0));
    Ok(best
        .filter(|best| best.0 < 0.7 * space.width() as f64)
        .map(|best| best.1))
}

/// The sketches of `rows`, one after another.
fn sketch_rows(
    space: &dyn super::Space,
    axes: &Axes,
    rows: &[u32],
    stop: &Stop,
) -> Result<Vec<f64>> {
    const TASK: usize = 128;
    let mut sketches = memory::filled(0.0, rows.len() * (axes.len() + 1))?;
    let tasks = sketches
        .par_chunks_mut(TASK * (axes.len() + 1))
        .zip(rows.par_chunks(TASK));
    tasks.try_for_each(|(sketches, rows)| {
        axes.sketch(
            gather(rows, space.width(), |row| space.probe(row).values)?,
            sketches,
        );
        stop.check()
    })?;
    Ok(sketches)
}

struct Sketched<'a> {
    whole: Shared<'a>,
    length: usize,
    sketches: Vec<f64>,
    /// For each row, its allowance for rounding and its error scale.
    extras: Vec<[f64; 2]>,
}

impl<'a> Sketched<'a> {
    fn new(whole: &Shared<'a>, axes: &Axes, stop: &Stop) -> Result<Self> {
        let (rows, length): (Vec<u32>, _) = ((0..whole.len() as u32).collect(), axes.len() + 1);
        let sketches = sketch_rows(&**whole, axes, &rows, stop)?;
        // Two sketches that each err by a share e of their norm are at most 4e(|a|² + |b|²) too far
        // apart. Twice that also covers the rounding of the distance itself.
        let extra = |(sketch, &row): (&[f64], &u32)| {
            [
                8.0 * axes.error() * squared_norm(sketch) + UNDERFLOW,
                whole.error_scale(row),
            ]
        };
        Ok(Self {
            whole: whole.clone(),
            extras: sketches.par_chunks(length).zip(&rows).map(extra).collect(),
            length,
            sketches,
        })
    }
}

impl Distances for Sketched<'_> {
    fn len(&self) -> usize {
        self.extras.len()
    }

    fn width(&self) -> usize {
        self.whole.width()
    }

    fn shape(&self) -> Shape {
        Shape::Sketches(self.length)
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        Probe {
            row,
            size: self.extras[row as usize][0],
            is_void: self.is_zero_vector(row),
            ..Probe::at(&self.sketches[row as usize * self.length..][..self.length])
        }
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        self.distance_within(from, to, f64::INFINITY)
    }

    fn distance_within(&self, from: &Probe<'_>, to: u32, bound: f64) -> f64 {
        self.whole.between(from.row, to, bound)
    }

    fn is_zero_vector(&self, row: u32) -> bool {
        self.whole.is_zero_vector(row)
    }
}

impl ExactOrder for Sketched<'_> {
    fn rounding(&self) -> Rounding {
        self.whole.rounding()
    }

    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        self.whole.compare(from, a, b)
    }
}

impl Duplicates for Sketched<'_> {
    fn fingerprint(&self, row: u32) -> u64 {
        self.whole.fingerprint(row)
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        self.whole.same_place(a, b)
    }

    fn degenerate_rows(&self) -> DegenerateRows {
        self.whole.degenerate_rows()
    }
}

impl SklearnAgreement for Sketched<'_> {
    fn length(&self, distance: f64) -> f64 {
        self.whole.length(distance)
    }

    fn margin(&self) -> Result<Margin> {
        self.whole.margin()
    }

    fn error_scale(&self, row: u32) -> f64 {
        self.extras[row as usize][1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::neighbors::{all_rows, k_nearest_in};
    use crate::space::Distance;
    use crate::storage::{Matrix, Rows};

    /// Rows near a subspace of six dimensions, with duplicates, near-duplicates and an outlier.
    fn rows(rng: &mut fastrand::Rng, noise: f64, offset: f64, scale: f64) -> Matrix<'static> {
        let (count, dims) = (2100, 80);
        let mix: Vec<f64> = (0..6 * dims).map(|_| f64::from(rng.i32(-2..3))).collect();
        let mut coords = Vec::new();
        for _ in 0..count {
            let hidden = [(); 6].map(|()| f64::from(rng.i32(-2..2)));
            let value = |at: usize| (0..6).map(|h| hidden[h] * mix[h * dims + at]).sum::<f64>();
            coords.extend((0..dims).map(|at| (value(at) + noise * rng.f64() + offset) * scale));
        }
        coords[7] = 1e6 * scale;
        Matrix::trusted(coords, dims)
    }

    #[test]
    fn sketches_change_no_neighbour() {
        let (mut rng, stop) = (fastrand::Rng::with_seed(1), &Stop::default());
        for (distance, noise, offset, scale) in [
            (Distance::Euclidean, 0.0, 0.0, 1.0),
            (Distance::Euclidean, 1e-9, 1e5, 1e80),
            (Distance::Euclidean, 0.2, 0.0, 1e-80),
            (Distance::Cosine, 0.0, 0.0, 1.0),
            (Distance::Cosine, 0.1, 3.0, 1.0),
        ] {
            let plain = distance
                .open(Rows::Dense(rows(&mut rng, noise, offset, scale)))
                .unwrap();
            let fast = sketched(&plain, usize::MAX, stop).unwrap();
            assert!(
                matches!(fast.shape(), Shape::Sketches(_)),
                "{distance:?} {noise}"
            );
            let members = &all_rows(plain.len())[..500];
            let [plain, fast] =
                [plain, fast].map(|space| k_nearest_in(&space, members, &*space, 3, stop));
            assert_eq!(plain.unwrap(), fast.unwrap(), "{distance:?} {noise}");
        }
    }

    #[test]
    fn rows_without_principal_axes_get_no_sketches() {
        let matrix = rows(&mut fastrand::Rng::with_seed(2), 1000.0, 0.0, 1.0);
        let plain = Distance::Euclidean.open(Rows::Dense(matrix)).unwrap();
        assert_eq!(
            sketched(&plain, usize::MAX, &Stop::default())
                .unwrap()
                .shape(),
            plain.shape()
        );
    }
}
