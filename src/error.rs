//! Everything that can go wrong.

/// The result of a fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call gave no answer.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is malformed, lacks the structure that a solver needs, or is past a stated limit.
    /// The text names the argument, the row and the remedy.
    #[error("{0}")]
    Invalid(String),
    /// Two rows lie at one place with different labels.
    #[error(
        "rows {0} and {1} of X lie at the same place but have different labels, so no subset is \
         consistent; drop or relabel one, or use condense with on_conflict=\"majority\""
    )]
    Conflict(usize, usize),
    /// The machine has too little memory or too few threads. The text says which.
    #[error("{0}")]
    Exhausted(String),
    /// The time limit passed before there was an answer.
    #[error("the time limit passed before there was an answer; raise time_limit or use fewer rows")]
    TimedOut,
    /// [`Budget::cancel`](crate::Budget::cancel) was called.
    #[error("the work was cancelled")]
    Cancelled,
}
