//! The cheapest path through pairs of guards.
//!
//! Keeping every table would take O(n³) memory. As in Hirschberg's alignment, a sweep only learns
//! the pair that the best path has halfway, and each half is swept again. The halves share out the
//! steps and the guards, so all sweeps together update at most about twice the entries of the
//! first.

use std::collections::BTreeSet;
use std::ops::Range;

use super::steps::SweepStep;
use crate::solvers::lines::LinePair;
use crate::{Budget, Result};

/// A guard on each line, counted along it. The count one past its last site is the absent guard.
type Guards = [usize; 2];

/// An entry has the number of kept sites in its high half, and the cell that its path had halfway
/// in its low half, so a minimum carries both.
type CountAndCell = u64;
const ONE_SITE: CountAndCell = 1 << 32;
const UNREACHED: CountAndCell = 1 << 62;

/// The sites of a smallest consistent subset.
pub fn cheapest_path(
    lines: &LinePair,
    steps: &[SweepStep],
    budget: &Budget,
) -> Result<BTreeSet<usize>> {
    let mut kept = BTreeSet::new();
    // Steps whose guards are unknown, with the guards before them and those of the step after.
    let mut open = vec![(0..steps.len(), None, None)];
    while let Some((unknown, before, after)) = open.pop() {
        if unknown.is_empty() || (before.is_some() && before == after) {
            continue;
        }
        let halfway = unknown.start.midpoint(unknown.end);
        let mut table = CostTable::new(lines, before, after);
        let end = unknown.end + usize::from(after.is_some());
        for (at, step) in steps[..end].iter().enumerate().skip(unknown.start) {
            table.advance(step, budget)?;
            if at == halfway {
                table.stamp();
            }
        }
        let guards = table.stamped_guards(after);
        kept.extend((0..2).filter_map(|line| lines.sites(line).nth(guards[line])));
        open.push((unknown.start..halfway, before, Some(guards)));
        open.push((halfway + 1..unknown.end, Some(guards), after));
    }
    Ok(kept)
}

/// An entry for each pair of guards within two spans, in a strip for each guard of line 0.
struct CostTable<'a> {
    lines: &'a LinePair,
    spans: [Range<usize>; 2],
    entries: Vec<CountAndCell>,
    /// Whether each strip has an entry that is reached. Most have none, and are skipped.
    live: Vec<bool>,
}

impl<'a> CostTable<'a> {
    /// Starts from the guards `before`, or from all, and leaves out those past `after`.
    fn new(lines: &'a LinePair, before: Option<Guards>, after: Option<Guards>) -> Self {
        let absent = [0, 1].map(|line| lines.sites(line).len());
        let (first, last) = (before.unwrap_or([0, 0]), after.unwrap_or(absent));
        let spans = [0, 1].map(|line| first[line]..last[line] + 1);
        let mut table = Self {
            lines,
            entries: vec![UNREACHED; spans[0].len() * spans[1].len()],
            live: vec![before.is_none(); spans[0].len()],
            spans,
        };
        if before.is_some() {
            (table.entries[0], table.live[0]) = (0, true);
            return table;
        }
        // Two absent guards fail the first check.
        for cell in 0..table.entries.len() {
            let guards = table.guards(cell);
            let present = (0..2).filter(|&line| guards[line] != absent[line]);
            table.entries[cell] = present.count() as CountAndCell * ONE_SITE;
        }
        table
    }

    fn width(&self) -> usize {
        self.spans[1].len()
    }

    fn guards(&self, cell: usize) -> Guards {
        let offsets = [cell / self.width(), cell % self.width()];
        [0, 1].map(|line| self.spans[line].start + offsets[line])
    }

    fn advance(&mut self, step: &SweepStep, budget: &Budget) -> Result<()> {
        let width = self.width();
        let [across, along] = [0, 1].map(|line| {
            let span = &self.spans[line];
            let handovers = step.handovers[line]
                .iter()
                .map(|pair| pair.map(usize::from));
            handovers
                .filter(|pair| span.start <= pair[0] && pair[1] < span.end)
                .map(|pair| pair.map(|guard| guard - span.start))
                .collect::<Vec<_>>()
        });
        // Clustered sites can put nearly all handovers in one step, so each strip polls.
        for (strip, _) in (self.entries.chunks_mut(width).zip(&self.live)).filter(|s| *s.1) {
            if along.len() > 4 * width {
                budget.check()?;
            }
            for &[old, new] in &along {
                strip[new] = strip[new].min(strip[old] + ONE_SITE);
            }
        }
        for (count, [old, new]) in across.into_iter().enumerate() {
            if count % 4096 == 0 {
                budget.check()?;
            }
            if self.live[old] {
                let (early, late) = self.entries.split_at_mut(new * width);
                for (to, from) in late.iter_mut().zip(&early[old * width..][..width]) {
                    *to = (*to).min(from + ONE_SITE);
                }
                self.live[new] = true;
            }
        }
        step.checked.iter().for_each(|&site| self.check(site));
        budget.check()
    }

    /// Erases the pairs of guards that get `site` wrong.
    fn check(&mut self, site: usize) {
        let width = self.width();
        let ranks = self.ranks(site);
        let (own, others) = ranks.split_at(self.live.len());
        let strips = self.entries.chunks_mut(width).zip(&mut self.live);
        for ((strip, live), &own) in strips.zip(own).filter(|((_, live), _)| **live) {
            let mut common = UNREACHED;
            for (entry, &other) in strip.iter_mut().zip(others) {
                // The flag alone marks an entry as unreached, whatever its lower bits are.
                *entry |= CountAndCell::from(own.min(other) as u32 & 1) * UNREACHED;
                common &= *entry;
            }
            *live = common == 0;
        }
    }

    /// The guards of both spans, ranked by distance from `site`. An enemy has an odd rank, and
    /// goes first in a tie. Guards of strips that are not live get no rank of their own.
    fn ranks(&self, site: usize) -> Vec<i32> {
        let lines = self.lines;
        let on = |line: usize| (self.spans[line].clone()).map(move |g| lines.sites(line).nth(g));
        let live = on(0).zip(&self.live).map(|(g, &live)| g.filter(|_| live));
        let guards = live.chain(on(1)).enumerate();
        let mut order: Vec<(usize, usize)> = guards.filter_map(|(at, g)| Some((at, g?))).collect();
        let is_friend = |guard: usize| lines.labels[guard] == lines.labels[site];
        // The stable sort merges the four runs that lead away from the site.
        order.sort_by(|&(_, a), &(_, b)| {
            (lines.compare_distances(site, a, b)).then_with(|| is_friend(a).cmp(&is_friend(b)))
        });
        let mut ranks = vec![i32::MAX; self.live.len() + self.width()];
        for (rank, (at, guard)) in order.into_iter().enumerate() {
            ranks[at] = 2 * rank as i32 + i32::from(!is_friend(guard));
        }
        ranks
    }

    /// Makes each entry remember its own cell.
    fn stamp(&mut self) {
        for (cell, entry) in self.entries.iter_mut().enumerate() {
            *entry = *entry & !(ONE_SITE - 1) | cell as CountAndCell;
        }
    }

    /// The guards that the best path to `after`, or to any pair, had at the stamp.
    fn stamped_guards(&self, after: Option<Guards>) -> Guards {
        let best = match after {
            Some(_) => self.entries.last(),
            None => self.entries.iter().min(),
        };
        let best = best.filter(|&&entry| entry < UNREACHED);
        self.guards((best.expect("keeping every site is consistent") % ONE_SITE) as usize)
    }
}
