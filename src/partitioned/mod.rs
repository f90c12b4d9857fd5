//! The steps of condensing and of learning prototypes on rows that lie in many partitions.
//!
//! Each function sees one partition, or what a few have sent. The caller, such as Dask, moves the
//! rows between them.

pub mod shards;
pub mod working_set;
