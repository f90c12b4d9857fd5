//! The scores of a block of queries, compiled once for each instruction set.
//!
//! A tile of queries meets a chunk of members a panel at a time, with all sums in registers. Each
//! query then meets the chunk's best member first, which usually rules out all the others.

use pulp::{Arch, Simd, WithSimd, bytemuck};

use super::frame::Frame;
use crate::space::{Norm, Probe};
use crate::{Result, Stop};

/// A chunk's scores stay in the first cache, and its values in the second.
const CHUNK_MEMBERS: usize = 256;
const CHUNK_VALUES: usize = 1 << 16;

/// The chunks between two looks at the clock.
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
    pub meet: &'a mut dyn FnMut(usize, usize) -> f64,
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
struct Asker {
    own: f64,
    limit: f32,
}

impl Scan<'_> {
    #[inline(always)]
    fn run<S: Simd, const TILE: usize>(mut self, simd: S) -> Result<()> {
        let (dims, width) = (self.frame.dims(), 2 * S::F32_LANES);
        let (tiles, mut askers) = self.tiles::<TILE>();
        let panels = &self.panels[..self.members.div_ceil(width) * width * (dims + 1)];
        let panels = S::as_simd_f32s(panels).0.as_chunks::<2>().0;
        let per_chunk = (CHUNK_MEMBERS.min(CHUNK_VALUES / dims) / width).max(1);
        let mut scores = vec![[simd.splat_f32s(0.0); 2]; TILE * per_chunk];
        for (chunk_at, chunk) in panels.chunks(per_chunk * (dims + 1)).enumerate() {
            if chunk_at % CHUNKS_PER_CHECK == CHUNKS_PER_CHECK - 1 {
                self.stop.check()?;
            }
            let count = chunk.len() / (dims + 1);
            for (tile_at, (tile, askers)) in tiles
                .chunks_exact(dims)
                .zip(askers.chunks_mut(TILE))
                .enumerate()
            {
                // Constants keep the choice out of the loops.
                match self.frame.norm {
                    Norm::Euclidean => score_chunk(simd, Norm::Euclidean, chunk, tile, &mut scores),
                    Norm::Chebyshev => score_chunk(simd, Norm::Chebyshev, chunk, tile, &mut scores),
                    _ => score_chunk(simd, Norm::Manhattan, chunk, tile, &mut scores),
                }
                for ((at, asker), scores) in askers.iter_mut().enumerate().zip(scores.chunks(count))
                {
                    let mut least = scores[0];
                    for panel in &scores[1..] {
                        least = [
                            simd.min_f32s(least[0], panel[0]),
                            simd.min_f32s(least[1], panel[1]),
                        ];
                    }
                    if within(simd, least, asker.limit) != 0 {
                        let least = simd.reduce_min_f32s(simd.min_f32s(least[0], least[1]));
                        self.meet_all(
                            simd,
                            (tile_at * TILE + at, asker),
                            chunk_at * per_chunk * width,
                            scores,
                            least,
                        );
                    }
                }
            }
        }
        Ok(())
    }

    /// The queries' copies, with the values of `TILE` queries side by side.
    #[inline(always)]
    fn tiles<const TILE: usize>(&self) -> (Vec<[f32; TILE]>, Vec<Asker>) {
        let dims = self.frame.dims();
        let mut tiles = vec![[0.0; TILE]; self.queries.len().div_ceil(TILE) * dims];
        let (mut askers, mut narrow) = (Vec::with_capacity(self.queries.len()), vec![0.0; dims]);
        for (at, (query, &bound)) in self.queries.iter().zip(self.bounds).enumerate() {
            let own = self.frame.narrow(query, &mut narrow);
            let limit = self.frame.limit(bound, own);
            askers.push(Asker { own, limit });
            let lane = tiles[at / TILE * dims..].as_flattened_mut()[at % TILE..].iter_mut();
            lane.step_by(TILE)
                .zip(&narrow)
                .for_each(|(slot, &value)| *slot = value);
        }
        (tiles, askers)
    }

    /// Meets the member with the `least` score, then each other that is still within the limit.
    #[inline(always)]
    fn meet_all<S: Simd>(
        &mut self,
        simd: S,
        (query, asker): (usize, &mut Asker),
        first: usize,
        scores: &[[S::f32s; 2]],
        least: f32,
    ) {
        let width = 2 * S::F32_LANES;
        let mut meet = |asker: &mut Asker, at: usize| {
            asker.limit = self.frame.limit((self.meet)(query, first + at), asker.own);
        };
        let mut best = 0;
        for (panel_at, &panel) in scores.iter().enumerate() {
            let lanes = within(simd, panel, least);
            best = if lanes == 0 {
                best
            } else {
                panel_at * width + lanes.trailing_zeros() as usize
            };
        }
        meet(asker, best);
        for (panel_at, panel) in scores.iter().enumerate() {
            let mut lanes = within(simd, *panel, asker.limit);
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize;
                lanes &= lanes - 1;
                let at = panel_at * width + lane;
                if at != best && bytemuck::cast_slice::<S::f32s, f32>(panel)[lane] <= asker.limit {
                    meet(asker, at);
                }
            }
        }
    }
}

/// A bit for each score of a panel that is at most `limit`.
#[inline(always)]
fn within<S: Simd>(simd: S, scores: [S::f32s; 2], limit: f32) -> u32 {
    let limit = simd.splat_f32s(limit);
    let low = bits::<S>(simd.less_than_or_equal_f32s(scores[0], limit));
    low | bits::<S>(simd.less_than_or_equal_f32s(scores[1], limit)) << S::F32_LANES
}

/// pulp has no such function, and its `first_true` counts AVX-512 lanes from the wrong end.
#[inline(always)]
fn bits<S: Simd>(mask: S::m32s) -> u32 {
    match *bytemuck::bytes_of(&mask) {
        [flag] => flag.into(),
        [low, high] => u16::from_le_bytes([low, high]).into(),
        ref lanes => {
            let lanes = lanes.as_chunks::<4>().0.iter().enumerate();
            lanes.fold(0, |bits, (at, &lane)| {
                bits | u32::from_ne_bytes(lane) & 1 << at
            })
        }
    }
}

/// Writes the scores, query after query.
#[inline(always)]
fn score_chunk<S: Simd, const TILE: usize>(
    simd: S,
    norm: Norm,
    chunk: &[[S::f32s; 2]],
    tile: &[[f32; TILE]],
    scores: &mut [[S::f32s; 2]],
) {
    let count = chunk.len() / (tile.len() + 1);
    for (panel_at, panel) in chunk.chunks_exact(tile.len() + 1).enumerate() {
        let sums = score_panel(simd, norm, panel, tile);
        for at in 0..TILE {
            scores[at * count + panel_at] = sums[at];
        }
    }
}

#[inline(always)]
fn score_panel<S: Simd, const TILE: usize>(
    simd: S,
    norm: Norm,
    panel: &[[S::f32s; 2]],
    tile: &[[f32; TILE]],
) -> [[S::f32s; 2]; TILE] {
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
