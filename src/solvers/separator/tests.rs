use super::circle::Circle;
use super::noose::{NooseWalk, Scope};
use super::*;
use crate::data::testing::Case;

fn run(case: &Case, at_most: Option<usize>, leaf_size: Option<usize>) -> Option<Subset> {
    solve_in(&case.labelled(), at_most, leaf_size, &Budget::default()).unwrap()
}

fn splits(subset: &Subset) -> usize {
    match subset.stats["splits"] {
        Stat::Count(count) => count,
        _ => panic!("splits is a count"),
    }
}

/// Rows drawn from twelve points on a circle and its centre.
fn cocircular(rng: &mut fastrand::Rng, rows: usize, classes: u32) -> Case {
    let square = (-5..=5).flat_map(|x| (-5..=5).map(move |y| [x, y]));
    let mut points: Vec<[i64; 2]> = square.filter(|[x, y]| x * x + y * y == 25).collect();
    points.push([0, 0]);
    rng.shuffle(&mut points);
    let labels: Vec<u32> = (0..rows).map(|_| rng.u32(0..classes)).collect();
    Case::new(&points[..rows], &labels)
}

fn random_case(rng: &mut fastrand::Rng, rows: usize) -> Case {
    let classes = [2, 2, 2, 3, 6][rng.usize(0..5)];
    match rng.u32(0..5) {
        0 => cocircular(rng, rows, classes),
        1 => Case::grid(rng, rows, 1, 20, classes),
        2 => Case::grid(rng, rows, 2, 3, classes),
        3 => Case::grid(rng, rows, 2, 5, classes),
        _ => Case::grid(rng, rows, 2, 1000, classes),
    }
}

/// The distinct places of a planar case, in an order that `rng` picks.
fn places(case: &Case, rng: &mut fastrand::Rng) -> (Vec<Point2>, Vec<u32>) {
    let data = case.labelled();
    let points = data.points().unwrap();
    let mut rows = DuplicateGroups::new(points).firsts();
    rng.shuffle(&mut rows);
    let place = |&row: &usize| (points.as_arrays().unwrap()[row], case.labels[row]);
    rows.iter().map(place).unzip()
}

#[test]
fn minima_match_brute_force() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..400 {
        let case = random_case(&mut rng, 1 + round % 10);
        let minimum = case.minimum();
        for leaf_size in [Some(1), [None, Some(2), Some(10)][round % 3]] {
            let subset = run(&case, None, leaf_size).unwrap();
            assert!(case.is_consistent(&subset.indices), "{case:?}");
            assert_eq!(subset.indices.len(), minimum, "{case:?}");
            assert!(subset.optimal && subset.lower_bound == minimum);
            assert!(splits(&subset) > 0 || minimum <= leaf_size.unwrap_or(4));
        }
    }
}

#[test]
fn decisions_match_brute_force() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..60 {
        let case = random_case(&mut rng, 8);
        let minimum = case.minimum();
        for size in (0..9).chain([usize::MAX]) {
            let found = run(&case, Some(size), Some(1));
            assert_eq!(found.is_some(), size >= minimum, "{case:?} {size}");
            if let Some(subset) = found {
                assert!(case.is_consistent(&subset.indices) && subset.indices.len() <= size);
                assert!(subset.lower_bound <= minimum);
                assert!(!subset.optimal || subset.indices.len() == minimum);
            }
        }
    }
}

/// No one noose can fix all these rows, so the recursion must go deep.
#[test]
fn a_chessboard_is_kept_whole_through_many_splits() {
    let squares: Vec<[i64; 2]> = (0..36).map(|i| [i / 6, i % 6]).collect();
    let colours: Vec<u32> = squares.iter().map(|[x, y]| (x + y) as u32 % 2).collect();
    let subset = run(&Case::new(&squares, &colours), None, Some(1)).unwrap();
    assert_eq!(subset.indices.len(), 36);
    assert!(splits(&subset) >= 4);
}

