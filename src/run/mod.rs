//! Three things that a run needs, kept apart: when to stop, what has been reached, and threads.

mod budget;
mod progress;
mod stop;
pub(crate) mod threads;

pub use budget::Budget;
pub(crate) use progress::Progress;
pub use stop::Stop;
pub(crate) use stop::unless_late;
