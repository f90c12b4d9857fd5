//! Updates of a model with a batch of rows, in memory that grows with the model's size and not with
//! the number of rows seen.
//!
//! A model remembers a weighted sample of the rows that it has seen. An update works on one table:
//! the model's points, then the remembered rows, then the batch. For prototypes it asks what is
//! [`due`], lets [`retrain`] continue the fit, and draws the sample to [`remember`] anew.

pub mod condensed;
pub mod due;
pub mod overlap;
pub mod remember;
pub mod retrain;
pub mod stream;
pub mod table;
