//! How the rows of one call are measured: by a named distance, or by the caller's own function.

use std::sync::Arc;

use crate::space::{Callable, Distance, DuplicateGroups, Labelled, Measure};
use crate::storage::Rows;
use crate::{Result, Stop};

/// A distance that only the caller can compute. A classifier holds no code, so each call brings it.
pub trait MetricFunction: Sync {
    /// Measures to rows of `targets`: from rows of `sources`, or else from the call's own rows.
    fn between(&self, sources: Option<&Rows<'_>>, targets: &Rows<'_>) -> Result<Measure<'_>>;
}

#[derive(Clone, Copy)]
pub enum RowMetric<'a> {
    Named(Distance),
    Function(&'a dyn MetricFunction),
}

impl<'a> RowMetric<'a> {
    /// None for a function.
    pub fn distance(self) -> Option<Distance> {
        match self {
            Self::Named(distance) => Some(distance),
            Self::Function(_) => None,
        }
    }

    pub fn function(self) -> Option<&'a dyn MetricFunction> {
        match self {
            Self::Named(_) => None,
            Self::Function(function) => Some(function),
        }
    }

    /// Rows under this metric, with labels that have no gaps.
    pub fn labelled(self, rows: Rows<'a>, labels: Vec<u32>, stop: &Stop) -> Result<Labelled<'a>> {
        match self {
            Self::Named(distance) => Labelled::from_rows(rows, labels, distance),
            Self::Function(function) => {
                let measure = function.between(Some(&rows), &rows)?;
                let is_single = rows.values().is_single();
                let duplicates = DuplicateGroups::of(&*Distance::Euclidean.open(rows)?, stop)?;
                let space = Callable::new(&duplicates, is_single, measure);
                Labelled::new(Arc::new(space), labels)
            }
        }
    }
}
