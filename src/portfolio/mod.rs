//! The two front doors, and the one place that runs a search beside a proof.
//!
//! The search lowers the size and the proof raises the bound. They meet only in the progress.

mod beside;
mod condense;
mod minimum;
mod race;
mod search;

pub use condense::{condense, condense_in};
pub use minimum::{minimum_consistent_subset, minimum_consistent_subset_in};
