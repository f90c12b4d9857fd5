//! The entry points `condense` and `minimum_consistent_subset`, which run a search and a proof in
//! parallel.
//!
//! The search lowers the size and the proof raises the bound. Each sees the other's best value in
//! the shared progress, and the search also reads the proof's model.

mod certified;
mod condense;
mod local_search;
mod minimum;
mod runner;
mod scheduler;

pub use certified::certified_minimum_in;
pub use condense::condense_in;
pub use minimum::minimum_consistent_subset_in;
