//! Finds the shortlists of a batch, by comparing each row with all prototypes.
//!
//! Sixteen rows are searched side by side, one in each lane of a vector, so the search has no
//! branches. Narrow rows are subtracted directly. Wide ones go through a matrix product, which ranks
//! well but cancels too much to give distances, so the listed prototypes are measured again.

use rayon::prelude::*;

use super::codebook::Codebook;
use super::kernel::{MIN_TASK, squared_distance, squared_norm, vectorised};
use super::rows::WorkingRows;
use super::shortlist::{LISTED, Shortlist, Side};
use super::training_set::TrainingSet;
use crate::util::lists::Lists;
use crate::util::matmul::MatrixView;
use crate::{Result, Stop};

/// The number of rows that are searched side by side.
const GROUP: usize = 16;
type Lanes<T> = [T; GROUP];

/// Rows and prototypes are taken in tiles of these sizes, which stay in the cache.
const TILE_ROWS: usize = 128;
const TILE_POINTS: usize = 1024;

/// A key is the bits of a squared distance, with the last few replaced by the prototype's position
/// in its tile. The least key then names the nearest prototype.
const POSITION: u32 = TILE_POINTS as u32 - 1;
const NO_KEY: u32 = f32::INFINITY.to_bits();

/// Rows of at most this many columns need no matrix product.
const DIRECT_WIDTH: usize = 24;

/// A product cannot rank squared distances below this share of the row's squared length.
const CANCELLATION: f32 = 1e-4;

/// Whether a search costs about as little as [`remeasure`].
pub fn is_search_cheap(codebook: &Codebook) -> bool {
    let width = codebook.points.width();
    codebook.points.is_sparse() || (width <= DIRECT_WIDTH && codebook.len() * (width + 8) <= 3000)
}

/// Fills `lists`, which has one for each row of `batch`.
pub fn search(
    batch: &TrainingSet,
    codebook: &Codebook,
    lists: &mut [Shortlist],
    stop: &Stop,
) -> Result<()> {
    let rows = &batch.rows;
    let is_direct = !rows.is_sparse() && rows.width() <= DIRECT_WIDTH;
    let norms = || -> Vec<f32> {
        codebook
            .points
            .rows()
            .map(|row| row.squared_norm())
            .collect()
    };
    let norms = if is_direct { Vec::new() } else { norms() };
    let postings = rows.is_sparse().then(|| postings(&codebook.points));
    let tile_rows = tile_rows(rows);
    let min_tiles = (4 * MIN_TASK).div_ceil((tile_rows * codebook.points.values().len()).max(1));
    let tiles = lists
        .par_chunks_mut(tile_rows)
        .enumerate()
        .with_min_len(min_tiles);
    tiles.try_for_each(|(at, lists)| {
        stop.check()?;
        let tile = RowTile {
            batch,
            codebook,
            first: at * tile_rows,
        };
        lists.fill(Shortlist::EMPTY);
        match &postings {
            Some(postings) => tile.search_sparse(&norms, postings, lists),
            None if is_direct => tile.search_directly(lists),
            None => tile.search_by_product(&norms, lists),
        }
        Ok(())
    })
}

/// Brings the distances in `lists` up to date, for dense rows. Prototypes move slowly, so for some
/// steps after a search the listed ones stay the nearest.
pub fn remeasure(batch: &TrainingSet, codebook: &Codebook, lists: &mut [Shortlist]) {
    let work = TILE_ROWS * 2 * LISTED * (batch.rows.width() + 32);
    let tiles = lists
        .par_chunks_mut(TILE_ROWS)
        .enumerate()
        .with_min_len(MIN_TASK.div_ceil(work));
    tiles.for_each(|(at, lists)| {
        RowTile {
            batch,
            codebook,
            first: at * TILE_ROWS,
        }
        .remeasure(lists)
    });
}

/// Each product packs the prototypes anew, which for wide rows needs larger tiles to pay off.
/// Those are few, so they are made even in size and in number.
fn tile_rows(rows: &WorkingRows) -> usize {
    if rows.is_sparse() || rows.width() < TILE_ROWS {
        return TILE_ROWS;
    }
    let tiles = rows
        .len()
        .div_ceil(3 * TILE_ROWS)
        .next_multiple_of(2)
        .max(2);
    rows.len().div_ceil(tiles).max(1).next_multiple_of(GROUP)
}

