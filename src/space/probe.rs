//! What a search engine sees of a space: its structure, and its rows as queries.

use std::borrow::Cow;

use super::{Norm, Overlap};

/// The structure of a distance, which picks the engine.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// It is this norm between the [`Probe::values`], of which there are this many.
    Coordinates(Norm, usize),
    /// It is at least the squared Euclidean distance between the [`Probe::values`], of which there
    /// are this many, less the two [`Probe::size`]s. Such probes serve their own space only.
    Sketches(usize),
    /// It follows from the [`Probe::size`]s and the columns that two rows share.
    Entries(Overlap),
    /// It can only be measured.
    Opaque,
}

impl Shape {
    /// See [`Space::power`](super::Space::power).
    pub(super) fn power(self) -> f64 {
        match self {
            Self::Coordinates(norm, _) => norm.power(),
            Self::Sketches(_) | Self::Entries(Overlap::Product) => 2.0,
            Self::Entries(Overlap::Minimum) | Self::Opaque => 1.0,
        }
    }
}

/// A row in the form that its kind measures from. Each kind fills in what it needs.
#[derive(Debug, Clone, Default)]
pub struct Probe<'a> {
    /// The row's number.
    pub row: u32,
    /// Its coordinates, or its values in `columns`.
    pub values: Cow<'a, [f64]>,
    /// The columns of a sparse row.
    pub columns: &'a [u32],
    /// Its packed bits.
    pub words: &'a [u64],
    /// Its own share of any distance.
    pub size: f64,
    /// It is a zero vector under cosine, or has only missing values. Its values do not locate it, so
    /// engines must measure each of its distances.
    pub is_void: bool,
}

impl<'a> Probe<'a> {
    /// A row that is its coordinates.
    #[inline]
    pub fn at(values: impl Into<Cow<'a, [f64]>>) -> Self {
        let values = values.into();
        Self {
            values,
            ..Self::default()
        }
    }

    /// A row that is only its number.
    pub fn numbered(row: u32) -> Self {
        Self {
            row,
            ..Self::default()
        }
    }
}
