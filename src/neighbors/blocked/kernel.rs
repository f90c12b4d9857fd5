//! The scores of a block of queries, compiled once for each instruction set.
//!
//! A tile of queries is scored against a chunk of members a panel at a time, with all sums in
//! registers. Each query then measures the chunk's best member first, which usually rules out all
//! the others.

use pulp::{Arch, Simd, WithSimd, bytemuck};

use super::frame::Frame;
use crate::space::{Norm, Probe};
use crate::{Result, Stop};

/// A chunk's scores stay in the L1 cache, and its values in L2.
const CHUNK_MEMBERS: usize = 256;
const CHUNK_VALUES: usize = 1 << 16;

/// For so few members within a limit, it does not pay to find the best.
const FEW_HITS: u32 = 2;

/// The chunks between two checks of the stop.
const CHUNKS_PER_CHECK: usize = 8;

/// The members in a panel.
pub fn panel_width(arch: Arch) -> usize {
    struct Lanes;
    impl WithSimd for Lanes {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F32_LANES
        }
    }
    2 * arch.dispatch(Lanes)
}

pub struct Scan<'a> {
    pub frame: &'a Frame,
    pub panels: &'a [f32],
    pub members: usize,
    pub queries: &'a [Probe<'a>],
    pub bounds: &'a [f64],
    /// Measures a query against a member, and returns the query's new bound.
    pub measure: &'a mut dyn FnMut(usize, usize) -> f64,
    pub stop: &'a Stop,
}

impl WithSimd for Scan<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        // A tile's two sums for each query take three quarters of the registers.
        match self.queries.len() {
            ..=2 => self.run::<S, 1>(simd),
            _ if S::REGISTER_COUNT >= 32 => self.run::<S, 12>(simd),
            _ => self.run::<S, 6>(simd),
        }
    }
}

/// What a query holds between chunks.
struct QueryState {
    offset: f64,
    limit: f32,
}

