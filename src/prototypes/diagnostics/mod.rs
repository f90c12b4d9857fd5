//! What prototypes get wrong that the nearest of all rows would not. Nothing here changes a model.

pub mod baseline;
pub mod clusters;
mod neighbor_graph;
pub mod recall;
pub mod scales;
