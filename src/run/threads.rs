//! The one place that builds thread pools.

use std::fmt::Display;
use std::sync::Mutex;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{ErrorKind, Result, memory};

/// The separator algorithm recurses deeply.
const STACK_BYTES: usize = 16 << 20;

pub fn pool(threads: usize) -> Result<ThreadPool> {
    memory::ensure(threads * STACK_BYTES)?;
    let builder = ThreadPoolBuilder::new().num_threads(threads);
    let refuse = |cause: &dyn Display| {
        ErrorKind::OutOfThreads.error(format!("cannot start {threads} threads ({cause})"))
    };
    let pool = (builder.stack_size(STACK_BYTES).build()).map_err(|error| refuse(&error))?;
    if pool.broadcast(|_| memory::lacks_arena()).contains(&true) {
        return Err(refuse(
            &"out of memory under the limit on the address space",
        ));
    }
    // The arenas have taken their share by now.
    memory::ensure_headroom().map(|()| pool)
}

/// Runs `work` with a pool that nothing else is using. The last pool is kept for the next call,
/// since starting threads takes longer than a small search.
#[cfg_attr(
    not(feature = "python"),
    expect(dead_code, reason = "Rust callers bring their own pool")
)]
pub fn with_pool<T>(threads: usize, work: impl FnOnce(&ThreadPool) -> T) -> Result<T> {
    static IDLE: Mutex<Option<(u32, ThreadPool)>> = Mutex::new(None);
    // Never wait for the lock: in a forked child, its holder may not exist.
    let swap = |new| {
        let (process, pool) = std::mem::replace(&mut *IDLE.try_lock().ok()?, new)?;
        if process == std::process::id() {
            return Some(pool);
        }
        // Its threads stayed with the parent, so it can neither work nor shut down.
        std::mem::forget(pool);
        None
    };
    let idle = swap(None).filter(|pool| pool.current_num_threads() == threads);
    let pool = match idle {
        Some(pool) => memory::ensure_headroom().map(|()| pool)?,
        None => pool(threads)?,
    };
    let result = work(&pool);
    swap(Some((std::process::id(), pool)));
    Ok(result)
}

/// `make` of each of `count` rows. A few are made on this thread, without touching any pool.
pub fn map_rows<T: Send>(count: usize, make: impl Fn(u32) -> T + Send + Sync) -> Result<Vec<T>> {
    const TASK: usize = 256;
    let mut made = memory::reserved(count)?;
    if count <= TASK {
        made.extend((0..count as u32).map(make));
    } else {
        let rows = (0..count as u32).into_par_iter().with_min_len(TASK);
        rows.map(make).collect_into_vec(&mut made);
    }
    Ok(made)
}
