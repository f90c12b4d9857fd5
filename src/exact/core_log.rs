//! What a core-guided search tells a certificate.

use super::literal::Literal;
use super::objective::Term;
use super::sat::SatSolver;
use crate::Result;

/// Receives each core before it raises the bound. An error stops the search, without that core.
pub trait CoreLog {
    /// Whether the solver must record how it derives its clauses.
    fn needs_tracer(&self) -> bool;

    /// `core` has each term with its literal. The solver's last refutation implies it.
    fn record(&mut self, sat: &mut SatSolver, core: &[(Term, Literal)]) -> Result<()>;

    /// Called between SAT calls, to keep the memory of the solver's tracer bounded.
    fn limit_memory(&mut self, sat: &mut SatSolver) -> Result<()>;
}

/// For a search without a certificate.
pub struct NoLog;

impl CoreLog for NoLog {
    fn needs_tracer(&self) -> bool {
        false
    }

    fn record(&mut self, _: &mut SatSolver, _: &[(Term, Literal)]) -> Result<()> {
        Ok(())
    }

    fn limit_memory(&mut self, _: &mut SatSolver) -> Result<()> {
        Ok(())
    }
}
