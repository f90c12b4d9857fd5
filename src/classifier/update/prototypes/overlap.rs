//! Finds the new classes that lie among the rows of a first fit.
//!
//! Each remembered row stands for many that are gone. A prototype of such a class takes some of those,
//! and no remembered row need show it.

use crate::classifier::update::Stream;
use crate::neighbors::{Engine, Nearest};
use crate::space::Labelled;
use crate::util::positions::distinct;
use crate::{Result, Stop};

/// The spacing of a remembered row is the distance to its neighbour of this rank.
pub const SPACING_RANK: usize = 2;

/// A class overlaps only if the remembered rows next to it weigh this many times as much.
const MIN_RATIO: f64 = 20.0;

/// Those of the classes that are `new` whose rows mostly lie where the fit saw far more.
pub fn overlapping_classes(
    table: &Labelled<'_>,
    stream: &Stream,
    new: &[u32],
    stop: &Stop,
) -> Result<Vec<u32>> {
    let fitted = stream.rows_where(|id| id < stream.fitted);
    if new.is_empty() || fitted.len() <= SPACING_RANK {
        return Ok(Vec::new());
    }
    let engine = Engine::new(&table.space, &fitted, stop)?;
    let nth_nearest = |rows: &[u32], rank: usize| {
        let (start, finish) = (
            |_| Nearest::new(rank + 1),
            |_, near: Nearest| near.into_sorted()[rank],
        );
        engine.map(&*table.space, rows, stop, start, finish)
    };
    let spacings = nth_nearest(&fitted, SPACING_RANK)?;
    let spacing = |row: u32| spacings[fitted.partition_point(|&other| other < row)].distance();
    let mut overlapping = Vec::new();
    for &class in new {
        let mut rows = stream.rows_where(|id| id >= stream.fitted);
        rows.retain(|&row| table.label(row) == class);
        let mut hosts = nth_nearest(&rows, 0)?;
        hosts.retain(|host| host.distance() <= spacing(host.row));
        let is_inside = 2 * hosts.len() >= rows.len().max(1);
        let hosts = distinct(hosts.iter().map(|host| host.row).collect());
        if is_inside && stream.weight_of(&hosts) >= MIN_RATIO * stream.weight_of(&rows) {
            overlapping.push(class);
        }
    }
    Ok(overlapping)
}
