//! Released names that are no longer the way in. All are deprecated and hidden, and keep working.
//!
//! The modules that released them re-export them, so that their paths stay. Nothing else uses them,
//! which `tests/layers.rs` checks.

#![allow(deprecated)]

mod dataset;
mod exact;
mod functions;
mod index;
mod metric;
mod prototypes;
mod space;

pub use dataset::Dataset;
pub use exact::solve_near_linear;
pub use functions::*;
pub use index::Index;
pub use prototypes::*;
pub use space::*;
