use std::collections::HashSet;
use std::time::Duration;

use fastrand::Rng;

use super::{Literal, SatSolver, luby};
use crate::exact::derivation::{Derivation, Derivations, Source, Step};
use crate::exact::encode::Totalizer;
use crate::{Error, Stop};

fn random_literals(rng: &mut Rng, variables: u32, length: usize) -> Vec<Literal> {
    let mut chosen: Vec<u32> = (0..variables).collect();
    rng.shuffle(&mut chosen);
    let signed = |&variable: &u32| Literal(variable << 1 | rng.u32(..2));
    chosen.iter().take(length).map(signed).collect()
}

fn solve(sat: &mut SatSolver, variables: u32, falsified: &[Literal], slice: usize) -> bool {
    let decisions: Vec<Literal> = (0..variables).map(Literal::of).collect();
    solve_on(sat, &decisions, falsified, slice)
}

fn solve_on(
    sat: &mut SatSolver,
    decisions: &[Literal],
    falsified: &[Literal],
    slice: usize,
) -> bool {
    // The budget grows, since a call that is cut short does not learn from its last conflict.
    for conflicts in slice.. {
        if !sat.assume_false(falsified.iter().copied()).unwrap() {
            return false;
        }
        if let Some(answer) = sat.search(decisions, conflicts).unwrap() {
            return answer;
        }
    }
    unreachable!()
}

fn holds(bits: u32, literal: Literal) -> bool {
    (bits >> literal.variable() & 1 == 1) == literal.is_positive()
}

/// A clause with one negated variable at most, as those of the consistency rule are.
fn dual_horn_clause(rng: &mut Rng, variables: u32) -> Vec<Literal> {
    let length = rng.usize(2..5);
    let mut clause = random_literals(rng, variables, length);
    clause
        .iter_mut()
        .for_each(|literal| *literal = Literal::of(literal.variable() as u32));
    if rng.u32(..3) > 0 {
        clause[0] = !clause[0];
    }
    clause
}

/// The solution on the first `variables`, with each unassigned one true, and how many those are.
fn completed(sat: &SatSolver, variables: u32) -> (u32, usize) {
    let values = (0..variables).map(|variable| sat.value(Literal::of(variable)));
    let bits = values
        .clone()
        .zip(0..)
        .map(|(value, at)| u32::from(value != Some(false)) << at);
    (bits.sum(), values.filter(Option::is_none).count())
}

/// Checks by reverse unit propagation each implied clause behind `root` that is not in `checked`.
fn check_derivation(
    derivations: &Derivations,
    root: Step,
    checked: &mut HashSet<Step>,
) -> Vec<Literal> {
    let clause_of = |step| match derivations.get(step) {
        Derivation::Given { clause, .. } | Derivation::Implied { clause, .. } => clause,
        other => panic!("{other:?} is in use"),
    };
    let mut open = vec![root];
    while let Some(step) = open.pop() {
        if let Derivation::Implied { clause, premises } = derivations.get(step)
            && checked.insert(step)
        {
            open.extend(premises);
            let mut falsified = clause.to_vec();
            let has_conflict = premises.iter().any(|&premise| {
                let left = clause_of(premise)
                    .iter()
                    .filter(|literal| !falsified.contains(literal));
                match left.copied().collect::<Vec<_>>()[..] {
                    [] => return true,
                    [unit] => falsified.push(!unit),
                    _ => panic!("a premise of {clause:?} does not propagate"),
                }
                false
            });
            assert!(has_conflict, "{clause:?} does not follow");
        }
    }
    clause_of(root).to_vec()
}

