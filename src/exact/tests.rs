use std::time::Duration;

use fastrand::Rng;

use super::{Model, Patcher, Plan, Pulse, minimum_consistent_subset, prove, solve_near_linear};
use crate::data::testing::Case;
use crate::space::Labelled;
use crate::{Budget, Dataset, Error, Metric, Places, Result, Stop};

fn model<'a>(data: &Dataset<'a>, plan: Plan, pulse: Pulse<'_>) -> Result<Model<'a>> {
    let firsts = Places::new(data.points()).firsts();
    let data = Labelled::of(data, Metric::Euclidean)?;
    Ok(Model::new(&data, &firsts, plan, &Stop::default(), pulse)?.unwrap())
}

/// The proof alone, stopped after `pulses` steps, and the highest bound that it claimed.
fn run(data: &Dataset<'_>, plan: Plan, mut pulses: usize) -> (Result<Option<Vec<usize>>>, usize) {
    let mut highest = 0;
    let mut pulse = |bound: usize| {
        highest = highest.max(bound);
        pulses = pulses.checked_sub(1).ok_or(Error::TimedOut)?;
        Ok(())
    };
    let found = model(data, plan, &mut pulse)
        .and_then(|model| prove(&model, plan, &Stop::default(), &mut pulse));
    (found, highest)
}

/// Limits so tight that small inputs meet short lists, windows and lazy clauses.
fn cramped(rng: &mut Rng) -> Plan {
    Plan {
        neighbors: rng.usize(1..10),
        friends: rng.usize(1..8),
        window: rng.usize(1..5),
        patience: rng.usize(1..4),
        ..Plan::USUAL
    }
}

fn small(rng: &mut Rng) -> Case {
    let (rows, dims, classes) = (rng.usize(2..15), rng.usize(1..5), rng.u32(2..5));
    let side = [3, 5, 1000][rng.usize(..3)];
    Case::grid(rng, rows, dims, side, classes)
}

/// Cells around a few centres, with a little noise: cores are then large and overlap.
fn regions(rng: &mut Rng, rows: usize) -> Case {
    let (dims, side) = (rng.usize(2..4), [12, 1000][rng.usize(..2)]);
    let mut point = || -> Vec<i64> { (0..dims).map(|_| rng.i64(..).rem_euclid(side)).collect() };
    let points: Vec<Vec<i64>> = (0..rows).map(|_| point()).collect();
    let centres: Vec<Vec<i64>> = (0..12).map(|_| point()).collect();
    let mut label = |p: &Vec<i64>| {
        let gap = |&c: &usize| {
            p.iter()
                .zip(&centres[c])
                .map(|(a, b)| (a - b).abs())
                .sum::<i64>()
        };
        let cell = (0..centres.len()).min_by_key(gap).unwrap() as u32;
        (cell + u32::from(rng.u32(..20) == 0)) % 3
    };
    let labels: Vec<u32> = points.iter().map(&mut label).collect();
    Case::new(&points, &labels)
}

#[test]
fn the_proof_matches_brute_force_under_any_plan() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..700 {
        let case = small(&mut rng);
        let minimum = case.minimum();
        // The scalings are exact. The first hides that ties are whole, and the second underflows.
        let scale = [1.0, 0.125, 2.0_f64.powi(-700), 2.0_f64.powi(300)][rng.usize(..4)];
        let coords: Vec<f64> = case.coords.iter().map(|value| value * scale).collect();
        let data = Dataset::new(&coords, case.dims, &case.labels).unwrap();
        for plan in [Plan::USUAL, cramped(&mut rng)] {
            let (found, bound) = run(&data, plan, usize::MAX);
            let kept = found.unwrap().unwrap();
            assert!(case.is_consistent(&kept), "{case:?} {plan:?}");
            assert_eq!((kept.len(), bound), (minimum, minimum), "{case:?} {plan:?}");
            let (_, early) = run(&data, plan, rng.usize(..60));
            assert!(early <= minimum, "{case:?} {plan:?}");
        }
    }
}

