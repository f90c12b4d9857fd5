use std::collections::HashSet;
use std::io::ErrorKind;

use fastrand::Rng;

use super::{Capacity, Certificate, Logger};
use crate::data::testing::Case;
use crate::exact::core_log::NoLog;
use crate::exact::limits::Limits;
use crate::exact::model::ClauseModel;
use crate::exact::proof::prove;
use crate::exact::testing::{Scratch, regions, small, tight_limits};
use crate::space::DuplicateGroups;
use crate::{Error, Stop};

/// Certifies the proof, as far as it gets in `steps` progress reports. Returns the checked files.
fn certify(case: &Case, limits: Limits, capacity: Capacity, mut steps: usize) -> Scratch {
    let (data, stop, folder) = (&case.labelled(), &Stop::default(), Scratch::new());
    let duplicates = &DuplicateGroups::of(&*data.space, stop).unwrap();
    let model = ClauseModel::new(data, &duplicates.firsts(), limits, stop, &mut |_| Ok(()));
    let model = &model.unwrap().unwrap();
    let plain = prove(model, limits, &mut NoLog, stop, &mut |_| Ok(())).unwrap();

    let mut certificate = Certificate::create(&folder.0, data.len(), capacity).unwrap();
    let mut highest = 0;
    let mut on_progress = |bound: usize| {
        highest = highest.max(bound);
        steps = steps.checked_sub(1).ok_or(Error::TimedOut)?;
        Ok(())
    };
    let logger = &mut Logger::new(&mut certificate, model, duplicates, stop);
    let logged = prove(model, limits, logger, stop, &mut on_progress);
    let bound = certificate.lower_bound(data);
    assert!(highest <= bound, "{case:?} {limits:?}");
    let kept = match logged {
        Ok(logged) => {
            assert_eq!(logged, plain, "logging must not change the search");
            logged.inspect(|kept| assert_eq!(kept.len(), bound))
        }
        Err(_) => None,
    };
    let kept = kept.unwrap_or_else(|| duplicates.firsts());
    certificate.conclude(data, &kept).unwrap();
    folder.verify(bound, kept.len());
    folder
}

/// Whether the model holds when `kept` are kept, and each other variable is as it is defined.
fn satisfies(model: &str, kept: &[usize]) -> bool {
    let rows: Vec<String> = kept.iter().map(|row| format!("x{}", row + 1)).collect();
    let mut is_true: HashSet<&str> = rows.iter().map(String::as_str).collect();
    model.lines().skip(2).all(|line| {
        let holds = line.split(' ').any(|word| is_true.contains(word));
        let Some(negated) = line.split(' ').find_map(|word| word.strip_prefix('~')) else {
            return holds;
        };
        let is_definition = !line.starts_with('@') || negated.starts_with('y');
        if is_definition && holds {
            is_true.insert(negated);
        }
        holds || !is_true.contains(negated)
    })
}

#[test]
fn every_consistent_subset_satisfies_the_model() {
    let (mut rng, mut tried) = (Rng::with_seed(1), 0);
    for _ in 0..60 {
        let case = small(&mut rng);
        let limits = [Limits::DEFAULT, tight_limits(&mut rng)][rng.usize(..2)];
        let model = certify(&case, limits, Capacity::DEFAULT, usize::MAX).read("model.opb");
        let rows = case.labels.len();
        for _ in 0..200 {
            let kept: Vec<usize> = (0..rows).filter(|_| rng.u32(..5) > 0).collect();
            if case.is_consistent(&kept) {
                assert!(satisfies(&model, &kept), "{case:?} {kept:?}");
                tried += 1;
            }
        }
        assert!(!satisfies(&model, &[]));
    }
    assert!(tried > 2000, "{tried}");
}

#[test]
fn windows_lazy_clauses_and_garbage_collection_are_certified() {
    let (mut rng, mut proofs, mut models) = (Rng::with_seed(2), String::new(), String::new());
    for turn in 0..24 {
        let rows = rng.usize(100..220);
        let case = regions(&mut rng, rows);
        let limits = [Limits::DEFAULT, tight_limits(&mut rng)][turn % 2];
        let capacity = Capacity {
            derivations: rng.usize(1..200),
            ..Capacity::DEFAULT
        };
        let folder = certify(&case, limits, capacity, usize::MAX);
        proofs += &folder.read("proof.pbp");
        models += &folder.read("model.opb");
    }
    for rule in ["\nrup ", "\nred ", " w s;", " 3 d;", "\ndel id "] {
        assert!(proofs.contains(rule), "no proof has {rule:?}");
    }
    assert!(models.contains("~g") && models.contains("~y"));
}

#[test]
fn a_proof_that_is_stopped_or_runs_out_of_memory_certifies_its_bound() {
    let mut rng = Rng::with_seed(3);
    for turn in 0..30 {
        let case = regions(&mut rng, 90);
        let max_literals = [usize::MAX, rng.usize(1..1500)][turn % 2];
        let limits = Limits {
            max_literals,
            ..Limits::DEFAULT
        };
        certify(&case, limits, Capacity::DEFAULT, rng.usize(60..250));
    }
}

#[test]
fn a_file_that_appears_meanwhile_is_not_overwritten() {
    let (case, folder) = (Case::new(&[[0], [1]], &[0, 1]), Scratch::new());
    let certificate = Certificate::create(&folder.0, 2, Capacity::DEFAULT).unwrap();
    std::fs::write(folder.0.join("proof.pbp"), "theirs").unwrap();
    let error = certificate.conclude(&case.labelled(), &[0, 1]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::AlreadyExists);
    assert_eq!(folder.read("proof.pbp"), "theirs");
    assert_eq!(std::fs::read_dir(&folder.0).unwrap().count(), 1);
}
