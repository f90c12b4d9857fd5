//! Errors as Python exceptions, with the names and the advice that a Python user needs.

use pyo3::PyErr;
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyTimeoutError, PyValueError};

use crate::{Error, ErrorKind};

/// The Rust names that messages use, and what Python calls the same things.
const PYTHON_NAMES: &[(&str, &str)] = &[
    ("Distance::Chebyshev", r#"metric="chebyshev""#),
    ("Distance::Haversine", r#"metric="haversine""#),
    ("Distance::Jaccard", r#"metric="jaccard""#),
    ("Distance::NanEuclidean", r#"metric="nan_euclidean""#),
    ("Distance::Precomputed", r#"metric="precomputed""#),
    ("LearnMetric::Auto", r#""auto""#),
    ("LearnMetric::Yes", "True"),
    ("Size::Consistent", r#"size="consistent""#),
    ("OnConflict::Majority", r#"on_conflict="majority""#),
    ("Options::neighbors", "n_neighbors"),
    ("Settings::outlier_rate", "outlier_label"),
    ("condense_in", "condense"),
    ("minimum_consistent_subset_in", "minimum_consistent_subset"),
    ("solvers::boundary", "boundary_subset"),
    ("solvers::", "solve_"),
];

/// The remedy for Python, where it differs from that for Rust in more than names.
fn python_remedy(kind: ErrorKind) -> Option<&'static str> {
    Some(match kind {
        ErrorKind::SparseUnsupported => "for another, pass X.toarray()",
        ErrorKind::NotRadians => {
            r#"metric="haversine" takes latitude, then longitude, in radians; use np.radians(X)"#
        }
        ErrorKind::NotANumber => {
            r#"drop the row or impute the value, or use metric="nan_euclidean" where it is offered"#
        }
        ErrorKind::OutOfThreads => "lower n_jobs",
        ErrorKind::TimedOut => "raise time_limit or use fewer rows",
        _ => return None,
    })
}

fn python_message(error: &Error) -> String {
    let mut text = error.to_string();
    if let (Some((fault, _)), Some(remedy)) = (text.rsplit_once("; "), python_remedy(error.kind()))
    {
        text = format!("{fault}; {remedy}");
    }
    PYTHON_NAMES
        .iter()
        .fold(text, |text, (rust, python)| text.replace(rust, python))
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let text = python_message(&error);
        match error {
            Error::Invalid(_) | Error::Conflict(..) => PyValueError::new_err(text),
            Error::Exhausted(_) => PyMemoryError::new_err(text),
            Error::TimedOut => PyTimeoutError::new_err(text),
            Error::Cancelled => PyKeyboardInterrupt::new_err(text),
        }
    }
}
