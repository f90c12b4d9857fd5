//! Sums over the columns of two rows. Running totals in a fixed order vectorise, and round alike
//! on every processor.

use pulp::{Arch, Simd, WithSimd};

/// Rows of this many columns get `LANES` totals, and shorter ones four.
const WIDE: usize = 48;
const LANES: usize = 16;

/// A type that a double holds exactly.
pub trait Value: Copy + Into<f64> {}
impl<T: Copy + Into<f64>> Value for T {}

#[inline(always)]
pub fn sum(a: &[impl Value], b: &[impl Value], term: impl Fn(f64, f64) -> f64) -> f64 {
    fold(a, b, term, |a, b| a + b)
}

#[inline(always)]
pub fn squared_norm(row: &[impl Value]) -> f64 {
    sum(row, row, |a, b| a * b)
}

/// [`sum`], bit for bit, on the widest vectors that the processor has. It is compiled for each.
#[inline(always)]
pub fn fast_sum(a: &[impl Value], b: &[impl Value], term: impl Fn(f64, f64) -> f64) -> f64 {
    let add = |a: f64, b: f64| a + b;
    if a.len() < WIDE {
        return fold_short(a, b, term, add);
    }
    // A closure handed to `dispatch` would not be inlined, and so not compiled for the vectors.
    struct Totals<'a, S, T, F>(&'a [S], &'a [T], &'a F);
    impl<S: Value, T: Value, F: Fn(f64, f64) -> f64> WithSimd for Totals<'_, S, T, F> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<V: Simd>(self, _: V) -> Self::Output {
            let (Self(a, b, term), add) = (self, |a: f64, b: f64| a + b);
            finish(totals(a, b, term, add), a, b, term, add)
        }
    }
    Arch::new().dispatch(Totals(a, b, &term))
}

#[inline(always)]
pub fn fold(
    a: &[impl Value],
    b: &[impl Value],
    term: impl Fn(f64, f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    if a.len() < WIDE {
        fold_short(a, b, term, join)
    } else {
        fold_wide(a, b, term, join)
    }
}

#[inline(never)]
fn fold_wide(
    a: &[impl Value],
    b: &[impl Value],
    term: impl Fn(f64, f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    finish(totals(a, b, &term, &join), a, b, term, join)
}

#[inline(always)]
fn totals<const N: usize>(
    a: &[impl Value],
    b: &[impl Value],
    term: impl Fn(f64, f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> [f64; N] {
    let mut totals = [0.0; N];
    for (a, b) in a.as_chunks::<N>().0.iter().zip(b.as_chunks::<N>().0) {
        for lane in 0..N {
            totals[lane] = join(totals[lane], term(a[lane].into(), b[lane].into()));
        }
    }
    totals
}

#[inline(always)]
fn finish(
    totals: [f64; LANES],
    a: &[impl Value],
    b: &[impl Value],
    term: impl Fn(f64, f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let rest = fold_short(
        a.as_chunks::<LANES>().1,
        b.as_chunks::<LANES>().1,
        term,
        &join,
    );
    join(fold_short(&totals, &totals, |total, _| total, &join), rest)
}

#[inline(always)]
fn fold_short(
    a: &[impl Value],
    b: &[impl Value],
    term: impl Fn(f64, f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let mut rest = 0.0;
    for (&a, &b) in a.as_chunks::<4>().1.iter().zip(b.as_chunks::<4>().1) {
        rest = join(rest, term(a.into(), b.into()));
    }
    if a.len() < 4 {
        return rest;
    }
    let [w, x, y, z] = totals(a, b, term, &join);
    join(join(join(w, y), join(x, z)), rest)
}

/// A number that the squared distance between `a * a_factor` and `b * b_factor` is certainly not
/// below, if the products are exact; found in single precision, at a quarter of the cost.
pub fn squared_distance_floor((a, a_factor): (&[f32], f32), (b, b_factor): (&[f32], f32)) -> f64 {
    struct Floor<'a>(&'a [f32], f32, &'a [f32], f32);
    impl WithSimd for Floor<'_> {
        type Output = f32;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f32 {
            // The columns left over would only add to it.
            let [a, b] = [self.0, self.2].map(|row| S::as_simd_f32s(row).0.as_chunks::<2>().0);
            let (a_factor, b_factor) = (simd.splat_f32s(self.1), simd.splat_f32s(self.3));
            let mut totals = [simd.splat_f32s(0.0); 2];
            for (a, b) in a.iter().zip(b) {
                for half in 0..2 {
                    let gap = simd.sub_f32s(
                        simd.mul_f32s(a[half], a_factor),
                        simd.mul_f32s(b[half], b_factor),
                    );
                    totals[half] = simd.mul_add_e_f32s(gap, gap, totals[half]);
                }
            }
            simd.reduce_sum_f32s(simd.add_f32s(totals[0], totals[1]))
        }
    }
    let total = f64::from(Arch::new().dispatch(Floor(a, a_factor, b, b_factor)));
    let floor = total * (1.0 - (a.len() + 16) as f64 * f64::from(f32::EPSILON)) - 1e-30;
    // An overflow proves nothing.
    if floor.is_finite() { floor } else { 0.0 }
}
