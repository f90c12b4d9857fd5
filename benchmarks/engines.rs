//! The library's k-d tree against rstar: build on the kept rows, then find four for every row.

use std::hint::black_box;
use std::time::Instant;

use minsubset::neighbors::{k_nearest_in, open_both};
use minsubset::storage::{Matrix, Rows, Values};
use minsubset::{Distance, Stop};

const QUERIES: usize = 200_000;
const NEIGHBORS: usize = 4;

fn seconds<T>(work: impl Fn() -> T) -> f64 {
    let once = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..3).map(once).fold(f64::INFINITY, f64::min)
}

fn main() {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()
        .unwrap();
    let mut rng = fastrand::Rng::with_seed(0);
    let queries: Vec<[f64; 2]> = (0..QUERIES).map(|_| [rng.f64(), rng.f64()]).collect();
    println!("\n### Four neighbours for each of 200,000 planar rows, one thread\n");
    println!("| kept rows | seconds | rstar, seconds |\n| --- | --- | --- |");
    for kept in [50, 5000] {
        let rows = |rows| {
            let values = Values::F64(<[[f64; 2]]>::as_flattened(rows).into());
            Rows::Dense(Matrix::new("X", values, 2).unwrap())
        };
        let [space, asked] =
            open_both(Distance::Euclidean, rows(&queries[..kept]), rows(&queries)).unwrap();
        let members: Vec<u32> = (0..kept as u32).collect();
        let ours = seconds(|| k_nearest_in(&space, &members, &*asked, NEIGHBORS, &Stop::default()));
        let theirs = seconds(|| {
            let tree = rstar::RTree::bulk_load(queries[..kept].to_vec());
            let near = |&query| tree.nearest_neighbor_iter(query).take(NEIGHBORS).copied();
            queries.iter().flat_map(near).collect::<Vec<_>>()
        });
        println!("| {kept} | {ours:.3} | {theirs:.3} |");
    }
}
