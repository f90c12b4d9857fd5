//! The anytime condenser: a first consistent subset, then better ones on request.

use std::time::Duration;

use fastrand::Rng;

use crate::condense::construct::frontier::Frontier;
use crate::condense::construct::grow::{add_required, grow, isolated_rows};
use crate::condense::construct::growth_limit::GrowthLimit;
use crate::condense::construct::prune::{SPARE, prune};
use crate::condense::construct::{near_ties, weighted};
use crate::condense::kept_neighbors::KeptNeighbors;
use crate::condense::options::Options;
use crate::condense::preprocess::index_map::IndexMap;
use crate::condense::preprocess::set_up;
use crate::condense::problem::Problem;
use crate::condense::search;
use crate::condense::search::max_size::{Capped, fit_within};
use crate::condense::search::widen::widen_margins;
use crate::neighbors::{all_rows, has_tree};
use crate::run::unless_late;
use crate::space::Labelled;
use crate::{Result, Stat, Stop, Subset};

/// The total length of the epochs at an effort of one.
const WORK_PER_EFFORT: f64 = 6.0;

/// Larger inputs are far from converged, and better off spending their time on size.
const MAX_WIDENED_ROWS: usize = 30_000;

/// How long past the limit a subset that was found in time may take to be repaired and pruned.
const OVERTIME: Duration = Duration::from_millis(400);

/// A subset that is consistent under the safe rule, except for near-ties, and has no redundant row.
#[derive(Default)]
struct Repaired {
    kept: Vec<u32>,
    near_ties: Vec<u32>,
}

/// Each public method is documented on [`Condenser`](crate::condense::Condenser).
pub struct Anytime<'a> {
    problem: Problem<'a>,
    index_map: IndexMap,
    frontier: Option<Frontier>,
    seeds: Vec<u32>,
    best: Repaired,
    weights: Vec<i32>,
    epochs: usize,
    /// What the epochs so far have cost, in lengths of the first.
    spent: usize,
    rng: Rng,
    /// How long the last repair and pruning took. A timed search must leave that much time.
    repair_time: Duration,
    /// Set only while the first subset grows.
    growth_limit: Option<GrowthLimit>,
    /// With several votes that are weighted by distance: the most rows that may be kept.
    weighted_room: Option<usize>,
    /// The rows that the subset gets wrong because of `max_size`.
    errors: Vec<u32>,
}

impl<'a> Anytime<'a> {
    pub fn new(data: &Labelled<'a>, options: &Options, stop: &Stop) -> Result<Self> {
        Self::without_subset(data, options, stop)?.with_first_subset(options, stop)
    }

    /// Like `new`, but where `max_size` is far out of reach it keeps all rows instead of finishing
    /// a first subset that would only be thrown away. Says whether it finished one.
    pub fn unless_over_limit(
        data: &Labelled<'a>,
        options: &Options,
        stop: &Stop,
    ) -> Result<(Self, bool)> {
        let mut anytime = Self::without_subset(data, options, stop)?;
        anytime.best.kept = all_rows(anytime.problem.len());
        let Some(size) = options.max_size.filter(|&size| size < anytime.size()) else {
            return Ok((anytime.with_first_subset(options, stop)?, true));
        };
        let last = &anytime
            .growth_limit
            .insert(GrowthLimit::new(size, stop))
            .last
            .clone();
        let first = unless_late(anytime.repair_and_prune(anytime.start(options), last))?;
        let is_finished = first.is_some();
        anytime.best = first.unwrap_or(anytime.best);
        anytime.growth_limit = None;
        Ok((anytime, is_finished))
    }

    fn without_subset(data: &Labelled<'a>, options: &Options, stop: &Stop) -> Result<Self> {
        let stop = &stop.child(None);
        let (problem, index_map) = set_up(data, options, stop)?;
        Ok(Self {
            frontier: Frontier::new(&problem)?,
            seeds: [problem.pinned(), index_map.central.clone()].concat(),
            problem,
            index_map,
            best: Repaired::default(),
            weights: Vec::new(),
            epochs: 0,
            spent: 0,
            rng: Rng::with_seed(options.seed),
            repair_time: Duration::ZERO,
            growth_limit: None,
            weighted_room: (options.weighted && options.neighbors > 1)
                .then(|| options.max_size.unwrap_or(usize::MAX)),
            errors: Vec::new(),
        })
    }

    fn with_first_subset(mut self, options: &Options, stop: &Stop) -> Result<Self> {
        self.best = self.repair_and_prune(self.start(options), &stop.child(None))?;
        Ok(self)
    }

    /// The rows from which the first subset grows.
    fn start(&self, options: &Options) -> Vec<u32> {
        let given = self.locate(&options.init);
        if given.is_empty() && self.frontier.is_none() {
            return isolated_rows(&self.problem);
        }
        given
    }

