//! How far counterclockwise each blue row covers, from a range tree over the angular order.
//!
//! A half-plane that excludes the red point holds all rows of a node exactly when it holds the side
//! of their hull that faces that point: the node's *chain*. When it holds both ends, depth into the
//! half-plane falls and then rises along the chain. The shallowest corner moves one way as the
//! half-plane turns, so each cursor travels its chain O(1) times over all queries.

use crate::geometry::Point2;
use crate::geometry::number::Number;
use crate::geometry::predicates::{Turn, turn};
use crate::{Budget, Result, exact_sign};

/// Nodes have at least `1 << LOWEST` rows; shorter runs are scanned.
const LOWEST: u32 = 3;

/// How many queries pass between two checks of the budget.
const POLL_QUERIES: usize = 1 << 10;

/// For each of `blue`, which lie counterclockwise on distinct rays from `red`, the number of rows
/// directly after it that it covers. The order wraps around when `is_closed`.
pub fn covered_runs(
    red: Point2,
    blue: &[Point2],
    is_closed: bool,
    budget: &Budget,
) -> Result<Vec<u32>> {
    let mut tree = RangeTree::new(red, blue, budget)?;
    let run = |(at, &kept)| {
        if (at + 1) % POLL_QUERIES == 0 {
            budget.check()?;
        }
        let mut end = tree.first_uncovered(kept, at + 1);
        if is_closed && end == blue.len() {
            end += tree.first_uncovered(kept, 0);
        }
        Ok((end - (at + 1)) as u32)
    };
    blue.iter().enumerate().map(run).collect()
}

struct RangeTree<'a> {
    red: Point2,
    blue: &'a [Point2],
    /// From nodes of `1 << LOWEST` rows upwards.
    levels: Vec<Level>,
}

#[derive(Default)]
struct Level {
    corners: Vec<u32>,
    chains: Vec<HullChain>,
}

/// Indices into the corners of a level. A node that spans a half turn has an empty chain, as no
/// row covers all of it.
#[derive(Clone, Copy)]
struct HullChain {
    start: u32,
    end: u32,
    cursor: u32,
}

impl<'a> RangeTree<'a> {
    fn new(red: Point2, blue: &'a [Point2], budget: &Budget) -> Result<Self> {
        let mut levels: Vec<Level> = Vec::new();
        for height in LOWEST..=blue.len().ilog2() {
            if blue.len() > POLL_QUERIES {
                budget.check()?;
            }
            let mut level = Level::default();
            for (node, rows) in blue.chunks(1 << height).enumerate() {
                if rows.len() > 1 && turn(red, rows[0], rows[rows.len() - 1]) != Turn::Left {
                    level.push_chain(blue, []);
                } else if let Some(below) = levels.last() {
                    let last_child = below.chains[(2 * node + 1).min(below.chains.len() - 1)];
                    let corners = below.chains[2 * node].start as usize..last_child.end as usize;
                    level.push_chain(blue, below.corners[corners].iter().copied());
                } else {
                    level.push_chain(blue, ((node as u32) << height..).take(rows.len()));
                }
            }
            levels.push(level);
        }
        Ok(Self { red, blue, levels })
    }

    /// The first row from `at` onwards that `kept` does not cover, or the number of rows.
    fn first_uncovered(&mut self, kept: Point2, mut at: usize) -> usize {
        let top = self.blue.len().ilog2();
        // The height of the smallest node that is known to hold an uncovered row.
        let mut found: Option<u32> = None;
        while at < self.blue.len() {
            let height = found.map_or(at.trailing_zeros().min(top), |height| height - 1);
            if height < LOWEST {
                if !self.covers(kept, at) {
                    return at;
                }
                at += 1;
            } else if self.covers_node(kept, height, at >> height) {
                at += 1 << height;
                found = found.and(Some(height));
            } else {
                found = Some(height);
            }
        }
        self.blue.len()
    }

    #[inline]
    fn covers(&self, kept: Point2, row: usize) -> bool {
        // Factored, so that the filter also settles a kept row that is very near the red point.
        let (red, point) = (self.red, self.blue[row]);
        exact_sign!(T => {
            let term = |at: usize| T::difference(kept[at], red[at])
                * (T::difference(point[at], red[at]) + T::difference(point[at], kept[at]));
            term(0) + term(1)
        })
        .is_gt()
    }

    fn covers_node(&mut self, kept: Point2, height: u32, node: usize) -> bool {
        let level = (height - LOWEST) as usize;
        let Level { corners, chains } = &self.levels[level];
        let HullChain { start, end, cursor } = chains[node];
        let row = |corner: u32| corners[corner as usize] as usize;
        let covers = |corner| self.covers(kept, row(corner));
        if start == end || !covers(end - 1) || !covers(start) {
            return false;
        }
        if end - start <= 2 {
            return true;
        }
        let red = self.red;
        let is_shallower = |a, b| {
            let [a, b] = [a, b].map(|corner| self.blue[row(corner)]);
            exact_sign!(T => T::difference(a[0], b[0]) * T::difference(kept[0], red[0])
                + T::difference(a[1], b[1]) * T::difference(kept[1], red[1]))
            .is_lt()
        };
        let mut shallowest = cursor;
        while shallowest > start && is_shallower(shallowest - 1, shallowest) {
            shallowest -= 1;
        }
        while shallowest + 1 < end && is_shallower(shallowest + 1, shallowest) {
            shallowest += 1;
        }
        let covered = shallowest == start || shallowest + 1 == end || covers(shallowest);
        self.levels[level].chains[node].cursor = shallowest;
        covered
    }
}

impl Level {
    /// Graham's scan of `rows`, which are in angular order, for the side that faces the red point.
    fn push_chain(&mut self, blue: &[Point2], rows: impl IntoIterator<Item = u32>) {
        let start = self.corners.len();
        for next in rows {
            while let [.., a, b] = self.corners[start..]
                && turn(blue[a as usize], blue[b as usize], blue[next as usize]) != Turn::Right
            {
                self.corners.pop();
            }
            self.corners.push(next);
        }
        self.chains.push(HullChain {
            start: start as u32,
            end: self.corners.len() as u32,
            cursor: start as u32,
        });
    }
}
