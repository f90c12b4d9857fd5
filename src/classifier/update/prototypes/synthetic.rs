//! Synthetic rows that stand in for the rows of a fit, nearly all of which are gone.
//!
//! The few rows that a fit leaves are too few to learn from: new prototypes would overfit them. So
//! each gives rise to points on the lines through its nearest neighbours, as in SMOTE, and the
//! current model labels those, as in distillation. Prototypes that fit them keep the old boundaries.

use fastrand::Rng;

use crate::neighbors::{Engine, Found, nearest_in};
use crate::space::{Distance, Labelled};
use crate::storage::Rows;
use crate::storage::{RowBuffer, take};
use crate::util::positions::{distinct, pick};
use crate::{Result, Stop};

const NEIGHBORS: usize = 8;

/// There are this many synthetic rows for each prototype, and at least `MIN_ROWS`. Fewer would leave
/// gaps, in which the prototype of a stray label could settle.
const ROWS_PER_PROTOTYPE: usize = 30;
const MIN_ROWS: usize = 1500;

/// A few rows lack the tails of their cluster. So this share of the points lies beyond the row, on the
/// side away from its neighbour.
const OUTWARD_SHARE: f64 = 0.3;

/// The spacing of a remembered row is the distance to its neighbour of this rank.
const SPACING_RANK: usize = 2;

/// Rows of the fit may have lain this many times as far from a remembered row as its spacing. A synthetic
/// row that is farther may lie in an empty gap, and loses weight.
const PLAUSIBLE_SPACINGS: f64 = 2.0;

/// A region is new if most of this many later rows nearby lie where the fit saw none.
const WITNESSES: usize = 5;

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
    let searcher = Search {
        rows,
        distance,
        stop,
    };
    let ends = [&teacher, fitted].concat();
    let k = ends.len().min(NEIGHBORS + 1);
    let copies = (ROWS_PER_PROTOTYPE * teacher.len())
        .max(MIN_ROWS)
        .div_ceil(fitted.len());
    let (mut buffer, mut origins) = (RowBuffer::like(rows), Vec::new());
    let neighbors = searcher.nearest(&ends, &take(rows, fitted)?, k)?;
    for (&row, neighbors) in fitted.iter().zip(neighbors.chunks(k)) {
        for _ in 0..copies {
            let share = if rng.f64() < OUTWARD_SHARE {
                -rng.f64()
            } else {
                rng.f64()
            };
            buffer.push_between(rows, [row, neighbors[rng.usize(..k)]], share);
            origins.push(row);
        }
    }
    let drafts = buffer.finish()?;
    let (mut labels, mut kept) = (Vec::new(), Vec::new());
    let seen = searcher.seen_region(sources)?;
    let nearest_fitted = searcher.find(fitted, &drafts, 1)?;
    let newer = searcher.newer_rows(sources, &seen, (&drafts, &nearest_fitted))?;
    let class_totals = |rows: &[u32]| {
        let mut totals = vec![0.0; table.classes];
        (rows.iter())
            .for_each(|&row| totals[table.label(row) as usize] += sources.weights[row as usize]);
        totals
    };
    let (had, came_later) = (class_totals(fitted), class_totals(sources.later));
    let teachers = searcher.nearest(&teacher, &drafts, 1)?;
    for ((draft, point), newer) in (0..).zip(teachers).zip(newer) {
        // Later rows know better in a region that the fit never saw, which a line may cross. They also
        // do once they outweigh all that it saw of the class.
        let label = table.label(point);
        let is_outweighed = came_later[label as usize] >= had[label as usize];
        let overrules = |newer: Newer| {
            table.label(newer.row) != label && (newer.is_in_new_region || is_outweighed)
        };
        if !newer.is_some_and(overrules) {
            labels.push(label);
            kept.push(draft);
        }
    }

    let mut weights = pick(sources.weights, &[&pick(&origins, &kept), fitted].concat());
    for (weight, &draft) in weights.iter_mut().zip(&kept) {
        *weight *= seen.plausibility(nearest_fitted[draft as usize]);
    }
    let all_labels = [&labels[..], &pick(&table.labels, fitted)].concat();
    let mut has = vec![0.0; table.classes];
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