#[test]
fn probing_and_windows_leave_larger_minima_unchanged() {
    let mut rng = Rng::with_seed(2);
    // No lists and no windows: every clause comes from the exact check.
    let bare = Plan {
        neighbors: 1,
        friends: 1,
        window: usize::MAX,
        patience: 1,
        ..Plan::USUAL
    };
    for _ in 0..25 {
        let rows = rng.usize(40..110);
        let case = regions(&mut rng, rows);
        let sizes = [bare, Plan::USUAL, cramped(&mut rng)].map(|plan| {
            let kept = run(&case.dataset(), plan, usize::MAX).0.unwrap().unwrap();
            assert!(case.is_consistent(&kept), "{case:?} {plan:?}");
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
        let minimum = run(&case.dataset(), Plan::USUAL, usize::MAX).1;
        let plan = Plan {
            volume: rng.usize(1..1500),
            ..Plan::USUAL
        };
        let (found, bound) = run(&case.dataset(), plan, usize::MAX);
        assert!(bound <= minimum, "{case:?} {plan:?}");
        match found.unwrap() {
            Some(kept) => assert!(kept.len() == minimum && case.is_consistent(&kept)),
            None => given_up += 1,
        }
    }
    assert!(given_up > 5);
}

#[test]
fn the_front_door_matches_brute_force() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..300 {
        let case = small(&mut rng);
        let (data, minimum) = (case.dataset(), case.minimum());
        let subset = minimum_consistent_subset(&data, &Budget::default()).unwrap();
        assert!(
            subset.optimal && case.is_consistent(&subset.indices),
            "{case:?}"
        );
        assert_eq!(subset.indices.len(), minimum, "{case:?}");
        if let Some(quick) = solve_near_linear(&data, &Budget::default()).unwrap() {
            assert!(
                quick.indices.len() == minimum && case.is_consistent(&quick.indices),
                "{case:?}"
            );
        }
        let hurried = Budget::new(Some(Duration::from_micros(rng.u64(..1500))));
        let subset = minimum_consistent_subset(&data, &hurried).unwrap();
        assert!(
            subset.lower_bound <= minimum && case.is_consistent(&subset.indices),
            "{case:?}"
        );
    }
}

/// The size after some patches from all places. Each must leave a consistent subset, and no larger.
fn patched(case: &Case, data: &Dataset<'_>, plan: Plan, steps: usize) -> usize {
    let model = model(data, plan, &mut |_| Ok(())).unwrap();
    let mut patcher = Patcher::new(&model, &Places::new(data.points()).firsts()).unwrap();
    for _ in 0..steps {
        let size = patcher.size();
        patcher.step(&Stop::default()).unwrap();
        assert!(
            patcher.size() <= size && case.is_consistent(&patcher.rows()),
            "{case:?} {plan:?}"
        );
    }
    patcher.rows().len()
}

#[test]
fn a_patch_over_all_rows_matches_brute_force() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..500 {
        let case = small(&mut rng);
        let scale = [1.0, 0.125, 2.0_f64.powi(-700), 2.0_f64.powi(300)][rng.usize(..4)];
        let coords: Vec<f64> = case.coords.iter().map(|value| value * scale).collect();
        let data = Dataset::new(&coords, case.dims, &case.labels).unwrap();
        let plan = if rng.bool() {
            Plan::USUAL
        } else {
            cramped(&mut rng)
        };
        assert_eq!(
            patched(&case, &data, plan, 1),
            case.minimum(),
            "{case:?} {plan:?}"
        );
    }
}

#[test]
fn patches_of_larger_inputs_stay_consistent_and_approach_the_minimum() {
    let (mut rng, mut reached, mut least) = (Rng::with_seed(8), 0, 0);
    for _ in 0..10 {
        let case = regions(&mut rng, 260);
        let plan = if rng.bool() {
            Plan::USUAL
        } else {
            cramped(&mut rng)
        };
        reached += patched(&case, &case.dataset(), plan, 25);
        least += run(&case.dataset(), Plan::USUAL, usize::MAX).1;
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
        let found = solve_near_linear(&case.dataset(), &Budget::default()).unwrap();
        assert!(found.is_some() || case.minimum() > 2, "{case:?}");
    }
    let data = Dataset::new(&[1.0, 2.0, 1.0], 1, &[0, 0, 1]).unwrap();
    assert_eq!(solve_near_linear(&data, &Budget::default()), Ok(None));
}
