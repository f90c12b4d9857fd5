//! The result of every solver.

use std::collections::BTreeMap;

/// A choice of rows, with what is known about it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Subset {
    /// The kept rows, in ascending order.
    pub indices: Vec<usize>,
    /// No subset with the same guarantee has fewer rows.
    pub lower_bound: usize,
    /// Whether the subset is proven to be a smallest one.
    pub optimal: bool,
    /// The algorithm that chose the rows.
    pub method: &'static str,
    /// The rows that the guarantee leaves out, in ascending order.
    pub ignored: Vec<usize>,
    /// Figures about the run, which differ from method to method.
    pub stats: BTreeMap<&'static str, Stat>,
}

impl Subset {
    /// A consistent subset, which is optimal when it meets `lower_bound`.
    pub(crate) fn bounded(
        method: &'static str,
        mut indices: Vec<usize>,
        lower_bound: usize,
    ) -> Self {
        indices.sort_unstable();
        Self {
            optimal: indices.len() == lower_bound,
            indices,
            lower_bound,
            method,
            ignored: Vec::new(),
            stats: BTreeMap::new(),
        }
    }

    /// A proven minimum.
    pub(crate) fn proven(method: &'static str, indices: Vec<usize>) -> Self {
        let size = indices.len();
        Self::bounded(method, indices, size)
    }

    pub(crate) fn with_stat(mut self, name: &'static str, value: Stat) -> Self {
        self.stats.insert(name, value);
        self
    }
}

/// One entry of [`Subset::stats`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Stat {
    /// Yes or no.
    Flag(bool),
    /// A whole number.
    Count(usize),
    /// A real number.
    Number(f64),
    /// Row numbers of the input.
    Rows(Vec<usize>),
    /// Like [`Table`](Self::Table), of row numbers.
    RowTable(usize, Vec<usize>),
    /// The number of columns of a table, and its values row after row.
    Table(usize, Vec<f64>),
}
