//! The algorithms of "On the Minimum Consistent Subset Problem" (Biniaz et al.), one a module,
//! and the boundary subset. Each is exact on the doubles as stored.
//!
//! A *place* is a distinct point: duplicate rows share one. A *friend* of a row has its label, and
//! an *enemy* has another.

pub mod bichromatic_lines;
pub mod boundary;
pub mod collinear;
mod lines;
pub mod one_red;
pub mod separator;
pub mod size_two;
pub mod two_lines;
