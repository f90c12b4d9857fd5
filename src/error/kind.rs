//! The kinds of error. Each has one remedy, which ends the message and identifies the kind.

/// Declares [`ErrorKind`] and the table of remedies from one list.
macro_rules! error_kinds {
    ($($(#[$doc:meta])+ $kind:ident => $remedy:literal,)+) => {
        /// The type of an [`Error`](crate::Error).
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ErrorKind {
            $($(#[$doc])+ $kind,)+
            /// See [`Error::Conflict`](crate::Error::Conflict).
            Conflict,
            /// See [`Error::TimedOut`](crate::Error::TimedOut).
            TimedOut,
            /// See [`Error::Cancelled`](crate::Error::Cancelled).
            Cancelled,
            /// Invalid input of no other kind. The text explains it.
            Other,
        }

        const REMEDIES: &[(ErrorKind, &str)] = &[$((ErrorKind::$kind, $remedy)),+];
    };
}

error_kinds! {
    /// A value is NaN.
    NotANumber => "drop the row or impute the value",
    /// A value is infinite.
    Infinite => "drop the row or clip it",
    /// A value exceeds [`MAX_MAGNITUDE`](crate::MAX_MAGNITUDE).
    ValueTooLarge => "the largest supported magnitude is 1e100, so rescale it",
    /// There are more than [`MAX_ROWS`](crate::MAX_ROWS) rows.
    TooManyRows => "split it",
    /// There are no rows.
    NoRows => "give at least one row",
    /// The numbers of rows and of labels differ.
    LabelCount => "give one label for each row",
    /// A number below the largest label is not in use.
    LabelGap => "number the classes 0, 1, 2, ... without gaps",
    /// The distance does not take sparse rows.
    SparseUnsupported => "for another, convert it with Csr::to_matrix",
    /// A table of distances is not square.
    NotSquare => "row i must hold the distances from row i to all rows",
    /// A table of distances has a negative value.
    NegativeDistance => "Distance::Precomputed takes distances, so convert similarities \
        first",
    /// A latitude or a longitude is out of range.
    NotRadians => "Distance::Haversine takes latitude, then longitude, in radians, as \
        f64::to_radians gives",
    /// A Minkowski distance could overflow.
    DistanceOverflow => "rescale X, lower p or use Distance::Chebyshev",
    /// All rows are so close together that their distances could underflow.
    DistanceUnderflow => "rescale X",
    /// Under the cosine distance, every row is a zero vector.
    OnlyZeroVectors => "use another metric",
    /// More neighbours are to vote than there are rows.
    TooFewVoters => "lower it",
    /// The size limit is below what the other options require.
    MaxSizeTooSmall => "raise max_size",
    /// The rows are not collinear.
    NotOnOneLine => "use solvers::two_lines for two parallel lines, or \
        minimum_consistent_subset_in",
    /// The rows do not lie on two parallel lines with one label each.
    NotOneLinePerLabel => "use solvers::two_lines for lines with mixed labels, \
        solvers::collinear for one line, or minimum_consistent_subset_in",
    /// The input lacks the structure that a solver needs, or exceeds its size limit.
    UnsuitableSolver => "use minimum_consistent_subset_in or condense_in",
    /// A row of a batch is a duplicate of an earlier row with another label.
    ConflictWithStream => "drop it, or use OnConflict::Majority, with which the later batch wins",
    /// No subset is consistent, or none can be found, because a row ties with an enemy.
    NoConsistentSubset => "drop or relabel such rows, or use condense_in, which lists them in \
        `ignored`",
    /// A certificate cannot cover all of the rows.
    NotCertifiable => "drop rows, or ask for no certificate",
    /// There are fewer prototypes than classes.
    SizeTooSmall => "raise size",
    /// There are more prototypes than rows.
    SizeTooLarge => "lower size",
    /// The budget of bytes cannot hold the smallest model.
    TooFewBytes => "raise max_bytes",
    /// An option applies to a learned metric, but none is to be learned.
    NoMetric => "set learn_metric to LearnMetric::Yes or LearnMetric::Auto",
    /// An allocation would fail.
    OutOfMemory => "use fewer rows, or free some memory",
    /// A thread pool could not start.
    OutOfThreads => "use fewer threads",
}

impl ErrorKind {
    /// The kind whose remedy ends `message`.
    pub(super) fn of_message(message: &str) -> Self {
        let remedy = message.rsplit_once("; ").map(|(_, remedy)| remedy);
        let known = REMEDIES.iter().find(|known| Some(known.1) == remedy);
        known.map_or(Self::Other, |known| known.0)
    }

    /// `fault`, and then the remedy if this kind has one.
    pub(super) fn message(self, mut fault: String) -> String {
        if let Some((_, remedy)) = REMEDIES.iter().find(|known| known.0 == self) {
            fault.extend(["; ", remedy]);
        }
        fault
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_is_recognised_from_its_message() {
        for &(kind, _) in REMEDIES {
            let message = kind.message("one fault; and another".into());
            assert_eq!(ErrorKind::of_message(&message), kind);
        }
        assert_eq!(ErrorKind::of_message("no remedy"), ErrorKind::Other);
    }

    #[test]
    fn the_remedy_for_large_values_states_the_limit() {
        let text = ErrorKind::ValueTooLarge.message(String::new());
        assert!(text.contains(&format!("{:e}", crate::MAX_MAGNITUDE)));
    }
}
