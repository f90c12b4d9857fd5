//! Each row's few nearest prototypes.
//!
//! Finding them costs a product with all prototypes. They change slowly, so for some steps
//! afterwards it is enough to measure those few again.

use std::ops::Range;

use rayon::prelude::*;

use super::kernel::{squared_distance, squared_norm, vectorised};
use super::model::{Model, TrainingSet};
use super::working_rows::WorkingRows;
use crate::selection::loss::margin;
use crate::util::lists::Lists;
use crate::util::matmul::MatrixView;
use crate::{Result, Stop};

/// How many friends a row lists, and how many enemies.
pub const LISTED: usize = 4;

/// Products are taken in tiles of this many rows and prototypes, which stay in the cache.
const TILE_ROWS: usize = 128;
const TILE_POINTS: usize = 1024;

/// A key is the bits of a squared distance, with the last few replaced by the prototype's place in
/// its tile. The least key then names the nearest prototype, and vector instructions can find it.
const PLACE: u32 = TILE_POINTS as u32 - 1;
const NO_KEY: u32 = f32::INFINITY.to_bits();

/// A task of fewer multiplications is not worth handing to another thread.
pub const MIN_TASK: usize = 100_000;

/// Prototypes and their squared distances, nearest first. Unused places are infinitely far.
#[derive(Debug, Clone, Copy)]
pub struct Side {
    pub points: [u32; LISTED],
    pub distances: [f32; LISTED],
}

impl Side {
    const EMPTY: Self = Self {
        points: [0; LISTED],
        distances: [f32::INFINITY; LISTED],
    };

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (usize, f32)> + Clone {
        let listed = self.points.iter().zip(&self.distances);
        (listed.map(|(&point, &distance)| (point as usize, distance)))
            .take_while(|entry| entry.1 < f32::INFINITY)
    }

    /// Without branches, which would be mispredicted. `distance` is not negative, so its bits sort
    /// as it does.
    #[inline(always)]
    fn offer(&mut self, point: usize, distance: f32) {
        let pack =
            |distance: f32, point: u32| u64::from(distance.to_bits()) << 32 | u64::from(point);
        let mut carried = pack(distance, point as u32);
        for at in 0..LISTED {
            let held = pack(self.distances[at], self.points[at]);
            let stays = held.min(carried);
            carried = held.max(carried);
            (self.distances[at], self.points[at]) =
                (f32::from_bits((stays >> 32) as u32), stays as u32);
        }
    }

    /// Offers the least of a tile's keys. The tile starts at prototype `first`.
    #[inline(always)]
    fn offer_least(&mut self, first: usize, keys: &[u32]) {
        let mut floor = 0;
        for _ in 0..LISTED.min(keys.len()) {
            // Keys below the floor wrap around, and so lose.
            let above = keys.iter().map(|key| key.wrapping_sub(floor));
            let key = above.fold(u32::MAX, u32::min).wrapping_add(floor);
            if key < floor || key >= NO_KEY {
                break;
            }
            self.offer(first + (key & PLACE) as usize, f32::from_bits(key & !PLACE));
            floor = key + 1;
        }
    }

    #[inline(always)]
    fn remeasure(&mut self, row: &[f32], points: &WorkingRows) {
        let old = std::mem::replace(self, Self::EMPTY);
        for at in 0..LISTED {
            if old.distances[at] < f32::INFINITY {
                let point = old.points[at] as usize;
                self.offer(point, squared_distance(row, points.dense_row(point)));
            }
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Shortlist {
    pub friends: Side,
    pub enemies: Side,
}

impl Shortlist {
    pub const EMPTY: Self = Self {
        friends: Side::EMPTY,
        enemies: Side::EMPTY,
    };

    #[inline(always)]
    pub fn margin(&self) -> f32 {
        margin(self.friends.distances[0], self.enemies.distances[0])
    }

    /// Offers a tile that starts at prototype `first`. Those in `friends` have the row's label.
    #[inline(always)]
    fn offer_tile(&mut self, first: usize, keys: &mut [u32], friends: &Range<usize>) {
        let [start, end] =
            [friends.start, friends.end].map(|at| at.saturating_sub(first).min(keys.len()));
        self.friends.offer_least(first, &keys[start..end]);
        keys[start..end].fill(NO_KEY);
        self.enemies.offer_least(first, keys);
    }
}

/// Labelled rows, from `first` on, to make shortlists for.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub rows: &'a WorkingRows,
    pub labels: &'a [u32],
    pub first: usize,
}

impl TrainingSet {
    /// The rows from `first` on.
    pub fn batch(&self, first: usize) -> Batch<'_> {
        Batch {
            rows: &self.rows,
            labels: &self.labels,
            first,
        }
    }
}

impl Batch<'_> {
    /// Fills `lists` by comparing each row with all prototypes.
    pub fn search(self, model: &Model, lists: &mut [Shortlist], stop: &Stop) -> Result<()> {
        let norms: Vec<f32> = model.points.rows().map(|row| row.squared_norm()).collect();
        let postings = self.rows.is_sparse().then(|| postings(&model.points));
        let tile_rows = self.tile_rows(lists.len());
        let tiles = lists.par_chunks_mut(tile_rows).enumerate();
        let work = tile_rows * model.points.values().len();
        (tiles.with_min_len(MIN_TASK.div_ceil(work.max(1)))).try_for_each(|(at, lists)| {
            stop.check()?;
            let tile = self.skip(at * tile_rows);
            lists.fill(Shortlist::EMPTY);
            match &postings {
                Some(postings) => tile.search_sparse(model, &norms, postings, lists),
                None => tile.search_dense(model, &norms, lists),
            }
            Ok(())
        })
    }

