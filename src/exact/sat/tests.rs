use std::time::Duration;

use fastrand::Rng;

use super::{Literal, SatSolver, luby};
use crate::{Error, Stop};

fn random_literals(rng: &mut Rng, variables: u32, length: usize) -> Vec<Literal> {
    let mut chosen: Vec<u32> = (0..variables).collect();
    rng.shuffle(&mut chosen);
    let signed = |&variable: &u32| Literal(variable << 1 | rng.u32(..2));
    chosen.iter().take(length).map(signed).collect()
}

fn solve(sat: &mut SatSolver, variables: u32, falsified: &[Literal], slice: usize) -> bool {
    let decisions: Vec<Literal> = (0..variables).map(Literal::of).collect();
    // The budget grows, since a call that is cut short does not learn from its last conflict.
    for conflicts in slice.. {
        if !sat.assume_false(falsified.iter().copied()).unwrap() {
            return false;
        }
        if let Some(answer) = sat.search(&decisions, conflicts).unwrap() {
            return answer;
        }
    }
    unreachable!()
}

#[test]
fn solutions_and_cores_match_a_truth_table() {
    let (mut rng, mut answers) = (Rng::with_seed(0), [0; 2]);
    let holds = |bits: u32, l: Literal| (bits >> l.variable() & 1 == 1) == l.is_positive();
    for _ in 0..400 {
        let variables = rng.u32(1..13);
        let mut sat = SatSolver::new(variables as usize, &Stop::default()).unwrap();
        let mut table: Vec<u32> = (0..1 << variables).collect();
        for _ in 0..6 * variables {
            let length = [rng.usize(1..3), 3, 3, 3, 3, 4, 7][rng.usize(..7)];
            let clause = random_literals(&mut rng, variables, length);
            sat.add(&clause);
            table.retain(|&bits| clause.iter().any(|&literal| holds(bits, literal)));

            let length = rng.usize(..4);
            let mut falsified = random_literals(&mut rng, variables, length);
            let answer = solve(&mut sat, variables, &falsified, rng.usize(1..5));
            answers[usize::from(answer)] += 1;
            if answer {
                let bit = |v: u32| u32::from(sat.value(Literal::of(v)).unwrap()) << v;
                let bits = (0..variables).map(bit).sum();
                assert!(table.contains(&bits) && falsified.iter().all(|&l| !holds(bits, l)));
            } else {
                falsified.retain(|&literal| sat.is_failed(literal));
                assert!(
                    table
                        .iter()
                        .all(|&bits| falsified.iter().any(|&l| holds(bits, l)))
                );
            }
        }
    }
    assert!(answers[0] > 2000 && answers[1] > 2000, "{answers:?}");
}

/// Each pigeon sits in a hole, unless it is excused, and no two in one. Returns the excuses.
fn pigeons(count: u32, stop: &Stop) -> (SatSolver, Vec<Literal>) {
    let mut sat = SatSolver::new((count * count) as usize, stop).unwrap();
    let sits = |pigeon, hole| Literal::of(pigeon * count + hole);
    for pigeon in 0..count {
        sat.add(
            &(0..count)
                .map(|hole| sits(pigeon, hole))
                .collect::<Vec<_>>(),
        );
        for (other, hole) in (0..pigeon).flat_map(|other| (1..count).map(move |h| (other, h))) {
            sat.add(&[!sits(pigeon, hole), !sits(other, hole)]);
        }
    }
    (sat, (0..count).map(|pigeon| sits(pigeon, 0)).collect())
}

#[test]
fn a_long_refutation_survives_clause_deletion_and_has_a_whole_core() {
    let (mut sat, excuses) = pigeons(9, &Stop::default());
    assert!(!solve(&mut sat, 81, &excuses, 500));
    assert!(excuses.iter().all(|&excuse| sat.is_failed(excuse)));
    assert!(solve(&mut sat, 81, &excuses[1..], 500));
}

#[test]
fn hard_formulas_with_a_planted_model_are_satisfied() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..12 {
        let mut sat = SatSolver::new(200, &Stop::default()).unwrap();
        let planted: Vec<bool> = (0..200).map(|_| rng.bool()).collect();
        let mut clauses: Vec<_> = (0..1150)
            .map(|_| random_literals(&mut rng, 200, 3))
            .collect();
        // Its opposite is a model too, so that no count of signs gives it away.
        let agrees = |l: &Literal| planted[l.variable()] == l.is_positive();
        clauses.retain(|clause| clause.iter().any(agrees) && !clause.iter().all(agrees));
        clauses.iter().for_each(|clause| sat.add(clause));
        assert!(solve(&mut sat, 200, &[], 300));
        let is_true = |&literal: &Literal| sat.value(literal) == Some(true);
        assert!(clauses.iter().all(|clause| clause.iter().any(is_true)));
    }
}

#[test]
fn the_budget_reaches_into_a_search() {
    // No solver of this kind ever refutes twenty pigeons.
    let stop = Stop::new(Some(Duration::from_millis(50)));
    let (mut sat, excuses) = pigeons(20, &stop);
    let decisions: Vec<Literal> = (0..400).map(Literal::of).collect();
    let answer = sat
        .assume_false(excuses)
        .and_then(|_| sat.search(&decisions, usize::MAX));
    assert_eq!(answer, Err(Error::TimedOut));
}

#[test]
fn restarts_follow_luby() {
    let lengths: Vec<usize> = (1..16).map(luby).collect();
    assert_eq!(lengths, [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]);
}
