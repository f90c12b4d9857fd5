//! Adds prototypes where the loss is, and removes those that do least. Doing both in turn moves
//! prototypes between classes and across gaps, which no gradient can.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use crate::data::sampling::{Quota, class_sizes};
use crate::prototypes::learn::working::{Learned, Model, Shortlist, Side, Survey};
use crate::selection::balance::{CellWeights, discount, overall_tail_factor};
use crate::selection::loss::{margin, step};
use crate::util::lists::Lists;
use crate::{Result, Stop};

/// A new prototype is a mean of some rows and of their nearest friend, which counts as this share of
/// a row. That keeps it from resting on one odd row.
const FRIEND_SHARE: f32 = 0.5;

/// The friend is left out if its squared distance is this many times the enemy's.
const REMOTE: f32 = 30.0;

/// A stray prototype takes this many times the weight of its own rows from other classes. It also takes
/// more than `HARMED_SHARE` of all rows, and more than `HARMED_ROWS` rows.
const STRAY_RATIO: f32 = 4.0;
const HARMED_SHARE: f32 = 0.001;
const HARMED_ROWS: f32 = 5.0;

/// Stray prototypes can hide behind each other, so the check is repeated this often at most.
const STRAY_ROUNDS: usize = 8;

/// The weighted loss of each row of a survey, by which prototypes are added and removed.
pub struct SurveyLoss<'a> {
    weights: &'a [f32],
    tail_factors: Vec<f32>,
    steepness: f32,
}

impl<'a> SurveyLoss<'a> {
    pub fn new(survey: &'a Survey, mut cells: CellWeights, steepness: f32) -> Self {
        let friends = survey.lists.iter().map(Shortlist::friend);
        cells.add(
            friends.zip(survey.set.weights.iter().copied()),
            survey.share,
        );
        let mut loss = Self {
            weights: &survey.set.weights,
            tail_factors: survey
                .lists
                .iter()
                .map(|list| cells.tail_factor(list.friend(), list.enemy(), 1.0))
                .collect(),
            steepness,
        };
        let correct = (survey.lists.iter().enumerate()).filter(|(_, list)| list.is_correct());
        let tail: f32 = correct.map(|(row, list)| loss.of(row, list.margin())).sum();
        let factor = overall_tail_factor(tail, survey.errors() as f32, survey.share);
        loss.tail_factors.iter_mut().for_each(|own| *own *= factor);
        loss
    }

    #[inline]
    pub fn of(&self, row: usize, margin: f32) -> f32 {
        self.weights[row] * step(self.steepness * margin) * discount(self.tail_factors[row], margin)
    }
}

/// Adds `count` prototypes. Rows that share their nearest friend and enemy form a group, and groups
/// are drawn by their loss. If there are too few groups, single rows make up the count.
pub fn grow(
    survey: &Survey,
    loss: &SurveyLoss<'_>,
    count: usize,
    rng: &mut Rng,
    model: &mut Model,
) {
    let Survey { set, lists, .. } = survey;
    let pair = |&row: &usize| (lists[row].friend(), lists[row].enemy());
    let costs: Vec<f32> = (lists.iter().enumerate())
        .map(|(row, list)| loss.of(row, list.margin()).max(1e-12))
        .collect();
    let mut rows: Vec<usize> = (0..lists.len()).collect();
    rows.sort_unstable_by_key(|row| (pair(row), *row));
    let mut by_loss = |groups: Vec<&'_ [usize]>| -> Vec<Vec<usize>> {
        let key =
            |rows: &[usize]| rows.iter().map(|&row| costs[row]).sum::<f32>() / (0.1 + rng.f32());
        let mut keyed: Vec<(f32, &[usize])> = groups
            .iter()
            .copied()
            .map(key)
            .zip(groups.iter().copied())
            .collect();
        keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
        keyed
            .iter()
            .take(count)
            .map(|group| group.1.to_vec())
            .collect()
    };
    let mut groups = by_loss(rows.chunk_by(|a, b| pair(a) == pair(b)).collect());
    if groups.len() < count {
        let singles = by_loss(rows.chunks(1).collect());
        groups.extend(singles.into_iter().cycle().take(count - groups.len()));
    }

    let (mut averager, mut added) = (set.averager(), model.points.emptied());
    let (mut labels, mut anchors) = (Vec::new(), Vec::new());
    for rows in &groups {
        let share = |row: usize| (costs[row] * set.trust(row)).max(f32::MIN_POSITIVE);
        let main =
            rows.iter().copied().fold(
                rows[0],
                |best, row| if share(row) > share(best) { row } else { best },
            );
        let others = rows.iter().copied().filter(|&row| row != main);
        let mut parts: Vec<_> = [main]
            .into_iter()
            .chain(others)
            .map(|row| (set.rows.row(row), share(row)))
            .collect();
        let Shortlist { friends, enemies } = &lists[main];
        if friends.distances[0] < REMOTE * enemies.distances[0] {
            parts.push((
                model.points.row(lists[main].friend()),
                FRIEND_SHARE * set.weights[main] * set.trust(main),
            ));
        }
        averager.push_mean(&mut added, &parts);
        labels.push(set.labels[main]);
        anchors.push(survey.rows[main]);
    }
    if set.on_sphere {
        added.normalise();
    }
    model.extend(Model::new(added, labels, anchors));
}

