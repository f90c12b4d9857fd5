//! Single-precision arithmetic on dense rows.

/// Dense rows are padded with zeros to a multiple of this, so that the loops have no remainder.
pub const LANES: usize = 8;

/// A task of fewer multiplications is not worth handing to another thread.
pub const MIN_TASK: usize = 100_000;

/// Runs `work`, and all that is inlined into it, with the processor's vector instructions.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// The squared distance of two padded rows.
#[inline(always)]
pub fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    sum_of_pairs(a, b, |a, b| (a - b) * (a - b))
}

/// The dot product of any two slices of one length.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let rest = (a.as_chunks::<LANES>().1.iter()).zip(b.as_chunks::<LANES>().1);
    sum_of_pairs(a, b, |a, b| a * b) + rest.map(|(a, b)| a * b).sum::<f32>()
}

#[inline(always)]
pub fn squared_norm(values: &[f32]) -> f32 {
    dot(values, values)
}

/// Running sums in a fixed order: it vectorises, and rounds alike on every processor.
#[inline(always)]
fn sum_of_pairs(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    const WIDE: usize = 4 * LANES;
    let ((a_wide, a_rest), (b_wide, b_rest)) = (a.as_chunks::<WIDE>(), b.as_chunks::<WIDE>());
    let mut sums = [0.0; LANES];
    if !a_wide.is_empty() {
        let mut wide = [0.0; WIDE];
        for (a, b) in a_wide.iter().zip(b_wide) {
            for lane in 0..WIDE {
                wide[lane] += term(a[lane], b[lane]);
            }
        }
        for part in wide.as_chunks::<LANES>().0 {
            for lane in 0..LANES {
                sums[lane] += part[lane];
            }
        }
    }
    let (a_rest, b_rest) = (a_rest.as_chunks::<LANES>().0, b_rest.as_chunks::<LANES>().0);
    for (a, b) in a_rest.iter().zip(b_rest) {
        for lane in 0..LANES {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

#[inline(always)]
pub fn add_scaled(sum: &mut [f32], factor: f32, values: &[f32]) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

/// The sum of any slice.
#[inline(always)]
pub fn sum(values: &[f32]) -> f32 {
    sum_of_pairs(values, values, |value, _| value)
        + values.as_chunks::<LANES>().1.iter().sum::<f32>()
}

/// Zero for a tiny value. Moments that decay into subnormal numbers would slow every step.
#[inline(always)]
pub fn flushed(value: f32) -> f32 {
    if value.abs() < 1e-25 { 0.0 } else { value }
}