impl Scan<'_> {
    #[inline(always)]
    fn run<S: Simd, const TILE: usize>(mut self, simd: S) -> Result<()> {
        let (dims, width) = (self.frame.dims(), 2 * S::F32_LANES);
        let (tiles, mut states) = self.tiles::<TILE>();
        let panels = &self.panels[..self.members.div_ceil(width) * width * (dims + 1)];
        let panels = S::as_simd_f32s(panels).0.as_chunks::<2>().0;
        let per_chunk = (CHUNK_MEMBERS.min(CHUNK_VALUES / dims) / width).max(1);
        let mut scores = vec![[[simd.splat_f32s(0.0); 2]; TILE]; per_chunk];
        for (chunk_at, chunk) in panels.chunks(per_chunk * (dims + 1)).enumerate() {
            if chunk_at % CHUNKS_PER_CHECK == CHUNKS_PER_CHECK - 1 {
                self.stop.check()?;
            }
            let scores = &mut scores[..chunk.len() / (dims + 1)];
            for (tile_at, (tile, states)) in tiles
                .chunks_exact(dims)
                .zip(states.chunks_mut(TILE))
                .enumerate()
            {
                self.score(simd, chunk, tile, scores);
                let minima = lane_minima(simd, scores);
                for (at, (state, &least)) in states.iter_mut().zip(&minima).enumerate() {
                    if within(simd, least, state.limit) != 0 {
                        self.measure_chunk(
                            simd,
                            (tile_at * TILE + at, state),
                            chunk_at * per_chunk * width,
                            (scores, at),
                            least,
                        );
                    }
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn score<S: Simd, const TILE: usize>(
        &self,
        simd: S,
        chunk: &[[S::f32s; 2]],
        tile: &[[f32; TILE]],
        scores: &mut [Scores<S, TILE>],
    ) {
        // Constants keep the choice out of the loops.
        match self.frame.norm {
            Norm::Euclidean => score_chunk(simd, Norm::Euclidean, chunk, tile, scores),
            Norm::Chebyshev => score_chunk(simd, Norm::Chebyshev, chunk, tile, scores),
            _ => score_chunk(simd, Norm::Manhattan, chunk, tile, scores),
        }
    }

    /// The queries' copies, with the values of `TILE` queries side by side.
    #[inline(always)]
    fn tiles<const TILE: usize>(&self) -> (Vec<[f32; TILE]>, Vec<QueryState>) {
        let dims = self.frame.dims();
        let mut tiles = vec![[0.0; TILE]; self.queries.len().div_ceil(TILE) * dims];
        let mut states = Vec::with_capacity(self.queries.len());
        let groups = self.queries.chunks(TILE).zip(self.bounds.chunks(TILE));
        for ((queries, bounds), tile) in groups.zip(tiles.chunks_exact_mut(dims)) {
            for (offset, &bound) in self.frame.narrow(queries, tile).into_iter().zip(bounds) {
                let limit = self.frame.limit(bound, offset);
                states.push(QueryState { offset, limit });
            }
        }
        (tiles, states)
    }

    /// Measures the members within the limit. Of several, that with the `least` score goes first.
    /// Until the query has a bound, the best of the other lanes follow in order. That was measured
    /// to save about a tenth of the time where several neighbours are sought in 16 to 36 columns.
    #[inline(always)]
    fn measure_chunk<S: Simd, const TILE: usize>(
        &mut self,
        simd: S,
        (query, state): (usize, &mut QueryState),
        first: usize,
        (scores, in_tile): (&[Scores<S, TILE>], usize),
        mut least: S::f32s,
    ) {
        let mut waiting = all_within(simd, scores, in_tile, state.limit);
        let mut reach = state.limit;
        let mut hits = waiting;
        if waiting.iter().map(|word| word.count_ones()).sum::<u32>() > FEW_HITS {
            reach = reach.min(simd.reduce_min_f32s(least));
            hits = all_within(simd, scores, in_tile, reach);
        }
        loop {
            for (waiting, hits) in waiting.iter_mut().zip(&mut hits) {
                (*waiting, *hits) = (*waiting & !*hits, *waiting & *hits);
            }
            self.measure_hits::<S, TILE>((query, state), first, (scores, in_tile), hits);
            if reach >= state.limit {
                return;
            }
            reach = if state.limit == f32::MAX {
                let is_measured = simd.less_than_or_equal_f32s(least, simd.splat_f32s(reach));
                least = simd.select_f32s(is_measured, simd.splat_f32s(f32::INFINITY), least);
                state.limit.min(simd.reduce_min_f32s(least))
            } else {
                state.limit
            };
            hits = all_within(simd, scores, in_tile, reach);
        }
    }

    /// Measures those of `hits` that are still within the limit when their turn comes.
    #[inline(always)]
    fn measure_hits<S: Simd, const TILE: usize>(
        &mut self,
        (query, state): (usize, &mut QueryState),
        first: usize,
        (scores, in_tile): (&[Scores<S, TILE>], usize),
        mut hits: [u64; CHUNK_MEMBERS / 64],
    ) {
        let width = 2 * S::F32_LANES;
        let mut words = (0..hits.len()).fold(0_u32, |all, at| all | u32::from(hits[at] != 0) << at);
        while words != 0 {
            let word_at = words.trailing_zeros() as usize;
            let word = &mut hits[word_at];
            let at = 64 * word_at + word.trailing_zeros() as usize;
            *word &= *word - 1;
            words &= !(u32::from(*word == 0) << word_at);
            let panel: &[f32] = bytemuck::cast_slice(&scores[at / width][in_tile]);
            if panel[at % width] <= state.limit {
                state.limit = self
                    .frame
                    .limit((self.measure)(query, first + at), state.offset);
            }
        }
    }
}

/// The scores of a tile against one panel.
type Scores<S, const TILE: usize> = [[<S as Simd>::f32s; 2]; TILE];

/// For each query, the least score in each lane.
#[inline(always)]
fn lane_minima<S: Simd, const TILE: usize>(simd: S, scores: &[Scores<S, TILE>]) -> [S::f32s; TILE] {
    let mut minima = [simd.splat_f32s(f32::INFINITY); TILE];
    for panel in scores {
        for at in 0..TILE {
            minima[at] = simd.min_f32s(minima[at], simd.min_f32s(panel[at][0], panel[at][1]));
        }
    }
    minima
}

/// A bit for each member of a chunk whose score for one query is at most `limit`.
#[inline(always)]
fn all_within<S: Simd, const TILE: usize>(
    simd: S,
    scores: &[Scores<S, TILE>],
    in_tile: usize,
    limit: f32,
) -> [u64; CHUNK_MEMBERS / 64] {
    let mut words = [0; CHUNK_MEMBERS / 64];
    for (word, panels) in words.iter_mut().zip(scores.chunks(32 / S::F32_LANES)) {
        for panel in panels.iter().rev() {
            for half in [1, 0] {
                let lanes = within(simd, panel[in_tile][half], limit);
                *word = *word << S::F32_LANES | u64::from(lanes);
            }
        }
    }
    words
}

/// A bit for each score that is at most `limit`.
#[inline(always)]
pub fn within<S: Simd>(simd: S, scores: S::f32s, limit: f32) -> u32 {
    bits::<S>(simd.less_than_or_equal_f32s(scores, simd.splat_f32s(limit)))
}

/// pulp has no such function, and its `first_true` counts AVX-512 lanes from the wrong end.
#[inline(always)]
pub fn bits<S: Simd>(mask: S::m32s) -> u32 {
    match *bytemuck::bytes_of(&mask) {
        [flag] => flag.into(),
        [low, high] => u16::from_le_bytes([low, high]).into(),
        // The loop below would take a quarter of the time on narrow rows.
        #[cfg(target_arch = "x86_64")]
        ref lanes if lanes.len() == 32 => {
            let mask = bytemuck::pod_read_unaligned(lanes);
            // SAFETY: only pulp's AVX2 token has masks of 32 bytes, and it exists only once the
            // processor has been seen to have AVX2.
            unsafe { std::arch::x86_64::_mm256_movemask_ps(mask) as u32 }
        }
        ref lanes => {
            let lanes = lanes.as_chunks::<4>().0.iter().enumerate();
            lanes.fold(0, |bits, (at, &lane)| {
                bits | u32::from_ne_bytes(lane) & 1 << at
            })
        }
    }
}

#[inline(always)]
fn score_chunk<S: Simd, const TILE: usize>(
    simd: S,
    norm: Norm,
    chunk: &[[S::f32s; 2]],
    tile: &[[f32; TILE]],
    scores: &mut [Scores<S, TILE>],
) {
    for (scores, panel) in scores.iter_mut().zip(chunk.chunks_exact(tile.len() + 1)) {
        *scores = score_panel(simd, norm, panel, tile);
    }
}

#[inline(always)]
pub fn score_panel<S: Simd, const TILE: usize>(
    simd: S,
    norm: Norm,
    panel: &[[S::f32s; 2]],
    tile: &[[f32; TILE]],
) -> Scores<S, TILE> {
    let mut sums = [panel[0]; TILE];
    for (members, queries) in panel[1..].iter().zip(tile) {
        for at in 0..TILE {
            let query = simd.splat_f32s(queries[at]);
            for half in 0..2 {
                let (member, sum) = (members[half], sums[at][half]);
                let gap = simd.abs_f32s(simd.sub_f32s(query, member));
                sums[at][half] = match norm {
                    Norm::Euclidean => simd.negate_mul_add_e_f32s(query, member, sum),
                    Norm::Chebyshev => simd.max_f32s(sum, simd.add_f32s(gap, panel[0][half])),
                    _ => simd.add_f32s(sum, gap),
                };
            }
        }
    }
    sums
}
