//! What goes in and what comes out: rows, labels, samples of them, and subsets.

pub mod dataset;
pub mod sampling;
pub mod storage;
pub mod subset;
#[cfg(test)]
pub mod testing;
