use fastrand::Rng;

use super::{LossParameters, Selection, Task};
use crate::Stop;
use crate::data::sampling::{Quota, class_sizes};
use crate::neighbors::all_rows;
use crate::space::{Distance, Margin};
use crate::storage::{Matrix, Rows};

const COUNT: LossParameters = LossParameters {
    steepness: 1.0,
    strictness: 1.0,
};

/// The rows that lack a majority of friends among their voters, with enemies first in a tie.
fn errors(task: Task<'_, '_>, kept: &[u32]) -> usize {
    let is_wrong = |&row: &u32| {
        let from = task.space.probe(row);
        let is_friend = |other: u32| task.labels[other as usize] == task.labels[row as usize];
        let seen = kept
            .iter()
            .filter(|&&other| task.sees_itself || other != row);
        let mut order: Vec<(u64, bool)> = seen
            .map(|&other| (task.space.distance(&from, other) as u64, is_friend(other)))
            .collect();
        order.sort_unstable();
        order
            .iter()
            .take(task.voters)
            .filter(|voter| voter.1)
            .count()
            <= task.voters / 2
    };
    all_rows(task.labels.len())
        .into_iter()
        .filter(is_wrong)
        .count()
}

#[test]
fn swaps_end_where_no_swap_lowers_the_errors() {
    let (mut rng, stop) = (Rng::with_seed(3), Stop::default());
    for case in 0..300 {
        // A small grid has ties and duplicates, and every list reaches all rows of its side.
        let (rows, dims, voters) = (rng.usize(8..24), 1 + case % 3, [1, 1, 2, 3][case % 4]);
        let coords: Vec<f64> = (0..rows * dims).map(|_| f64::from(rng.u8(..5))).collect();
        let labels: Vec<u32> = (0..rows as u32)
            .map(|row| row.min(rng.u32(..2) + u32::from(row == 1)).min(1))
            .collect();
        let distance = [Distance::Euclidean, Distance::Manhattan][case % 2];
        let space = distance
            .open(Rows::Dense(Matrix::trusted(coords, dims)))
            .unwrap();
        let task = Task {
            space: &space,
            labels: &labels,
            weights: &vec![1.0; rows],
            pinned: &[0][..case % 5 / 4],
            quota: &Quota::free(voters + 1, 2),
            voters,
            margin: Margin::NONE,
            sees_itself: rng.bool(),
        };
        let mut selection = Selection::new(task, &all_rows(rows), &mut rng);
        let mut kept = selection.sample();
        let mut swaps = selection.epoch(&kept, COUNT, &stop).unwrap();
        assert_eq!(swaps.errors(), errors(task, &kept) as f64, "case {case}");
        swaps.descend(usize::MAX, &stop);
        kept = swaps.kept();
        let least = errors(task, &kept);
        assert_eq!(
            (kept.len(), swaps.errors()),
            (voters + 1, least as f64),
            "case {case}"
        );
        let is_allowed = |kept: &[u32]| {
            let sizes = class_sizes(kept.iter().map(|&row| labels[row as usize]), 2);
            !sizes.contains(&0) && task.pinned.iter().all(|row| kept.contains(row))
        };
        assert!(is_allowed(&kept), "case {case}");
        for (at, row) in (0..kept.len()).flat_map(|at| (0..rows as u32).map(move |row| (at, row))) {
            let mut other = kept.clone();
            other[at] = row;
            let is_rival = !kept.contains(&row) && is_allowed(&other);
            assert!(!is_rival || errors(task, &other) >= least, "case {case}");
        }
    }
}
