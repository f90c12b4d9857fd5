use std::time::Duration;

use fastrand::Rng;

use super::limits::OnProgress;
use super::testing::{regions, small, tight_limits};
use super::{ClauseModel, Limits, NEAR_LINEAR, NeighborhoodSearch, NoLog, prove, solve_special};
use crate::data::testing::Case;
use crate::space::DuplicateGroups;
use crate::{
    Budget, Distance, Error, Labelled, Result, Stop, Subset, minimum_consistent_subset_in,
};

fn distinct_rows(data: &Labelled<'_>) -> Vec<usize> {
    DuplicateGroups::of(&*data.space, &Stop::default())
        .unwrap()
        .firsts()
}

fn solve_near_linear(data: &Labelled<'_>) -> Option<Subset> {
    solve_special(NEAR_LINEAR, data, &Stop::default()).unwrap()
}

fn model<'a>(
    data: &Labelled<'a>,
    limits: Limits,
    on_progress: OnProgress<'_>,
) -> Result<ClauseModel<'a>> {
    let distinct = distinct_rows(data);
    Ok(ClauseModel::new(data, &distinct, limits, &Stop::default(), on_progress)?.unwrap())
}

/// The result of the proof alone, stopped after `steps` progress reports, and the highest bound
/// that it reported.
fn run(
    data: &Labelled<'_>,
    limits: Limits,
    mut steps: usize,
) -> (Result<Option<Vec<usize>>>, usize) {
    let mut highest = 0;
    let mut on_progress = |bound: usize| {
        highest = highest.max(bound);
        steps = steps.checked_sub(1).ok_or(Error::TimedOut)?;
        Ok(())
    };
    let found = model(data, limits, &mut on_progress).and_then(|model| {
        prove(
            &model,
            limits,
            &mut NoLog,
            &Stop::default(),
            &mut on_progress,
        )
    });
    (found, highest)
}

#[test]
fn the_proof_matches_brute_force_under_any_limits() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..700 {
        let case = small(&mut rng);
        let minimum = case.minimum();
        // The scalings are exact. The second makes the coordinates fractional, and the third makes
        // distances underflow.
        let scale = [1.0, 0.125, 2.0_f64.powi(-700), 2.0_f64.powi(300)][rng.usize(..4)];
        let coords: Vec<f64> = case.coords.iter().map(|value| value * scale).collect();
        let data = Labelled::dense(&coords, case.dims, &case.labels, Distance::Euclidean).unwrap();
        for limits in [Limits::DEFAULT, tight_limits(&mut rng)] {
            let (found, bound) = run(&data, limits, usize::MAX);
            let kept = found.unwrap().unwrap();
            assert!(case.is_consistent(&kept), "{case:?} {limits:?}");
            assert_eq!(
                (kept.len(), bound),
                (minimum, minimum),
                "{case:?} {limits:?}"
            );
            let (_, early) = run(&data, limits, rng.usize(..60));
            assert!(early <= minimum, "{case:?} {limits:?}");
        }
    }
}

#[test]
fn probing_and_windows_leave_larger_minima_unchanged() {
    let mut rng = Rng::with_seed(2);
    // No lists and no windows: every clause comes from the exact check.
    let bare = Limits {
        neighbors: 1,
        friends: 1,
        window: usize::MAX,
        conflicts: 1,
        ..Limits::DEFAULT
    };
    for _ in 0..25 {
        let rows = rng.usize(40..110);
        let case = regions(&mut rng, rows);
        let sizes = [bare, Limits::DEFAULT, tight_limits(&mut rng)].map(|limits| {
            let kept = run(&case.labelled(), limits, usize::MAX)
                .0
                .unwrap()
                .unwrap();
            assert!(case.is_consistent(&kept), "{case:?} {limits:?}");
            kept.len()
        });
        assert_eq!(sizes, [sizes[0]; 3], "{case:?}");
    }
}

