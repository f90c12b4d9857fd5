//! Certificates: a model in the OPB format, and a proof of its bounds that VeriPB checks.
//!
//! The model holds only clauses of the consistency rule, and only those that the proof uses. All
//! else is derived in the proof:
//!
//! | What the solver does | The proof's rule |
//! | --- | --- |
//! | Probed cores and clauses, learnt clauses, cores | `rup`, with hints |
//! | Variables for shared friends and totalizer outputs | `red` |
//! | Totalizer clauses, and the reformulated objective | `pol` |
//! | One point for each group of duplicates | `pol`, with the group's definition |
//! | Subsumption, windows | None: they only choose what is derived |
//!
//! The writer is our own, and not a general proof logger, because it adds to the model while it
//! writes the proof, and numbers the constraints accordingly.

mod files;
mod folder;
mod logger;
mod model_file;
mod output;
mod probes;
mod proof_file;
mod rules;
#[cfg(test)]
mod tests;

pub use files::{Capacity, Certificate, MAX_CERTIFIED_ROWS};
pub use logger::Logger;
