//! The one place that builds thread pools.

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result, memory};

/// The separator algorithm and the SAT solver recurse deeply.
const STACK_BYTES: usize = 16 << 20;

pub fn pool(threads: usize) -> Result<ThreadPool> {
    memory::ensure(threads * STACK_BYTES)?;
    let builder = ThreadPoolBuilder::new().num_threads(threads);
    let pool = builder.stack_size(STACK_BYTES).build();
    pool.map_err(|error| Error::Exhausted(format!("cannot start threads ({error}); lower n_jobs")))
}
