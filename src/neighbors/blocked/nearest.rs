//! The one nearest member of each of many short queries.
//!
//! On short rows, finding the best score among a vector's lanes costs as much as scoring. So here
//! each lane is a query, and keeps the two least *keys* of each group of members, with no branch.
//! A key is the bits of a whole score, rounded down, with the member's place in the lowest ones.
//! As integers, keys are in the order of their scores. Negative scores are not, but they come
//! first, and every limit admits them.

use pulp::bytemuck::{cast, cast_slice, cast_slice_mut, pod_read_unaligned};
use pulp::{Arch, Simd, WithSimd};

use super::kernel::{Scan, bits, panel_width, score_panel, within};
use crate::Result;
use crate::space::Norm;

/// Rows with fewer columns than this take about as long to look up as to measure.
pub const SHORT: usize = 48;

/// The members that a key can tell apart. More would leave fewer bits for the score.
const SPAN: usize = 1024;
const PLACE: i32 = SPAN as i32 - 1;

/// So many members are scored again for a query that may tie between two of them.
const GROUP: usize = 64;

/// The queries in a tile, where a vector has so many lanes.
const fn tile_len(lanes: usize) -> usize {
    if lanes == 1 { 16 } else { 2 * lanes }
}

/// Whether so many queries leave few enough lanes idle.
pub fn fills_tiles(queries: usize, arch: Arch) -> bool {
    3 * queries >= 2 * queries.next_multiple_of(tile_len(panel_width(arch) / 2))
}

pub struct NearestScan<'a>(pub Scan<'a>);

impl WithSimd for NearestScan<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        // The sums take half of the registers; with more, some spill. The compiler vectorises the
        // portable tile.
        match S::F32_LANES {
            16 => self.run::<S, { tile_len(16) }, 2, 8>(simd),
            8 => self.run::<S, { tile_len(8) }, 2, 4>(simd),
            4 => self.run::<S, { tile_len(4) }, 2, 8>(simd),
            _ => self.run::<S, { tile_len(1) }, { tile_len(1) }, 2>(simd),
        }
    }
}

/// The least and the second least key of a group, for each vector of queries.
type Keys<S, const VECTORS: usize> = [[<S as Simd>::i32s; 2]; VECTORS];

/// The columns of some queries, and their offsets.
type Tile<'a, const TILE: usize> = (&'a [[f32; TILE]], &'a [f64; TILE]);

