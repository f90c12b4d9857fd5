//! Against a scan of all pairs, in integers.

use std::cell::Cell;
use std::f64::consts::TAU;

use fastrand::Rng;

use super::*;
use crate::Error;

type Whole = [i64; 3];

thread_local! {
    /// The signs that the searches among facets and arcs have asked for.
    pub static SIGNS: Cell<usize> = const { Cell::new(0) };
}

fn dot(a: Whole, b: Whole) -> i128 {
    (0..3)
        .map(|axis| i128::from(a[axis]) * i128::from(b[axis]))
        .sum()
}

fn cross(a: Whole, b: Whole) -> Whole {
    [1, 2, 0].map(|i| a[i] * b[(i + 1) % 3] - a[(i + 1) % 3] * b[i])
}

fn plus(a: Whole, factor: i64, b: Whole) -> Whole {
    [0, 1, 2].map(|axis| a[axis] + factor * b[axis])
}

fn random(rng: &mut Rng, reach: i64) -> Whole {
    [0; 3].map(|_| rng.i64(-reach..=reach))
}

fn locate(input: [&[Whole]; 3], boundary: Boundary, budget: &Budget) -> Result<Vec<Option<usize>>> {
    let coords = input.map(|rows| {
        rows.as_flattened()
            .iter()
            .map(|&v| v as f64)
            .collect::<Vec<_>>()
    });
    let [normals, apices, points] = coords.each_ref().map(|coords| Points::trusted(coords, 3));
    let holders = locate_in_cones(normals, apices, points, boundary, budget)?;
    match point_cone_incidence(normals, apices, points, boundary, budget)? {
        Some((point, apex)) => assert_eq!(holders[point], Some(apex)),
        None => assert!(holders.iter().all(Option::is_none)),
    }
    Ok(holders)
}

/// Counts the points outside and inside.
#[derive(Debug, Default)]
struct Tally([usize; 2]);

impl Tally {
    fn check(&mut self, normals: &[Whole], apices: &[Whole], points: &[Whole]) {
        for (boundary, least) in [(Boundary::Closed, 0), (Boundary::Open, 1)] {
            let holders = locate([normals, apices, points], boundary, &Budget::default()).unwrap();
            for (&point, holder) in points.iter().zip(holders) {
                let holds = |&apex: &Whole| {
                    normals
                        .iter()
                        .all(|&n| dot(n, plus(point, -1, apex)) >= least)
                };
                let right = match holder {
                    Some(apex) => holds(&apices[apex]),
                    None => !apices.iter().any(holds),
                };
                assert!(right, "{boundary:?} {point:?} {normals:?} {apices:?}");
                self.0[usize::from(holder.is_some())] += 1;
            }
        }
    }

    fn assert_balanced(&self) {
        let [outside, inside] = self.0;
        assert!(outside < 6 * inside && inside < 6 * outside, "{self:?}");
    }
}

/// Whether the normals lie in an open half-space: no four or fewer have a positive sum of zero.
fn has_interior(normals: &[Whole]) -> bool {
    let crosses = normals
        .iter()
        .flat_map(|&a| normals.iter().map(move |&b| cross(a, b)));
    let crosses: Vec<Whole> = crosses.collect();
    let in_plane = crosses
        .iter()
        .flat_map(|&c| normals.iter().map(move |&n| cross(c, n)));
    // Among these are generators of the cone, so those inside it sum to an interior direction.
    let candidates = normals.iter().chain(&crosses).copied().chain(in_plane);
    let inside = candidates.filter(|&v| normals.iter().all(|&n| dot(n, v) >= 0));
    let sum = inside.fold([0; 3], |sum, v| plus(sum, 1, v));
    normals.iter().all(|&n| dot(n, sum) > 0)
}

#[test]
fn any_small_cone_on_a_grid() {
    let (rng, mut tally, mut refused) = (&mut Rng::with_seed(1), Tally::default(), 0);
    for _ in 0..6000 {
        let (reach, flat) = (rng.i64(1..4), rng.u8(..5) == 0);
        let mut normals: Vec<Whole> = (0..rng.usize(0..8)).map(|_| random(rng, reach)).collect();
        normals
            .iter_mut()
            .filter(|_| flat)
            .for_each(|n| n[2] = n[0] - n[1]);
        normals.retain(|&normal| normal != [0; 3]);
        let [apices, points] = [0; 2].map(|_| {
            (0..rng.usize(1..14))
                .map(|_| random(rng, 3))
                .collect::<Vec<_>>()
        });
        if has_interior(&normals) {
            tally.check(&normals, &apices, &points);
        } else {
            let answer = |b| locate([&normals, &apices, &points], b, &Budget::default());
            assert!(
                matches!(answer(Boundary::Closed), Err(Error::Invalid(_))),
                "{normals:?}"
            );
            assert_eq!(answer(Boundary::Open), Ok(vec![None; points.len()]));
            refused += 1;
        }
    }
    tally.assert_balanced();
    assert!(refused > 500);
}

