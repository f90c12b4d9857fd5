//! Adds prototypes where the loss is, and removes those that do least. Doing both in turn moves
//! prototypes between classes and across gaps, which no gradient can.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use super::model::{Model, TrainingSet};
use super::shortlist::{Shortlist, Side};
use crate::data::sampling::{Quota, class_sizes};
use crate::selection::loss::margin;
use crate::util::lists::Lists;

/// A new prototype leans on the old one with this weight, so that it does not settle on one odd row.
const LEAN: f32 = 0.5;

/// A twin lies this share of the way from its prototype to a row.
const TWIN_GAP: f32 = 1e-3;

/// What a margin costs, and how much of a prototype's best single row is put down to luck.
pub struct RemovalCost<L> {
    pub loss: L,
    pub luck: f32,
}

/// Adds up to `count` prototypes. Each goes among rows that share their nearest friend and enemy,
/// drawn by their loss. `lists` are those of the first rows.
pub fn grow(
    sample: &TrainingSet,
    lists: &[Shortlist],
    loss: impl Fn(f32) -> f32,
    count: usize,
    rng: &mut Rng,
    model: &mut Model,
) {
    let pair = |&row: &usize| (lists[row].friends.points[0], lists[row].enemies.points[0]);
    let cost = |&row: &usize| sample.weights[row] * loss(lists[row].margin());
    let mut rows: Vec<usize> = (0..lists.len()).filter(|row| cost(row) > 0.0).collect();
    rows.sort_by_key(pair);
    let mut fronts: Vec<(f32, &[usize])> = (rows.chunk_by(|a, b| pair(a) == pair(b)))
        .map(|rows| (rows.iter().map(cost).sum::<f32>() / (0.1 + rng.f32()), rows))
        .collect();
    fronts.sort_by(|a, b| b.0.total_cmp(&a.0));
    fronts.truncate(count);
    let mut averager = sample.averager();
    model.extend(sample, |model, added| {
        for (_, rows) in &fronts {
            let mut parts: Vec<_> = rows
                .iter()
                .map(|row| (sample.rows.row(*row), cost(row) * sample.trust(*row)))
                .collect();
            parts.push((model.points.row(pair(&rows[0]).0 as usize), LEAN));
            averager.push_mean(added, &parts);
        }
        fronts
            .iter()
            .map(|front| sample.labels[front.1[0]])
            .collect()
    });
}

/// Fills the model up to `size` with twins of its prototypes, which leave the boundary as it is.
pub fn pad(sample: &TrainingSet, size: usize, model: &mut Model) {
    let (mut averager, rows) = (sample.averager(), 0..size - model.len());
    model.extend(sample, |model, added| {
        for row in rows.clone() {
            let friends = model.of_class(sample.labels[row]);
            let friend = model.points.row(friends.start + row % friends.len());
            averager.push_mean(added, &[(friend, 1.0), (sample.rows.row(row), TWIN_GAP)]);
        }
        sample.labels[rows].to_vec()
    });
}

/// Removes prototypes down to the quota, each time the one that is missed least.
pub fn prune(
    sample: &TrainingSet,
    lists: &[Shortlist],
    RemovalCost { loss, luck }: RemovalCost<impl Fn(f32) -> f32>,
    quota: &Quota,
    model: &mut Model,
) {
    let listings = (0_u32..).zip(lists).flat_map(|(row, list)| {
        (list.friends.iter().chain(list.enemies.iter())).map(move |(at, _)| (at, row))
    });
    let listed_by = Lists::group(model.len(), listings);
    let price = |point: usize, is_gone: &[bool]| {
        let rises = listed_by[point].iter().map(|&row| {
            let list = &lists[row as usize];
            let before = margin_without(list, |at| is_gone[at]);
            let after = margin_without(list, |at| is_gone[at] || at == point);
            sample.weights[row as usize] * (loss(after) - loss(before))
        });
        let (sum, most) = rises.fold((0.0, 0.0), |(sum, most), rise| (sum + rise, rise.max(most)));
        // As a whole number, which has a total order.
        ((sum - luck * most) * 65536.0) as i64
    };
    let mut is_gone = vec![false; model.len()];
    let mut counts = class_sizes(model.labels.iter().copied(), sample.classes);
    let mut queue: BinaryHeap<_> = (0..model.len())
        .map(|point| Reverse((price(point, &is_gone), point)))
        .collect();
    let mut left = model.len();
    while left > quota.total
        && let Some(Reverse((quoted, point))) = queue.pop()
    {
        let class = model.labels[point] as usize;
        if counts[class] <= quota.fewest[class] {
            continue;
        }
        // A removal mostly makes its neighbours dearer, so an old price is checked on its turn.
        let price = price(point, &is_gone);
        if price > quoted {
            queue.push(Reverse((price, point)));
        } else {
            is_gone[point] = true;
            counts[class] -= 1;
            left -= 1;
        }
    }
    model.retain(|point| !is_gone[point]);
}

/// Past the end of its list, a row is taken to have no friend but an enemy just there.
fn margin_without(list: &Shortlist, is_gone: impl Fn(usize) -> bool) -> f32 {
    let nearest = |side: &Side| side.iter().find(|entry| !is_gone(entry.0));
    let friend = nearest(&list.friends).map_or(f32::INFINITY, |entry| entry.1);
    let enemy = nearest(&list.enemies).or(list.enemies.iter().last());
    margin(friend, enemy.map_or(f32::INFINITY, |entry| entry.1))
}
