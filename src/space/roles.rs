//! What a kind of space implements, as one trait for each kind of caller. A type that has all four
//! is a [`Space`](super::Space), where each method is documented.
//!
//! They cannot be supertraits of `Space`, because other crates implement that in one block.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::{DegenerateRows, Margin, Probe, Rounding, Shape, Shared};
use crate::{Points, Result, Stop};

/// What the search engines need: distances by row number, and the structure behind them.
pub trait Distances: Send + Sync {
    fn len(&self) -> usize;

    fn width(&self) -> usize;

    fn shape(&self) -> Shape {
        Shape::Opaque
    }

    fn probe(&self, row: u32) -> Probe<'_>;

    fn probes(&self, rows: &[u32]) -> Vec<Probe<'_>> {
        rows.iter().map(|&row| self.probe(row)).collect()
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64;

    fn between(&self, from: u32, to: u32, _bound: f64) -> f64 {
        self.distance(&self.probe(from), to)
    }

    fn distance_within(&self, from: &Probe<'_>, to: u32, _bound: f64) -> f64 {
        self.distance(from, to)
    }

    fn distances(&self, from: &Probe<'_>, to: &[u32], out: &mut [f64], _: &Stop) -> Result<()> {
        for (out, &to) in out.iter_mut().zip(to) {
            *out = self.distance(from, to);
        }
        Ok(())
    }

    fn is_zero_vector(&self, _row: u32) -> bool {
        false
    }

    fn coordinates(&self) -> Option<Points<'_>> {
        None
    }

    fn packed(&self, _rows: &[u32]) -> Result<Option<Shared<'static>>> {
        Ok(None)
    }
}

/// What the exact check and the exact solvers need: the true order of distances.
pub trait ExactOrder: Distances {
    fn rounding(&self) -> Rounding {
        Rounding::NONE
    }

    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        let from = self.probe(from);
        self.distance(&from, a).total_cmp(&self.distance(&from, b))
    }

    fn is_strict(&self) -> bool {
        true
    }

    fn euclidean(&self) -> Option<Cow<'_, [f64]>> {
        None
    }
}

/// What preprocessing needs: which rows are duplicates, and which are degenerate.
pub trait Duplicates {
    fn fingerprint(&self, row: u32) -> u64;

    fn same_place(&self, a: u32, b: u32) -> bool;

    fn degenerate_rows(&self) -> DegenerateRows {
        DegenerateRows::default()
    }
}

/// What agreement with scikit-learn needs: its rounding, and the weights of its votes.
pub trait SklearnAgreement: Distances {
    fn margin(&self) -> Result<Margin> {
        Ok(Margin::NONE)
    }

    fn error_scale(&self, _row: u32) -> f64 {
        0.0
    }

    fn power(&self) -> f64 {
        self.shape().power()
    }

    fn length(&self, distance: f64) -> f64 {
        distance.powf(self.power().recip())
    }
}

impl<T: Distances + ExactOrder + Duplicates + SklearnAgreement> super::Space for T {
    fn len(&self) -> usize {
        Distances::len(self)
    }

    fn width(&self) -> usize {
        Distances::width(self)
    }

    fn shape(&self) -> Shape {
        Distances::shape(self)
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        Distances::probe(self, row)
    }

    fn probes(&self, rows: &[u32]) -> Vec<Probe<'_>> {
        Distances::probes(self, rows)
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        Distances::distance(self, from, to)
    }

    fn between(&self, from: u32, to: u32, bound: f64) -> f64 {
        Distances::between(self, from, to, bound)
    }

    fn distance_within(&self, from: &Probe<'_>, to: u32, bound: f64) -> f64 {
        Distances::distance_within(self, from, to, bound)
    }

    fn distances(&self, from: &Probe<'_>, to: &[u32], out: &mut [f64], stop: &Stop) -> Result<()> {
        Distances::distances(self, from, to, out, stop)
    }

    fn is_zero_vector(&self, row: u32) -> bool {
        Distances::is_zero_vector(self, row)
    }

    fn coordinates(&self) -> Option<Points<'_>> {
        Distances::coordinates(self)
    }

    fn packed(&self, rows: &[u32]) -> Result<Option<Shared<'static>>> {
        Distances::packed(self, rows)
    }

    fn rounding(&self) -> Rounding {
        ExactOrder::rounding(self)
    }

    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        ExactOrder::compare(self, from, a, b)
    }

    fn is_strict(&self) -> bool {
        ExactOrder::is_strict(self)
    }

    fn euclidean(&self) -> Option<Cow<'_, [f64]>> {
        ExactOrder::euclidean(self)
    }

    fn fingerprint(&self, row: u32) -> u64 {
        Duplicates::fingerprint(self, row)
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        Duplicates::same_place(self, a, b)
    }

    fn degenerate_rows(&self) -> DegenerateRows {
        Duplicates::degenerate_rows(self)
    }

    fn margin(&self) -> Result<Margin> {
        SklearnAgreement::margin(self)
    }

    fn error_scale(&self, row: u32) -> f64 {
        SklearnAgreement::error_scale(self, row)
    }

    fn power(&self) -> f64 {
        SklearnAgreement::power(self)
    }

    fn length(&self, distance: f64) -> f64 {
        SklearnAgreement::length(self, distance)
    }

    // The released names of three methods above, which only older programs call.

    fn exposure(&self, row: u32) -> f64 {
        SklearnAgreement::error_scale(self, row)
    }

    fn is_void(&self, row: u32) -> bool {
        Distances::is_zero_vector(self, row)
    }

    #[allow(deprecated)]
    fn outcasts(&self) -> super::Outcasts {
        Duplicates::degenerate_rows(self).into()
    }
}
