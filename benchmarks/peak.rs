//! Prints the single-precision GFLOP/s of so many threads that only multiply and add in registers.
//! Compile it for the processor at hand: `rustc -O -C target-cpu=native`.

use std::hint::black_box;
use std::time::Instant;

const STEPS: usize = 20_000_000;
const SUMS: usize = 12;

#[cfg(target_feature = "avx512f")]
fn multiply_and_add() -> usize {
    use std::arch::x86_64::{_mm512_fmadd_ps, _mm512_set1_ps};
    // SAFETY: this function is compiled only for a processor with AVX-512.
    unsafe {
        let (mut sums, half) = black_box(([_mm512_set1_ps(1.0); SUMS], _mm512_set1_ps(0.5)));
        for _ in 0..STEPS {
            sums = sums.map(|sum| _mm512_fmadd_ps(sum, half, half));
        }
        black_box(sums);
    }
    2 * STEPS * SUMS * 16
}

#[cfg(not(target_feature = "avx512f"))]
fn multiply_and_add() -> usize {
    let (mut sums, half) = black_box(([1.0_f32; SUMS * 8], 0.5));
    for _ in 0..STEPS {
        sums.iter_mut()
            .for_each(|sum| *sum = sum.mul_add(half, half));
    }
    black_box(sums);
    2 * STEPS * SUMS * 8
}

fn main() {
    let threads: usize = std::env::args().nth(1).unwrap().parse().unwrap();
    let start = Instant::now();
    let operations: usize = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads)
            .map(|_| scope.spawn(multiply_and_add))
            .collect();
        workers
            .into_iter()
            .map(|worker| worker.join().unwrap())
            .sum()
    });
    println!(
        "{}",
        operations as f64 / start.elapsed().as_secs_f64() / 1e9
    );
}