/// A later row that lies next to a draft.
#[derive(Clone, Copy)]
struct Newer {
    row: u32,
    /// Whether only later rows have shown the region of the draft.
    is_in_new_region: bool,
}

/// Searches among the rows of the table.
struct Search<'s, 'a> {
    rows: &'s Rows<'a>,
    distance: Distance,
    stop: &'s Stop,
}

impl Search<'_, '_> {
    /// The `k` nearest `members` of each query in turn.
    fn find(&self, members: &[u32], queries: &Rows<'_>, k: usize) -> Result<Vec<Found>> {
        let Self {
            rows,
            distance,
            stop,
        } = *self;
        let form = distance.form(rows).max(distance.form(queries));
        let engine = Engine::new(&distance.open_as(rows.clone(), form)?, members, stop)?;
        nearest_in(
            &engine,
            &*distance.open_as(queries.clone(), form)?,
            k,
            true,
            stop,
        )
    }

    fn nearest(&self, members: &[u32], queries: &Rows<'_>, k: usize) -> Result<Vec<u32>> {
        Ok(self
            .find(members, queries, k)?
            .into_iter()
            .map(|(_, row)| row)
            .collect())
    }

    fn seen_region(
        &self,
        Sources {
            fitted, weights, ..
        }: &Sources<'_>,
    ) -> Result<SeenRegion> {
        let (k, mut spacings) = (fitted.len().min(SPACING_RANK + 1), vec![0.0; weights.len()]);
        let others = self.find(fitted, &take(self.rows, fitted)?, k)?;
        for (&row, others) in fitted.iter().zip(others.chunks(k)) {
            spacings[row as usize] = others[k - 1].0;
        }
        Ok(SeenRegion { spacings })
    }

    /// For each draft, the nearest later row, if that is nearer than all that the fit left.
    fn newer_rows(
        &self,
        &Sources {
            fitted,
            later,
            weights,
            ..
        }: &Sources<'_>,
        seen: &SeenRegion,
        (drafts, nearest_fitted): (&Rows<'_>, &[Found]),
    ) -> Result<Vec<Option<Newer>>> {
        if later.is_empty() {
            return Ok(vec![None; nearest_fitted.len()]);
        }
        let mut is_new = vec![false; weights.len()];
        for (&row, found) in later
            .iter()
            .zip(self.find(fitted, &take(self.rows, later)?, 1)?)
        {
            is_new[row as usize] = !seen.contains(found);
        }
        let k = later.len().min(WITNESSES);
        let newer = |(witnesses, fitted): (&[Found], &Found)| {
            let new = witnesses
                .iter()
                .filter(|witness| is_new[witness.1 as usize]);
            (witnesses[0].0 < fitted.0).then(|| Newer {
                row: witnesses[0].1,
                is_in_new_region: 2 * new.count() > k,
            })
        };
        Ok((self
            .find(later, drafts, k)?
            .chunks(k)
            .zip(nearest_fitted)
            .map(newer))
        .collect())
    }
}

/// Where the rows of the fit lay. A point is given by its nearest remembered row.
struct SeenRegion {
    /// By position in the table.
    spacings: Vec<f64>,
}

impl SeenRegion {
    fn contains(&self, (distance, row): Found) -> bool {
        distance <= PLAUSIBLE_SPACINGS * self.spacings[row as usize]
    }

    /// From one, among the rows, down to zero.
    fn plausibility(&self, (distance, row): Found) -> f64 {
        let reach = PLAUSIBLE_SPACINGS * self.spacings[row as usize];
        if distance <= reach {
            1.0
        } else {
            (reach / distance).powi(6)
        }
    }
}