/// The rows of a batch from `first` on.
#[derive(Clone, Copy)]
struct RowTile<'a> {
    batch: &'a TrainingSet,
    codebook: &'a Codebook,
    first: usize,
}

impl RowTile<'_> {
    fn skip(self, rows: usize) -> Self {
        Self {
            first: self.first + rows,
            ..self
        }
    }

    fn remeasure(self, lists: &mut [Shortlist]) {
        vectorised(
            #[inline(always)]
            || {
                for (at, list) in lists.iter_mut().enumerate() {
                    let row = self.batch.rows.dense_row(self.first + at);
                    for side in [&mut list.friends, &mut list.enemies] {
                        let old = std::mem::replace(side, Side::EMPTY);
                        for at in 0..LISTED {
                            if old.distances[at] < f32::INFINITY {
                                let point = old.points[at] as usize;
                                side.offer(
                                    point,
                                    squared_distance(row, self.codebook.points.dense_row(point)),
                                );
                            }
                        }
                    }
                }
            },
        );
    }

    fn search_directly(self, lists: &mut [Shortlist]) {
        let (points, width) = (&self.codebook.points, self.codebook.points.width());
        // Padding is zero in rows and prototypes alike.
        let rows =
            &self.batch.rows.values()[self.batch.rows.span(self.first..self.first + lists.len())];
        let is_used = |column: &usize| {
            [rows, points.values()].iter().any(|values| {
                values[*column..]
                    .iter()
                    .step_by(width)
                    .any(|&value| value != 0.0)
            })
        };
        let mut columns = vec![[0.0; GROUP]; (0..width).rfind(is_used).map_or(0, |last| last + 1)];
        for (at, (lists, rows)) in lists
            .chunks_mut(GROUP)
            .zip(rows.chunks(GROUP * width))
            .enumerate()
        {
            for (lane, row) in rows.chunks(width).enumerate() {
                (columns.iter_mut().zip(row)).for_each(|(column, &value)| column[lane] = value);
            }
            for first_point in (0..points.len()).step_by(TILE_POINTS) {
                self.skip(at * GROUP).offer_points(
                    first_point,
                    lists,
                    #[inline(always)]
                    |point| {
                        let mut sums = [0.0; GROUP];
                        for (column, value) in columns.iter().zip(points.dense_row(point)) {
                            for lane in 0..GROUP {
                                sums[lane] += (column[lane] - value) * (column[lane] - value);
                            }
                        }
                        sums
                    },
                );
            }
        }
    }

    fn search_by_product(self, norms: &[f32], lists: &mut [Shortlist]) {
        let (width, count) = (self.batch.rows.width(), lists.len());
        let rows = &self.batch.rows.values()[self.batch.rows.span(self.first..self.first + count)];
        let mut own = vec![0.0; count + GROUP];
        vectorised(
            #[inline(always)]
            || {
                for (own, row) in own.iter_mut().zip(rows.chunks(width)) {
                    *own = squared_norm(row);
                }
            },
        );
        // The last group reads past its rows, and ignores what it finds there.
        let mut products = vec![0.0; count * TILE_POINTS.min(norms.len()) + GROUP];
        for (tile, points) in self
            .codebook
            .points
            .values()
            .chunks(TILE_POINTS * width)
            .enumerate()
        {
            let product = &mut products[..count * points.len() / width];
            MatrixView::new(points, width)
                .multiply(MatrixView::new(rows, width).transposed(), product);
            for (at, lists) in lists.chunks_mut(GROUP).enumerate() {
                let own = lanes(&own[at * GROUP..]);
                self.skip(at * GROUP).offer_points(
                    tile * TILE_POINTS,
                    lists,
                    #[inline(always)]
                    |point| {
                        let products = &products[point % TILE_POINTS * count + at * GROUP..];
                        from_products(norms[point], lanes(products), own)
                    },
                );
            }
        }
        self.remeasure(lists);
        for (at, lists) in lists.chunks_mut(GROUP).enumerate() {
            let is_unranked = |(list, own): (&Shortlist, &f32)| {
                list.friends.distances[LISTED - 1].min(list.enemies.distances[LISTED - 1])
                    < CANCELLATION * own
            };
            if lists.iter().zip(&own[at * GROUP..]).any(is_unranked) {
                lists.fill(Shortlist::EMPTY);
                self.skip(at * GROUP).search_directly(lists);
            }
        }
    }

    fn search_sparse(self, norms: &[f32], postings: &Postings, lists: &mut [Shortlist]) {
        let mut products = vec![[0.0; GROUP]; norms.len()];
        for (at, lists) in lists.chunks_mut(GROUP).enumerate() {
            let (group, mut own) = (self.skip(at * GROUP), [0.0; GROUP]);
            products.fill([0.0; GROUP]);
            for lane in 0..lists.len() {
                let row = self.batch.rows.row(group.first + lane);
                own[lane] = row.squared_norm();
                for (column, value) in row.entries() {
                    for &(point, other) in &postings[column] {
                        products[point as usize][lane] += value * other;
                    }
                }
            }
            for first_point in (0..norms.len()).step_by(TILE_POINTS) {
                group.offer_points(
                    first_point,
                    lists,
                    #[inline(always)]
                    |point| from_products(norms[point], products[point], own),
                );
            }
        }
    }

    /// Offers one tile of prototypes to one group of rows. `distances` gives a prototype's.
    #[inline(always)]
    fn offer_points(
        self,
        first_point: usize,
        lists: &mut [Shortlist],
        distances: impl Fn(usize) -> Lanes<f32>,
    ) {
        let mut own_labels = [0; GROUP];
        own_labels[..lists.len()].copy_from_slice(&self.batch.labels[self.first..][..lists.len()]);
        let labels =
            &self.codebook.labels[first_point..self.codebook.len().min(first_point + TILE_POINTS)];
        let least = vectorised(
            #[inline(always)]
            || {
                let (mut friends, mut enemies) =
                    ([[NO_KEY; GROUP]; LISTED], [[NO_KEY; GROUP]; LISTED]);
                for (position, &label) in labels.iter().enumerate() {
                    let distances = distances(first_point + position);
                    for lane in 0..GROUP {
                        let key = distances[lane].to_bits() & !POSITION | position as u32;
                        let is_friend = own_labels[lane] == label;
                        let mut friend = if is_friend { key } else { NO_KEY };
                        let mut enemy = if is_friend { NO_KEY } else { key };
                        for rank in 0..LISTED {
                            (friends[rank][lane], friend) = (
                                friends[rank][lane].min(friend),
                                friends[rank][lane].max(friend),
                            );
                            (enemies[rank][lane], enemy) = (
                                enemies[rank][lane].min(enemy),
                                enemies[rank][lane].max(enemy),
                            );
                        }
                    }
                }
                [friends, enemies]
            },
        );
        for (lane, list) in lists.iter_mut().enumerate() {
            for (side, keys) in [&mut list.friends, &mut list.enemies]
                .into_iter()
                .zip(&least)
            {
                let found = Side {
                    points: std::array::from_fn(|rank| {
                        first_point as u32 + (keys[rank][lane] & POSITION)
                    }),
                    distances: std::array::from_fn(|rank| {
                        f32::from_bits(keys[rank][lane] & !POSITION)
                    }),
                };
                if first_point == 0 {
                    *side = found;
                } else if found.distances[0] < side.distances[LISTED - 1] {
                    found
                        .iter()
                        .for_each(|(point, distance)| side.offer(point, distance));
                }
            }
        }
    }
}

#[inline(always)]
fn lanes(values: &[f32]) -> Lanes<f32> {
    let mut lanes = [0.0; GROUP];
    lanes.copy_from_slice(&values[..GROUP]);
    lanes
}

#[inline(always)]
fn from_products(norm: f32, mut products: Lanes<f32>, own: Lanes<f32>) -> Lanes<f32> {
    for lane in 0..GROUP {
        products[lane] = (norm - 2.0 * products[lane] + own[lane]).abs();
    }
    products
}

/// For each column, the sparse prototypes that use it, with their values.
type Postings = Lists<(u32, f32)>;

fn postings(points: &WorkingRows) -> Postings {
    let entries = (0..).zip(points.rows()).flat_map(|(point, row)| {
        (row.entries()).map(move |(column, value)| (column, (point, value)))
    });
    Lists::group(points.width(), entries)
}
