//! The engine for any distance: measures every pair, a batch at a time.

use super::Collector;
use crate::space::{Probe, Space};
use crate::{Result, Stop};

/// This many members stay in cache while all queries are measured against them.
const BATCH: usize = 512;

pub fn scan<C: Collector>(
    space: &dyn Space,
    members: &[u32],
    queries: &[Probe<'_>],
    collectors: &mut [C],
    stop: &Stop,
) -> Result<()> {
    // Where a row need not be nearest to itself, a collector may want it however far it is.
    let offers_all = !space.is_strict();
    let mut distances = vec![0.0; members.len().min(BATCH)];
    for members in members.chunks(BATCH) {
        let distances = &mut distances[..members.len()];
        for (query, collector) in queries.iter().zip(&mut *collectors) {
            stop.check()?;
            space.distances(query, members, distances, stop)?;
            for (&member, &distance) in members.iter().zip(&*distances) {
                if offers_all || distance <= collector.bound() {
                    collector.offer(member, distance);
                }
            }
        }
    }
    Ok(())
}
