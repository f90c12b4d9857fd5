//! The limits on all input.

/// The largest coordinate. Squared distances, and the products in the floating-point filters of
/// the predicates, then stay far from overflow in any dimension.
pub const MAX_MAGNITUDE: f64 = 1e100;

/// The most rows. Row numbers are held in 32 bits, one of which serves as a flag.
pub const MAX_ROWS: usize = (1 << 31) - 1;
