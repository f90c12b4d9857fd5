//! The anytime condenser, for callers who run its steps themselves.

use super::anytime::Anytime;
use crate::condense::options::Options;
use crate::space::Labelled;
use crate::{Budget, Result, Subset};

/// Holds a subset that is consistent under the safe rule and has no redundant row. It shares the
/// rows of its input, which must therefore be owned.
pub struct Condenser(Anytime<'static>);

// The search only reads its rows, so no panic can leave them half changed.
impl std::panic::UnwindSafe for Condenser {}
impl std::panic::RefUnwindSafe for Condenser {}

impl Condenser {
    /// Builds the first subset, even past the time limit.
    pub fn new_in(data: &Labelled<'static>, options: &Options, budget: &Budget) -> Result<Self> {
        Anytime::new(data, options, &budget.stop).map(Self)
    }

    /// The caller's rows that are kept, in ascending order.
    pub fn indices(&self) -> Vec<usize> {
        self.0.indices()
    }

    /// The number of rows kept.
    pub fn size(&self) -> usize {
        self.0.size()
    }

    /// What the options alone demand: the rows of kept labels, a row of each class, and the voters.
    pub fn lower_bound(&self) -> usize {
        self.0.lower_bound()
    }

    /// Whether the guarantee covers every row.
    pub fn covers_all_rows(&self) -> bool {
        self.0.covers_all_rows()
    }

    /// The effort that the epochs so far add up to.
    pub fn effort(&self) -> f64 {
        self.0.effort()
    }

    /// Whether `budget` leaves time to search and to repair and prune what is found.
    pub fn has_time(&self, budget: &Budget) -> bool {
        self.0.has_time(&budget.stop)
    }

    /// Searches for one epoch, or until the time limit. The subset never grows.
    pub fn improve(&mut self, budget: &Budget) -> Result<()> {
        self.0.improve(&budget.stop)
    }

    /// Looks for a subset of the same size with wider margins, where that is cheap.
    pub fn widen_margins(&mut self, budget: &Budget) -> Result<()> {
        self.0.widen_margins(&budget.stop)
    }

    /// Repairs a subset found elsewhere, given as the caller's rows, and takes it unless it is
    /// larger.
    pub fn adopt(&mut self, indices: &[usize], budget: &Budget) -> Result<()> {
        self.0.adopt(indices, &budget.stop)
    }

    /// The answer, given a bound that was proved elsewhere.
    pub fn into_subset(self, method: &'static str, lower_bound: usize) -> Subset {
        self.0.into_subset(method, lower_bound)
    }
}
