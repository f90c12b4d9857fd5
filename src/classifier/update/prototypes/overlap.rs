//! Finds the new classes that take far more rows of a first fit than they have themselves.
//!
//! Those rows are gone, and the few that are remembered need not show the loss. So it is estimated for
//! the Voronoi cell of each earlier prototype. For each remembered row there, the distance to the old
//! classes is taken from that to the new one. A normal distribution is fitted to those differences. Its
//! mass below zero is the share of the cell that is lost.

use super::fitted::{Finder, Found, nearest_rows};
use crate::classifier::update::Stream;
use crate::neighbors::all_rows;
use crate::space::Labelled;
use crate::util::lists::Lists;
use crate::{Result, Stop};

/// A class overlaps if it takes this many times its own rows, and `SPARE_ROWS` more. Only the cells count
/// that lose at least `MIN_SHARE` to it.
const MIN_RATIO: f64 = 2.0;
const SPARE_ROWS: f64 = 5.0;
const MIN_SHARE: f64 = 0.02;

/// A cell with fewer remembered rows gets no distribution. Its lost rows are counted.
const MIN_ROWS: usize = 3;

/// The logistic curve with this slope is within 0.01 of the normal distribution.
const LOGISTIC_SLOPE: f64 = 1.702;

/// Those of the `new` classes, each of which has a prototype in `found`.
pub fn overlapping_classes(
    (table, finder): (&Labelled<'_>, Finder<'_>),
    stream: &Stream,
    found: &Found,
    new: &[u32],
    stop: &Stop,
) -> Result<Vec<u32>> {
    let (fitted, labels) = (
        stream.rows_where(|id| id < stream.fitted),
        found.labels(table),
    );
    let points_where = |test: &dyn Fn(u32) -> bool| -> Vec<u32> {
        let points = (0..).zip(&labels).filter(|point| test(*point.1));
        points.map(|point| point.0).collect()
    };
    let old = points_where(&|label| !new.contains(&label));
    if new.is_empty() || old.is_empty() || fitted.is_empty() || stream.points == 0 {
        return Ok(Vec::new());
    }
    let cells = nearest_rows(table, &all_rows(stream.points), &fitted, stop)?;
    let cells = Lists::group(
        stream.points,
        (cells.iter().map(|&cell| cell as usize)).zip(0_usize..),
    );
    let to_old = found.nearest_among((table, finder), &old, &fitted, stop)?;
    let mut overlapping = Vec::new();
    for &class in new {
        let own = points_where(&|label| label == class);
        let to_new = found.nearest_among((table, finder), &own, &fitted, stop)?;
        let taken = |cell: &[usize]| {
            let weight = |at: usize| stream.weights[fitted[at] as usize];
            let leads = cell
                .iter()
                .map(|&at| (to_new[at].0 - to_old[at].0, weight(at)));
            let leads: Vec<_> = leads
                .filter(|row| row.0.is_finite() && row.1 > 0.0)
                .collect();
            let share = Some(negative_share(&leads)).filter(|&share| share >= MIN_SHARE);
            share.unwrap_or(0.0) * leads.iter().map(|row| row.1).sum::<f64>()
        };
        let mut rows = stream.rows_where(|id| id >= stream.fitted);
        rows.retain(|&row| table.label(row) == class);
        let allowed = stream.weight_of(&rows) * (MIN_RATIO + SPARE_ROWS / rows.len() as f64);
        if cells.iter().map(taken).sum::<f64>() > allowed {
            overlapping.push(class);
        }
    }
    Ok(overlapping)
}

/// The estimated share of negative values, from a sample of values and weights. NaN if it is empty.
fn negative_share(sample: &[(f64, f64)]) -> f64 {
    let total: f64 = sample.iter().map(|pair| pair.1).sum();
    let mean_of = |term: &dyn Fn(f64) -> f64| {
        let terms = sample.iter().map(|&(value, weight)| weight * term(value));
        terms.sum::<f64>() / total
    };
    if sample.len() < MIN_ROWS {
        return mean_of(&|value| f64::from(value < 0.0));
    }
    let (mean, count) = (mean_of(&|value| value), sample.len() as f64);
    // The variance of a further value, which the uncertain mean adds to.
    let variance = mean_of(&|value| (value - mean).powi(2)) * (count + 1.0) / (count - 1.0);
    1.0 / (1.0 + (LOGISTIC_SLOPE * mean / variance.sqrt()).exp())
}