/// Normals round the z axis. Rounding makes some redundant, coplanar or repeated.
fn round_normals(rng: &mut Rng, count: usize, radius: i64) -> Vec<Whole> {
    let normal = |_| {
        let (sin, cos) = (rng.f64() * TAU).sin_cos();
        let along = |unit: f64| (unit * radius as f64).round() as i64;
        [along(cos), along(sin), radius]
    };
    (0..count).map(normal).collect()
}

/// Points on the envelope of the cones, or within a step of it: a wrong front shows at once.
fn on_envelope(rng: &mut Rng, normals: &[Whole], apices: &[Whole], reach: i64) -> Vec<Whole> {
    let point = |_| {
        let [x, y, _] = random(rng, reach);
        let height = |&apex: &Whole| {
            let plane = |&n: &Whole| dot(n, plus(apex, -1, [x, y, 0])) as i64 / n[2];
            normals.iter().map(plane).max().unwrap()
        };
        [
            x,
            y,
            apices.iter().map(height).min().unwrap() + rng.i64(-1..=1),
        ]
    };
    (0..80).map(point).collect()
}

#[test]
fn points_at_the_envelope() {
    let (rng, mut tally) = (&mut Rng::with_seed(2), Tally::default());
    for round in 0..1500 {
        let (count, radius) = (rng.usize(3..60), [2, 5, 30, 1 << 20][round % 4]);
        let normals = round_normals(rng, count, radius);
        let reach = [4, 12, 1 << 30][round % 3];
        let (relief, shape) = ([0, reach / 8, reach / 2][rng.usize(..3)], rng.u8(..5));
        let apex = |_| {
            let ([x, y, _], z) = (random(rng, reach), rng.i64(0..=relief));
            let (sin, cos) = (rng.f64() * TAU).sin_cos();
            match shape {
                0 => [x, x / 2, z],
                1 => [
                    (cos * reach as f64) as i64,
                    (sin * reach as f64) as i64,
                    z / 4,
                ],
                _ => [x, y, z],
            }
        };
        let apices: Vec<Whole> = (0..1 + round % 50).map(apex).collect();
        let points = on_envelope(rng, &normals, &apices, reach * (1 + round as i64 % 5));
        tally.check(&normals, &apices, &points);
    }
    tally.assert_balanced();
}

#[test]
fn many_cones_through_one_point() {
    let (rng, mut tally) = (&mut Rng::with_seed(3), Tally::default());
    for _ in 0..600 {
        // A cone over a parabola, whose edges are short whole vectors.
        let half = rng.i64(2..7);
        let edges: Vec<Whole> = (-half..=half).map(|t| [t, t * t - 3, 1]).collect();
        let next = |at: usize| edges[(at + 1) % edges.len()];
        let mut normals: Vec<Whole> = (0..edges.len())
            .map(|at| cross(edges[at], next(at)))
            .collect();
        rng.shuffle(&mut normals);
        let on_surface = |rng: &mut Rng| {
            let at = rng.usize(..edges.len());
            plus(
                plus([0; 3], rng.i64(0..3), edges[at]),
                rng.i64(1..3),
                next(at),
            )
        };
        let apices: Vec<Whole> = (0..25).map(|_| plus([0; 3], -1, on_surface(rng))).collect();
        let point = |at: usize| {
            let surface = plus(apices[at % 25], rng.i64(0..4), on_surface(rng));
            plus(surface, at as i64 % 2, random(rng, 1))
        };
        let points: Vec<Whole> = (0..100).map(point).collect();
        tally.check(&normals, &apices, &points);
    }
    tally.assert_balanced();
}

#[test]
fn long_fronts_with_many_facets() {
    let (rng, mut tally) = (&mut Rng::with_seed(4), Tally::default());
    for _ in 0..4 {
        let normals = round_normals(rng, 400, 1 << 24);
        let apices: Vec<Whole> = (0..500)
            .map(|_| random(rng, 1 << 30))
            .map(|[x, y, z]| [x, y, z >> 6])
            .collect();
        let points = on_envelope(rng, &normals, &apices, 1 << 30);
        tally.check(&normals, &apices, &points);
    }
    tally.assert_balanced();
}

