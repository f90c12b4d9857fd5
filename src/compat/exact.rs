//! The released function of `exact` that takes a `Dataset`.

use super::dataset::Dataset;
use super::functions::euclidean;
use crate::exact::{NEAR_LINEAR, check_consistent, solve_special};
use crate::{Budget, Result, Subset};

#[deprecated(note = "use `minimum_consistent_subset_in`, which tries the same solvers first")]
#[doc(hidden)]
pub fn solve_near_linear(data: &Dataset<'_>, budget: &Budget) -> Result<Option<Subset>> {
    let data = &euclidean(data)?;
    let found = solve_special(NEAR_LINEAR, data, &budget.stop)?;
    if let Some(subset) = &found {
        check_consistent(data, &subset.indices, &budget.stop.child(None))?;
    }
    Ok(found)
}
