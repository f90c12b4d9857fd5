//! A k-d tree without pointers: an order of the rows, and a box for each run of them.

use std::ops::Range;

use crate::space::{Norm, Shape, Space, gather, is_cheap_to_copy, larger};
use crate::{Points, Result, Stop, memory};

/// The most rows in a leaf.
const LEAF: usize = 16;

/// Shorter runs are not worth a task of their own.
pub const PARALLEL_ROWS: usize = 4096;

/// Wide rows are ordered by this many of their columns.
const ORDERING_COLUMNS: usize = 16;

/// Puts `rows` in tree order, where the space has coordinates.
pub fn order(space: &dyn Space, rows: &mut [u32], stop: &Stop) -> Result<()> {
    let Shape::Coordinates(_, dims) = space.shape() else {
        return Ok(());
    };
    if is_cheap_to_copy(rows.len(), dims) {
        return arrange(&mut coordinates(space, rows)?, rows, dims, stop);
    }
    let columns = widest_columns(space, rows, dims);
    let sketch = |row: u32| {
        let values = space.probe(row).values;
        columns.iter().map(|&column| values[column]).collect()
    };
    arrange(
        &mut gather(rows, ORDERING_COLUMNS, sketch)?,
        rows,
        ORDERING_COLUMNS,
        stop,
    )
}

/// A copy of the coordinates of `rows`.
pub fn coordinates(space: &dyn Space, rows: &[u32]) -> Result<Vec<f64>> {
    match space.coordinates() {
        Some(points) => gather(rows, points.dims(), |row| points.row(row as usize).into()),
        None => gather(rows, space.width(), |row| space.probe(row).values),
    }
}

fn widest_columns(space: &dyn Space, rows: &[u32], dims: usize) -> Vec<usize> {
    let sample: Vec<u32> = rows
        .iter()
        .copied()
        .step_by(rows.len().div_ceil(64))
        .collect();
    let mut spreads = vec![0.0; dims];
    for pair in space.probes(&sample).windows(2) {
        for (column, spread) in spreads.iter_mut().enumerate() {
            *spread += (pair[0].values[column] - pair[1].values[column]).abs();
        }
    }
    let mut columns: Vec<usize> = (0..dims).collect();
    columns.sort_by(|&a, &b| f64::total_cmp(&spreads[b], &spreads[a]));
    columns.truncate(ORDERING_COLUMNS);
    columns
}

/// Reorders rows, and their `ids` with them, by splitting each run at the median of its widest
/// column. Rows that end up close in the order are close in space.
pub fn arrange(coords: &mut [f64], ids: &mut [u32], dims: usize, stop: &Stop) -> Result<()> {
    if ids.len() <= LEAF {
        return Ok(());
    }
    let (rows, middle) = (ids.len(), ids.len() / 2);
    if rows >= PARALLEL_ROWS {
        stop.check()?;
    }
    match dims {
        // A constant lets the compiler unroll the swaps.
        2 => split(coords, ids, 2),
        3 => split(coords, ids, 3),
        _ => split(coords, ids, dims),
    }
    let (low, high) = coords.split_at_mut(middle * dims);
    let (low_ids, high_ids) = ids.split_at_mut(middle);
    let (low, high) = join(
        rows,
        || arrange(low, low_ids, dims, stop),
        || arrange(high, high_ids, dims, stop),
    );
    low.and(high)
}

/// Runs both halves of a job on `rows` rows, in parallel where that pays.
pub fn join<T: Send>(
    rows: usize,
    a: impl FnOnce() -> T + Send,
    b: impl FnOnce() -> T + Send,
) -> (T, T) {
    if rows >= PARALLEL_ROWS {
        rayon::join(a, b)
    } else {
        (a(), b())
    }
}

/// Quickselect on whole rows. Boxes are measured afterwards, so a poor split only costs speed.
#[inline(always)]
fn split(coords: &mut [f64], ids: &mut [u32], dims: usize) {
    let spread = |column: usize| {
        let sample = coords[column..]
            .iter()
            .step_by(dims * (ids.len() / 12).max(1));
        let (low, high) = sample.fold((f64::MAX, f64::MIN), |(l, h), &v| (v.min(l), v.max(h)));
        high - low
    };
    let spreads = (0..dims).map(|column| (spread(column), column));
    let column = spreads
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |widest| widest.1);
    let (middle, mut open) = (ids.len() / 2, 0..ids.len());
    for _ in 0..64 {
        if open.len() < 2 {
            break;
        }
        let mut sample = [0.0; 127];
        let sample = &mut sample[..(open.len().isqrt() | 1).min(127)];
        let step = open.len() / sample.len();
        for (at, value) in sample.iter_mut().enumerate() {
            *value = coords[(open.start + at * step) * dims + column];
        }
        let rank = (middle - open.start) * sample.len() / open.len();
        let pivot = *sample.select_nth_unstable_by(rank, f64::total_cmp).1;
        let mut cut = partition(coords, ids, dims, column, open.clone(), |value| {
            value < pivot
        });
        if cut == open.start {
            cut = partition(coords, ids, dims, column, open.clone(), |value| {
                value <= pivot
            });
            if cut >= middle {
                break;
            }
        }
        match cut.cmp(&middle) {
            std::cmp::Ordering::Less => open.start = cut,
            std::cmp::Ordering::Equal => break,
            std::cmp::Ordering::Greater => open.end = cut,
        }
    }
}

