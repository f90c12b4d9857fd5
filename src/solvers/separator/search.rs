//! The decision version: splits a domain along each noose in turn, and remembers the outcomes.

use std::collections::HashMap;

use super::domain::{Domain, Rankings};
use super::noose::{Noose, NooseWalk, Plane, Scope};
use super::sites::Sites;
use crate::geometry::Point2;
use crate::{Budget, Result, memory};

/// The memo is emptied at this size, which holds it to about 60 MB.
const MEMO_ENTRIES: usize = 450_000;

/// The links spent on each preferred kind of top-level noose, before any kind will do.
const MAX_PREFERRED_LINKS: usize = 30_000;

/// A consistent subset, and how it was built.
pub struct Answer {
    pub chosen: Sites,
    pub splits: usize,
    pub leaf_size: usize,
    /// The corners of the top-level noose, if there was a split.
    pub noose: Vec<Point2>,
}

/// Counts over all decisions so far.
#[derive(Default)]
pub struct Counters {
    pub nooses: usize,
    pub subproblems: usize,
    pub memo_hits: usize,
}

/// The candidates that solve a domain, and the number of nooses that led to them.
#[derive(Debug, Clone, Copy, Default)]
struct Solution {
    chosen: Sites,
    splits: usize,
}

#[derive(Clone, Copy, Default)]
struct MemoEntry {
    lower_bound: usize,
    best: Option<Solution>,
}

pub struct SeparatorSearch<'a> {
    plane: &'a Plane,
    rankings: &'a Rankings,
    budget: &'a Budget,
    given_leaf_size: Option<usize>,
    leaf_size: usize,
    memo: HashMap<Domain, MemoEntry>,
    pub memo_entries: usize,
    pub counters: Counters,
}

impl<'a> SeparatorSearch<'a> {
    pub fn new(
        plane: &'a Plane,
        rankings: &'a Rankings,
        leaf_size: Option<usize>,
        budget: &'a Budget,
    ) -> Self {
        Self {
            plane,
            rankings,
            budget,
            given_leaf_size: leaf_size,
            leaf_size: 1,
            memo: HashMap::new(),
            memo_entries: MEMO_ENTRIES,
            counters: Counters::default(),
        }
    }

    /// A lower bound on the minimum that takes no search.
    pub fn lower_bound(&self) -> usize {
        self.rankings.lower_bound(self.rankings.whole())
    }

    /// A consistent subset of at most `size` rows, if there is one.
    pub fn decide(&mut self, size: usize) -> Result<Option<Answer>> {
        let whole = self.rankings.whole();
        let size = size.min(whole.candidates.len());
        if size < self.lower_bound() {
            return Ok(None);
        }
        self.leaf_size = self.given_leaf_size.unwrap_or((4 * size).isqrt());
        self.counters.subproblems += 1;
        let found = if size <= self.leaf_size {
            self.enumerate(whole, size)?.map(|leaf| (leaf, Vec::new()))
        } else {
            self.split_whole(size)?
        };
        Ok(found.map(|(solution, noose)| Answer {
            chosen: solution.chosen,
            splits: solution.splits,
            leaf_size: self.leaf_size,
            noose,
        }))
    }

