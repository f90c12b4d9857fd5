//! Models that fit in a budget of bytes.

mod allowance;
mod budget;
pub mod bytes;
mod precision;
mod stored;

pub use allowance::Allowance;
pub use budget::ByteBudget;
pub use precision::Precision;
pub use stored::{Levels, Quantization, simplify};
