//! The last check of an answer, on all rows and apart from the solver that found it.

use crate::consistency::violations_in;
use crate::space::Labelled;
use crate::{ErrorKind, Result, Stop};

/// Fails unless `kept` is consistent under the exact rule.
///
/// A solver can be wrong without a fault of its own: it takes distinct rows to be at a distance
/// above zero, which a space may not be able to represent.
pub fn check_consistent(data: &Labelled<'_>, kept: &[usize], stop: &Stop) -> Result<()> {
    match violations_in(data, kept, &stop.clone().into())?.first() {
        None => Ok(()),
        Some(row) => Err(ErrorKind::NoConsistentSubset.error(format!(
            "the best subset misclassifies row {row} of X, whose distances to rows of different \
             labels cannot be told apart"
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::testing::Case;

    #[test]
    fn a_subset_that_misclassifies_a_row_or_ties_on_it_is_refused() {
        let case = Case::new(&[[0], [1], [2], [9]], &[0, 0, 1, 1]);
        let check = |kept: &[usize]| check_consistent(&case.labelled(), kept, &Stop::default());
        assert_eq!(check(&[1, 2]), Ok(()));
        for (kept, row) in [([0, 2], "row 1 "), ([1, 3], "row 2 ")] {
            assert!(check(&kept).unwrap_err().to_string().contains(row));
        }
    }
}