#[test]
fn no_row_depends_on_the_other_side_of_a_noose() {
    let mut rng = fastrand::Rng::with_seed(3);
    let budget = Budget::default();
    let mut divided = 0;
    for round in 0..60 {
        let case = match round % 3 {
            0 => cocircular(&mut rng, 13, 2),
            _ => Case::grid(&mut rng, 16, 2, 5, 2),
        };
        let (points, labels) = places(&case, &mut rng);
        let rankings = Rankings::new(&points, &labels, &budget).unwrap();
        let outer = outer::outer_points(&points, &rankings, &budget).unwrap();
        let plane = Plane::new(&points, outer);
        let scope = Scope {
            allowance: points.len(),
            through_outer: true,
            max_links: 10_000,
        };
        let distance = |a: Point2, b: Point2| (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2);
        let walk = NooseWalk::new(&plane, &rankings, &budget, rankings.whole(), scope);
        let mut check = |noose: &noose::Noose<'_>| {
            let [inside, outside] = noose.sides();
            assert_eq!((inside.rows | outside.rows).len(), points.len());
            divided += usize::from(!inside.candidates.is_empty() && !outside.candidates.is_empty());
            for (here, there) in [(inside, outside), (outside, inside)] {
                for row in here.rows - there.rows {
                    let to = |point| distance(points[row], point);
                    let fixed = here.kept.map(|site| points[site]).chain(outer);
                    let nearest = fixed.map(to).fold(f64::MAX, f64::min);
                    let mut others = there.candidates;
                    assert!(others.all(|site| to(points[site]) > nearest), "{case:?}");
                }
            }
            Ok(None::<()>)
        };
        walk.find(&mut check).unwrap();
    }
    assert!(divided > 1000, "{divided}");
}

#[test]
fn empty_circles_make_one_triangulation_despite_ties() {
    let mut rng = fastrand::Rng::with_seed(4);
    for round in 0..40 {
        let case = match round % 2 {
            0 => cocircular(&mut rng, 10, 1),
            _ => Case::grid(&mut rng, 12, 2, 4, 1),
        };
        let (mut points, _) = places(&case, &mut rng);
        points.extend([[0.0, 40.0], [-40.0, -20.0], [40.0, -20.0]]);
        let count = points.len();
        let pairs = |a| (a + 1..count).flat_map(move |b| (a + 1..count).map(move |c| [a, b, c]));
        let mut edges = std::collections::HashSet::new();
        for [a, b, c] in (0..count).flat_map(pairs) {
            let circle = Circle::through(&points, [a, b, c]);
            if circle.is_some_and(|circle| !(0..count).any(|site| circle.contains(site))) {
                assert!([(a, b), (b, c), (c, a)].iter().all(|&e| edges.insert(e)));
            }
        }
        assert_eq!(edges.len(), 3 * (2 * count - 5));
    }
}

#[test]
fn centres_are_exact_at_every_scale() {
    for scale in [5e-324, 1.0, 2.0_f64.powi(320)] {
        let points = [[2.0, 1.0], [-3.0, 6.0], [-6.0, -3.0]].map(|p| p.map(|v| v * scale));
        let circle = Circle::through(&points, [0, 1, 2]).unwrap();
        assert_eq!(circle.centre(), [-3.0 * scale, scale]);
    }
}

#[test]
fn a_memo_that_is_emptied_again_and_again_changes_no_minimum() {
    let (mut rng, budget) = (fastrand::Rng::with_seed(9), &Budget::default());
    let mut subproblems = 0;
    for _ in 0..25 {
        let case = Case::grid(&mut rng, 8, 2, 1000, 2);
        let (points, labels) = places(&case, &mut rng);
        let rankings = Rankings::new(&points, &labels, budget).unwrap();
        let plane = Plane::new(
            &points,
            outer::outer_points(&points, &rankings, budget).unwrap(),
        );
        let mut search = SeparatorSearch::new(&plane, &rankings, Some(1), budget);
        search.memo_entries = 3;
        assert_eq!(
            minimise(&mut search).unwrap().chosen.len(),
            case.minimum(),
            "{case:?}"
        );
        subproblems = subproblems.max(search.counters.subproblems);
    }
    assert!(subproblems > 10);
}
