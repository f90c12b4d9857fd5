use super::*;
use crate::data::testing::Case;
use crate::solvers::lines::testing::{horizontal, on_two_lines, verified};

#[test]
fn matches_brute_force_with_random_labels() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..3000 {
        let (rows, classes) = (rng.usize(1..11), rng.u32(1..4));
        let case = on_two_lines(&mut rng, rows, |rng, _, _| rng.u32(..classes));
        verified(solve_in, &case);
    }
}

#[test]
fn matches_brute_force_with_blocks_of_labels() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..3000 {
        let (rows, block, lag) = (rng.usize(6..14), rng.i64(2..14), rng.i64(0..5));
        let label = |_: &mut _, line, along| ((along + lag * line as i64) / block % 2) as u32;
        verified(solve_in, &on_two_lines(&mut rng, rows, label));
    }
}

#[test]
fn any_three_points_and_any_trapezium_are_two_lines() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..1000 {
        verified(solve_in, &Case::grid(&mut rng, 3, 3, 3, 2));
        let mut corners = [[0, 0], [4, 2], [1, 3], [1, 3]];
        let stretch = rng.i64(-3..4);
        corners[3] = [1 + 2 * stretch, 3 + stretch];
        rng.shuffle(&mut corners);
        verified(
            solve_in,
            &Case::new(&corners, &[(); 4].map(|()| rng.u32(..2))),
        );
    }
}

/// Each input gets another size when the named case of the sweep is left out.
#[test]
fn every_case_decides_an_input() {
    let size = |gap, lines| verified(solve_in, &horizontal(gap, lines)).len();
    // Line 0 keeps nothing; line 1 keeps nothing; both keep something.
    assert_eq!(size(3, [(&[3, 10], "00"), (&[11, 12], "01")]), 2);
    assert_eq!(size(3, [(&[6, 7], "01"), (&[1], "0")]), 2);
    assert_eq!(size(1, [(&[3, 5, 7, 8], "1001"), (&[1], "1")]), 3);
    // A handover on line 0; one on line 1.
    assert_eq!(size(2, [(&[4, 17], "00"), (&[9, 12, 17], "011")]), 3);
    assert_eq!(size(1, [(&[2, 3, 4], "001"), (&[2, 4], "11")]), 3);
    // A handover exactly at a row; the check of that row before it.
    assert_eq!(size(2, [(&[0, 6, 12], "101"), (&[10], "0")]), 3);
    assert_eq!(size(3, [(&[7, 9], "10"), (&[8], "0")]), 3);
}
