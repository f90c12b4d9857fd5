//! The rows to condense, and the safe rule as an order on each row's neighbours.
//!
//! Each row ranks the others by distance, with friends pushed back by the margin and enemies first
//! in a tie. The row is right when enough of the first `voters` kept rows in that order are
//! friends. From here on, no step needs to know of margins or ties.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use crate::neighbors::{Collector, Engine, Smallest};
use crate::space::{Margin, Shared, part};
use crate::{Result, Stop};

#[derive(Clone)]
pub struct Problem<'a> {
    pub space: Shared<'a>,
    pub labels: Vec<u32>,
    pub roles: Vec<Role>,
    pub rule: Rule,
    /// Each row that is known to be nearer to some friend than to itself, with its nearest friend.
    /// That can happen with precomputed or callable distances.
    pub anchors: BTreeMap<u32, u32>,
}

#[derive(Debug, Clone, Copy)]
pub struct Rule {
    pub margin: Margin,
    pub voters: usize,
    pub classes: usize,
}

impl Rule {
    pub fn majority(&self) -> u8 {
        (self.voters / 2 + 1) as u8
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Role {
    /// How many of the row's voters must be friends; zero for a row that need not be right.
    /// A row that must be right is called *judged*.
    pub need: u8,
    /// The row must be kept.
    pub pinned: bool,
}

impl Role {
    #[inline]
    pub fn is_judged(self) -> bool {
        self.need > 0
    }
}

impl<'a> Problem<'a> {
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// The nearest friend of `row`. With one voter, no other choice can make `row` safer.
    #[inline]
    pub fn anchor(&self, row: u32) -> u32 {
        self.anchors.get(&row).copied().unwrap_or(row)
    }

    #[inline]
    pub fn label(&self, row: u32) -> usize {
        self.labels[row as usize] as usize
    }

    #[inline]
    pub fn role(&self, row: u32) -> Role {
        self.roles[row as usize]
    }

    pub fn rows_where(&self, wanted: impl Fn(u32) -> bool) -> Vec<u32> {
        (0..self.len() as u32).filter(|&row| wanted(row)).collect()
    }

    pub fn judged(&self) -> Vec<u32> {
        self.rows_where(|row| self.role(row).is_judged())
    }

    pub fn pinned(&self) -> Vec<u32> {
        self.rows_where(|row| self.role(row).pinned)
    }

    /// For each row, whether it is one of `rows`.
    pub fn mask(&self, rows: &[u32]) -> Vec<bool> {
        let mut mask = vec![false; self.len()];
        rows.iter().for_each(|&row| mask[row as usize] = true);
        mask
    }

    /// How many of `rows` each class has.
    pub fn class_sizes(&self, rows: &[u32]) -> Vec<usize> {
        let mut sizes = vec![0; self.rule.classes];
        rows.iter().for_each(|&row| sizes[self.label(row)] += 1);
        sizes
    }

    /// Applies `step` to the problem on `rows` alone, which are in ascending order and hold `kept`.
    pub fn within(
        &self,
        rows: &[u32],
        kept: &[u32],
        step: impl FnOnce(&Self, Vec<u32>) -> Result<Vec<u32>>,
    ) -> Result<Vec<u32>> {
        let locate = |row: &u32| Some(rows.binary_search(row).ok()? as u32);
        let anchors = self.anchors.iter();
        let part = Self {
            space: part(&self.space, rows)?,
            anchors: anchors
                .filter_map(|(row, anchor)| locate(row).zip(locate(anchor)))
                .collect(),
            labels: rows.iter().map(|&row| self.labels[row as usize]).collect(),
            roles: rows.iter().map(|&row| self.role(row)).collect(),
            rule: self.rule,
        };
        let local = kept
            .iter()
            .map(|kept| rows.partition_point(|row| row < kept) as u32);
        Ok(step(&part, local.collect())?
            .into_iter()
            .map(|at| rows[at as usize])
            .collect())
    }

    pub fn index(&self, members: &[u32], stop: &Stop) -> Result<Engine<'a>> {
        Engine::new(&self.space, members, stop)
    }

    /// The order in which `row` sees the others.
    #[inline(always)]
    pub fn view(&self, row: u32) -> View<'_> {
        let margin = self.rule.margin;
        View {
            labels: &self.labels,
            label: self.labels[row as usize],
            // Its anchor ranks first, however near an enemy is; `near_ties` reports such rows.
            first: if self.rule.voters == 1 {
                self.anchor(row)
            } else {
                u32::MAX
            },
            stretch: 1.0 + margin.relative,
            slack: margin.slack_of(&*self.space, row),
        }
    }

