//! Sparse rows, under the Euclidean, Manhattan and cosine distances.
//!
//! A distance is the sum of the two rows' sizes, less what the columns that they share take off.
//! Inverted lists can compute that for many rows at once. Where the subtraction cancels, the rows
//! are merged and measured column by column.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::cosine::{self, Scale, hash_direction};
use super::duplicates::{hash_values, hash_words};
use super::overlap::{CANCELLATION, Overlap};
use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use super::rounding::Arithmetic;
use super::{DegenerateRows, Margin, Norm, Probe, Rounding, Shape};
use crate::geometry::predicates::{are_parallel, compare_angles};
use crate::run::threads::map_rows;
use crate::storage::Csr;
use crate::{Result, memory};

pub struct Sparse<'a> {
    csr: Csr<'a>,
    norm: Norm,
    /// Under cosine, what scales each row to length one.
    scales: Option<Vec<Scale>>,
    /// Each row's distance from the origin; one under cosine, which puts zero rows at right angles.
    sizes: Vec<f64>,
    rounding: Rounding,
    arithmetic: Arithmetic,
}

impl<'a> Sparse<'a> {
    /// `norm` is Euclidean or Manhattan.
    pub(super) fn new(csr: Csr<'a>, norm: Norm, arithmetic: Arithmetic) -> Result<Self> {
        let size = |values: &[f64]| values.iter().fold(0.0, |sum, &v| norm.extend(sum, v));
        let mut rounding = norm.rounding(csr.values(), arithmetic.terms);
        rounding.relative *= CANCELLATION;
        Ok(Self {
            sizes: map_rows(csr.len(), |row| size(&csr.row(row).1))?,
            scales: None,
            csr,
            norm,
            rounding,
            arithmetic,
        })
    }

    pub(super) fn cosine(csr: Csr<'a>, arithmetic: Arithmetic) -> Result<Self> {
        Ok(Self {
            sizes: memory::filled(1.0, csr.len())?,
            scales: Some(map_rows(csr.len(), |row| Scale::of(&csr.row(row).1))?),
            csr,
            norm: Norm::Euclidean,
            rounding: cosine::rounding(arithmetic.terms),
            arithmetic,
        })
    }

    fn overlap(&self) -> Overlap {
        match self.norm {
            Norm::Manhattan => Overlap::Minimum,
            _ => Overlap::Product,
        }
    }

    /// Some rows as dense ones, over just the columns that they use.
    fn aligned<const N: usize>(&self, rows: [u32; N]) -> [Vec<f64>; N] {
        let mut used = rows.map(|row| self.csr.columns(row)).concat();
        used.sort();
        used.dedup();
        rows.map(|row| {
            let (columns, values) = self.csr.row(row);
            let mut entries = columns.iter().zip(values.iter()).peekable();
            let value = |column| {
                entries
                    .next_if(|entry| entry.0 == column)
                    .map_or(0.0, |e| *e.1)
            };
            used.iter().map(value).collect()
        })
    }
}

/// The sum of `term` over the columns that either row uses, in ascending order.
fn merge(a: &Probe<'_>, b: &Probe<'_>, term: impl Fn(f64, f64) -> f64) -> f64 {
    let column = |row: &Probe<'_>, at: usize| row.columns.get(at).map_or(u64::MAX, |&c| c.into());
    let (mut sum, mut a_at, mut b_at) = (0.0, 0, 0);
    while a_at < a.columns.len() || b_at < b.columns.len() {
        let order = column(a, a_at).cmp(&column(b, b_at));
        let a_value = if order.is_le() { a.values[a_at] } else { 0.0 };
        let b_value = if order.is_ge() { b.values[b_at] } else { 0.0 };
        sum += term(a_value, b_value);
        a_at += usize::from(order.is_le());
        b_at += usize::from(order.is_ge());
    }
    sum
}

impl Distances for Sparse<'_> {
    fn len(&self) -> usize {
        self.csr.len()
    }

    fn width(&self) -> usize {
        (self.csr.values().len() / self.len().max(1)).max(1)
    }

    fn shape(&self) -> Shape {
        Shape::Entries(self.overlap())
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        let (columns, mut values) = self.csr.row(row);
        if let Some(scales) = &self.scales {
            let scale = scales[row as usize];
            values = Cow::Owned(values.iter().map(|&value| scale.apply(value)).collect());
        }
        Probe {
            columns,
            size: self.sizes[row as usize],
            ..Probe::at(values)
        }
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        let (to, overlap) = (self.probe(to), self.overlap());
        let shared = merge(from, &to, |a, b| overlap.of(a, b));
        Overlap::distance(from.size + to.size, shared)
            .unwrap_or_else(|| merge(from, &to, |a, b| self.norm.term(a - b)))
    }
}

impl ExactOrder for Sparse<'_> {
    fn rounding(&self) -> Rounding {
        self.rounding
    }

    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        let [from, a, b] = self.aligned([from, a, b]);
        match self.scales {
            Some(_) => compare_angles(&from, &a, &b),
            None => self.norm.compare(&from, &a, &b),
        }
    }
}

impl Duplicates for Sparse<'_> {
    fn fingerprint(&self, row: u32) -> u64 {
        let (columns, values) = self.csr.row(row);
        let values = match self.scales {
            Some(_) if columns.is_empty() => row.into(),
            Some(_) => hash_direction(&values),
            None => hash_values(&values),
        };
        hash_words(columns.iter().map(|&column| column.into()).chain([values]))
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        let (a, b) = (self.csr.row(a), self.csr.row(b));
        match self.scales {
            Some(_) => a.0 == b.0 && are_parallel(&a.1, &b.1),
            None => a == b,
        }
    }

    fn degenerate_rows(&self) -> DegenerateRows {
        cosine::degenerate_rows(self.scales.as_deref().unwrap_or(&[]), self.arithmetic)
    }
}

impl SklearnAgreement for Sparse<'_> {
    fn length(&self, distance: f64) -> f64 {
        match (&self.scales, self.norm) {
            (None, Norm::Euclidean) => distance.sqrt(),
            _ => distance,
        }
    }

    fn margin(&self) -> Result<Margin> {
        let margin = match self.scales {
            // In single precision only the product is summed so, and it has the query's terms.
            Some(_) if self.arithmetic.is_single => Margin {
                per_exposure: 1.0,
                ..Margin::NONE
            },
            Some(_) => Margin {
                floor: cosine::slack(self.arithmetic, self.arithmetic.terms),
                ..Margin::NONE
            },
            None => self.norm.margin(self.csr.values(), self.arithmetic),
        };
        Ok(margin.plus(self.rounding))
    }

    fn error_scale(&self, row: u32) -> f64 {
        match self.scales {
            Some(_) => cosine::slack(self.arithmetic, self.csr.columns(row).len()),
            None => self.sizes[row as usize],
        }
    }
}
