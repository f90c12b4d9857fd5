//! Adds points where the loss is, and removes those that do least. Doing both in turn moves points
//! between classes and across gaps, which no gradient can.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use super::balance::{CellWeights, discount};
use super::codebook::Codebook;
use super::evaluation::Evaluation;
use super::kernel::squared_norm;
use super::rows::{Row, WorkingRows};
use super::shortlist::{Shortlist, Side};
use super::smooth::{margin, step};
use super::training_set::TrainingSet;
use crate::data::sampling::{Quota, class_sizes};
use crate::util::lists::Lists;
use crate::util::matmul::MatrixView;

/// The weighted loss of each evaluated row, by which points are added and removed.
pub struct RowLosses<'a> {
    evaluation: &'a Evaluation,
    tail_factors: Vec<f32>,
    steepness: f32,
}

impl<'a> RowLosses<'a> {
    pub fn new(evaluation: &'a Evaluation, mut cells: CellWeights, steepness: f32) -> Self {
        let Evaluation {
            set, lists, share, ..
        } = evaluation;
        let friends = lists.iter().map(Shortlist::friend);
        cells.add(friends.zip(set.weights.iter().copied()), *share);
        let tail_factor = |list: &Shortlist| cells.tail_factor(list.friend(), list.enemy(), 1.0);
        Self {
            evaluation,
            tail_factors: lists.iter().map(tail_factor).collect(),
            steepness,
        }
    }

    #[inline]
    pub fn of(&self, row: usize, margin: f32) -> f32 {
        self.evaluation.set.weights[row]
            * step(self.steepness * margin)
            * discount(self.tail_factors[row], margin)
    }

    /// `count` new points and their labels. Rows that share their nearest friend and enemy form a
    /// group, and groups are drawn by their loss. Single rows make up for too few groups.
    pub fn propose(&self, count: usize, rng: &mut Rng) -> (WorkingRows, Vec<u32>) {
        let Evaluation { set, lists, .. } = self.evaluation;
        let pair = |&row: &usize| (lists[row].friend(), lists[row].enemy());
        let costs: Vec<f32> = (lists.iter().enumerate())
            .map(|(row, list)| self.of(row, list.margin()).max(1e-12))
            .collect();
        let mut rows: Vec<usize> = (0..lists.len()).collect();
        rows.sort_unstable_by_key(|row| (pair(row), *row));
        let mut by_loss = |groups: &mut Vec<&[usize]>| {
            let loss = |rows: &[usize]| rows.iter().map(|&row| costs[row]).sum::<f32>();
            groups.sort_by_cached_key(|rows| Reverse((loss(rows) / (0.1 + rng.f32())).to_bits()));
        };
        let mut groups: Vec<&[usize]> = rows.chunk_by(|a, b| pair(a) == pair(b)).collect();
        by_loss(&mut groups);
        if groups.len() < count {
            let mut singles: Vec<&[usize]> = rows.chunks(1).collect();
            by_loss(&mut singles);
            groups.extend(singles.into_iter().cycle().take(count));
        }
        groups.truncate(count);

        let parts = |rows: &&[usize]| {
            let share = |row: usize| (costs[row] * set.trust(row)).max(f32::MIN_POSITIVE);
            let mut rows = rows.to_vec();
            rows.sort_by_key(|&row| Reverse(share(row).to_bits()));
            Vec::from_iter(rows.iter().map(|&row| (set.rows.row(row), share(row))))
        };
        let labels = groups.iter().map(|rows| set.labels[rows[0]]).collect();
        (set.means(groups.iter().map(parts)), labels)
    }

