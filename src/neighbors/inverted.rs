//! The engine for sparse rows: for each column, the members that use it.
//!
//! A query adds up its overlap with all members at once, and touches only the pairs that share a
//! column. A column that many members use is held in full, so that its loop vectorises. Columns
//! are taken in ascending order, which gives the very sums that the space computes.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use pulp::Arch;

use super::Collector;
use crate::space::{Overlap, Probe, Space};
use crate::{Result, Stop, memory};

/// The sums of this many members stay in the fastest caches.
const SHARD: usize = 1 << 13;

/// A column is held in full if one member in this many uses it.
const FULL: usize = 5;

pub struct Inverted {
    overlap: Overlap,
    shards: Vec<Shard>,
}

struct Shard {
    rows: Vec<u32>,
    sizes: Vec<f64>,
    /// By hash, since there may be billions of columns.
    columns: HashMap<u32, Column, BuildHasherDefault<ColumnHasher>>,
    values: Vec<f64>,
    /// For each of `values` outside a full column, its member.
    members: Vec<u16>,
}

/// A run of a shard's values. It is full if it has one for each member.
#[derive(Clone, Copy, Default)]
struct Column {
    start: usize,
    len: u16,
    is_full: bool,
}

impl Inverted {
    pub fn new(space: &dyn Space, members: &[u32], overlap: Overlap, stop: &Stop) -> Result<Self> {
        // In random order a bound shrinks at once, however the rows were sorted.
        let mut rows = members.to_vec();
        fastrand::Rng::with_seed(0).shuffle(&mut rows);
        let shard = |rows| stop.check().and_then(|()| Shard::new(space, rows));
        let shards = rows.chunks(SHARD).map(shard).collect::<Result<_>>()?;
        Ok(Self { overlap, shards })
    }

    pub fn scan<C: Collector>(
        &self,
        space: &dyn Space,
        queries: &[Probe<'_>],
        collectors: &mut [C],
        stop: &Stop,
    ) -> Result<()> {
        for shard in &self.shards {
            stop.check()?;
            let mut shared = vec![0.0; shard.rows.len()];
            for (query, collector) in queries.iter().zip(&mut *collectors) {
                shard.overlaps(query, self.overlap, &mut shared);
                for ((&row, size), &shared) in shard.rows.iter().zip(&shard.sizes).zip(&shared) {
                    let distance = Overlap::distance(query.size + size, shared);
                    let distance = distance.unwrap_or_else(|| space.distance(query, row));
                    if distance <= collector.bound() {
                        collector.offer(row, distance);
                    }
                }
            }
        }
        Ok(())
    }
}

impl Shard {
    fn new(space: &dyn Space, rows: &[u32]) -> Result<Self> {
        memory::ensure(rows.len() * space.width() * 64)?;
        let probes = space.probes(rows);
        let mut columns: HashMap<u32, Column, _> = HashMap::default();
        for &column in probes.iter().flat_map(|probe| probe.columns) {
            columns.entry(column).or_default().len += 1;
        }
        let mut total = 0;
        for column in columns.values_mut() {
            let users = usize::from(std::mem::take(&mut column.len));
            (column.start, column.is_full) = (total, users * FULL >= rows.len());
            total += if column.is_full { rows.len() } else { users };
        }
        let (mut values, mut members) = (memory::filled(0.0, total)?, memory::filled(0, total)?);
        for (member, probe) in (0_u16..).zip(&probes) {
            for (column, &value) in probe.columns.iter().zip(probe.values.iter()) {
                let column = columns.get_mut(column).expect("it was counted");
                let at =
                    column.start + usize::from(if column.is_full { member } else { column.len });
                (values[at], members[at]) = (value, member);
                column.len += 1;
            }
        }
        Ok(Self {
            rows: rows.to_vec(),
            sizes: probes.iter().map(|probe| probe.size).collect(),
            columns,
            values,
            members,
        })
    }

    /// Sets `shared` to the overlap of `query` with each member.
    fn overlaps(&self, query: &Probe<'_>, overlap: Overlap, shared: &mut [f64]) {
        shared.fill(0.0);
        Arch::new().dispatch(
            #[inline(always)]
            || match overlap {
                // Constants keep the choice out of the loops.
                Overlap::Product => self.add(query, Overlap::Product, shared),
                Overlap::Minimum => self.add(query, Overlap::Minimum, shared),
            },
        );
    }

    #[inline(always)]
    fn add(&self, query: &Probe<'_>, overlap: Overlap, shared: &mut [f64]) {
        for (column, &offset) in query.columns.iter().zip(query.values.iter()) {
            let Some(column) = self.columns.get(column) else {
                continue;
            };
            let values = &self.values[column.start..];
            if column.is_full {
                for (sum, &value) in shared.iter_mut().zip(values) {
                    *sum += overlap.of(offset, value);
                }
            } else {
                let members = &self.members[column.start..][..column.len.into()];
                for (&member, &value) in members.iter().zip(values) {
                    shared[usize::from(member)] += overlap.of(offset, value);
                }
            }
        }
    }
}

/// A hash of one column number. The standard one takes longer than most columns do.
#[derive(Default)]
struct ColumnHasher(u64);

impl Hasher for ColumnHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u32(byte.into()));
    }

    fn write_u32(&mut self, column: u32) {
        let product = (self.0 ^ u64::from(column)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.0 = product ^ product >> 32;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
