//! The first prototypes: a few rounds of k-means within each class.

use super::model::{Model, TrainingSet};
use super::shortlist::Shortlist;
use crate::data::sampling::{Quota, firsts};
use crate::run::unless_late;
use crate::util::lists::Lists;
use crate::{Result, Stop};

const ROUNDS: usize = 4;

/// The means are taken over this many rows for each prototype, or over `MIN_ROWS`.
const ROWS_PER_POINT: usize = 15;
const MIN_ROWS: usize = 5000;

/// Out of time, the prototypes are the rows or the means reached so far.
pub fn k_means(sample: &TrainingSet, quota: &Quota, stop: &Stop) -> Result<Model> {
    let weighted = sample
        .labels
        .iter()
        .copied()
        .zip(sample.weights.iter().copied());
    let counts = quota.in_proportion(weighted);
    let mut model = sample.model_of(&firsts(0..sample.len() as u32, &sample.labels, counts));
    let rows = sample.len().min(MIN_ROWS.max(ROWS_PER_POINT * model.len()));
    let mut lists = vec![Shortlist::EMPTY; rows];
    for _ in 0..ROUNDS {
        if unless_late(sample.batch(0).search(&model, &mut lists, stop))?.is_none() {
            break;
        }
        move_to_means(sample, &lists, &mut model);
    }
    Ok(model)
}

fn move_to_means(sample: &TrainingSet, lists: &[Shortlist], model: &mut Model) {
    let nearest = lists.iter().map(|list| list.friends.points[0] as usize);
    let counted = nearest
        .zip(0_usize..)
        .filter(|&(_, row)| sample.weights[row] > 0.0);
    let cells = Lists::group(model.len(), counted);
    let (mut means, mut averager) = (model.points.emptied(), sample.averager());
    for (point, cell) in cells.iter().enumerate() {
        let parts: Vec<_> = (cell
            .iter()
            .map(|&row| (sample.rows.row(row), sample.trust(row))))
        .collect();
        if parts.is_empty() {
            means.push(model.points.row(point));
        } else {
            averager.push_mean(&mut means, &parts);
        }
    }
    if sample.on_sphere {
        means.normalise();
    }
    model.points = means;
}
