//! Divides a budget of bytes between the map and the points.

use super::bytes::{FLOAT_BYTES, label_bytes, map_bytes, table_bytes};
use super::shares::ByteBudget;
use crate::prototypes::metric::Scaling;

/// The bits that a coordinate of a point may have.
const POINT_BITS: [u8; 8] = [16, 8, 6, 5, 4, 3, 2, 1];

/// The bits of an entry of a map, each with the most that the map may then take of the budget.
const MAP_SHAPES: [(u8, f64); 5] = [(8, 0.5), (4, 0.6), (2, 0.7), (1, 0.55), (1, 0.78)];

/// A rank below this is tried only if no shape has twice as much.
const LOW_RANK: usize = 12;

/// Each column has its own levels if those take at most one part in this many of the points' bytes.
const LEVELS_ONE_IN: usize = 4;

/// What the points of one model may take, and the bits of its map.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Allowance {
    pub map_bits: u8,
    /// The number of columns of the points.
    pub width: usize,
    pub shares_levels: bool,
    classes: usize,
    /// For the points, their levels and their labels.
    bytes: usize,
}

impl Allowance {
    /// For at least `size` points without a map of their own.
    pub fn unmapped(bytes: usize, width: usize, (size, classes): (usize, usize)) -> Self {
        let own = Self {
            map_bits: 0,
            width,
            shares_levels: false,
            classes,
            bytes,
        };
        let is_affordable = LEVELS_ONE_IN * own.level_bytes() <= bytes && own.holds(size);
        Self {
            shares_levels: !is_affordable,
            ..own
        }
    }

    pub fn mapped(
        bytes: usize,
        scaling: &Scaling,
        (rank, map_bits): (usize, u8),
        classes: usize,
    ) -> Self {
        let bytes = bytes.saturating_sub(map_bytes(scaling, rank, map_bits));
        Self {
            map_bits,
            width: rank,
            shares_levels: false,
            classes,
            bytes,
        }
    }

    /// The shapes worth a trial, with the most bits first. Each has a rank within `ranks`, and holds
    /// `size` points. There is one if the least rank with one bit holds them.
    pub fn shapes(
        budget: ByteBudget,
        scaling: &Scaling,
        ranks: [usize; 2],
        (size, classes): (usize, usize),
    ) -> Vec<Self> {
        let shape = |rank: usize, bits: u8| {
            Self::mapped(budget.available(rank), scaling, (rank, bits), classes)
        };
        let mut shapes: Vec<Self> = Vec::new();
        for (bits, share) in MAP_SHAPES {
            let is_within_share = |shape: &Self| {
                shape.bytes as f64 >= (1.0 - share) * budget.available(shape.width) as f64
            };
            let mut by_rank = (ranks[0]..=ranks[1]).rev().map(|rank| shape(rank, bits));
            let found = by_rank.find(|shape| is_within_share(shape) && shape.holds_well(size));
            // Fewer bits must buy rank, or else half as many points again.
            let is_gain = |new: &Self| {
                shapes
                    .iter()
                    .all(|old| new.width > old.width || 2 * new.bytes > 3 * old.bytes)
            };
            shapes.extend(found.filter(is_gain));
        }
        let highest = shapes.iter().map(|shape| shape.width).max().unwrap_or(0);
        shapes.retain(|shape| shape.width >= LOW_RANK.min(highest.div_ceil(2)));
        if shapes.is_empty() {
            shapes.extend(
                [8, 4, 2, 1]
                    .map(|bits| shape(ranks[0], bits))
                    .into_iter()
                    .filter(|shape| shape.holds(size)),
            );
        }
        shapes
    }

    /// The least that so many points take.
    pub fn least_bytes(&self, size: usize) -> usize {
        // Each class needs a place of its own, with some to spare.
        let needed = (self.classes.next_power_of_two().ilog2() as usize + 2).div_ceil(self.width);
        self.point_bytes(size, at_least(needed as f64))
    }

    pub fn holds(&self, size: usize) -> bool {
        self.least_bytes(size) <= self.bytes
    }

    /// The most points that fit with enough bits to be of use, up to `limit`; at least `least`.
    pub fn most_points(&self, least: usize, limit: usize) -> usize {
        let (mut low, mut high) = (least, limit.max(least));
        while low < high {
            let middle = (low + high).div_ceil(2);
            (low, high) = if self.holds_well(middle) {
                (middle, high)
            } else {
                (low, middle - 1)
            };
        }
        low
    }

    /// The most bits with which so many points fit.
    pub fn point_bits(&self, size: usize) -> u8 {
        POINT_BITS
            .into_iter()
            .find(|&bits| self.point_bytes(size, bits) <= self.bytes)
            .unwrap_or(1)
    }

    /// Whether they fit with about eight levels between neighbours, were they on a regular lattice.
    fn holds_well(&self, size: usize) -> bool {
        let bits = at_least((size as f64).log2() / self.width as f64 + 2.97);
        self.holds(size) && self.point_bytes(size, bits) <= self.bytes
    }

    fn point_bytes(&self, size: usize, bits: u8) -> usize {
        table_bytes(size * self.width, bits) + self.level_bytes() + label_bytes(size, self.classes)
    }

    fn level_bytes(&self) -> usize {
        2 * FLOAT_BYTES * if self.shares_levels { 1 } else { self.width }
    }
}

fn at_least(bits: f64) -> u8 {
    POINT_BITS
        .into_iter()
        .rfind(|&own| f64::from(own) >= bits)
        .unwrap_or(POINT_BITS[0])
}
