//! What the parts of a model take in bytes, in the layout of the exported C.

use crate::prototypes::metric::Scaling;

/// A number that is not rounded to levels.
pub const FLOAT_BYTES: usize = 4;

/// Codes are packed without gaps. Where one can straddle two bytes, its reader needs a spare one.
pub fn table_bytes(values: usize, bits: u8) -> usize {
    values.saturating_mul(bits.into()).div_ceil(8) + usize::from(bits < 8 && 8 % bits != 0)
}

/// A class for each point, or, since points are sorted by class, where each class ends.
pub fn label_bytes(points: usize, classes: usize) -> usize {
    (points * integer_bytes(classes.saturating_sub(1))).min(classes * integer_bytes(points))
}

/// Which `used` columns of `dims` a map reads: a bit mask or a list.
pub fn column_bytes(used: usize, dims: usize) -> usize {
    if used == dims {
        0
    } else {
        dims.div_ceil(8).min(used * integer_bytes(dims - 1))
    }
}

/// What the scaling of a rounded map takes for each column. One factor for all columns goes into the
/// map's steps, and a centre near the origin into the points' offsets.
pub fn bytes_per_column(scaling: &Scaling) -> usize {
    let has_factors = scaling
        .factors
        .iter()
        .any(|&factor| factor != scaling.factors[0]);
    FLOAT_BYTES * (usize::from(has_factors) + usize::from(scaling.has_far_centre()))
}

/// A rounded map with its scaling, and a step for each column of its image.
pub fn map_bytes(scaling: &Scaling, rank: usize, bits: u8) -> usize {
    let used = scaling.columns.len();
    column_bytes(used, scaling.dims)
        + used * bytes_per_column(scaling)
        + table_bytes(used * rank, bits)
        + FLOAT_BYTES * rank
}

fn integer_bytes(largest: usize) -> usize {
    match largest {
        0..=0xFF => 1,
        0x100..=0xFFFF => 2,
        _ => 4,
    }
}
