//! The earlier names of what `space` holds.

use crate::space::{DegenerateRows, DuplicateGroups};

#[deprecated(note = "use `DuplicateGroups`")]
#[doc(hidden)]
pub type Places = DuplicateGroups;

impl DuplicateGroups {
    #[deprecated(note = "use `groups`")]
    #[doc(hidden)]
    pub fn shared(&self) -> &[Vec<u32>] {
        self.groups()
    }
}

/// Rows that cannot be classified reliably, in ascending order.
#[deprecated(note = "use `DegenerateRows`")]
#[doc(hidden)]
#[derive(Debug, Clone, Default)]
pub struct Outcasts {
    /// Zero vectors under the cosine distance.
    pub void: Vec<u32>,
    /// Rows that scikit-learn cannot normalise.
    pub misread: Vec<u32>,
}

impl From<Outcasts> for DegenerateRows {
    fn from(
        Outcasts {
            void: zero,
            misread,
        }: Outcasts,
    ) -> Self {
        Self { zero, misread }
    }
}

impl From<DegenerateRows> for Outcasts {
    fn from(
        DegenerateRows {
            zero: void,
            misread,
        }: DegenerateRows,
    ) -> Self {
        Self { void, misread }
    }
}