#[test]
fn a_solver_that_outgrows_its_memory_leaves_a_valid_bound() {
    let (mut rng, mut given_up) = (Rng::with_seed(6), 0);
    for _ in 0..30 {
        let case = regions(&mut rng, 110);
        let minimum = run(&case.labelled(), Limits::DEFAULT, usize::MAX).1;
        let limits = Limits {
            max_literals: rng.usize(1..1500),
            ..Limits::DEFAULT
        };
        let (found, bound) = run(&case.labelled(), limits, usize::MAX);
        assert!(bound <= minimum, "{case:?} {limits:?}");
        match found.unwrap() {
            Some(kept) => assert!(kept.len() == minimum && case.is_consistent(&kept)),
            None => given_up += 1,
        }
    }
    assert!(given_up > 5);
}

#[test]
fn the_entry_points_match_brute_force() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..300 {
        let case = small(&mut rng);
        let (data, minimum) = (case.labelled(), case.minimum());
        let subset = minimum_consistent_subset_in(&data, &Budget::default()).unwrap();
        assert!(
            subset.optimal && case.is_consistent(&subset.indices),
            "{case:?}"
        );
        assert_eq!(subset.indices.len(), minimum, "{case:?}");
        if let Some(quick) = solve_near_linear(&data) {
            assert!(
                quick.indices.len() == minimum && case.is_consistent(&quick.indices),
                "{case:?}"
            );
        }
        let hurried = Budget::new(Some(Duration::from_micros(rng.u64(..1500))));
        let subset = minimum_consistent_subset_in(&data, &hurried).unwrap();
        assert!(
            subset.lower_bound <= minimum && case.is_consistent(&subset.indices),
            "{case:?}"
        );
    }
}

/// The size after some LNS steps from all distinct rows. Each must leave a consistent subset, and
/// no larger.
fn size_after_lns(case: &Case, data: &Labelled<'_>, limits: Limits, steps: usize) -> usize {
    let model = model(data, limits, &mut |_| Ok(())).unwrap();
    let mut lns = NeighborhoodSearch::new(&model, &distinct_rows(data)).unwrap();
    for _ in 0..steps {
        let size = lns.size();
        lns.step(&Stop::default()).unwrap();
        assert!(
            lns.size() <= size && case.is_consistent(&lns.rows()),
            "{case:?} {limits:?}"
        );
    }
    lns.rows().len()
}

#[test]
fn an_lns_step_over_all_rows_matches_brute_force() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..500 {
        let case = small(&mut rng);
        let scale = [1.0, 0.125, 2.0_f64.powi(-700), 2.0_f64.powi(300)][rng.usize(..4)];
        let coords: Vec<f64> = case.coords.iter().map(|value| value * scale).collect();
        let data = Labelled::dense(&coords, case.dims, &case.labels, Distance::Euclidean).unwrap();
        let limits = if rng.bool() {
            Limits::DEFAULT
        } else {
            tight_limits(&mut rng)
        };
        assert_eq!(
            size_after_lns(&case, &data, limits, 1),
            case.minimum(),
            "{case:?} {limits:?}"
        );
    }
}

#[test]
fn lns_stays_consistent_and_approaches_the_minimum() {
    let (mut rng, mut reached, mut least) = (Rng::with_seed(8), 0, 0);
    for _ in 0..10 {
        let case = regions(&mut rng, 260);
        let limits = if rng.bool() {
            Limits::DEFAULT
        } else {
            tight_limits(&mut rng)
        };
        reached += size_after_lns(&case, &case.labelled(), limits, 25);
        least += run(&case.labelled(), Limits::DEFAULT, usize::MAX).1;
    }
    assert!(
        (least..least + least / 50).contains(&reached),
        "{reached} {least}"
    );
}

#[test]
fn the_near_linear_solvers_find_every_planar_pair_and_pass_on_conflicts() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..1500 {
        let rows = rng.usize(4..8);
        let case = Case::grid(&mut rng, rows, 2, 5, 2);
        let found = solve_near_linear(&case.labelled());
        assert!(found.is_some() || case.minimum() > 2, "{case:?}");
    }
    let data = Labelled::dense(&[1.0, 2.0, 1.0], 1, &[0, 0, 1], Distance::Euclidean).unwrap();
    assert_eq!(solve_near_linear(&data), None);
}
