use super::*;
use crate::solvers::lines::testing::{horizontal, on_two_lines, verified};
use crate::solvers::two_lines;

#[test]
fn matches_brute_force() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..6000 {
        let rows = rng.usize(2..15);
        verified(
            solve_in,
            &on_two_lines(&mut rng, rows, |_, line, _| line as u32),
        );
    }
}

#[test]
fn matches_the_sweep_for_any_labels() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..1500 {
        let rows = rng.usize(10..40);
        let case = on_two_lines(&mut rng, rows, |_, line, _| line as u32);
        let [own, general] = [solve_in, two_lines::solve_in]
            .map(|solve| solve(&case.labelled(), &Budget::default()).unwrap().indices);
        assert!(case.is_consistent(&own), "{case:?}");
        assert_eq!(own.len(), general.len(), "{case:?}");
    }
}

/// Each input gets another size, or none, when the named move is left out.
#[test]
fn every_move_decides_an_input() {
    let size = |gap, lines| verified(solve_in, &horizontal(gap, lines)).len();
    let approaching = size(3, [(&[3, 9], "00"), (&[0, 6, 10], "111")]);
    let passing = size(2, [(&[2, 18], "00"), (&[10], "1")]);
    let leaving = size(3, [(&[6, 7, 12], "000"), (&[0, 3, 5, 9, 16], "11111")]);
    assert_eq!([approaching, passing, leaving], [4, 3, 4]);
}
