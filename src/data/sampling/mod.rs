//! Stratified samples in which rare classes survive.
//!
//! A sample in proportion to the classes leaves a rare class with few rows or none. So each class
//! has a floor, and each sampled row carries the weight of the rows that it stands for. A weighted
//! sum over the sample then estimates the same sum over all rows, and a loss keeps its meaning.
//!
//! Within a class, rows are drawn with probability in proportion to their weight, by systematic
//! sampling in a random order. A sample can be joined with new rows and sampled again, as in Cohen
//! and others' VarOpt, which makes it a reservoir for a stream. A draw takes O(n log n) time.

mod strata;
#[cfg(test)]
mod tests;

use fastrand::Rng;
pub use strata::{Quota, apportion, by_class, class_sizes, firsts, stratified_order};

/// The floors of all classes together take at most this share of a sample.
const FLOOR_SHARE: f64 = 0.5;

/// Some rows, each with the weight of all the rows that it stands for.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sample {
    /// In ascending order.
    pub rows: Vec<u32>,
    pub weights: Vec<f64>,
}

impl FromIterator<(u32, f64)> for Sample {
    fn from_iter<I: IntoIterator<Item = (u32, f64)>>(rows: I) -> Self {
        let mut rows: Vec<(u32, f64)> = rows.into_iter().collect();
        rows.sort_unstable_by_key(|&(row, _)| row);
        let (rows, weights) = rows.into_iter().unzip();
        Self { rows, weights }
    }
}

/// The rows to sample from. An empty slice stands for all ones, or for no minimum.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sampler<'a> {
    /// Below `classes`. A class may have no rows.
    pub labels: &'a [u32],
    pub classes: usize,
    /// A row of weight zero is never drawn.
    pub weights: &'a [f64],
    /// A positive factor on each row's chance. The row's weight in the sample makes up for it.
    pub importance: &'a [f64],
    /// The fewest rows of each class, as far as it has them, even if the sample then exceeds its size.
    pub minimum: &'a [usize],
}

impl<'a> Sampler<'a> {
    /// For rows of equal weight.
    pub fn new(labels: &'a [u32], classes: usize) -> Self {
        Self {
            labels,
            classes,
            ..Self::default()
        }
    }

    /// `size` rows, or all if there are no more, and at least one of each class. The weights of
    /// each class have the same sum in the sample as among all rows.
    pub fn draw(&self, size: usize, rng: &mut Rng) -> Sample {
        let groups = by_class(self.labels, self.classes);
        let is_weighted = |row: &u32| self.weight(*row) > 0.0;
        let groups: Vec<Vec<u32>> = (groups.iter())
            .map(|rows| rows.iter().copied().filter(is_weighted).collect())
            .collect();
        let totals: Vec<f64> = groups.iter().map(|rows| self.total(rows)).collect();
        let available: Vec<usize> = groups.iter().map(Vec::len).collect();
        let counts = class_counts(size, &totals, &available, self.minimum);
        let mut drawn = Vec::with_capacity(counts.iter().sum());
        for (rows, count) in groups.into_iter().zip(counts) {
            drawn.extend(self.draw_from_class(rows, count, rng));
        }
        drawn.into_iter().collect()
    }

    fn weight(&self, row: u32) -> f64 {
        self.weights.get(row as usize).copied().unwrap_or(1.0)
    }

    fn total(&self, rows: &[u32]) -> f64 {
        rows.iter().map(|&row| self.weight(row)).sum()
    }

    /// What a row's chance is in proportion to.
    fn mass(&self, row: u32) -> f64 {
        self.weight(row) * self.importance.get(row as usize).copied().unwrap_or(1.0)
    }

    fn draw_from_class(&self, mut rows: Vec<u32>, count: usize, rng: &mut Rng) -> Vec<(u32, f64)> {
        let whole = |&row: &u32| (row, self.weight(row));
        if count >= rows.len() {
            return rows.iter().map(whole).collect();
        }
        // The sort is stable, so rows of equal mass stay in a random order.
        rng.shuffle(&mut rows);
        rows.sort_by(|&a, &b| self.mass(b).total_cmp(&self.mass(a)));
        let mut mass_from = vec![0.0; rows.len() + 1];
        for (at, &row) in rows.iter().enumerate().rev() {
            mass_from[at] = mass_from[at + 1] + self.mass(row);
        }
        // A row whose chance would reach one is taken for certain, with its own weight.
        let is_certain = |&at: &usize| self.mass(rows[at]) * (count - at) as f64 > mass_from[at];
        let certain = (0..count - 1).take_while(is_certain).count();
        let (heavy, light) = rows.split_at(certain);
        let spacing = mass_from[certain] / (count - certain) as f64;

        let (mut drawn, mut next) = (Vec::new(), rng.f64() * spacing);
        for (at, &row) in light.iter().enumerate() {
            next -= self.mass(row);
            let missing = count - certain - drawn.len();
            // The second test makes up for rounding in the running sum.
            if missing > 0 && (next < 0.0 || missing == light.len() - at) {
                drawn.push((row, self.weight(row) / self.mass(row)));
                next += spacing;
            }
        }
        let scale = self.total(light) / drawn.iter().map(|&(_, weight)| weight).sum::<f64>();
        let drawn = drawn.into_iter().map(|(row, weight)| (row, weight * scale));
        heavy.iter().map(whole).chain(drawn).collect()
    }
}

/// How many of its `available` rows each class gives to a sample of `size`: its floor or its
/// `minimum`, or more in proportion to its total weight.
pub fn class_counts(
    size: usize,
    totals: &[f64],
    available: &[usize],
    minimum: &[usize],
) -> Vec<usize> {
    let present = available.iter().filter(|&&rows| rows > 0).count();
    let floor = (FLOOR_SHARE * size as f64 / present.max(1) as f64).max(1.0) as usize;
    let fewest = |(class, &rows): (usize, &usize)| {
        rows.min(floor.max(minimum.get(class).copied().unwrap_or(0)))
    };
    let floors = available.iter().enumerate().map(fewest).collect();
    apportion(size, floors, totals, available)
}

/// A random number in [0, 1) for a row id, whichever other rows come with it.
pub fn hash_priority(id: u64, seed: u64) -> f64 {
    Rng::with_seed(Rng::with_seed(seed).u64(..) ^ Rng::with_seed(id).u64(..)).f64()
}
