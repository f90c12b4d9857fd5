//! Swaps rows at a fixed size, to lower the total cost of the rows that are wrong.

use super::instance::Instance;
use super::walk::{Stint, Walk};
use crate::condense::problem::Problem;

/// How a search leaves a local minimum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Escape {
    /// It takes a worse swap by chance, less often as time goes on. Suits many wrong rows.
    Chance,
    /// It takes every swap, and makes wrong rows heavier. Suits few.
    Weights,
}

/// One search from `kept`, which first loses rows down to `size`. Every class keeps a row.
#[derive(Clone, Copy)]
pub struct Anneal<'a> {
    pub problem: &'a Problem<'a>,
    pub instance: &'a Instance,
    pub kept: &'a [u32],
    pub size: usize,
    /// What each list of the neighbourhoods costs when it is wrong.
    pub costs: &'a [i32],
}

impl Anneal<'_> {
    /// The lowest cost seen, and its subset.
    pub fn run(self, escape: Escape, stint: Stint<'_>) -> (i64, Vec<u32>) {
        let (cost, free) = match self.instance.voters {
            1 => self.search::<true>(escape, stint),
            _ => self.search::<false>(escape, stint),
        };
        (
            cost,
            [self.instance.rows_of(&free), self.problem.pinned()].concat(),
        )
    }

    fn search<const SINGLE: bool>(self, escape: Escape, mut stint: Stint<'_>) -> (i64, Vec<u32>) {
        let Self {
            problem,
            instance,
            kept,
            size,
            costs,
        } = self;
        let mut walk =
            Walk::<SINGLE>::new(instance, &problem.mark(kept), |row| costs[row as usize]);
        let label = |candidate: u32| problem.label(instance.candidates[candidate as usize]);
        let mut class_sizes = problem.class_sizes(kept);
        for _ in size..kept.len() {
            if let Some(removed) =
                walk.remove_cheapest(&mut stint.rng, |at| class_sizes[label(at)] > 1)
            {
                class_sizes[label(removed)] -= 1;
            }
        }
        let mut best = (walk.wrong_weight, walk.free.clone());
        // The costs of swaps spread with the root of the cost that each kept row answers for.
        let heat = 0.3 * (1.0 + (best.0 as f64 / size as f64).sqrt());
        while !walk.wrong.is_empty() && stint.goes_on(walk.work) {
            let before = walk.wrong_weight;
            let Some(added) = walk.add_remedy(&mut stint.rng) else {
                continue;
            };
            class_sizes[label(added)] += 1;
            let removed = walk.remove_cheapest(&mut stint.rng, |at| {
                at != added && class_sizes[label(at)] > 1
            });
            // Leading zeros are exponentially distributed, and unlike a logarithm portable.
            let luck = f64::from(stint.rng.u32(..).leading_zeros());
            let allowance = heat * (1.0 - stint.spent(walk.work)) * luck;
            let stands =
                escape == Escape::Weights || (walk.wrong_weight - before) as f64 <= allowance;
            let gone = removed.filter(|_| stands).unwrap_or_else(|| {
                removed.into_iter().for_each(|removed| walk.add(removed));
                walk.remove(added);
                added
            });
            class_sizes[label(gone)] -= 1;
            let mut cost = walk.wrong_weight;
            if escape == Escape::Weights {
                walk.weigh_wrong();
                let own_cost =
                    |&row: &u32| i64::from(costs[instance.rows[row as usize].0 as usize]);
                cost = walk.wrong.iter().map(own_cost).sum();
            }
            if cost < best.0 {
                best.0 = cost;
                best.1.clone_from(&walk.free);
            }
        }
        best
    }
}
