use super::sweep::midpoint_excess;
use super::*;
use crate::data::testing::Case;
use crate::solvers::lines::testing::{horizontal, verified};

#[test]
fn matches_brute_force_in_any_order_and_direction() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..6000 {
        let (rows, length) = (rng.usize(1..13), rng.i64(1..40));
        let mut positions: Vec<i64> = (0..rows).map(|_| rng.i64(0..length)).collect();
        positions.sort_unstable();
        let mut label = 0;
        let mut labelled = |&position: &i64| {
            label = if rng.u8(..5) < 2 { rng.u32(..3) } else { label };
            (position, label)
        };
        let mut rows: Vec<(i64, u32)> = positions.iter().map(&mut labelled).collect();
        if round % 2 == 0 {
            rng.shuffle(&mut rows);
        }
        let direction = [&[1][..], &[-1], &[0, 3], &[-2, 0, 5]][rng.usize(..4)];
        let point = |row: &(i64, u32)| direction.iter().map(|d| d * row.0 + 7).collect();
        let points: Vec<Vec<i64>> = rows.iter().map(point).collect();
        let labels: Vec<u32> = rows.iter().map(|row| row.1).collect();
        verified(solve_in, &Case::new(&points, &labels));
    }
}

#[test]
fn midpoints_that_round_to_a_tie_are_told_apart() {
    assert!(midpoint_excess(1e-30, 2.0, 1.0) > 0.0);
    assert!(midpoint_excess(2.0, -1e-30, 1.0) < 0.0);
    assert!(midpoint_excess(-0.0, 0.0, -0.0) == 0.0);
    assert!(midpoint_excess(0.0, 5e-324, 0.0) > 0.0);
    assert!(midpoint_excess(0.0, 5e-324, 5e-324) < 0.0);
}

/// Each input gets another size when the named case of the recurrence is left out.
#[test]
fn every_case_decides_an_input() {
    let decided: [(&str, &[i64], &str, usize); 5] = [
        ("the record is in the window", &[5, 11, 20, 33], "1001", 3),
        ("the record is outside", &[0, 14, 51, 54], "0110", 4),
        (
            "the right end serves",
            &[4, 11, 22, 28, 33, 36],
            "011001",
            5,
        ),
        ("a record ties the last", &[24, 34, 39, 41], "0110", 3),
        (
            "a dear record serves",
            &[2, 3, 5, 6, 8, 25, 27, 46, 59],
            "011000110",
            6,
        ),
    ];
    for (name, positions, labels, size) in decided {
        let case = horizontal(0, [(positions, labels), (&[], "")]);
        assert_eq!(verified(solve_in, &case).len(), size, "{name}");
    }
}

#[test]
fn long_inputs_match_the_quadratic_recurrence_across_cuts() {
    let mut rng = fastrand::Rng::with_seed(9);
    for (shortest, longest) in [(1, 3), (1, 12), (2, 5), (1, 90)] {
        let (mut coords, mut labels, mut position) = (Vec::new(), Vec::new(), 0);
        // The position and cost of each row of the latest block.
        let mut before: Vec<(i64, usize)> = Vec::new();
        while labels.len() < 3 * PIECE_ROWS {
            let label = labels.last().map_or(0, |last| 1 - last);
            let mut block: Vec<(i64, usize)> = Vec::new();
            for _ in 0..rng.usize(shortest..=longest) {
                position += rng.i64(1..4).pow(2);
                let start = block.first().map_or(position, |row| row.0);
                let fits = |row: &&(i64, usize)| {
                    (2 * before[before.len() - 1].0 + 1..2 * start).contains(&(row.0 + position))
                };
                let least = before.iter().filter(fits).chain(&block).map(|r| r.1).min();
                let cost = least.filter(|_| !before.is_empty()).unwrap_or(0) + 1;
                block.push((position, cost));
                coords.push(position as f64);
                labels.push(label);
            }
            before = block;
        }
        for _ in 0..2 {
            let data = Labelled::dense(&coords, 1, &labels, crate::Distance::Euclidean).unwrap();
            let mut kept = solve_in(&data, &Budget::default()).unwrap().indices;
            assert_eq!(Some(kept.len()), before.iter().map(|row| row.1).min());
            kept.sort_by(|&a, &b| coords[a].total_cmp(&coords[b]));
            for (&x, &label) in coords.iter().zip(&labels) {
                let next = kept.partition_point(|&row| coords[row] < x);
                let around = &kept[next.saturating_sub(1)..kept.len().min(next + 1)];
                let key = |&row: &usize| ((coords[row] - x).abs() as i64, labels[row] == label);
                assert!(around.iter().map(key).min().unwrap().1);
            }
            // Out of order only across the seam between two pieces.
            drop(data);
            coords.rotate_right(PIECE_ROWS);
            labels.rotate_right(PIECE_ROWS);
        }
    }
}
