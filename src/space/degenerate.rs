//! Rows that no guarantee can cover.

/// The rows that cannot be classified reliably under a distance, in ascending order.
#[derive(Debug, Clone, Default)]
pub struct DegenerateRows {
    /// Zero vectors under the cosine distance, and rows with only missing values. They are equally
    /// far from all rows, so they always tie.
    pub zero: Vec<u32>,
    /// Rows that have a direction, but are too short or too long for scikit-learn to normalise.
    pub misread: Vec<u32>,
}
