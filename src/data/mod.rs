//! What goes in and what comes out: rows, labels, samples of them, and subsets.

pub mod labels;
pub mod limits;
pub mod points;
pub mod sampling;
pub mod split;
pub mod storage;
pub mod subset;
#[cfg(test)]
pub mod testing;