/// Moves the low rows of `rows` to its front, without a branch to mispredict.
#[inline(always)]
fn partition(
    coords: &mut [f64],
    ids: &mut [u32],
    dims: usize,
    column: usize,
    rows: Range<usize>,
    is_low: impl Fn(f64) -> bool,
) -> usize {
    let mut cut = rows.start;
    for row in rows {
        let low = is_low(coords[row * dims + column]);
        match dims {
            2 => coords.as_chunks_mut::<2>().0.swap(cut, row),
            3 => coords.as_chunks_mut::<3>().0.swap(cut, row),
            _ if cut == row => {}
            _ => {
                let (front, back) = coords.split_at_mut(row * dims);
                front[cut * dims..][..dims].swap_with_slice(&mut back[..dims]);
            }
        }
        ids.swap(cut, row);
        cut += usize::from(low);
    }
    cut
}

/// A run of rows in the tree.
#[derive(Debug, Clone, Copy)]
pub struct Node {
    /// The root is 1, and the children of `i` are `2i` and `2i + 1`.
    pub id: usize,
    start: usize,
    end: usize,
}

impl Node {
    pub fn root(rows: usize) -> Self {
        Self {
            id: 1,
            start: 0,
            end: rows,
        }
    }

    /// One more than the largest id in a tree of `rows` rows.
    pub fn count(rows: usize) -> usize {
        2 * rows.div_ceil(LEAF).next_power_of_two()
    }

    #[inline(always)]
    pub fn rows(self) -> Range<usize> {
        self.start..self.end
    }

    #[inline(always)]
    pub fn children(self) -> Option<[Self; 2]> {
        let (id, middle) = (2 * self.id, self.start + (self.end - self.start) / 2);
        (self.end - self.start > LEAF).then_some([
            Self {
                id,
                end: middle,
                ..self
            },
            Self {
                id: id + 1,
                start: middle,
                ..self
            },
        ])
    }
}

/// The bounding box of each node.
pub struct Boxes {
    dims: usize,
    sides: Vec<[f64; 2]>,
}

impl Boxes {
    pub fn new(points: Points<'_>) -> Result<Self> {
        let dims = points.dims();
        let sides = memory::filled(
            [f64::INFINITY, f64::NEG_INFINITY],
            Node::count(points.len()) * dims,
        )?;
        let mut boxes = Self { dims, sides };
        boxes.measure(points, Node::root(points.len()));
        Ok(boxes)
    }

    fn measure(&mut self, points: Points<'_>, node: Node) {
        let dims = self.dims;
        if let Some(children) = node.children() {
            children
                .into_iter()
                .for_each(|child| self.measure(points, child));
            for column in 0..dims {
                let [a, b] = children.map(|child| self.sides[child.id * dims + column]);
                self.sides[node.id * dims + column] = [a[0].min(b[0]), a[1].max(b[1])];
            }
        } else {
            let sides = &mut self.sides[node.id * dims..][..dims];
            for row in node.rows() {
                for ([low, high], &value) in sides.iter_mut().zip(points.row(row)) {
                    (*low, *high) = (value.min(*low), value.max(*high));
                }
            }
        }
    }

    /// The lowest and highest value in each column.
    pub fn sides(&self, node: Node) -> &[[f64; 2]] {
        &self.sides[node.id * self.dims..][..self.dims]
    }

    /// No row of `node` has a smaller computed distance from `query`.
    #[inline(always)]
    pub fn gap(&self, node: Node, query: &[f64], norm: Norm) -> f64 {
        let sides = &self.sides[node.id * query.len()..][..query.len()];
        gap_between(sides, query.iter().map(|&value| [value; 2]), norm)
    }
}

/// No two points of these boxes have a smaller computed distance.
#[inline(always)]
pub fn gap_between(a: &[[f64; 2]], b: impl Iterator<Item = [f64; 2]>, norm: Norm) -> f64 {
    let mut gap = 0.0;
    for (a, b) in a.iter().zip(b) {
        gap = norm.extend(gap, larger(larger(a[0] - b[1], b[0] - a[1]), 0.0));
    }
    // The factor allows for summing in another order than `Norm::distance`.
    gap * (1.0 - 1e-13)
}