#[test]
fn the_answer_does_not_rest_on_guesses() {
    let rng = &mut Rng::with_seed(5);
    let budget = Budget::default();
    for round in 0..60 {
        let reach = [9, 1 << 30][round % 2];
        let normals = round_normals(rng, 40, [30, 1 << 20][round / 2 % 2]);
        let apices: Vec<Whole> = (0..25)
            .map(|_| random(rng, reach))
            .map(|[x, y, z]| [x, y, z / 4])
            .collect();
        let points = on_envelope(rng, &normals, &apices, reach);
        let expected = locate([&normals, &apices, &points], Boundary::Closed, &budget).unwrap();

        // Products of these normals underflow, so each guess is worthless.
        let scaled = |rows: &[Whole], factor: f64| -> Vec<[f64; 3]> {
            rows.iter()
                .map(|row| row.map(|v| v as f64 * factor))
                .collect()
        };
        let tiny = scaled(&normals, 2_f64.powi(-700));
        let rows = facets(&tiny, &budget).unwrap().unwrap();
        let tiny: Vec<[f64; 3]> = rows.into_iter().map(|row| tiny[row]).collect();
        let mut holders = vec![None; points.len()];
        let (apices, points) = (scaled(&apices, 1.0), scaled(&points, 1.0));
        let found = sweep(
            &tiny,
            [&apices, &points],
            Boundary::Closed,
            Wanted::All,
            &budget,
        );
        for (point, apex) in found.unwrap() {
            holders[point] = Some(apex);
        }
        assert!(
            holders
                .iter()
                .zip(expected)
                .all(|(a, b)| a.is_some() == b.is_some())
        );
    }
}

/// The most signs that finding one of many vertices takes without a guess, in a cone with these
/// edges. Each vertex is the origin, inside a facet or on an edge of each cone.
fn most_signs_for_a_vertex(rng: &mut Rng, edges: &[Whole]) -> usize {
    let count = edges.len();
    let doubles = |vector: Whole| vector.map(|value| value as f64);
    let normal = |at: usize| doubles(cross(edges[at], edges[(at + 1) % count]));
    let normals: Vec<[f64; 3]> = (0..count).map(normal).collect();
    let cone = pointed::Pointed::new(&normals);
    let signs = |_| {
        let start = rng.usize(2..count - 1);
        let end = rng.usize(start + 1..count);
        let parts = [end..count, start..end, 1..start].map(|facets| {
            let at = rng.usize(facets.clone());
            let ray = plus([0; 3], -rng.i64(0..4), edges[at]);
            let apex = doubles(plus(ray, -rng.i64(0..4), edges[(at + 1) % count]));
            pointed::ConePart { apex, facets }
        });
        SIGNS.set(0);
        let facets = cone.search_vertex(&parts);
        for (part, facet) in parts.iter().zip(facets) {
            assert!(part.facets.contains(&facet));
            assert!(cone.depth(facet, &part.apex, &[0.0; 3]).is_eq());
        }
        SIGNS.get()
    };
    (0..2000).map(signs).max().unwrap()
}

#[test]
fn a_vertex_takes_logarithmically_many_signs_without_a_guess() {
    let rng = &mut Rng::with_seed(6);
    for bits in [2, 3, 4, 8, 12, 16, 20] {
        let half = 1_i64 << (bits - 1);
        let edges: Vec<Whole> = (-half..half).map(|t| [t, t * t, 1]).collect();
        let most = most_signs_for_a_vertex(rng, &edges);
        println!("{} facets: at most {most} signs", edges.len());
        assert!(most <= 14 * bits, "{most} signs for 2^{bits} facets");
    }
}

#[test]
fn galloping_needs_few_tests_from_any_guess() {
    for (answer, guess) in (3..200).flat_map(|answer| (0..210).map(move |guess| (answer, guess))) {
        let mut tests = 0;
        let found = search::gallop(3..200, guess, |at| {
            tests += 1;
            at <= answer
        });
        assert_eq!(found, answer);
        assert!(
            tests <= 2 * (answer.abs_diff(guess) + 1).ilog2() + 3,
            "{answer} {guess}"
        );
    }
}

#[test]
fn a_cancelled_budget_stops_the_work() {
    let budget = Budget::default();
    budget.cancel();
    let rows = [[0, 0, 1]];
    assert_eq!(
        locate([&rows; 3], Boundary::Closed, &budget),
        Err(Error::Cancelled)
    );
}
