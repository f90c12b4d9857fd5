//! Inputs for the tests of the exact solver, and a folder in which VeriPB checks a certificate.

use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;

use super::limits::Limits;
use crate::data::testing::Case;

/// Limits so tight that small inputs meet short lists, windows and lazy clauses.
pub fn tight_limits(rng: &mut Rng) -> Limits {
    Limits {
        neighbors: rng.usize(1..10),
        friends: rng.usize(1..8),
        window: rng.usize(1..5),
        conflicts: rng.usize(1..4),
        ..Limits::DEFAULT
    }
}

pub fn small(rng: &mut Rng) -> Case {
    let (rows, dims, classes) = (rng.usize(2..15), rng.usize(1..5), rng.u32(2..5));
    let side = [3, 5, 1000][rng.usize(..3)];
    Case::grid(rng, rows, dims, side, classes)
}

/// Cells around a few centres, with a little noise: cores are then large and overlap.
pub fn regions(rng: &mut Rng, rows: usize) -> Case {
    let (dims, side) = (rng.usize(2..4), [12, 1000][rng.usize(..2)]);
    let mut point = || -> Vec<i64> { (0..dims).map(|_| rng.i64(..).rem_euclid(side)).collect() };
    let points: Vec<Vec<i64>> = (0..rows).map(|_| point()).collect();
    let centres: Vec<Vec<i64>> = (0..12).map(|_| point()).collect();
    let mut label = |p: &Vec<i64>| {
        let gap = |&c: &usize| {
            p.iter()
                .zip(&centres[c])
                .map(|(a, b)| (a - b).abs())
                .sum::<i64>()
        };
        let cell = (0..centres.len()).min_by_key(gap).unwrap() as u32;
        (cell + u32::from(rng.u32(..20) == 0)) % 3
    };
    let labels: Vec<u32> = points.iter().map(&mut label).collect();
    Case::new(&points, &labels)
}

/// A new folder name. Dropping it removes the folder.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new() -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!(
            "minsubset-{}-{}",
            std::process::id(),
            COUNT.fetch_add(1, Relaxed)
        );
        Self(std::env::temp_dir().join(name))
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.join(name)).unwrap()
    }

    /// Checks that the proof concludes these bounds. If the variable `VERIPB` names the checker, as
    /// it does in CI, that must accept the proof too.
    pub fn verify(&self, lower_bound: usize, size: usize) {
        let proof = self.read("proof.pbp");
        let conclusion: Vec<&str> = proof.lines().nth_back(1).unwrap().split(' ').collect();
        assert_eq!(
            [conclusion[2], conclusion[5]],
            [lower_bound, size].map(|n| n.to_string())
        );
        let Some(veripb) = std::env::var_os("VERIPB") else {
            return;
        };
        let files = ["model.opb", "proof.pbp"].map(|name| self.0.join(name));
        let output = Command::new(veripb).args(files).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        let verdict = format!("s VERIFIED BOUNDS {lower_bound} <= obj <= {size}\n");
        assert!(
            output.status.success() && text.ends_with(&verdict),
            "{text}"
        );
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        _ = std::fs::remove_dir_all(&self.0);
    }
}
