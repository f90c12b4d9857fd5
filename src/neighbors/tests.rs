use pulp::Arch;

use super::*;
use crate::Stop;
use crate::space::Distance;
use crate::storage::{Csr, Matrix, Rows};

/// Each instruction set that this processor has, beside the portable code.
fn vector_sets() -> Vec<Arch> {
    let mut sets = vec![Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets
}

/// Otherwise the tests below would compare the portable code with itself.
#[test]
#[cfg(target_arch = "aarch64")]
fn arm_uses_neon() {
    assert!(matches!(Arch::new(), Arch::Neon(_)));
}

/// The engine must find what sorting the space's own distances finds.
fn check(distance: Distance, members: Rows<'_>, queries: Rows<'_>, k: usize, case: usize) {
    let [members, queries] = open_both(distance, members, queries).unwrap();
    let rows = all_rows(members.len());
    let stop = &Stop::default();
    let search = |arch| {
        nearest_in(
            &Engine::for_arch(&members, &rows, arch, stop)?,
            &*queries,
            k,
            true,
            stop,
        )
    };
    let found = search(Arch::Scalar).unwrap();
    for arch in vector_sets() {
        assert_eq!(
            search(arch).unwrap(),
            found,
            "case {case}, {distance:?}, {arch:?}"
        );
    }
    let found: Vec<usize> = found.iter().map(|found| found.1 as usize).collect();
    for (query, found) in (0..70).zip(found.chunks(k)) {
        let probe = queries.probe(query);
        let mut expected: Vec<usize> = (0..members.len()).collect();
        expected.sort_by_cached_key(|&row| {
            let row = row as u32;
            let distance = members.distance(&probe, row);
            distance
                .to_bits()
                .max(u64::from(members.probe(row).values != probe.values))
        });
        assert_eq!(found, &expected[..k], "case {case}, {distance:?}");
    }
}

#[test]
fn every_engine_for_coordinates_matches_a_plain_scan() {
    use Distance::{Chebyshev, Cosine, Euclidean, Manhattan};
    check_coordinates(|_| vec![Euclidean, Manhattan, Chebyshev, Cosine]);
}

/// These have no vector code, and an emulator is slow at their powers, so `make test-arm` skips them.
#[test]
fn other_minkowski_powers_match_a_plain_scan() {
    check_coordinates(|case| vec![Distance::Minkowski([0.5, 2.5, 3.0][case / 6 % 3])]);
}

fn check_coordinates(distances_of: fn(usize) -> Vec<Distance>) {
    let mut rng = fastrand::Rng::with_seed(1);
    for case in 0..240 {
        let dims = [1, 2, 3, 4, 7, 53][case % 6];
        let rows = if dims >= 4 && case < 18 {
            1100
        } else {
            rng.usize(1..200)
        };
        let (offset, scale) = [(0.0, 1.0), (1e9, 1e-3), (0.0, 1e90), (0.0, 1e-155)][rng.usize(..4)];
        let side = [3, 1000][rng.usize(..2)];
        let mut coords: Vec<f64> = (0..rows * dims)
            .map(|_| offset + scale * f64::from(rng.u32(..side)))
            .collect();
        if rng.bool() {
            coords[0] = 1e99;
        }
        let skipped = rng.usize(..rows.min(2));
        let k = rng.usize(1..=(rows - skipped).min(5));
        // One neighbour has a path of its own, which must also cross a span.
        let k = if case < 6 { 1 } else { k };
        for distance in distances_of(case) {
            let dense = |coords| Rows::Dense(Matrix::trusted(coords, dims));
            check(
                distance,
                dense(&coords[skipped * dims..]),
                dense(&coords[..]),
                k,
                case,
            );
        }
    }
}

/// One neighbour of many short queries has a kernel of its own, with tiles, groups and spans.
#[test]
fn the_nearest_of_many_queries_matches_a_plain_scan() {
    let mut rng = fastrand::Rng::with_seed(3);
    for case in 0..120 {
        let dims = [6, 9, 12, 20, 47][case % 5];
        let rows = [1, 3, 63, 65, 130, 1024, 1025, 2100][case % 8];
        // Grids tie, a jitter below single precision nearly ties, and few places make duplicates.
        let (side, jitter) = [(2, 0.0), (3, 1e-9), (3, 1e-4), (1000, 0.0)][rng.usize(..4)];
        let places = [5, 5000][rng.usize(..2)];
        let mut draw = |rows: usize, places: u64| {
            let mut coords = Vec::new();
            for _ in 0..rows {
                let mut place = fastrand::Rng::with_seed(rng.u64(..places));
                coords.extend((0..dims).map(|_| f64::from(place.u32(..side)) + jitter * rng.f64()));
            }
            // Too far for single precision.
            if rng.bool() {
                coords[rng.usize(..rows.min(70) * dims)] = 1e60;
            }
            Rows::Dense(Matrix::trusted(coords, dims))
        };
        let (members, queries) = (draw(rows, places), draw(33 + case, 2 * places));
        let distance = [
            Distance::Euclidean,
            Distance::Manhattan,
            Distance::Chebyshev,
        ][case % 3];
        check(distance, members, queries, 1, case);
    }
}

#[test]
fn inverted_lists_match_a_plain_scan() {
    let mut rng = fastrand::Rng::with_seed(2);
    for case in 0..60 {
        let (rows, dims) = (
            if case == 0 { 9000 } else { rng.usize(5..200) },
            rng.usize(8..40),
        );
        let scale = [1.0, 0.1, 1e90][case % 3];
        // Early columns are used by most rows, and late ones by few.
        let value = |at: usize| {
            let is_used = rng.usize(..2 + at % dims) == 0;
            if is_used {
                scale * f64::from(rng.i32(-3..4))
            } else {
                0.0
            }
        };
        let matrix = Matrix::trusted((0..rows * dims).map(value).collect::<Vec<f64>>(), dims);
        let sparse = Rows::Sparse(Csr::of(&matrix).unwrap());
        for distance in [Distance::Euclidean, Distance::Manhattan, Distance::Cosine] {
            check(
                distance,
                sparse.clone(),
                Rows::Dense(matrix.clone()),
                1 + case % 5,
                case,
            );
        }
    }
}
