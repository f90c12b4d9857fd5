//! A proven minimum whose proof is written to disk, for an independent checker.

use std::io;
use std::path::Path;

use super::minimum::{finish, rescaled, solve_by_maxsat};
use crate::exact::{Capacity, Certificate, MAX_CERTIFIED_ROWS};
use crate::space::Labelled;
use crate::{Budget, InputError, Result, Stat, Subset};

/// [`minimum_consistent_subset_in`](crate::minimum_consistent_subset_in), with a certificate of its bounds that VeriPB can check:
/// `model.opb` and `proof.pbp` in `folder`, which is created if need be.
///
/// All input goes to MaxSAT. The files appear together, and only if the call succeeds. The stat
/// `certificate_full` says whether the proof ended at their size limit.
///
/// # Errors
///
/// The outer ones are those of that function, and [`Error::Invalid`](crate::Error::Invalid) for more
/// than [`MAX_CERTIFIED_ROWS`] rows or for zero rows under cosine. The inner ones are those of the
/// file system, and [`io::ErrorKind::AlreadyExists`] if `folder` has either file.
pub fn certified_minimum_in(
    data: &Labelled<'_>,
    folder: &Path,
    budget: &Budget,
) -> Result<io::Result<Subset>> {
    certify(data, folder, Capacity::DEFAULT, budget)
}

fn certify(
    data: &Labelled<'_>,
    folder: &Path,
    capacity: Capacity,
    budget: &Budget,
) -> Result<io::Result<Subset>> {
    check_certifiable(data)?;
    let mut certificate = match Certificate::create(folder, data.len(), capacity) {
        Ok(certificate) => certificate,
        Err(error) => return Ok(Err(error)),
    };
    let scaled = &rescaled(data)?;
    let found = match data.classes {
        1 => Subset::proven("one_class", vec![0]),
        _ => solve_by_maxsat(scaled, Some(&mut certificate), budget)?,
    };
    // The last core may have been written after the last report.
    let bound = certificate.lower_bound(data);
    assert!(
        found.lower_bound <= bound,
        "every reported bound is certified"
    );
    let subset = Subset::bounded(found.method, found.indices, bound);
    let subset = finish(scaled, subset, budget)?;
    let subset = subset.with_stat("certificate_full", Stat::Flag(certificate.is_full()));
    budget.stop.check_cancelled()?;
    Ok(certificate.conclude(data, &subset.indices).map(|()| subset))
}

fn check_certifiable(data: &Labelled<'_>) -> Result<()> {
    if data.len() > MAX_CERTIFIED_ROWS {
        let rows = data.len();
        return Err(InputError::TooManyRowsToCertify {
            rows,
            limit: MAX_CERTIFIED_ROWS,
        }
        .into());
    }
    match data.space.degenerate_rows().zero.first() {
        None => Ok(()),
        Some(row) => Err(InputError::ZeroVectorToCertify { row: *row as usize }.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::testing::Case;
    use crate::exact::testing::Scratch;

    #[test]
    fn a_run_that_fills_its_files_ends_with_the_certified_bound() {
        let case = Case::grid(&mut fastrand::Rng::with_seed(4), 150, 2, 1000, 3);
        let run = |capacity| {
            let folder = Scratch::new();
            let subset = certify(&case.labelled(), &folder.0, capacity, &Budget::default());
            let subset = subset.unwrap().unwrap();
            assert!(case.is_consistent(&subset.indices));
            folder.verify(subset.lower_bound, subset.indices.len());
            (subset.lower_bound, subset.stats["certificate_full"].clone())
        };
        let (minimum, is_full) = run(Capacity::DEFAULT);
        assert_eq!(is_full, Stat::Flag(false));
        let small_model = Capacity {
            model_bytes: 6000,
            ..Capacity::DEFAULT
        };
        let small_proof = Capacity {
            proof_bytes: 2000,
            ..Capacity::DEFAULT
        };
        for (bound, is_full) in [small_model, small_proof].map(run) {
            assert!((3..minimum).contains(&bound) && is_full == Stat::Flag(true));
        }
    }
}
