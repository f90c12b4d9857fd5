//! Synthetic rows that stand in for the rows of a fit, nearly all of which are gone.
//!
//! The few rows that a fit leaves are too few to learn from: new prototypes would overfit them. So
//! each gives rise to points on the segments to its nearest neighbours, as in SMOTE, and the
//! current model labels those, as in distillation. Prototypes that fit them keep the old boundaries.

use fastrand::Rng;

use crate::classifier::row_buffer::{RowBuffer, take};
use crate::classifier::update::{distinct, mask, pick};
use crate::neighbors::{Engine, nearest_in};
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::{Result, Stop};

const NEIGHBORS: usize = 8;
const ROWS_PER_PROTOTYPE: usize = 30;

/// Positions in the table of an update, and the weight of each of its rows.
pub struct Sources<'a> {
    pub points: usize,
    /// What the fit left.
    pub fitted: &'a [u32],
    /// The rows that came later.
    pub later: &'a [u32],
    pub weights: &'a [f64],
}

pub struct Synthetic {
    pub rows: Rows<'static>,
    pub labels: Vec<u32>,
    /// Of the synthetic rows and then of the fitted ones. Together they weigh what those did.
    pub weights: Vec<f64>,
}

pub fn synthesise(
    table: &Labelled<'_>,
    (rows, distance): (&Rows<'_>, Distance),
    sources: &Sources<'_>,
    rng: &mut Rng,
    stop: &Stop,
) -> Result<Synthetic> {
    let Sources { fitted, .. } = *sources;
    let classes = distinct(pick(&table.labels, fitted));
    let had_class = |&point: &u32| classes.binary_search(&table.label(point)).is_ok();
    let teacher: Vec<u32> = (0..sources.points as u32).filter(had_class).collect();
    let nearest = |members: &[u32], queries: &Rows<'_>, k: usize| -> Result<Vec<u32>> {
        let form = distance.form(rows).max(distance.form(queries));
        let engine = Engine::new(&distance.open_as(rows.clone(), form)?, members, stop)?;
        let queries = distance.open_as(queries.clone(), form)?;
        let found = nearest_in(&engine, &*queries, k, true, stop)?;
        Ok(found.into_iter().map(|(_, row)| row).collect())
    };

    let ends = [&teacher, fitted].concat();
    let k = ends.len().min(NEIGHBORS + 1);
    let copies = (ROWS_PER_PROTOTYPE * teacher.len()).div_ceil(fitted.len());
    let (mut buffer, mut origins) = (RowBuffer::like(rows), Vec::new());
    let neighbors = nearest(&ends, &take(rows, fitted)?, k)?;
    for (&row, neighbors) in fitted.iter().zip(neighbors.chunks(k)) {
        for _ in 0..copies {
            buffer.push_between(rows, [row, neighbors[rng.usize(..k)]], rng.f64());
            origins.push(row);
        }
    }
    let drafts = buffer.finish()?;
    let (mut labels, mut kept) = (Vec::new(), Vec::new());
    if !origins.is_empty() {
        // A segment may cross a region that the fit never saw. There, later rows know better.
        let is_later = mask(sources.later, table.len());
        let witnesses = nearest(&[fitted, sources.later].concat(), &drafts, 1)?;
        for (draft, (point, witness)) in
            (0..).zip(nearest(&teacher, &drafts, 1)?.iter().zip(witnesses))
        {
            if !is_later[witness as usize] || table.label(witness) == table.label(*point) {
                labels.push(table.label(*point));
                kept.push(draft);
            }
        }
    }

    let mut weights = pick(sources.weights, &[&pick(&origins, &kept), fitted].concat());
    let all_labels = [&labels[..], &pick(&table.labels, fitted)].concat();
    let (mut had, mut has) = (vec![0.0; table.classes], vec![0.0; table.classes]);
    (fitted.iter())
        .for_each(|&row| had[table.label(row) as usize] += sources.weights[row as usize]);
    (all_labels.iter().zip(&weights)).for_each(|(&label, weight)| has[label as usize] += weight);
    for (weight, &label) in weights.iter_mut().zip(&all_labels) {
        *weight *= had[label as usize] / has[label as usize].max(f64::MIN_POSITIVE);
    }
    Ok(Synthetic {
        rows: take(&drafts, &kept)?,
        labels,
        weights,
    })
}
