use fastrand::Rng;

use crate::data::testing::Case;
use crate::space::Labelled;
use crate::{Budget, Distance, IgnoreReason, Options, Stop, condense_in, violations_in};

fn options(effort: f64) -> Options {
    Options {
        effort,
        ..Options::default()
    }
}

#[test]
fn subsets_of_grids_are_consistent_with_no_row_to_spare() {
    let mut rng = Rng::with_seed(3);
    for case in 0..600 {
        let (rows, classes) = (rng.usize(1..70), rng.u32(1..5));
        let grid = Case::grid(
            &mut rng,
            rows,
            [1, 2, 3, 8][case % 4],
            [3, 7, 50][case % 3],
            classes,
        );
        let effort = if case % 5 == 0 { 0.1 } else { 0.0 };
        let kept = condense_in(&grid.labelled(), &options(effort), &Budget::default())
            .unwrap()
            .indices;
        assert!(grid.is_consistent(&kept), "{grid:?}");
        for at in 0..kept.len() {
            assert!(
                !grid.is_consistent(&[&kept[..at], &kept[at + 1..]].concat()),
                "{grid:?}"
            );
        }
    }
}

#[test]
fn the_search_finds_the_minimum_of_small_inputs_and_its_bound_holds() {
    let mut rng = Rng::with_seed(4);
    for case in 0..200 {
        let rows = rng.usize(2..13);
        let grid = Case::grid(&mut rng, rows, 1 + case % 3, 6, 2 + case as u32 % 2);
        let subset = condense_in(&grid.labelled(), &options(1.0), &Budget::default()).unwrap();
        assert_eq!(subset.indices.len(), grid.minimum(), "{grid:?}");
        assert!(subset.lower_bound <= subset.indices.len());
    }
}

#[test]
fn rows_that_are_not_watched_still_come_out_right() {
    let mut rng = Rng::with_seed(5);
    for (dims, metric, offset) in [
        (1, Distance::Euclidean, 0.0),
        (2, Distance::Euclidean, 1e5),
        (2, Distance::Manhattan, 0.0),
        (3, Distance::Euclidean, 0.0),
    ] {
        let mut case = Case {
            coords: Vec::new(),
            dims,
            labels: Vec::new(),
        };
        for _ in 0..60_000 {
            let row: Vec<f64> = (0..dims)
                .map(|_| f64::from(rng.u32(..100_000 >> (4 * dims - 4))))
                .collect();
            let side = f64::from(100_000 >> (4 * dims - 4));
            case.labels.push(u32::from(
                row.iter().map(|v| (v / side).powi(2)).sum::<f64>() < 0.3,
            ));
            case.coords.extend(row.iter().map(|value| value + offset));
        }
        let data = Labelled::dense(&case.coords, dims, &case.labels, metric).unwrap();
        let budget = Budget::default();
        let kept = condense_in(&data, &options(0.1), &budget).unwrap().indices;
        assert!(kept.len() < 1000);
        assert!(violations_in(&data, &kept, &budget).unwrap().is_empty());
    }
}

#[test]
fn each_ignored_row_has_its_reason_and_preprocessing_agrees() {
    let coords = [
        0.0, 0.0, 0.0, 1.0, 2.0, 2.5, 3.0, 4.0, 20.0, 21.0, 22.0, 23.0,
    ];
    let labels = [0, 0, 1, 0, 0, 1, 0, 0, 1, 1, 1, 1];
    let data = Labelled::dense(&coords, 1, &labels, Distance::Euclidean).unwrap();
    let options = Options {
        edit: Some(3),
        ..options(0.0)
    };
    let expected = [(2, IgnoreReason::Overruled), (5, IgnoreReason::Edited)];
    let subset = condense_in(&data, &options, &Budget::default()).unwrap();
    assert_eq!(
        Vec::from_iter(subset.ignored.into_iter().zip(subset.reasons)),
        expected
    );
    let ignored = super::preprocess(&data, &options, &Stop::default());
    assert_eq!(ignored.unwrap(), expected);
}
