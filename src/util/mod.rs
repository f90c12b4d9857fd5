//! Containers and allocation, which know nothing of rows or distances.

pub mod lists;
pub mod memory;
