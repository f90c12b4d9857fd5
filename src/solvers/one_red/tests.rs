use super::*;
use crate::data::testing::Case;
use crate::geometry::predicates::compare_distances;
use crate::solvers::lines::testing::verified;

/// The red point is row 0, at the origin.
fn around_red(blue: impl IntoIterator<Item = [i64; 2]>) -> Case {
    let points: Vec<[i64; 2]> = [[0, 0]].into_iter().chain(blue).collect();
    let labels: Vec<u32> = (0..points.len()).map(|row| u32::from(row > 0)).collect();
    Case::new(&points, &labels)
}

#[test]
fn matches_brute_force() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..5000 {
        let side = [1, 2, 3, 6, 60][rng.usize(..5)];
        let lowest = [-side, -side, 0, 1][rng.usize(..4)];
        let rows = rng.usize(1..13);
        let case = around_red((0..rows).map(|_| [rng.i64(-side..=side), rng.i64(lowest..=side)]));
        if case.labelled().classes() == 2 {
            verified(solve_in, &case);
        }
    }
}

#[test]
fn the_example_that_needs_the_inversion() {
    let case = around_red([[-56, -65], [-2, -2], [5, -7]]);
    assert_eq!(verified(solve_in, &case).len(), 3);
}

#[test]
fn the_range_tree_finds_the_arcs_of_a_scan() {
    let mut rng = fastrand::Rng::with_seed(8);
    for round in 0..400 {
        let radius = [12.0, 100.0, 1e6][rng.usize(..3)];
        let (span, noise) = (1.0 + 7.0 * rng.f64(), rng.f64().powi(4));
        let (lobes, depth, start) = (rng.u8(..9), 3.0 * rng.f64(), 7.0 * rng.f64());
        let case = around_red((0..rng.usize(1..300)).map(|_| {
            let angle = start + span * rng.f64();
            let bulge = depth * (f64::from(lobes) * angle).sin().powi(2);
            let length = radius * (1.0 + bulge + noise * rng.f64());
            [angle.cos(), angle.sin()].map(|part| (length * part) as i64)
        }));
        let budget = Budget::default();
        let fan = Fan::new(case.coords.as_chunks().0, &case.labels, 0, &budget).unwrap();
        let count = fan.blue.len();
        for (at, arc) in fan.arcs(&budget).unwrap().into_iter().enumerate() {
            let covers = |other: &usize| {
                compare_distances(&fan.blue[other % count], &fan.blue[at], &fan.red).is_lt()
            };
            let wrap = if fan.is_closed { count } else { 0 };
            let ahead = (at + 1..count + wrap).take_while(covers).count();
            let behind = (count - wrap..count + at).rev().take_while(covers).count();
            let first = (count + at - behind) % count;
            let len = behind + 1 + ahead;
            assert_eq!(arc, CoveredArc { first, len }, "round {round}");
        }
    }
}

/// Three arcs of three rows tile the circle, so in some turn one wraps around the fan's ends, and
/// the greedy cover from the fan's first row takes a fourth.
#[test]
fn arcs_wrap_and_the_cover_starts_anywhere() {
    for turned in 0..9 {
        let case = around_red((0..9).map(|at| {
            let angle = f64::from(at + turned) * std::f64::consts::TAU / 9.0;
            let length = if at % 3 == 0 { 1000.0 } else { 1700.0 };
            [angle.cos(), angle.sin()].map(|part| (length * part) as i64)
        }));
        assert_eq!(verified(solve_in, &case).len(), 4);
    }
}

#[test]
fn a_cancelled_budget_stops_the_search() {
    let case = around_red((0..2000).map(|at| [at, 5]));
    let budget = Budget::default();
    budget.cancel();
    assert_eq!(solve_in(&case.labelled(), &budget), Err(Error::Cancelled));
}