    /// Any balanced noose would do, but this one is shown. So the first few tries go to nooses that
    /// stay among the rows, and of those first to the ones that best show a split.
    fn split_whole(&mut self, allowance: usize) -> Result<Option<(Solution, Vec<Point2>)>> {
        let (plane, rankings, whole) = (self.plane, self.rankings, self.rankings.whole());
        let unsolved = |side: &Domain| rankings.remedies(*side).next().is_some();
        let encloses_rows = |noose: &Noose<'_>| {
            let [inside, _] = noose.sides();
            !(inside.rows - inside.kept).is_empty()
        };
        type Kind<'k> = &'k dyn Fn(&Noose<'_>) -> bool;
        let kinds: [(bool, Kind<'_>); 4] = [
            (true, &|noose| noose.sides().iter().all(unsolved)),
            (true, &|noose| noose.length() > 2 && encloses_rows(noose)),
            (true, &|_| true),
            (false, &|_| true),
        ];
        // Three rows are too few for the first two kinds.
        for (preferred, suits) in kinds.into_iter().skip(if allowance <= 3 { 2 } else { 0 }) {
            let scope = Scope {
                allowance,
                through_outer: !preferred,
                max_links: if preferred {
                    MAX_PREFERRED_LINKS
                } else {
                    usize::MAX
                },
            };
            let found = self.walk(whole, scope).find(&mut |noose| {
                if !suits(noose) {
                    return Ok(None);
                }
                let solution = self.split(whole, allowance, noose)?;
                Ok(solution.map(|solution| (solution, noose.corners(plane))))
            })?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn walk(&self, domain: Domain, scope: Scope) -> NooseWalk<'a> {
        NooseWalk::new(self.plane, self.rankings, self.budget, domain, scope)
    }

    /// Solves `domain` with at most `allowance` candidates, by solving both sides of `noose`.
    fn split(
        &mut self,
        domain: Domain,
        allowance: usize,
        noose: &Noose<'_>,
    ) -> Result<Option<Solution>> {
        self.counters.nooses += 1;
        let fixed = noose.domain.kept - domain.kept;
        let (left, balanced) = (allowance - fixed.len(), 2 * allowance / 3);
        let mut sides = noose.sides().map(|side| self.rankings.trim(side));
        sides.sort_by_key(|side| side.candidates.len());
        let [small, large] = sides;
        let [least_small, least_large] = sides.map(|side| self.rankings.lower_bound(side));
        let idle = fixed.is_empty() && least_small.min(least_large) == 0;
        if idle || least_large > balanced.min(left) {
            return Ok(None);
        }
        // The fewest rows for one side leave the most for the other.
        for share in least_small..=balanced.min(left - least_large) {
            if let Some(first) = self.solve(small, share)? {
                let second = self.solve(large, balanced.min(left - first.chosen.len()))?;
                return Ok(second.map(|second| Solution {
                    chosen: fixed | first.chosen | second.chosen,
                    splits: 1 + first.splits + second.splits,
                }));
            }
        }
        Ok(None)
    }

    fn solve(&mut self, domain: Domain, allowance: usize) -> Result<Option<Solution>> {
        if self.rankings.remedies(domain).next().is_none() {
            return Ok(Some(Solution::default()));
        }
        let allowance = allowance.min(domain.candidates.len());
        let mut known = self.memo.get(&domain).copied().unwrap_or_default();
        let fitting = known.best.filter(|best| best.chosen.len() <= allowance);
        if fitting.is_some() || allowance < known.lower_bound {
            self.counters.memo_hits += 1;
            return Ok(fitting);
        }
        self.counters.subproblems += 1;
        let found = if allowance <= self.leaf_size {
            self.enumerate(domain, allowance)?
        } else {
            let scope = Scope {
                allowance,
                through_outer: true,
                max_links: usize::MAX,
            };
            self.walk(domain, scope)
                .find(&mut |noose| self.split(domain, allowance, noose))?
        };
        match found {
            Some(_) => known.best = found,
            None => known.lower_bound = allowance + 1,
        }
        if self.memo.len() == self.memo_entries {
            self.memo.clear();
        }
        if self.memo.len() == self.memo.capacity() {
            memory::ensure(3 * self.memo.len() * size_of::<(Domain, MemoEntry)>())?;
        }
        self.memo.insert(domain, known);
        Ok(found)
    }

    /// The base case: tries each remedy of one wrong row, at most `allowance` deep.
    fn enumerate(&self, mut domain: Domain, allowance: usize) -> Result<Option<Solution>> {
        self.budget.check()?;
        let remedies = self.rankings.remedies(domain);
        let Some(fewest) = remedies.min_by_key(|remedy| remedy.len()) else {
            return Ok(Some(Solution::default()));
        };
        if self.rankings.lower_bound(domain) > allowance {
            return Ok(None);
        }
        for row in fewest.map(Sites::only) {
            if let Some(mut rest) = self.enumerate(domain.keeping(row), allowance - 1)? {
                rest.chosen = rest.chosen | row;
                return Ok(Some(rest));
            }
            domain.candidates = domain.candidates - row;
        }
        Ok(None)
    }
}
