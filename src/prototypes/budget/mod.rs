//! Models that fit in a budget of bytes.

mod allowance;
pub mod bytes;
mod levels;
mod shares;

pub use allowance::Allowance;
pub use levels::{Levels, Quantization, simplify};
pub use shares::ByteBudget;
