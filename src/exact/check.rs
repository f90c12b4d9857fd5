//! The last check of an answer, on all rows and apart from the solver that found it.

use rayon::prelude::*;

use crate::consistency::violations_in;
use crate::geometry::predicates::compare_distances;
use crate::space::Labelled;
use crate::{InputError, Result, Stop, memory};

/// The rows that are checked on a line between two looks at the clock.
const BLOCK_ROWS: usize = 1 << 16;

/// Fails unless `kept` is consistent under the exact rule.
///
/// A solver can be wrong without a fault of its own: it takes distinct rows to be at a distance
/// above zero, which a space may not be able to represent.
pub fn check_consistent(data: &Labelled<'_>, kept: &[usize], stop: &Stop) -> Result<()> {
    let failure = match data.points() {
        _ if data.classes == 1 && !kept.is_empty() => None,
        Ok(points) if points.dims() == 1 => {
            first_failure_on_line(data, points.coords(), kept, stop)?
        }
        _ => violations_in(data, kept, &stop.clone().into())?
            .first()
            .copied(),
    };
    match failure {
        None => Ok(()),
        Some(row) => Err(InputError::IndistinctDistances { row }.into()),
    }
}

/// The first row that `kept` misclassifies, for rows of one column. The general check would take
/// several times as long as their solver.
fn first_failure_on_line(
    data: &Labelled<'_>,
    positions: &[f64],
    kept: &[usize],
    stop: &Stop,
) -> Result<Option<usize>> {
    memory::ensure(24 * kept.len())?;
    // Adding zero turns -0 into 0, so that equal positions sort together.
    let mut members: Vec<(f64, u32)> = kept
        .iter()
        .map(|&row| (positions[row] + 0.0, data.labels[row]))
        .collect();
    members.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    // A position with several labels has none, since it ties for every row.
    let (sorted, labels): (Vec<f64>, Vec<Option<u32>>) = members
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| {
            (
                same[0].0,
                same.iter()
                    .all(|other| other.1 == same[0].1)
                    .then_some(same[0].1),
            )
        })
        .unzip();
    let is_right = |row: usize| {
        let (position, label) = (positions[row], Some(data.labels[row]));
        let next = sorted.partition_point(|&member| member < position);
        let (left, right) = (next.saturating_sub(1), next.min(sorted.len() - 1));
        match (labels[left] == label, labels[right] == label) {
            (true, true) => true,
            (false, false) => false,
            (is_left_friend, _) => {
                let (friend, enemy) = if is_left_friend {
                    (left, right)
                } else {
                    (right, left)
                };
                compare_distances(&[position], &[sorted[friend]], &[sorted[enemy]]).is_lt()
            }
        }
    };
    let starts = (0..positions.len()).into_par_iter().step_by(BLOCK_ROWS);
    let failure = starts.find_map_first(|start| {
        let mut rows = start..positions.len().min(start + BLOCK_ROWS);
        let found = stop
            .check()
            .map(|()| rows.find(|&row| sorted.is_empty() || !is_right(row)));
        found.transpose()
    });
    failure.transpose()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::testing::Case;

    #[test]
    fn the_first_row_that_is_misclassified_or_ties_is_named() {
        let (mut rng, mut consistent) = (fastrand::Rng::with_seed(0), 0);
        for turn in 0..2000 {
            let (rows, classes) = (rng.usize(1..12), rng.u32(1..4));
            let case = Case::grid(&mut rng, rows, 1 + turn % 2, 9, classes);
            let kept: Vec<usize> = (0..rows).filter(|_| rng.u32(..4) > 0).collect();
            let checked = check_consistent(&case.labelled(), &kept, &Stop::default());
            match (0..rows).find(|&row| !case.is_right(row, &kept)) {
                None => consistent += usize::from(checked == Ok(())),
                Some(row) => assert!(
                    checked
                        .clone()
                        .unwrap_err()
                        .to_string()
                        .contains(&format!("row {row} "))
                ),
            }
            assert_eq!(
                checked.is_ok(),
                case.is_consistent(&kept),
                "{case:?} {kept:?}"
            );
        }
        assert!((500..1500).contains(&consistent), "{consistent}");
    }

    #[test]
    fn kept_duplicates_with_two_labels_tie() {
        let data = Labelled::dense(&[-0.0, 5.0, 0.0], 1, &[0, 0, 1], crate::Distance::Euclidean);
        let error = check_consistent(&data.unwrap(), &[0, 1, 2], &Stop::default()).unwrap_err();
        assert!(error.to_string().contains("row 0 "));
    }
}
