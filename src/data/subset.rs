//! The result of every solver.

use std::collections::BTreeMap;

use crate::run::Progress;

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
    /// Why each row of [`ignored`](Self::ignored) is left out, in the same order.
    pub reasons: Vec<IgnoreReason>,
    /// Figures about the run, which differ from method to method.
    pub stats: BTreeMap<&'static str, Stat>,
    pub(crate) flags: Flags,
}

/// Why the guarantee leaves a row out. Where several reasons apply, the first of this list is
/// given.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum IgnoreReason {
    /// It has duplicates with another label, and that label won.
    Overruled,
    /// It is a zero vector, which has no direction under the cosine distance; or all its values
    /// are missing.
    Zero,
    /// It is too short or too long for scikit-learn to normalise.
    Misread,
    /// Editing removed it, because its neighbours have another label.
    Edited,
    /// It may lose the vote even when all rows are kept.
    Outvoted,
    /// The subset gets it wrong, and the size limit leaves no room to correct that.
    Misclassified,
    /// A row of another label is so near that rounding could decide between them.
    Unresolved,
}

impl IgnoreReason {
    /// The key under which [`Subset::stats`] counts such rows.
    pub fn name(self) -> &'static str {
        match self {
            Self::Overruled => "overruled",
            Self::Zero => "zero",
            Self::Misread => "misread",
            Self::Edited => "edited",
            Self::Outvoted => "outvoted",
            Self::Misclassified => "misclassified",
            Self::Unresolved => "unresolved",
        }
    }
}

/// Conditions of a run that call for a warning. [`Subset::stats`] has them under the same names.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Flags {
    /// The rows are so far from the origin that scikit-learn's brute-force search errs on them.
    pub far_from_origin: bool,
    /// scikit-learn's distances overflow, or it misreads a row that takes part.
    pub out_of_range: bool,
    /// The time limit passed before the search could start.
    pub late: bool,
}

/// Each row once, in ascending order, with the first of its reasons.
pub(crate) fn first_reasons(mut rows: Vec<(usize, IgnoreReason)>) -> Vec<(usize, IgnoreReason)> {
    rows.sort_unstable();
    rows.dedup_by_key(|(row, _)| *row);
    rows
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
            reasons: Vec::new(),
            stats: BTreeMap::new(),
            flags: Flags::default(),
        }
    }

    /// A proven minimum.
    pub(crate) fn proven(method: &'static str, indices: Vec<usize>) -> Self {
        let size = indices.len();
        Self::bounded(method, indices, size)
    }

    /// Adds `rows` to the ignored ones, and records their number in the stats.
    pub(crate) fn with_ignored(mut self, reason: IgnoreReason, rows: &[u32]) -> Self {
        let earlier = self.ignored.into_iter().zip(self.reasons);
        let all = earlier.chain(rows.iter().map(|&row| (row as usize, reason)));
        (self.ignored, self.reasons) = first_reasons(all.collect()).into_iter().unzip();
        self.with_stat(reason.name(), Stat::Count(rows.len()))
    }

    /// Sets [`Flags::late`].
    pub(crate) fn with_late(mut self, late: bool) -> Self {
        self.flags.late = late;
        self.with_stat("late", Stat::Flag(late))
    }

    /// Sets [`Flags::far_from_origin`] and [`Flags::out_of_range`].
    pub(crate) fn with_range_flags(mut self, far_from_origin: bool, out_of_range: bool) -> Self {
        (self.flags.far_from_origin, self.flags.out_of_range) = (far_from_origin, out_of_range);
        self.with_stat("far_from_origin", Stat::Flag(far_from_origin))
            .with_stat("out_of_range", Stat::Flag(out_of_range))
    }

    /// Sets the stat `history`: a row of seconds, size and lower bound for each improvement.
    pub(crate) fn with_history(self, reached: &Progress) -> Self {
        self.with_stat("history", Stat::Table(3, reached.rows()))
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
