//! The engine for many dimensions: all pairs, in tiles of SIMD registers.
//!
//! Single precision only filters. It works on centred and scaled copies, and computes a score
//! that is certainly below the true distance; a pair whose score is within the collector's bound
//! is measured again in double precision.

use pulp::{Arch, Simd, WithSimd, bytemuck};
use rayon::prelude::*;

use super::Collector;
use crate::space::{Norm, Probe, Shared, part};
use crate::{Result, Stop, memory};

/// A tile is this many queries by two vectors of members: twelve sums, in sixteen registers.
const TILE: usize = 6;

/// Scaled rows with a larger norm could overflow, and skip the filter.
const MAX_NORM: f64 = 1e30;

/// Covers underflow in the filter.
const FLOOR: f64 = 1e-30;

/// About this many values of members are met between two looks at the clock.
const VALUES_PER_CHECK: usize = 1 << 18;

pub struct Blocked<'a> {
    /// Euclidean, Manhattan or Chebyshev.
    norm: Norm,
    dims: usize,
    rows: Vec<u32>,
    /// The space of `rows`.
    members: Shared<'a>,
    centre: Vec<f64>,
    scale: f64,
    /// For each group of two vectors of members: the start of their scores, then their columns.
    panels: Vec<f32>,
}

impl<'a> Blocked<'a> {
    pub fn new(space: &Shared<'a>, members: &[u32], norm: Norm, stop: &Stop) -> Result<Self> {
        // In random order a bound shrinks at once; in spatial order it would shrink at each step.
        let mut rows = members.to_vec();
        fastrand::Rng::with_seed(0).shuffle(&mut rows);
        // Medians, so that an outlier does not cost all other rows their precision.
        let (dims, sample) = (space.width(), space.probes(&rows[..rows.len().min(15)]));
        let centre: Vec<f64> = (0..dims)
            .map(|at| median(sample.iter().map(|row| row.values[at])))
            .collect();
        let radii = sample
            .iter()
            .map(|row| Norm::Manhattan.distance(&row.values, &centre));
        let radius = median(radii.filter(|&radius| radius > 0.0));
        let mut engine = Self {
            norm,
            dims,
            members: part(space, &rows)?,
            rows,
            centre,
            scale: if radius > 0.0 {
                1.0 / radius.max(1e-120)
            } else {
                1.0
            },
            panels: Vec::new(),
        };
        engine.panels = engine.pack(2 * Arch::new().dispatch(Lanes), stop)?;
        Ok(engine)
    }

    fn pack(&self, width: usize, stop: &Stop) -> Result<Vec<f32>> {
        let panel_len = (self.dims + 1) * width;
        let mut panels = memory::filled(0.0, self.rows.len().div_ceil(width) * panel_len)?;
        let fill = |(panel_at, panel): (usize, &mut [f32])| {
            let mut narrow = vec![0.0; self.dims];
            panel[..width].fill(f32::INFINITY);
            for (lane, member) in (panel_at * width..self.rows.len()).take(width).enumerate() {
                panel[lane] =
                    self.narrow(&self.members.probe(member as u32).values, &mut narrow) as f32;
                for (column, &value) in narrow.iter().enumerate() {
                    panel[(column + 1) * width + lane] = value;
                }
            }
            stop.check()
        };
        let tasks = panels.par_chunks_mut(panel_len).enumerate();
        tasks
            .with_min_len(VALUES_PER_CHECK / panel_len)
            .try_for_each(fill)?;
        Ok(panels)
    }

    /// Writes the single-precision copy of a row, and returns the row's own part of the score.
    ///
    /// The Euclidean score is |a|²/2 + |b|²/2 - a·b, and any other is the distance.
    /// Each errs by less than a small multiple of the two norms, which is subtracted here.
    #[inline(always)]
    fn narrow(&self, row: &[f64], narrow: &mut [f32]) -> f64 {
        let norm = self.scaled(self.norm.distance(row, &self.centre));
        if norm > MAX_NORM {
            narrow.fill(0.0);
            return f64::NEG_INFINITY;
        }
        for ((narrow, value), centre) in narrow.iter_mut().zip(row).zip(&self.centre) {
            *narrow = ((value - centre) * self.scale) as f32;
        }
        let error = 2.0 * (self.dims + 4) as f64 * f64::from(f32::EPSILON) * norm + FLOOR;
        if self.norm != Norm::Euclidean {
            -error
        } else {
            norm - error
        }
    }

    /// A distance in the units of the score.
    #[inline(always)]
    fn scaled(&self, distance: f64) -> f64 {
        let scaled = distance * self.scale;
        if self.norm != Norm::Euclidean {
            scaled
        } else {
            scaled * self.scale * 0.5
        }
    }

    /// The largest score, less the query's `own` part, of a member within `bound`.
    #[inline(always)]
    fn threshold(&self, bound: f64, own: f64) -> f32 {
        // Padding scores infinity, which must not pass.
        ((self.scaled(bound) - own) as f32).min(f32::MAX)
    }

