//! What a search keeps of the members that it measures.

/// Receives the members near one query.
pub trait Collector {
    /// Members farther than this may be passed over. It never grows.
    fn bound(&self) -> f64;

    /// Receives a member, at a distance as its space gives it.
    fn offer(&mut self, row: u32, distance: f64);

    /// Whether it wants the nearest member alone. An engine may then choose another order.
    fn wants_one(&self) -> bool {
        false
    }
}

/// The `most` smallest of the items pushed, in amortised constant time for each.
#[derive(Debug, Clone)]
pub struct Smallest<T> {
    most: usize,
    items: Vec<T>,
}

impl<T: Ord + Copy> Smallest<T> {
    /// Keeps `most` items, which must be at least one.
    pub fn new(most: usize) -> Self {
        Self {
            most,
            items: Vec::with_capacity(most.min(32) * 2),
        }
    }

    /// Adds an item. Now and then returns one above which no item can be among the smallest any
    /// more.
    #[inline]
    pub fn push(&mut self, item: T) -> Option<T> {
        self.items.push(item);
        (self.items.len() / 2 >= self.most).then(|| {
            let last = *self.items.select_nth_unstable(self.most - 1).1;
            self.items.truncate(self.most);
            last
        })
    }

    /// The items, smallest first.
    pub fn into_sorted(mut self) -> Vec<T> {
        self.items.sort_unstable();
        self.items.truncate(self.most);
        self.items
    }
}

/// A member and its distance; ordered by distance, then by row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Neighbor {
    /// Doubles that are not negative are ordered as their bits are.
    bits: u64,
    /// The member's row.
    pub row: u32,
}

impl Neighbor {
    /// The distance, as its space gives it.
    pub fn distance(self) -> f64 {
        f64::from_bits(self.bits)
    }
}

/// Collects the nearest members.
#[derive(Debug, Clone)]
pub struct Nearest {
    found: Smallest<Neighbor>,
    bound: f64,
}

impl Nearest {
    /// The `most` nearest.
    pub fn new(most: usize) -> Self {
        Self::within(most, f64::INFINITY)
    }

    /// The `most` nearest of those no farther than `bound`.
    pub fn within(most: usize, bound: f64) -> Self {
        Self {
            found: Smallest::new(most),
            bound,
        }
    }

    /// What was found, nearest first.
    pub fn into_sorted(self) -> Vec<Neighbor> {
        self.found.into_sorted()
    }
}

impl Collector for Nearest {
    #[inline]
    fn bound(&self) -> f64 {
        self.bound
    }

    #[inline]
    fn offer(&mut self, row: u32, distance: f64) {
        if distance <= self.bound
            && let Some(last) = self.found.push(Neighbor {
                bits: distance.to_bits(),
                row,
            })
        {
            self.bound = last.distance();
        }
    }
}

/// Collects the one nearest member within a bound, without allocating.
pub(crate) struct Closest(pub Option<Neighbor>, pub f64);

impl Collector for Closest {
    #[inline]
    fn bound(&self) -> f64 {
        self.1
    }

    #[inline]
    fn offer(&mut self, row: u32, distance: f64) {
        let bits = distance.to_bits();
        let offered = Neighbor { bits, row };
        if distance <= self.1 && self.0.is_none_or(|best| offered < best) {
            *self = Self(Some(offered), distance);
        }
    }
}