    pub fn indices(&self) -> Vec<usize> {
        self.index_map.indices(&self.best.kept)
    }

    pub fn size(&self) -> usize {
        self.best.kept.len() + self.index_map.extra()
    }

    /// A class counts only if the guarantee covers one of its rows, though each class keeps one.
    pub fn lower_bound(&self) -> usize {
        let Self {
            problem, index_map, ..
        } = self;
        let near_ties = if self.is_exact() {
            &[][..]
        } else {
            &self.best.near_ties
        };
        if index_map.outvoted.is_empty() && near_ties.is_empty() {
            return index_map.least_size;
        }
        let is_exempt = problem.mask(&[&index_map.outvoted, near_ties].concat());
        let is_kept_label = |row: u32| index_map.kept_labels[problem.label(row)];
        let constrained = problem.rows_where(|row| is_kept_label(row) || !is_exempt[row as usize]);
        let sizes = problem
            .class_sizes(&constrained)
            .into_iter()
            .zip(&index_map.kept_labels);
        let demands = sizes.map(|(size, &is_kept)| if is_kept { size } else { size.min(1) });
        index_map.voters.max(demands.sum()) + index_map.extra()
    }

    pub fn covers_all_rows(&self) -> bool {
        self.index_map.covers_all_rows() && self.is_exact()
    }

    /// Whether the rows with near-ties still meet the exact rule. They do if each row is nearest to
    /// itself. Once true, it stays true.
    pub fn is_exact(&self) -> bool {
        self.best.near_ties.is_empty() || self.problem.space.is_strict()
    }

    pub fn effort(&self) -> f64 {
        self.spent as f64 / WORK_PER_EFFORT
    }

    pub fn repair_time(&self) -> Duration {
        self.repair_time
    }

    pub fn has_time(&self, stop: &Stop) -> bool {
        stop.remaining().is_none_or(|left| left > self.repair_time)
    }

    pub fn improve(&mut self, stop: &Stop) -> Result<()> {
        self.spent += search::epoch_cost(&self.problem, self.best.kept.len(), self.epochs);
        let searching = &stop.share(|left| left.saturating_sub(self.repair_time));
        let found = self.search(search::ROUNDS, searching);
        self.epochs += 1;
        unless_late(found)?.map_or(Ok(()), |found| self.consider(found, stop))
    }

    /// Repairing a small subset can add several rows for each new one. If it has added over a tenth
    /// to [`Options::init`], but not doubled it, one round of search removes most of those again.
    pub fn shrink_warm_start(&mut self, options: &Options, stop: &Stop) -> Result<()> {
        let given = options.init.len();
        if options.pinned.is_empty() && (given + given / 10 + 1..2 * given).contains(&self.size()) {
            let found = unless_late(self.search(1, stop))?;
            found.map_or(Ok(()), |found| self.consider(found, stop))?;
        }
        Ok(())
    }

    /// One epoch, on the watched rows if there is a frontier.
    fn search(&mut self, rounds: usize, stop: &Stop) -> Result<Vec<u32>> {
        let Self {
            problem,
            weights,
            rng,
            ..
        } = self;
        let (kept, length) = (&self.best.kept, (self.epochs, rounds));
        weights.resize(problem.len(), 0);
        let Some(frontier) = &self.frontier else {
            return search::epoch(problem, kept, weights, length, rng, stop);
        };
        let rows = frontier.focus(kept);
        let mut local: Vec<i32> = rows.iter().map(|&row| weights[row as usize]).collect();
        let found = problem.within(&rows, kept, |problem, kept| {
            search::epoch(problem, &kept, &mut local, length, rng, stop)
        });
        for (&row, weight) in rows.iter().zip(local) {
            weights[row as usize] = weight;
        }
        found
    }

    pub fn widen_margins(&mut self, stop: &Stop) -> Result<()> {
        if self.problem.len() > MAX_WIDENED_ROWS {
            return Ok(());
        }
        let searching = &stop.share(|left| left * 2 / 3);
        let found = widen_margins(&self.problem, &self.best.kept, &mut self.rng, searching);
        let found = unless_late(found.and_then(|found| self.repair_and_prune(found, stop)))?;
        // A smaller subset is refused, or a run with less effort could beat one with more.
        self.take(found.filter(|found| found.kept.len() == self.best.kept.len()));
        Ok(())
    }

    pub fn adopt(&mut self, indices: &[usize], stop: &Stop) -> Result<()> {
        self.consider(self.locate(indices), stop)
    }

    fn locate(&self, indices: &[usize]) -> Vec<u32> {
        let rows: Vec<u32> = indices
            .iter()
            .filter_map(|&row| row.try_into().ok())
            .collect();
        self.index_map.locate(&rows)
    }

    fn consider(&mut self, kept: Vec<u32>, stop: &Stop) -> Result<()> {
        let found = self.repair_and_prune(kept, &stop.share(|left| left.saturating_add(OVERTIME)));
        self.take(unless_late(found)?);
        Ok(())
    }