    pub fn scan<C: Collector>(
        &self,
        queries: &[Probe<'_>],
        collectors: &mut [C],
        stop: &Stop,
    ) -> Result<()> {
        Arch::new().dispatch(Scan {
            engine: self,
            queries,
            collectors,
            stop,
        })
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

struct Lanes;

impl WithSimd for Lanes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F32_LANES
    }
}

struct Scan<'a, C> {
    engine: &'a Blocked<'a>,
    stop: &'a Stop,
    queries: &'a [Probe<'a>],
    collectors: &'a mut [C],
}

impl<C: Collector> WithSimd for Scan<'_, C> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self {
            engine,
            queries,
            collectors,
            stop,
        } = self;
        let (dims, packed) = (engine.dims, engine.members.coordinates());
        let tile_count = queries.len().div_ceil(TILE);
        let mut tiles = vec![[0.0; TILE]; tile_count * dims];
        let mut thresholds = vec![[f32::NAN; TILE]; tile_count];
        let (mut own, mut narrow) = (vec![0.0; queries.len()], vec![0.0; dims]);
        for (at, query) in queries.iter().enumerate() {
            own[at] = engine.narrow(&query.values, &mut narrow);
            thresholds[at / TILE][at % TILE] = engine.threshold(collectors[at].bound(), own[at]);
            for (column, &value) in tiles[at / TILE * dims..].iter_mut().zip(&narrow) {
                column[at % TILE] = value;
            }
        }
        let panels = S::as_simd_f32s(&engine.panels).0.as_chunks::<2>().0;
        let check_mask = (VALUES_PER_CHECK / (dims * 2 * S::F32_LANES)).next_power_of_two() - 1;
        for (panel_at, panel) in panels.chunks_exact(dims + 1).enumerate() {
            if panel_at & check_mask == check_mask {
                stop.check()?;
            }
            for (tile_at, (tile, limits)) in
                tiles.chunks_exact(dims).zip(&mut thresholds).enumerate()
            {
                // Constants keep the choice out of the tile's loop.
                let hits = match engine.norm {
                    Norm::Euclidean => tile_hits(simd, Norm::Euclidean, panel, tile, limits),
                    Norm::Chebyshev => tile_hits(simd, Norm::Chebyshev, panel, tile, limits),
                    _ => tile_hits(simd, Norm::Manhattan, panel, tile, limits),
                };
                let hits: &[u32] = bytemuck::cast_slice(std::slice::from_ref(&hits));
                let mut lanes = (0..hits.len()).fold(0_u32, |all, at| all | hits[at].min(1) << at);
                while lanes != 0 {
                    let lane = take_bit(&mut lanes);
                    let mut pairs = hits[lane];
                    while pairs != 0 {
                        let pair = take_bit(&mut pairs);
                        let query = tile_at * TILE + pair / 2;
                        let member = (2 * panel_at + pair % 2) * S::F32_LANES + lane;
                        let collector = &mut collectors[query];
                        collector.offer(
                            engine.rows[member],
                            match packed {
                                Some(points) => engine
                                    .norm
                                    .distance(&queries[query].values, points.row(member)),
                                None => engine.members.distance(&queries[query], member as u32),
                            },
                        );
                        limits[pair / 2] = engine.threshold(collector.bound(), own[query]);
                    }
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn take_bit(bits: &mut u32) -> usize {
    let lowest = bits.trailing_zeros();
    *bits &= *bits - 1;
    lowest as usize
}

/// For each lane, a bit for each query and vector whose score is within the query's limit.
#[inline(always)]
fn tile_hits<S: Simd>(
    simd: S,
    norm: Norm,
    panel: &[[S::f32s; 2]],
    tile: &[[f32; TILE]],
    limits: &[f32; TILE],
) -> S::u32s {
    let mut scores = [panel[0]; TILE];
    for (members, queries) in panel[1..].iter().zip(tile) {
        for at in 0..TILE {
            let query = simd.splat_f32s(queries[at]);
            for half in 0..2 {
                let (member, score) = (members[half], scores[at][half]);
                let gap = simd.abs_f32s(simd.sub_f32s(query, member));
                scores[at][half] = match norm {
                    Norm::Euclidean => simd.negate_mul_add_e_f32s(query, member, score),
                    Norm::Chebyshev => simd.max_f32s(score, simd.add_f32s(gap, panel[0][half])),
                    _ => simd.add_f32s(score, gap),
                };
            }
        }
    }
    let none = simd.splat_u32s(0);
    let mut hits = none;
    for at in 0..2 * TILE {
        let within =
            simd.less_than_or_equal_f32s(scores[at / 2][at % 2], simd.splat_f32s(limits[at / 2]));
        hits = simd.or_u32s(
            hits,
            simd.select_u32s(within, simd.splat_u32s(1 << at), none),
        );
    }
    hits
}
