//! A subset of the rows of a space, renumbered from zero.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use rayon::prelude::*;

use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use super::{Margin, Probe, Rounding, Shape, Shared};
use crate::{Result, Stop, memory};

/// The space whose row `i` is `rows[i]` of `whole`.
pub fn part<'a>(whole: &Shared<'a>, rows: &[u32]) -> Result<Shared<'a>> {
    Ok(match whole.packed(rows)? {
        Some(packed) => packed,
        None => Arc::new(Part {
            whole: whole.clone(),
            rows: rows.to_vec(),
        }),
    })
}

/// Whether a copy in doubles is small: in total, or next to what the algorithms store per row.
pub fn is_cheap_to_copy(rows: usize, dims: usize) -> bool {
    dims <= 16 || rows * dims <= 1 << 21
}

/// The `dims` values that `read` gives for each of `rows`, in one table.
pub fn gather<'a>(
    rows: &[u32],
    dims: usize,
    read: impl Fn(u32) -> Cow<'a, [f64]> + Sync,
) -> Result<Vec<f64>> {
    const TASK: usize = 4096;
    let mut coords = memory::filled(0.0, rows.len() * dims)?;
    let copy = |(coords, rows): (&mut [f64], &[u32])| {
        for (coords, &row) in coords.chunks_exact_mut(dims).zip(rows) {
            // A call to copy so few values would keep the loads of several rows from overlapping.
            match (coords, &*read(row)) {
                ([x, y], &[a, b]) => (*x, *y) = (a, b),
                ([x, y, z], &[a, b, c]) => (*x, *y, *z) = (a, b, c),
                (coords, values) => coords.copy_from_slice(values),
            }
        }
    };
    if rows.len() <= TASK {
        copy((&mut coords, rows));
    } else {
        let tasks = coords.par_chunks_mut(TASK * dims);
        tasks.zip(rows.par_chunks(TASK)).for_each(copy);
    }
    Ok(coords)
}

struct Part<'a> {
    whole: Shared<'a>,
    rows: Vec<u32>,
}

impl Part<'_> {
    #[inline]
    fn row(&self, row: u32) -> u32 {
        self.rows[row as usize]
    }

    fn rows(&self, rows: &[u32]) -> Vec<u32> {
        rows.iter().map(|&row| self.row(row)).collect()
    }
}

impl Distances for Part<'_> {
    fn len(&self) -> usize {
        self.rows.len()
    }

    fn width(&self) -> usize {
        self.whole.width()
    }

    fn shape(&self) -> Shape {
        self.whole.shape()
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        self.whole.probe(self.row(row))
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        self.whole.distance(from, self.row(to))
    }

    fn between(&self, from: u32, to: u32, bound: f64) -> f64 {
        self.whole.between(self.row(from), self.row(to), bound)
    }

    fn distance_within(&self, from: &Probe<'_>, to: u32, bound: f64) -> f64 {
        self.whole.distance_within(from, self.row(to), bound)
    }

    fn distances(&self, from: &Probe<'_>, to: &[u32], out: &mut [f64], stop: &Stop) -> Result<()> {
        self.whole.distances(from, &self.rows(to), out, stop)
    }

    fn is_zero_vector(&self, row: u32) -> bool {
        self.whole.is_zero_vector(self.row(row))
    }

    fn packed(&self, rows: &[u32]) -> Result<Option<Shared<'static>>> {
        self.whole.packed(&self.rows(rows))
    }
}

impl ExactOrder for Part<'_> {
    fn rounding(&self) -> Rounding {
        self.whole.rounding()
    }

    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        self.whole.compare(self.row(from), self.row(a), self.row(b))
    }

    fn is_strict(&self) -> bool {
        self.whole.is_strict()
    }
}

impl Duplicates for Part<'_> {
    fn fingerprint(&self, row: u32) -> u64 {
        self.whole.fingerprint(self.row(row))
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        self.whole.same_place(self.row(a), self.row(b))
    }
}

impl SklearnAgreement for Part<'_> {
    fn power(&self) -> f64 {
        self.whole.power()
    }

    fn length(&self, distance: f64) -> f64 {
        self.whole.length(distance)
    }

    fn margin(&self) -> Result<Margin> {
        self.whole.margin()
    }

    fn error_scale(&self, row: u32) -> f64 {
        self.whole.error_scale(self.row(row))
    }
}