    /// Takes a subset unless it is larger or leaves more near-ties.
    fn take(&mut self, found: Option<Repaired>) {
        if let Some(found) = found
            && found.kept.len() <= self.best.kept.len()
            && found.near_ties.len() <= self.best.near_ties.len()
        {
            self.best = found;
        }
    }

    /// Makes any subset consistent, then drops its redundant rows.
    fn repair_and_prune(&mut self, mut kept: Vec<u32>, stop: &Stop) -> Result<Repaired> {
        let start = stop.elapsed();
        add_required(&self.problem, &mut kept, &self.seeds);
        loop {
            let near_ties = if self.repair(&mut kept, stop)? {
                near_ties::find(&self.problem, &kept, stop)?
            } else {
                Vec::new()
            };
            if !near_ties::move_anchors(&mut self.problem, &near_ties, stop)? {
                self.repair_time = stop.elapsed() - start;
                return Ok(Repaired { kept, near_ties });
            }
        }
    }

    /// Grows and prunes `kept`. Says whether any row may then have a near-tie.
    fn repair(&mut self, kept: &mut Vec<u32>, stop: &Stop) -> Result<bool> {
        let (mut may_tie, mut is_first) = (false, self.best.kept.is_empty());
        let mut repair = |problem: &Problem<'_>, mut kept: Vec<u32>| {
            // With a tree, the first subset grows without spare neighbours. One more search at the
            // end costs less than updating them in every round.
            if has_tree(&*problem.space) && std::mem::take(&mut is_first) {
                let mut table = KeptNeighbors::new(problem, &kept, 0, stop)?;
                grow(
                    problem,
                    &mut kept,
                    &mut table,
                    self.growth_limit.as_ref(),
                    stop,
                )?;
            }
            let mut table = KeptNeighbors::new(problem, &kept, SPARE, stop)?;
            grow(
                problem,
                &mut kept,
                &mut table,
                self.growth_limit.as_ref(),
                stop,
            )?;
            prune(problem, &mut kept, &mut table, stop)?;
            may_tie = near_ties::are_possible(problem, &kept, &table);
            Ok(kept)
        };
        match &mut self.frontier {
            None => *kept = repair(&self.problem, std::mem::take(kept))?,
            Some(frontier) => loop {
                *kept = self
                    .problem
                    .within(&frontier.focus(kept), kept, &mut repair)?;
                if !frontier.extend(&self.problem, kept, stop)? {
                    break;
                }
            },
        }
        Ok(may_tie)
    }

    /// The last step where votes are weighted: the search itself only counts them.
    pub fn weigh_votes(&mut self, stop: &Stop) -> Result<()> {
        let Some(room) = self.weighted_room else {
            return Ok(());
        };
        let is_forced = self.problem.mask(&self.index_map.forced);
        let rows = self.problem.rows_where(|row| !is_forced[row as usize]);
        let (kept, room) = (&mut self.best.kept, room - self.index_map.extra());
        (self.best.near_ties, self.errors) =
            weighted::repair_votes(&self.problem, &rows, kept, room, &stop.child(None))?;
        self.index_map.outvoted.clear();
        Ok(())
    }

    pub fn into_subset(self, method: &'static str, lower_bound: usize) -> Subset {
        let method = if self.errors.is_empty() {
            method
        } else {
            "max_size"
        };
        let bound = lower_bound.max(self.lower_bound());
        let mut subset = Subset::bounded(method, self.indices(), bound);
        subset.optimal &= self.errors.is_empty();
        let subset = self
            .index_map
            .report(subset, &self.errors, &self.best.near_ties);
        subset.with_stat("epochs", Stat::Count(self.epochs))
    }

    /// An answer of `size` rows, fewer than are kept now, with as few errors as can be found.
    pub fn into_capped(mut self, size: usize, effort: f64, stop: &Stop) -> Result<Subset> {
        let (problem, index_map, rng) = (&self.problem, &self.index_map, &mut self.rng);
        let consistent = std::mem::take(&mut self.best.kept);
        let Capped {
            kept,
            errors,
            is_sample,
        } = fit_within(problem, index_map, consistent, size, effort, rng, stop)?;
        let near_ties = match problem.rule.voters {
            1 => near_ties::find(problem, &kept, &stop.child(None))?,
            _ => Vec::new(),
        };
        (self.best, self.errors) = (Repaired { kept, near_ties }, errors);
        self.weigh_votes(stop)?;
        let mut subset = Subset::bounded("max_size", self.indices(), self.index_map.least_size);
        subset.optimal &= self.errors.is_empty();
        let subset = self
            .index_map
            .report(subset, &self.errors, &self.best.near_ties);
        Ok(subset
            .with_late(is_sample)
            .with_stat("epochs", Stat::Count(self.epochs)))
    }
}
