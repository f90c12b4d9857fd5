//! What follows when some sites are dropped.
//!
//! An enemy that comes before a site's first remaining friend cannot be kept, so it is dropped too,
//! and the hole grows. If it swallows a class, or a set already known to hold a kept site, the
//! sites dropped by choice are a *core*: every consistent subset keeps one of them. Each constraint
//! has one negated variable at most, so with complete lists this propagation finds every core.

use super::ranks::Ranks;

const NONE: u32 = u32::MAX;

/// What dropping a site's friends, nearest first, has shown.
#[derive(Debug, Clone, Default)]
pub struct Chain {
    /// The friends that were dropped by choice. The others fell with them.
    pub friends: Vec<u32>,
    /// Pairs of a depth and an enemy, which is kept only with one of the first `depth` friends.
    pub enemies: Vec<(u32, u32)>,
    /// The friends are a core.
    pub closed: bool,
}

pub struct Sweep {
    /// The number of choices after which each site fell, or zero while it remains.
    fell: Vec<u32>,
    fallen: Vec<u32>,
    /// The friends among this many entries of a site's list are a core.
    reach: Vec<u32>,
    /// The position of a fallen site's first remaining friend in its list.
    at: Vec<u32>,
    /// For each remaining site, a linked list of the fallen sites that rest on it.
    first: Vec<u32>,
    next: Vec<u32>,
    choices: u32,
    /// How many sites of each class remain.
    remaining: Vec<usize>,
    /// A class has none.
    emptied: bool,
    /// The sites whose lists ran out in the last probe.
    pub stranded: Vec<u32>,
    /// The entries visited so far.
    pub work: usize,
}

impl Sweep {
    pub fn new(ranks: &Ranks<'_>) -> Self {
        let sites = ranks.lists.len();
        Self {
            fell: vec![0; sites],
            fallen: Vec::new(),
            reach: vec![NONE; sites],
            at: vec![0; sites],
            first: vec![NONE; sites],
            next: vec![NONE; sites],
            choices: 0,
            remaining: ranks.sites.class_sizes.clone(),
            emptied: false,
            stranded: Vec::new(),
            work: 0,
        }
    }

    /// Drops up to `most` friends of `row`, until they are a core.
    pub fn probe(&mut self, ranks: &Ranks<'_>, row: u32, most: usize) -> Chain {
        let mut chain = Chain::default();
        self.stranded.clear();
        for (at, entry) in ranks.lists[row as usize].iter().enumerate() {
            let fell = self.fell[entry.row() as usize];
            if !entry.is_friend() {
                chain.enemies.push((fell, entry.row()));
            } else if fell == 0 {
                if chain.friends.len() == most {
                    break;
                }
                chain.friends.push(entry.row());
                if self.choose(ranks, entry.row()) {
                    self.reach[row as usize] = at as u32 + 1;
                    chain.closed = true;
                    break;
                }
            }
        }
        self.restore(ranks);
        chain.enemies.sort_unstable();
        chain
    }

    /// Drops `row` and all that follows. Returns whether no consistent subset is left.
    fn choose(&mut self, ranks: &Ranks<'_>, row: u32) -> bool {
        let mut done = self.fallen.len();
        self.choices += 1;
        self.fall(ranks, row);
        while let Some(&gone) = self.fallen.get(done) {
            done += 1;
            self.at[gone as usize] = 0;
            self.next[gone as usize] = std::mem::replace(&mut self.first[gone as usize], NONE);
            let mut resting = gone;
            while resting != NONE {
                let next = self.next[resting as usize];
                if self.advance(ranks, resting) || self.emptied {
                    return true;
                }
                resting = next;
            }
        }
        false
    }

    fn fall(&mut self, ranks: &Ranks<'_>, row: u32) {
        if self.fell[row as usize] == 0 {
            self.fell[row as usize] = self.choices;
            self.fallen.push(row);
            let remaining = &mut self.remaining[ranks.sites.label(row) as usize];
            *remaining -= 1;
            self.emptied |= *remaining == 0;
        }
    }

    /// Moves `row` on to its next remaining friend. Returns whether it can have none.
    fn advance(&mut self, ranks: &Ranks<'_>, row: u32) -> bool {
        let (list, reach) = (
            &ranks.lists[row as usize],
            self.reach[row as usize] as usize,
        );
        let ahead = list.iter().enumerate().take(reach);
        for (at, entry) in ahead.skip(self.at[row as usize] as usize + 1) {
            self.work += 1;
            let other = entry.row() as usize;
            if !entry.is_friend() {
                self.fall(ranks, entry.row());
            } else if self.fell[other] == 0 {
                self.at[row as usize] = at as u32;
                self.next[row as usize] = std::mem::replace(&mut self.first[other], row);
                return false;
            }
        }
        self.stranded.push(row);
        reach <= list.len()
    }

    fn restore(&mut self, ranks: &Ranks<'_>) {
        for row in self.fallen.drain(..) {
            let at = std::mem::take(&mut self.at[row as usize]);
            self.first[ranks.lists[row as usize][at as usize].row() as usize] = NONE;
            self.fell[row as usize] = 0;
            self.remaining[ranks.sites.label(row) as usize] += 1;
        }
        (self.choices, self.emptied) = (0, false);
    }
}
