//! Condensing a step at a time: an epoch at a time on the same rows, or a batch at a time.

pub mod anytime;
pub mod audit;
pub mod condenser;