    /// Moves each new point outwards, to the place of least loss on a line.
    ///
    /// Trained points can lie far outside the rows, and a mean of rows beside them would take every
    /// row. The line leads away from the centre of the rows, and starts where the mean would lie if
    /// that centre were the centre of the points.
    pub fn move_outwards(
        &self,
        points: &WorkingRows,
        labels: &[u32],
        codebook: &Codebook,
    ) -> WorkingRows {
        const STRETCHES: [f32; 9] = [1.0, 1.25, 1.5, 2.0, 2.5, 3.2, 4.0, 6.0, 9.0];
        let Evaluation { set, lists, .. } = self.evaluation;
        if set.rows.is_sparse() {
            return points.clone();
        }
        let flat = TrainingSet {
            on_sphere: false,
            ..set.gather(&[])
        };
        let weighted = |row: usize| (set.rows.row(row), set.weights[row] * set.trust(row));
        let of_rows: Vec<_> = (0..set.len()).map(weighted).collect();
        let of_points = codebook.points.rows().map(|point| (point, 1.0)).collect();
        let centres = flat.means([of_rows, of_points].into_iter());
        let norms: Vec<f32> = set.rows.rows().map(Row::squared_norm).collect();
        let (width, mut moved) = (set.rows.width(), points.emptied());
        let mut products = vec![0.0; (STRETCHES.len() + 1) * set.len()];
        for (point, &label) in points.rows().zip(labels) {
            let stretched =
                |by: f32| vec![(point, by), (centres.row(0), -by), (centres.row(1), 1.0)];
            let places = set.means(
                [vec![(point, 1.0)]]
                    .into_iter()
                    .chain(STRETCHES.map(stretched)),
            );
            let rows = MatrixView::new(set.rows.values(), width).transposed();
            MatrixView::new(places.values(), width).multiply(rows, &mut products);
            let change = |(place, products): (Row<'_>, &[f32])| -> f32 {
                let norm = squared_norm(place.values);
                let of_row = |(row, list): (usize, &Shortlist)| {
                    let distance = (norm - 2.0 * products[row] + norms[row]).max(0.0);
                    let (friend, enemy) = (list.friends.distances[0], list.enemies.distances[0]);
                    let after = match set.labels[row] == label {
                        true if distance < friend => margin(distance, enemy),
                        false if distance < enemy => margin(friend, distance),
                        _ => return 0.0,
                    };
                    self.of(row, after) - self.of(row, list.margin())
                };
                lists.iter().enumerate().map(of_row).sum()
            };
            let changes = places.rows().zip(products.chunks(set.len())).map(change);
            let best = changes.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
            moved.push(places.row(best.map_or(0, |best| best.0)));
        }
        moved
    }
}

/// Removes points down to the quota, each time the one whose removal adds least to the `loss` of the
/// rows that have these `lists`, and that are this `share` of all rows.
pub fn prune(
    (lists, share): (&[Shortlist], f32),
    loss: impl Fn(usize, f32) -> f32,
    best_row_discount: f32,
    quota: &Quota,
    codebook: &mut Codebook,
) {
    let listings = (0_u32..).zip(lists).flat_map(|(row, list)| {
        (list.friends.iter().chain(list.enemies.iter())).map(move |(at, _)| (at, row))
    });
    let listed_by = Lists::group(codebook.len(), listings);
    let cost = |point: usize, is_removed: &[bool]| {
        let rises = listed_by[point].iter().map(|&row| {
            let list = &lists[row as usize];
            let before = margin_without(list, |at| is_removed[at]);
            let after = margin_without(list, |at| is_removed[at] || at == point);
            loss(row as usize, after) - loss(row as usize, before)
        });
        let (sum, most) = rises.fold((0.0, 0.0), |(sum, most), rise| (sum + rise, rise.max(most)));
        // Forgotten rows may need an anchored point, even if no remembered row does.
        let unseen = codebook.anchors[point].as_ref().map_or(0.0, |anchor| {
            let rows = listed_by[point]
                .iter()
                .filter(|&&row| lists[row as usize].friend() == point);
            share * anchor.mass / (rows.count() + 1) as f32
        });
        // The largest term is discounted, since it may be due to chance. The heap needs an integer.
        ((sum - best_row_discount * most + 0.1 * unseen) * 16_777_216.0) as i64
    };
    let mut is_removed = vec![false; codebook.len()];
    let mut counts = class_sizes(codebook.labels.iter().copied(), quota.fewest.len());
    let mut queue: BinaryHeap<_> = (0..codebook.len())
        .map(|point| Reverse((cost(point, &is_removed), point)))
        .collect();
    let mut left = codebook.len();
    while left > quota.total
        && let Some(Reverse((queued_cost, point))) = queue.pop()
    {
        let class = codebook.labels[point] as usize;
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
    let kept: Vec<usize> = (0..codebook.len()).filter(|&at| !is_removed[at]).collect();
    codebook.keep(&kept);
}

/// If all its listed friends are removed, a row is taken to have none. If all its listed enemies
/// are, the next is taken to be as near as the last.
fn margin_without(list: &Shortlist, is_removed: impl Fn(usize) -> bool) -> f32 {
    let nearest = |side: &Side| side.iter().find(|entry| !is_removed(entry.0));
    let friend = nearest(&list.friends).map_or(f32::INFINITY, |entry| entry.1);
    let enemy = nearest(&list.enemies).or(list.enemies.iter().last());
    margin(friend, enemy.map_or(f32::INFINITY, |entry| entry.1))
}
