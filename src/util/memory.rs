//! Allocations that grow with the input, and so must fail with an error instead of an abort.

use crate::{ErrorKind, Result};

/// What must be left after a large allocation, for the small ones that cannot report failure.
const HEADROOM: usize = 32 << 20;

/// Smaller allocations are not checked; the headroom covers them.
const SMALL: usize = 1 << 20;

const PAGE: usize = 4096;

/// Fails unless `bytes` more could be allocated now. It goes before a step that allocates that
/// much in many pieces. The pages are never touched, so it costs two system calls.
pub fn ensure(bytes: usize) -> Result<()> {
    let mut trial: Vec<u8> = Vec::new();
    if bytes >= SMALL
        && trial
            .try_reserve_exact(bytes.saturating_add(HEADROOM))
            .is_err()
    {
        return Err(ErrorKind::OutOfMemory.error(format!(
            "out of memory: cannot allocate {} MB more",
            bytes.div_ceil(1_000_000)
        )));
    }
    // Or the compiler may drop the allocation, and with it the test.
    std::hint::black_box(trial);
    Ok(())
}

/// Fails unless worker threads could make this many small allocations. Under a limit on the address
/// space, glibc may find no room to extend a thread's arena, and then spends a page on each.
pub fn ensure_pieces(count: usize) -> Result<()> {
    ensure(count * PAGE)
}

/// Whether this thread spends a page on each small allocation, which no headroom could cover. glibc
/// does so when a limit on the address space has left no room for the thread's arena of 64 MB.
pub fn lacks_arena() -> bool {
    // A few of them may come from a cache of freed blocks, so the majority decides.
    let blocks: [Box<u8>; 32] = std::hint::black_box(Default::default());
    let offset = |block: &u8| std::ptr::from_ref(block).addr() % PAGE;
    let last = offset(&blocks[blocks.len() - 1]);
    let alike = blocks.iter().filter(|block| offset(block) == last);
    cfg!(all(target_os = "linux", target_env = "gnu")) && 2 * alike.count() > blocks.len()
}

/// Fails unless the headroom is there.
pub fn ensure_headroom() -> Result<()> {
    ensure(SMALL)
}

/// An empty vector with room for `len` items.
pub fn reserved<T>(len: usize) -> Result<Vec<T>> {
    ensure(len.saturating_mul(size_of::<T>()))?;
    Ok(Vec::with_capacity(len))
}

/// Like `vec![value; len]`.
pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    ensure(len.saturating_mul(size_of::<T>()))?;
    Ok(vec![value; len])
}
