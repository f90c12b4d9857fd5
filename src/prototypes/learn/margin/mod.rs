//! Training on a smooth step of each row's margin, as in Sato and Yamada's generalised learning
//! vector quantisation. A margin is a ratio, so it suits data whose density varies.
//!
//! A step costs the rows of its batch times a few prototypes, and now and then times all of them.

mod adam;
pub mod consistent;
mod descent;
mod gradient;
mod metric;
mod resize;
mod schedule;

pub use descent::Learner;
pub use resize::prune;
pub use schedule::Schedule;
