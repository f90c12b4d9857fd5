//! The single-precision rows and prototypes that training works on.

mod grid;
pub mod kernel;
mod model;
mod projection;
mod rows;
mod search;
mod shortlist;
mod survey;
mod training_set;

pub use grid::{Grid, Grids};
pub use model::{Learned, Model, NO_ANCHOR};
pub use projection::{initial_map, project, transposed_product};
pub use rows::{Row, WorkingRows};
pub use search::{MIN_TASK, is_search_cheap, remeasure, search};
pub use shortlist::{LISTED, Shortlist, Side};
pub use survey::Survey;
pub use training_set::{Epoch, MIN_BATCH, TrainingSet, most_entries};
