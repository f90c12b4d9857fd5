use fastrand::Rng;

use super::*;
use crate::Error;
use crate::data::testing::Case;

fn has_pair(case: &Case) -> bool {
    let rows = case.labels.len();
    (0..rows).any(|a| (0..a).any(|b| case.is_consistent(&[a, b])))
}

fn rows<'a>(subset: &'a Subset, name: &str) -> &'a [usize] {
    match &subset.stats[name] {
        Stat::Rows(rows) => rows,
        other => panic!("{name} is {other:?}"),
    }
}

/// Compares with brute force, and tells whether there is a pair.
fn check(case: &Case) -> bool {
    let found = solve_in(&case.labelled(), &Budget::default()).unwrap();
    assert_eq!(found.is_some(), has_pair(case), "{case:?}");
    let Some(subset) = found else { return false };
    assert!(subset.optimal && subset.indices.len() == 2);
    assert!(case.is_consistent(&subset.indices), "{case:?}");

    let tangents = rows(&subset, "tangents");
    assert_eq!(tangents.len(), 4);
    let at = |row: usize, axis: usize| case.coords[2 * row + axis] as i64;
    for &[a, b] in tangents.as_chunks().0 {
        assert_eq!([case.labels[a], case.labels[b]], [0, 1]);
        let sides = (0..case.labels.len()).map(|row| {
            let side = (at(b, 0) - at(a, 0)) * (at(row, 1) - at(a, 1))
                - (at(b, 1) - at(a, 1)) * (at(row, 0) - at(a, 0));
            if case.labels[row] == 0 { side } else { -side }
        });
        assert!(sides.clone().all(|side| side >= 0) || sides.clone().all(|side| side <= 0));
    }
    true
}

/// Rows on a grid, labelled by a line.
fn separated(rng: &mut Rng, count: usize, side: i64) -> Case {
    let (a, b) = (rng.i64(-4..=4), rng.i64(-4..=4));
    let points: Vec<[i64; 2]> = (0..count)
        .map(|_| [rng.i64(0..side), rng.i64(0..side)])
        .collect();
    let level = |point: &[i64; 2]| a * point[0] + b * point[1];
    let labels: Vec<u32> = points
        .iter()
        .map(|p| u32::from(level(p) > level(&points[0])))
        .collect();
    Case::new(&points, &labels)
}

#[test]
fn grids_agree_with_brute_force() {
    let rng = &mut Rng::with_seed(1);
    let mut answers = [0; 2];
    for round in 0..12_000 {
        let (count, side) = (rng.usize(2..=[6, 14, 40][round % 3]), rng.i64(2..30));
        let case = match round % 4 {
            0 => Case::grid(rng, count.min(6), 2, side.min(5), 2),
            _ => separated(rng, count, side),
        };
        if case.labelled().classes() == 2 {
            answers[usize::from(check(&case))] += 1;
        }
    }
    assert!(answers.iter().all(|&count| count > 1500), "{answers:?}");
}

#[test]
fn collinear_rows_agree_with_brute_force() {
    let rng = &mut Rng::with_seed(2);
    let mut answers = [0; 2];
    for _ in 0..3000 {
        let (dx, dy) = (rng.i64(-2..=2), rng.i64(1..=2));
        let steps: Vec<i64> = (0..rng.usize(2..7))
            .map(|_| rng.i64(0..12).pow(2))
            .collect();
        let points: Vec<[i64; 2]> = steps
            .iter()
            .map(|step| [3 + dx * step, dy * step])
            .collect();
        let labels: Vec<u32> = steps
            .iter()
            .map(|&step| u32::from(step > steps[0]))
            .collect();
        let flipped = |(row, &label): (usize, &u32)| label ^ u32::from(row == 3);
        let case = Case::new(
            &points,
            &labels.iter().enumerate().map(flipped).collect::<Vec<_>>(),
        );
        if case.labelled().classes() == 2 {
            answers[usize::from(check(&case))] += 1;
        }
    }
    assert!(answers.iter().all(|&count| count > 300), "{answers:?}");
}

#[test]
fn facing_parabolas_agree_with_brute_force() {
    let rng = &mut Rng::with_seed(3);
    let mut answers = [0; 2];
    for round in 0..300 {
        let count = if round < 4 {
            2 * SAMPLE_ROWS + 50
        } else {
            rng.usize(10..70)
        };
        let (stretch, width) = (rng.i64(50..4000), 10 * count as i64);
        let mut points = vec![[-1, 0], [2, 0]];
        points.extend((2..count).map(|row| {
            let (y, side) = (rng.i64(-width..width), 2 * (row as i64 % 2) - 1);
            [side * (2 + y * y), stretch * y]
        }));
        points[0] = [-1, rng.i64(-9..9) * stretch];
        let labels: Vec<u32> = (0..count as u32).map(|row| row % 2).collect();
        answers[usize::from(check(&Case::new(&points, &labels)))] += 1;
    }
    assert!(answers.iter().all(|&count| count > 30), "{answers:?}");
}

#[test]
fn other_inputs_are_refused() {
    let refusal = |coords: &[f64], dims, labels: &[u32]| {
        solve_in(
            &Labelled::dense(coords, dims, labels, crate::Distance::Euclidean).unwrap(),
            &Budget::default(),
        )
        .unwrap_err()
    };
    assert!(matches!(refusal(&[0., 1.], 1, &[0, 1]), Error::Invalid(_)));
    assert!(matches!(
        refusal(&[0., 1., 2., 3.], 2, &[0, 0]),
        Error::Invalid(_)
    ));
    assert_eq!(
        refusal(&[0., 1., 0., 1.], 2, &[0, 1]),
        Error::Conflict(0, 1)
    );
}