/// Removes prototypes down to the quota, each time the one whose removal adds least to the `loss` of
/// the rows that have these `lists`. The largest single term of that sum may be due to chance, so
/// the share `best_row_discount` of it is taken off.
pub fn prune(
    lists: &[Shortlist],
    loss: impl Fn(usize, f32) -> f32,
    best_row_discount: f32,
    quota: &Quota,
    model: &mut Model,
) {
    let listings = (0_u32..).zip(lists).flat_map(|(row, list)| {
        (list.friends.iter().chain(list.enemies.iter())).map(move |(at, _)| (at, row))
    });
    let listed_by = Lists::group(model.len(), listings);
    let cost = |point: usize, is_removed: &[bool]| {
        let rises = listed_by[point].iter().map(|&row| {
            let list = &lists[row as usize];
            let before = margin_without(list, |at| is_removed[at]);
            let after = margin_without(list, |at| is_removed[at] || at == point);
            loss(row as usize, after) - loss(row as usize, before)
        });
        let (sum, most) = rises.fold((0.0, 0.0), |(sum, most), rise| (sum + rise, rise.max(most)));
        // As a whole number, which has a total order.
        ((sum - best_row_discount * most) * 16_777_216.0) as i64
    };
    let mut is_removed = vec![false; model.len()];
    let mut counts = class_sizes(model.labels.iter().copied(), quota.fewest.len());
    let mut queue: BinaryHeap<_> = (0..model.len())
        .map(|point| Reverse((cost(point, &is_removed), point)))
        .collect();
    let mut left = model.len();
    while left > quota.total
        && let Some(Reverse((queued_cost, point))) = queue.pop()
    {
        let class = model.labels[point] as usize;
        if counts[class] <= quota.fewest[class] {
            continue;
        }
        // A removal mostly raises its neighbours' costs, so a cost is computed again on its turn.
        let cost = cost(point, &is_removed);
        if cost > queued_cost {
            queue.push(Reverse((cost, point)));
        } else {
            is_removed[point] = true;
            counts[class] -= 1;
            left -= 1;
        }
    }
    let kept: Vec<usize> = (0..model.len())
        .filter(|&point| !is_removed[point])
        .collect();
    *model = model.gather(&kept);
}

/// Removes the prototypes that hold far more rows of other classes than of their own, as far as the
/// classes' minima allow, and only if clearly more rows are then right. `survey` is of `learned`.
pub fn remove_strays(
    mut survey: Survey,
    quota: &Quota,
    learned: &mut Learned,
    stop: &Stop,
) -> Result<()> {
    let weights = &survey.set.weights;
    let harm = weights.iter().sum::<f32>() * HARMED_SHARE.max(HARMED_ROWS / weights.len() as f32);
    let (mut trial, mut least) = (learned.clone(), survey.errors() - f64::from(harm));
    for _ in 0..STRAY_ROUNDS {
        let labels = &trial.model.labels;
        let (mut own, mut taken) = (vec![0.0; labels.len()], vec![0.0; labels.len()]);
        for (list, weight) in survey.lists.iter().zip(&survey.set.weights) {
            match list.is_correct() {
                true => own[list.friend()] += weight,
                false => taken[list.enemy()] += weight,
            }
        }
        let mut counts = class_sizes(labels.iter().copied(), quota.fewest.len());
        let mut kept: Vec<usize> = (0..labels.len()).collect();
        kept.retain(|&at| {
            let class = labels[at] as usize;
            let is_stray =
                taken[at] > harm.max(STRAY_RATIO * own[at]) && counts[class] > quota.fewest[class];
            counts[class] -= usize::from(is_stray);
            !is_stray
        });
        if kept.len() == labels.len() {
            break;
        }
        trial.model = trial.model.gather(&kept);
        survey.update(&trial, stop)?;
        if survey.errors() < least {
            (*learned, least) = (trial.clone(), survey.errors());
        }
    }
    Ok(())
}

/// If all its listed friends are removed, a row is taken to have none. If all its listed enemies
/// are, the next is taken to be as near as the last.
fn margin_without(list: &Shortlist, is_removed: impl Fn(usize) -> bool) -> f32 {
    let nearest = |side: &Side| side.iter().find(|entry| !is_removed(entry.0));
    let friend = nearest(&list.friends).map_or(f32::INFINITY, |entry| entry.1);
    let enemy = nearest(&list.enemies).or(list.enemies.iter().last());
    margin(friend, enemy.map_or(f32::INFINITY, |entry| entry.1))
}