    /// For each of `rows`, what `finish` makes of the first `most` of `members` in its order,
    /// going no further than `last`.
    pub fn rank<T: Send>(
        &self,
        rows: &[u32],
        members: &Engine<'_>,
        (most, last): (usize, impl Fn(u32) -> Ranked + Sync),
        stop: &Stop,
        finish: impl Fn(u32, Vec<Ranked>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let start = |row| Ranking {
            view: self.view(row),
            last: last(row),
            found: Smallest::new(most),
        };
        let finish = |row, ranking: Ranking<'_>| finish(row, ranking.found.into_sorted());
        members.map(&*self.space, rows, stop, start, finish)
    }
}

/// A row number, with whether that row is a friend of the row that looks at it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub struct RankedRow(u32);

impl RankedRow {
    #[inline(always)]
    pub fn new(row: u32, friend: bool) -> Self {
        Self(row | u32::from(friend) << 31)
    }

    #[inline(always)]
    pub fn row(self) -> u32 {
        self.0 & u32::MAX >> 1
    }

    #[inline(always)]
    pub fn is_friend(self) -> bool {
        self.0 >> 31 == 1
    }
}

/// A position in one row's order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(Rust, packed(4))]
pub struct Ranked {
    /// One more than the bits of the distance with its margin; zero comes before everything.
    key: u64,
    pub entry: RankedRow,
}

/// As one number, since the derived order would branch on each field.
impl Ord for Ranked {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        let number = |ranked: &Self| u128::from(ranked.key) << 64 | u128::from(ranked.entry.0);
        number(self).cmp(&number(other))
    }
}

impl PartialOrd for Ranked {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ranked {
    /// After every row.
    pub const END: Self = Self {
        key: f64::INFINITY.to_bits() + 1,
        entry: RankedRow(u32::MAX >> 1),
    };

    /// The position of a friend at `stretch` times the distance; an enemy stays.
    pub fn stretched(self, stretch: f64) -> Self {
        let moves = self.entry.is_friend() && self.key > 0;
        Self {
            key: if moves {
                (self.reach() * stretch).to_bits() + 1
            } else {
                self.key
            },
            ..self
        }
    }

    /// The distance with its margin. No row before this one is farther.
    #[inline]
    pub fn reach(self) -> f64 {
        f64::from_bits(self.key.saturating_sub(1))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    labels: &'a [u32],
    label: u32,
    first: u32,
    stretch: f64,
    slack: f64,
}

impl View<'_> {
    #[inline]
    pub fn with_margin(&self, distance: f64) -> f64 {
        distance * self.stretch + self.slack
    }

    #[inline]
    pub fn rank(&self, row: u32, distance: f64) -> Ranked {
        let friend = self.labels[row as usize] == self.label;
        let reach = if friend {
            self.with_margin(distance)
        } else {
            distance
        };
        let key = if row == self.first {
            0
        } else {
            reach.to_bits() + 1
        };
        Ranked {
            key,
            entry: RankedRow::new(row, friend),
        }
    }
}

struct Ranking<'a> {
    view: View<'a>,
    last: Ranked,
    found: Smallest<Ranked>,
}

impl Collector for Ranking<'_> {
    #[inline]
    fn bound(&self) -> f64 {
        self.last.reach()
    }

    #[inline]
    fn offer(&mut self, row: u32, distance: f64) {
        let ranked = self.view.rank(row, distance);
        if ranked <= self.last {
            self.last = self.found.push(ranked).unwrap_or(self.last);
        }
    }
}
