//! The final check would hide a fault in the search as a larger subset, so these go without it.

use super::*;
use crate::Options;
use crate::condense::kept_neighbors::KeptNeighbors;
use crate::condense::preprocess::set_up;
use crate::data::testing::Case;

#[test]
fn rounds_shrink_the_subset_and_keep_it_consistent() {
    let (mut rng, stop) = (Rng::with_seed(6), &Stop::default());
    for (dims, neighbors, regions) in [
        (2, 1, 1),
        (2, 1, 6),
        (5, 1, 4),
        (2, 3, 1),
        (4, 4, 1),
        (3, 5, 1),
    ] {
        let grid = Case::grid(&mut rng, 400, dims, 25, 2);
        let options = Options {
            neighbors,
            ..Options::default()
        };
        let data = grid.labelled();
        let (problem, _) = set_up(&data, &options, stop).unwrap();
        let mut kept = problem.rows_where(|_| true);
        let near = Neighborhoods::new(&problem, &kept, 20, &[1.0], &mut rng, stop).unwrap();
        let mut weights = vec![0; problem.len()];
        for _ in 0..5 {
            let parts = match regions {
                1 => vec![regions::whole(&problem, &near, stop).unwrap()],
                _ => regions::split(&problem, &near, &kept, regions, &mut rng, stop).unwrap(),
            };
            kept = round(
                &problem,
                (&parts, 2),
                &kept,
                &mut weights,
                100_000,
                &mut rng,
                stop,
            );
            assert!(
                KeptNeighbors::new(&problem, &kept, 0, stop)
                    .unwrap()
                    .wrong(&problem)
                    .is_empty()
            );
        }
        assert!(kept.len() < problem.len() * 9 / 10, "{}", kept.len());
    }
}