#[test]
fn variables_that_are_left_unassigned_can_all_be_true() {
    let (mut rng, mut answers, mut unassigned) = (Rng::with_seed(2), [0; 2], 0);
    for _ in 0..500 {
        let variables = rng.u32(4..13);
        // Only the clauses over the first variables may have any signs.
        let decided = rng.u32(2..variables);
        let decisions: Vec<Literal> = (0..decided).map(Literal::of).collect();
        let mut sat = SatSolver::new(variables as usize, &Stop::default()).unwrap();
        let mut table: Vec<u32> = (0..1 << variables).collect();
        for _ in 0..4 * variables {
            let clause = match rng.bool() {
                true => dual_horn_clause(&mut rng, variables),
                false => random_literals(&mut rng, decided, 3),
            };
            sat.add(&clause, Source::Untraced);
            table.retain(|&bits| clause.iter().any(|&literal| holds(bits, literal)));

            let length = rng.usize(..4);
            let mut falsified = random_literals(&mut rng, variables, length);
            let answer = solve_on(&mut sat, &decisions, &falsified, rng.usize(1..5));
            answers[usize::from(answer)] += 1;
            if answer {
                let (bits, open) = completed(&sat, variables);
                assert!(table.contains(&bits) && falsified.iter().all(|&l| !holds(bits, l)));
                unassigned += open;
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
    assert!(
        answers.iter().all(|&count| count > 3000) && unassigned > 10_000,
        "{answers:?} {unassigned}"
    );
}

#[test]
fn only_the_assumed_totalizers_need_decisions_and_each_core_is_derived() {
    const POINTS: u32 = 11;
    let (mut rng, mut answers, mut unassigned) = (Rng::with_seed(3), [0; 2], 0);
    for _ in 0..300 {
        let mut sat = SatSolver::new(POINTS as usize, &Stop::default()).unwrap();
        sat.start_tracing();
        // Each has the bits of its inputs, and all of its variables.
        let mut totalizers = [(); 4].map(|()| {
            let inputs: Vec<Literal> = rng.choose_multiple((0..POINTS).map(Literal::of), 5);
            let mask: u32 = inputs.iter().map(|input| 1 << input.variable()).sum();
            (Totalizer::new(&inputs), mask, inputs)
        });
        let (mut table, mut checked): (Vec<u32>, _) = ((0..1 << POINTS).collect(), HashSet::new());
        for _ in 0..40 {
            let clause = dual_horn_clause(&mut rng, POINTS);
            sat.add(&clause, Source::Untraced);
            table.retain(|&bits| clause.iter().any(|&literal| holds(bits, literal)));

            // Each assumption says that fewer than so many of some points are true.
            let point = rng.u32(..POINTS);
            let (mut assumed, mut decisions) =
                (vec![(Literal::of(point), 1 << point, 1)], Vec::new());
            for (totalizer, mask, variables) in &mut totalizers {
                if rng.u32(..3) == 0 {
                    let level = rng.u32(2..5);
                    assumed.push((
                        totalizer.at_least(level as usize, &mut sat, variables),
                        *mask,
                        level,
                    ));
                    decisions.extend(&*variables);
                }
            }
            let falsified: Vec<Literal> = assumed.iter().map(|assumption| assumption.0).collect();
            let answer = solve_on(&mut sat, &decisions, &falsified, rng.usize(1..5));
            answers[usize::from(answer)] += 1;
            assumed.retain(|assumption| answer || sat.is_failed(assumption.0));
            let meets = |bits: u32| {
                assumed
                    .iter()
                    .all(|&(_, mask, level)| (bits & mask).count_ones() < level)
            };
            if answer {
                let (bits, open) = completed(&sat, POINTS);
                assert!(table.contains(&bits) && meets(bits));
                unassigned += open;
            } else {
                assert!(!table.iter().any(|&bits| meets(bits)));
                let tracer = sat.tracer().unwrap();
                let mut core = check_derivation(
                    &tracer.derivations,
                    tracer.refutation.unwrap(),
                    &mut checked,
                );
                core.retain(|literal| assumed.iter().all(|assumption| assumption.0 != *literal));
                assert_eq!(core, []);
            }
        }
    }
    assert!(
        answers.iter().all(|&count| count > 2000) && unassigned > 5000,
        "{answers:?} {unassigned}"
    );
}

#[test]
fn solutions_and_cores_match_a_truth_table() {
    let (mut rng, mut answers) = (Rng::with_seed(0), [0; 2]);
    for _ in 0..400 {
        let variables = rng.u32(1..13);
        let mut sat = SatSolver::new(variables as usize, &Stop::default()).unwrap();
        let mut table: Vec<u32> = (0..1 << variables).collect();
        for _ in 0..6 * variables {
            let length = [rng.usize(1..3), 3, 3, 3, 3, 4, 7][rng.usize(..7)];
            let clause = random_literals(&mut rng, variables, length);
            sat.add(&clause, Source::Untraced);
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
    sat.start_tracing();
    let sits = |pigeon, hole| Literal::of(pigeon * count + hole);
    for pigeon in 0..count {
        sat.add(
            &(0..count)
                .map(|hole| sits(pigeon, hole))
                .collect::<Vec<_>>(),
            Source::Untraced,
        );
        for (other, hole) in (0..pigeon).flat_map(|other| (1..count).map(move |h| (other, h))) {
            sat.add(&[!sits(pigeon, hole), !sits(other, hole)], Source::Untraced);
        }
    }
    (sat, (0..count).map(|pigeon| sits(pigeon, 0)).collect())
}

#[test]
fn a_long_refutation_survives_clause_deletion_and_has_a_whole_core() {
    let (mut sat, excuses) = pigeons(9, &Stop::default());
    assert!(!solve(&mut sat, 81, &excuses, 500));
    assert!(excuses.iter().all(|&excuse| sat.is_failed(excuse)));
    let tracer = sat.tracer().unwrap();
    let (roots, size) = (tracer.roots(), tracer.derivations.size());
    tracer.derivations.collect_garbage(roots);
    assert!(tracer.derivations.size() < size);
    let mut checked = HashSet::new();
    let mut core = check_derivation(
        &tracer.derivations,
        tracer.refutation.unwrap(),
        &mut checked,
    );
    core.sort_unstable();
    assert!(core == excuses && checked.len() > 8000, "{}", checked.len());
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
        clauses
            .iter()
            .for_each(|clause| sat.add(clause, Source::Untraced));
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
