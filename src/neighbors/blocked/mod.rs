//! The engine for many dimensions: all pairs, in tiles of SIMD registers.
//!
//! Single precision only filters. It works on centred and scaled copies, and computes a score
//! that is certainly below the true distance; a pair whose score is within the collector's bound
//! is measured again by the space.

mod frame;
mod kernel;
mod nearest;

use pulp::Arch;
use rayon::prelude::*;

use self::frame::Frame;
use self::kernel::{Scan, panel_width};
use self::nearest::{NearestScan, SHORT, fills_tiles};
use super::Collector;
use super::layout::coordinates;
use crate::space::{Norm, Probe, Shape, Shared, Space, is_cheap_to_copy};
use crate::{Result, Stop, memory};

/// The values that one parallel task packs.
const TASK: usize = 1 << 17;

pub struct Blocked<'a> {
    arch: Arch,
    frame: Frame,
    rows: Vec<u32>,
    space: Shared<'a>,
    /// A copy of short members, which is quicker to measure against than the space.
    coords: Option<Vec<f64>>,
    /// For each group of two vectors of members: the start of their scores, then their columns.
    panels: Vec<CacheLine>,
}

/// A vector that straddled two cache lines would take two loads.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([f32; 16]);

// SAFETY: a `CacheLine` is 64 bytes of floats with no padding, and any bits are a float.
unsafe impl pulp::bytemuck::Zeroable for CacheLine {}
// SAFETY: as above.
unsafe impl pulp::bytemuck::Pod for CacheLine {}

impl<'a> Blocked<'a> {
    /// `norm` is Euclidean, Manhattan or Chebyshev, on the `dims` values of the space's probes.
    pub fn new(
        space: &Shared<'a>,
        members: &[u32],
        (norm, dims): (Norm, usize),
        arch: Arch,
        stop: &Stop,
    ) -> Result<Self> {
        // In random order a bound shrinks at once; in spatial order it would shrink at each step.
        let mut rows = members.to_vec();
        fastrand::Rng::with_seed(0).shuffle(&mut rows);
        let frame = Frame::new(norm, dims, &space.probes(&rows[..rows.len().min(15)]));
        let is_short = matches!(space.shape(), Shape::Coordinates(..))
            && dims < SHORT
            && is_cheap_to_copy(rows.len(), dims);
        Ok(Self {
            panels: pack(&**space, &rows, &frame, arch, stop)?,
            arch,
            frame,
            coords: is_short.then(|| coordinates(&**space, &rows)).transpose()?,
            space: space.clone(),
            rows,
        })
    }

    pub fn scan<C: Collector>(
        &self,
        queries: &[Probe<'_>],
        collectors: &mut [C],
        stop: &Stop,
    ) -> Result<()> {
        let bounds: Vec<f64> = collectors.iter().map(C::bound).collect();
        let (norm, dims) = (self.frame.norm, self.frame.dims());
        let wants_one = dims < SHORT
            && collectors.first().is_some_and(C::wants_one)
            && fills_tiles(queries.len(), self.arch);
        if dims < SHORT && !wants_one {
            prefetch(queries);
        }
        let mut measure = |query: usize, member: usize| {
            let (from, row, collector) =
                (&queries[query], self.rows[member], &mut collectors[query]);
            let distance = match &self.coords {
                Some(coords) => norm.distance(&from.values, &coords[member * dims..][..dims]),
                None => self.space.distance_within(from, row, collector.bound()),
            };
            if distance <= collector.bound() {
                collector.offer(row, distance);
            }
            collector.bound()
        };
        let scan = Scan {
            frame: &self.frame,
            panels: pulp::bytemuck::cast_slice(&self.panels),
            members: self.rows.len(),
            queries,
            bounds: &bounds,
            measure: &mut measure,
            stop,
        };
        if wants_one {
            self.arch.dispatch(NearestScan(scan))
        } else {
            self.arch.dispatch(scan)
        }
    }
}

/// Reads a value of each cache line. Short rows may be scattered, and these reads overlap where
/// those of the kernel would wait in turn.
fn prefetch(rows: &[Probe<'_>]) {
    let mut seen = 0;
    for values in rows.iter().map(|row| &row.values) {
        let lines = values.iter().step_by(8).chain(values.last());
        seen = lines.fold(seen, |seen, value| seen | value.to_bits());
    }
    std::hint::black_box(seen);
}

fn pack(
    space: &dyn Space,
    members: &[u32],
    frame: &Frame,
    arch: Arch,
    stop: &Stop,
) -> Result<Vec<CacheLine>> {
    let width = panel_width(arch);
    let panel_len = (frame.dims() + 1) * width;
    let len = members.len().div_ceil(width) * panel_len;
    let mut lines = memory::filled(CacheLine([0.0; 16]), len.div_ceil(16))?;
    let fill = |(panel_at, panel): (usize, &mut [f32])| {
        let (starts, columns) = panel.split_at_mut(width);
        starts.fill(f32::INFINITY);
        let members = &members[panel_at * width..];
        let probes = space.probes(&members[..width.min(members.len())]);
        // Every width is even.
        let mut pair = vec![[0.0; 2]; frame.dims()];
        for (lane, probes) in (0..).step_by(2).zip(probes.chunks(2)) {
            pair.fill([0.0; 2]);
            let offsets = frame.narrow(probes, &mut pair);
            (0..probes.len()).for_each(|at| starts[lane + at] = offsets[at] as f32);
            for (column, values) in columns.chunks_exact_mut(width).zip(&pair) {
                column[lane..lane + 2].copy_from_slice(values);
            }
        }
        stop.check()
    };
    let panels = &mut pulp::bytemuck::cast_slice_mut::<CacheLine, f32>(&mut lines)[..len];
    let tasks = panels.par_chunks_mut(panel_len).enumerate();
    tasks.with_min_len(TASK / panel_len).try_for_each(fill)?;
    Ok(lines)
}