impl NearestScan<'_> {
    /// A tile has `TILE` queries in `VECTORS` vectors, and meets `STEP` members at a time.
    #[inline(always)]
    fn run<S: Simd, const TILE: usize, const VECTORS: usize, const STEP: usize>(
        mut self,
        simd: S,
    ) -> Result<()> {
        let Scan {
            frame,
            members,
            queries,
            bounds,
            stop,
            ..
        } = self.0;
        let mut tile = vec![[simd.splat_f32s(0.0); VECTORS]; frame.dims()];
        let mut groups = [[[simd.splat_i32s(0); 2]; VECTORS]; SPAN / GROUP];
        for (tile_at, (queries, bounds)) in
            queries.chunks(TILE).zip(bounds.chunks(TILE)).enumerate()
        {
            let columns = cast_slice_mut(tile.as_flattened_mut())
                .as_chunks_mut::<TILE>()
                .0;
            let offsets = frame.narrow(queries, columns);
            let mut starts = [simd.splat_f32s(0.0); VECTORS];
            // They are finite, since padding starts from infinity.
            for (start, offset) in cast_slice_mut(&mut starts).iter_mut().zip(offsets) {
                *start = (offset as f32).max(f32::MIN);
            }
            let mut limits = [i32::MIN; TILE];
            for (limit, &bound) in limits.iter_mut().zip(bounds) {
                *limit = self.key_limit(bound);
            }
            for first in (0..members).step_by(SPAN) {
                if first > 0 {
                    stop.check()?;
                }
                let groups = &mut groups[..SPAN.min(members - first).div_ceil(GROUP)];
                for (first, keys) in (first..).step_by(GROUP).zip(&mut *groups) {
                    let tile = (&tile[..], &starts);
                    // Constants keep the choice out of the loops.
                    *keys = match frame.norm {
                        Norm::Euclidean => {
                            self.keys::<S, VECTORS, STEP>(simd, Norm::Euclidean, first, tile)
                        }
                        Norm::Chebyshev => {
                            self.keys::<S, VECTORS, STEP>(simd, Norm::Chebyshev, first, tile)
                        }
                        _ => self.keys::<S, VECTORS, STEP>(simd, Norm::Manhattan, first, tile),
                    };
                }
                let limits = limits[..].chunks_exact_mut(S::F32_LANES);
                for (vector, limits) in limits
                    .take(queries.len().div_ceil(S::F32_LANES))
                    .enumerate()
                {
                    let query = tile_at * TILE + vector * S::F32_LANES;
                    let tile = (cast_slice(tile.as_flattened()).as_chunks().0, &offsets);
                    self.measure_span(simd, (query, limits), tile, first, (groups, vector));
                }
            }
        }
        Ok(())
    }

    /// The largest key of a member within `bound`.
    #[inline(always)]
    fn key_limit(&self, bound: f64) -> i32 {
        (self.0.frame.limit(bound, 0.0).to_bits() as i32).max(0) | PLACE
    }

    /// Scores the group that starts at member `first`.
    #[inline(always)]
    fn keys<S: Simd, const VECTORS: usize, const STEP: usize>(
        &self,
        simd: S,
        norm: Norm,
        first: usize,
        (tile, starts): (&[[S::f32s; VECTORS]], &[S::f32s; VECTORS]),
    ) -> Keys<S, VECTORS> {
        let (width, steps) = (2 * S::F32_LANES, 2 * S::F32_LANES / STEP);
        let panel_len = (tile.len() + 1) * width;
        // Sums that start from the offsets save a tenth of the time. A maximum cannot do so, and the
        // portable code would not vectorise.
        let starts_first = norm != Norm::Chebyshev && S::F32_LANES > 1;
        let mut keys = [[simd.splat_i32s(i32::MAX); 2]; VECTORS];
        let mut place = simd.splat_u32s((first % SPAN) as u32);
        for member in (first..self.0.members.min(first + GROUP)).step_by(STEP) {
            let panel = self.0.panels[member / width * panel_len..][..panel_len]
                .as_chunks::<STEP>()
                .0;
            let step = member / STEP % steps;
            // The compiler drops an addition to a negative zero.
            let mut sums = [[simd.splat_f32s(-0.0); VECTORS]; STEP];
            if starts_first {
                add_starts(simd, &mut sums, (&panel[step], starts));
            }
            for (column, queries) in panel[steps..].chunks_exact(steps).zip(tile) {
                for at in 0..STEP {
                    let member = simd.splat_f32s(column[step][at]);
                    for (sum, &query) in sums[at].iter_mut().zip(queries) {
                        let gap = simd.abs_f32s(simd.sub_f32s(query, member));
                        *sum = match norm {
                            Norm::Euclidean => simd.negate_mul_add_e_f32s(query, member, *sum),
                            Norm::Chebyshev => simd.max_f32s(*sum, gap),
                            _ => simd.add_f32s(*sum, gap),
                        };
                    }
                }
            }
            if !starts_first {
                add_starts(simd, &mut sums, (&panel[step], starts));
            }
            for scores in sums {
                for ([least, second], score) in keys.iter_mut().zip(scores) {
                    let rounded = simd.and_u32s(cast(score), simd.splat_u32s(!PLACE as u32));
                    let key = cast(simd.or_u32s(rounded, place));
                    *second = simd.min_i32s(*second, simd.max_i32s(*least, key));
                    *least = simd.min_i32s(*least, key);
                }
                place = simd.add_u32s(place, simd.splat_u32s(1));
            }
        }
        keys
    }

    /// For one vector of queries, measures the member with the least key, and then any others
    /// within the limit that it sets.
    #[inline(always)]
    fn measure_span<S: Simd, const TILE: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        (query, limits): (usize, &mut [i32]),
        tile: Tile<'_, TILE>,
        first: usize,
        (groups, vector): (&[Keys<S, VECTORS>], usize),
    ) {
        let is_query = u32::MAX >> (32 - S::F32_LANES.min(self.0.queries.len() - query));
        let member = |keys: S::i32s, lane: usize| {
            first + (cast_slice::<_, i32>(&[keys])[lane] & PLACE) as usize
        };
        let mut best = simd.splat_i32s(i32::MAX);
        for keys in groups {
            best = simd.min_i32s(best, keys[vector][0]);
        }
        for lane in ones(admitted(simd, best, limits) & is_query) {
            let bound = (self.0.measure)(query + lane, member(best, lane));
            limits[lane] = self.key_limit(bound);
        }
        for keys in groups {
            let [least, second] = keys[vector];
            let is_measured = bits::<S>(simd.equal_u32s(cast(least), cast(best)));
            let is_tied = admitted(simd, second, limits);
            for lane in ones((admitted(simd, least, limits) & !is_measured | is_tied) & is_query) {
                let (query, least) = (query + lane, member(least, lane));
                if is_measured >> lane & 1 == 0 {
                    let bound = (self.0.measure)(query, least);
                    limits[lane] = self.key_limit(bound);
                }
                if is_tied >> lane & 1 == 1 {
                    self.measure_group(simd, (query, &mut limits[lane]), tile, least);
                }
            }
        }
    }

    /// Measures the others in the group of member `measured` that are within the query's limit.
    #[inline(always)]
    fn measure_group<S: Simd, const TILE: usize>(
        &mut self,
        simd: S,
        (query, limit): (usize, &mut i32),
        (columns, offsets): Tile<'_, TILE>,
        measured: usize,
    ) {
        let Scan {
            frame,
            panels,
            members,
            ..
        } = self.0;
        let mut tile = [[0.0]; SHORT];
        let tile = &mut tile[..frame.dims()];
        for (value, column) in tile.iter_mut().zip(columns) {
            *value = [column[query % TILE]];
        }
        let offset = offsets[query % TILE];
        let reach =
            ((f64::from(f32::from_bits(*limit as u32).next_up()) - offset) as f32).min(f32::MAX);
        let (first, width) = (measured / GROUP * GROUP, 2 * S::F32_LANES);
        let panels = S::as_simd_f32s(panels).0.as_chunks::<2>().0;
        let mut hits = 0_u64;
        for at in (0..GROUP.min(members - first)).step_by(width) {
            let panel = &panels[(first + at) / width * (tile.len() + 1)..][..=tile.len()];
            let [[low, high]] = score_panel(simd, frame.norm, panel, tile);
            let lanes = within(simd, low, reach) | within(simd, high, reach) << S::F32_LANES;
            hits |= u64::from(lanes) << at;
        }
        for at in ones(hits & !(1 << (measured - first))) {
            let bound = (self.0.measure)(query, first + at);
            *limit = self.key_limit(bound);
        }
    }
}

/// Adds the offsets of both rows to each of `sums`.
#[inline(always)]
fn add_starts<S: Simd, const VECTORS: usize, const STEP: usize>(
    simd: S,
    sums: &mut [[S::f32s; VECTORS]; STEP],
    (members, queries): (&[f32; STEP], &[S::f32s; VECTORS]),
) {
    for at in 0..STEP {
        for vector in 0..VECTORS {
            let start = simd.add_f32s(simd.splat_f32s(members[at]), queries[vector]);
            sums[at][vector] = simd.add_f32s(sums[at][vector], start);
        }
    }
}

/// A bit for each key that is at most its lane's limit.
#[inline(always)]
fn admitted<S: Simd>(simd: S, keys: S::i32s, limits: &[i32]) -> u32 {
    bits::<S>(simd.less_than_or_equal_i32s(keys, pod_read_unaligned(cast_slice(limits))))
}

/// The places of the set bits.
#[inline(always)]
fn ones(bits: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut bits = bits.into();
    std::iter::from_fn(move || {
        let at = (bits != 0).then_some(bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(at)
    })
}
