//! A classifier as one safetensors file. `docs/saving.md` lists its fields.
//!
//! [`fields`] holds named values and arrays, and turns them into bytes and back. [`write`] and
//! [`read`] say which fields a classifier has, and [`rows`] stores all of its rows alike. A field
//! that is absent has a default, so a later release can add one without a new format number, as
//! long as an earlier release still answers rightly without it.

mod disk;
pub mod fields;
mod read;
pub mod rows;
#[cfg(test)]
mod tests;
mod write;
