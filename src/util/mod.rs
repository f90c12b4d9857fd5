//! Containers, allocation and matrix products, which know nothing of rows or distances.

pub mod lists;
pub mod matmul;
pub mod memory;
pub mod positions;
