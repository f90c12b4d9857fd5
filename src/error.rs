//! Everything that can go wrong.
//!
//! Released programs match on `Error::Invalid(String)`, and a `String` can carry nothing else. So
//! the crate raises a typed [`InputError`], which crosses the API as its message, and
//! [`Error::input`] reads it back with its fields. The message is declared once, beside the fields,
//! and a test takes every variant there and back.
//!
//! # Adding an error
//!
//! Declare it in `input.rs`, in the section of its layer:
//!
//! ```text
//! /// A row number is out of range.
//! IndexOutOfRange { row: usize, last: usize } => "indices has {row}, but X ends at {last}",
//! /// With a kind, the kind's remedy is appended.
//! LabelCount { rows: usize, labels: usize } as LabelCount => "X has {rows} rows but y has {labels}",
//! ```
//!
//! and raise it with `return Err(InputError::IndexOutOfRange { row, last }.into())`. A field is a
//! number, a `String`, or anything else with `Display` and `FromStr`. The message names every field,
//! with text between any two. It uses Rust's names: `python/errors.rs` has Python's names and advice.

mod input;
mod kind;
mod template;

pub use input::InputError;
pub use kind::ErrorKind;

/// The result of a fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call gave no answer. [`kind`](Self::kind) and [`input`](Self::input) say more.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is malformed, lacks the structure that a solver needs, or is past a stated limit.
    /// The text names the argument, the row and the remedy. In it, `X` is the rows and `y` the labels.
    #[error("{0}")]
    Invalid(String),
    /// Two rows are duplicates with different labels.
    #[error(
        "rows {0} and {1} of X lie at the same place but have different labels, so no subset is \
         consistent; drop or relabel one, or use condense_in with OnConflict::Majority"
    )]
    Conflict(usize, usize),
    /// The machine has too little memory or too few threads. The text says which.
    #[error("{0}")]
    Exhausted(String),
    /// The time limit passed before there was an answer.
    #[error(
        "the time limit passed before there was an answer; raise the Budget's limit or use fewer rows"
    )]
    TimedOut,
    /// [`Budget::cancel`](crate::Budget::cancel) was called.
    #[error("the work was cancelled")]
    Cancelled,
}

impl Error {
    /// What is wrong, for a program to match on.
    ///
    /// ```
    /// use minsubset::{Distance, ErrorKind, Labelled};
    ///
    /// let degrees = Labelled::dense(&[48.9, 2.4], 2, &[0], Distance::Haversine);
    /// assert_eq!(degrees.err().map(|error| error.kind()), Some(ErrorKind::NotRadians));
    /// ```
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Invalid(text) | Self::Exhausted(text) => ErrorKind::of_message(text),
            Self::Conflict(..) => ErrorKind::Conflict,
            Self::TimedOut => ErrorKind::TimedOut,
            Self::Cancelled => ErrorKind::Cancelled,
        }
    }

    /// What is wrong with the input, and where, if this is an [`Invalid`](Self::Invalid) of this
    /// crate's making.
    ///
    /// ```
    /// use minsubset::{Distance, InputError, Labelled};
    ///
    /// let data = Labelled::dense(&[0.0, 1.0, f64::NAN, 3.0], 2, &[0, 1], Distance::Euclidean);
    /// let found = data.err().and_then(|error| error.input());
    /// assert!(matches!(found, Some(InputError::NotANumber { row: 1, column: 0, .. })));
    /// ```
    pub fn input(&self) -> Option<InputError> {
        match self {
            Self::Invalid(text) => InputError::of_message(text),
            _ => None,
        }
    }
}

impl From<InputError> for Error {
    #[cold]
    fn from(error: InputError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl ErrorKind {
    /// An error of this kind, whose message is `fault` and then the remedy. Bad input has
    /// [`InputError`] instead.
    pub(crate) fn error(self, fault: impl Into<String>) -> Error {
        let text = self.message(fault.into());
        match self {
            Self::OutOfMemory | Self::OutOfThreads => Error::Exhausted(text),
            _ => Error::Invalid(text),
        }
    }
}
