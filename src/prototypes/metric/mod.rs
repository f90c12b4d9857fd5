//! From the caller's columns to the working ones, and the linear map that a learned metric adds.

pub mod columns;
mod linear_map;
pub mod scaling;

pub use linear_map::LinearMap;
pub use scaling::Scaling;