    /// Brings the distances in `lists` up to date, for dense rows.
    pub fn remeasure(self, model: &Model, lists: &mut [Shortlist]) {
        let tiles = lists.par_chunks_mut(TILE_ROWS).enumerate();
        let work = TILE_ROWS * 2 * LISTED * (self.rows.width() + 32);
        (tiles.with_min_len(MIN_TASK.div_ceil(work)))
            .for_each(|(at, lists)| self.skip(at * TILE_ROWS).remeasure_tile(model, lists));
    }

    /// Each product packs the prototypes anew, which for wide rows needs larger tiles to pay off.
    /// Those are few, so they are made even in size and in number.
    fn tile_rows(self, rows: usize) -> usize {
        if self.rows.is_sparse() || self.rows.width() < TILE_ROWS {
            return TILE_ROWS;
        }
        rows.div_ceil(rows.div_ceil(3 * TILE_ROWS).next_multiple_of(2).max(2))
            .max(1)
    }

    fn skip(self, rows: usize) -> Self {
        Self {
            first: self.first + rows,
            ..self
        }
    }

    fn remeasure_tile(self, model: &Model, lists: &mut [Shortlist]) {
        vectorised(
            #[inline(always)]
            || {
                for (at, list) in lists.iter_mut().enumerate() {
                    let row = self.rows.dense_row(self.first + at);
                    list.friends.remeasure(row, &model.points);
                    list.enemies.remeasure(row, &model.points);
                }
            },
        );
    }

    fn search_dense(self, model: &Model, norms: &[f32], lists: &mut [Shortlist]) {
        let width = self.rows.width();
        let rows = &self.rows.values()[self.rows.span(self.first..self.first + lists.len())];
        let labels = &self.labels[self.first..][..lists.len()];
        let friends: Vec<_> = labels.iter().map(|&label| model.of_class(label)).collect();
        let mut products = vec![0.0; lists.len() * TILE_POINTS.min(model.len())];
        let mut keys = [0; TILE_POINTS];
        let tiles = model.points.values().chunks(TILE_POINTS * width);
        for (at, (points, norms)) in tiles.zip(norms.chunks(TILE_POINTS)).enumerate() {
            let products = &mut products[..lists.len() * norms.len()];
            MatrixView::new(rows, width)
                .multiply(MatrixView::new(points, width).transposed(), products);
            vectorised(
                #[inline(always)]
                || {
                    for (row, products) in products.chunks(norms.len()).enumerate() {
                        let own = squared_norm(&rows[row * width..][..width]);
                        let keys = to_keys(products, norms, own, &mut keys);
                        lists[row].offer_tile(at * TILE_POINTS, keys, &friends[row]);
                    }
                },
            );
        }
        // The products rank well enough, but cancel too much to serve as distances.
        self.remeasure_tile(model, lists);
    }

    fn search_sparse(
        self,
        model: &Model,
        norms: &[f32],
        postings: &Postings,
        lists: &mut [Shortlist],
    ) {
        let (mut products, mut keys) = (vec![0.0; model.len()], [0; TILE_POINTS]);
        for (at, list) in lists.iter_mut().enumerate() {
            let row = self.rows.row(self.first + at);
            products.fill(0.0);
            for (column, value) in row.entries() {
                for &(point, other) in &postings[column] {
                    products[point as usize] += value * other;
                }
            }
            let (own, friends) = (
                row.squared_norm(),
                model.of_class(self.labels[self.first + at]),
            );
            let tiles = products.chunks(TILE_POINTS).zip(norms.chunks(TILE_POINTS));
            for (tile, (products, norms)) in tiles.enumerate() {
                let keys = to_keys(products, norms, own, &mut keys);
                list.offer_tile(tile * TILE_POINTS, keys, &friends);
            }
        }
    }
}

#[inline(always)]
fn to_keys<'a>(products: &[f32], norms: &[f32], own: f32, keys: &'a mut [u32]) -> &'a mut [u32] {
    let keys = &mut keys[..products.len()];
    for (place, ((key, product), norm)) in (0..).zip(keys.iter_mut().zip(products).zip(norms)) {
        *key = (norm - 2.0 * product + own).abs().to_bits() & !PLACE | place;
    }
    keys
}

/// For each column, the sparse prototypes that use it, with their values.
type Postings = Lists<(u32, f32)>;

fn postings(points: &WorkingRows) -> Postings {
    let entries = (0..).zip(points.rows()).flat_map(|(point, row)| {
        (row.entries()).map(move |(column, value)| (column, (point, value)))
    });
    Lists::group(points.width(), entries)
}
