//! The anytime condenser: a first consistent subset, then better ones on request.

use std::time::Duration;

use fastrand::Rng;

use crate::condense::construct::frontier::Frontier;
use crate::condense::construct::grow::{complete, grow, strays};
use crate::condense::construct::growth_limit::Ceiling;
use crate::condense::construct::prune::{SPARE, prune};
use crate::condense::construct::{near_ties, weighted};
use crate::condense::kept_neighbors::Table;
use crate::condense::options::Options;
use crate::condense::preprocess::index_map::Origin;
use crate::condense::preprocess::set_up;
use crate::condense::problem::Problem;
use crate::condense::search;
use crate::condense::search::max_size::{Capped, cap};
use crate::condense::search::widen::widen_margins;
use crate::neighbors::{all_rows, has_tree};
use crate::run::unless_late;
use crate::space::Labelled;
use crate::{Result, Stat, Stop, Subset};

/// The total length of the epochs at an effort of one.
const WORK_PER_EFFORT: f64 = 6.0;

/// Larger inputs are far from converged, and better off spending their time on size.
const MAX_WIDENED_ROWS: usize = 30_000;

/// How long past the limit a subset that was found in time may take to settle.
const OVERTIME: Duration = Duration::from_millis(400);

/// A subset that is consistent under the safe rule, doubts aside, and has no row to spare.
#[derive(Default)]
struct Settled {
    kept: Vec<u32>,
    doubts: Vec<u32>,
}

/// Each public method is documented on [`Condenser`](crate::condense::Condenser).
pub struct Anytime<'a> {
    problem: Problem<'a>,
    origin: Origin,
    frontier: Option<Frontier>,
    seeds: Vec<u32>,
    best: Settled,
    weights: Vec<i32>,
    epochs: usize,
    /// What the epochs so far have cost, in lengths of the first.
    spent: usize,
    rng: Rng,
    /// How long it last took to settle a subset, which a timed search must leave over.
    settling: Duration,
    /// Only while the first subset grows.
    ceiling: Option<Ceiling>,
    /// With several votes that are weighted by distance: the most rows that may be kept.
    weighted_room: Option<usize>,
    /// The rows that the subset gets wrong, for lack of room.
    errors: Vec<u32>,
}

impl<'a> Anytime<'a> {
    pub fn new(data: &Labelled<'a>, options: &Options, stop: &Stop) -> Result<Self> {
        Self::unsettled(data, options, stop)?.with_first_subset(options, stop)
    }

    /// Like `new`, but where `max_size` is far out of reach it keeps all rows instead of finishing
    /// a first subset that would only be thrown away. Says whether it finished one.
    pub fn unless_futile(
        data: &Labelled<'a>,
        options: &Options,
        stop: &Stop,
    ) -> Result<(Self, bool)> {
        let mut anytime = Self::unsettled(data, options, stop)?;
        anytime.best.kept = all_rows(anytime.problem.len());
        let Some(size) = options.max_size.filter(|&size| size < anytime.size()) else {
            return Ok((anytime.with_first_subset(options, stop)?, true));
        };
        let last = &anytime
            .ceiling
            .insert(Ceiling::new(size, stop))
            .last
            .clone();
        let first = unless_late(anytime.settle(anytime.start(options), last))?;
        let is_finished = first.is_some();
        anytime.best = first.unwrap_or(anytime.best);
        anytime.ceiling = None;
        Ok((anytime, is_finished))
    }

    fn unsettled(data: &Labelled<'a>, options: &Options, stop: &Stop) -> Result<Self> {
        let stop = &stop.child(None);
        let (problem, origin) = set_up(data, options, stop)?;
        Ok(Self {
            frontier: Frontier::new(&problem)?,
            seeds: [problem.pinned(), origin.central.clone()].concat(),
            problem,
            origin,
            best: Settled::default(),
            weights: Vec::new(),
            epochs: 0,
            spent: 0,
            rng: Rng::with_seed(options.seed),
            settling: Duration::ZERO,
            ceiling: None,
            weighted_room: (options.weighted && options.neighbors > 1)
                .then(|| options.max_size.unwrap_or(usize::MAX)),
            errors: Vec::new(),
        })
    }

    fn with_first_subset(mut self, options: &Options, stop: &Stop) -> Result<Self> {
        self.best = self.settle(self.start(options), &stop.child(None))?;
        Ok(self)
    }

    /// The rows from which the first subset grows.
    fn start(&self, options: &Options) -> Vec<u32> {
        let given = self.locate(&options.init);
        if given.is_empty() && self.frontier.is_none() {
            return strays(&self.problem);
        }
        given
    }

    pub fn indices(&self) -> Vec<usize> {
        self.origin.indices(&self.best.kept)
    }

    pub fn size(&self) -> usize {
        self.best.kept.len() + self.origin.extra()
    }

    /// A class counts only if the guarantee covers one of its rows, though each class keeps one.
    pub fn lower_bound(&self) -> usize {
        let Self {
            problem, origin, ..
        } = self;
        let doubts = if self.is_exact() {
            &[][..]
        } else {
            &self.best.doubts
        };
        if origin.outvoted.is_empty() && doubts.is_empty() {
            return origin.least_size;
        }
        let is_excused = problem.mark(&[&origin.outvoted, doubts].concat());
        let is_kept_label = |row: u32| origin.kept_labels[problem.label(row)];
        let needy = problem.rows_where(|row| is_kept_label(row) || !is_excused[row as usize]);
        let sizes = problem
            .class_sizes(&needy)
            .into_iter()
            .zip(&origin.kept_labels);
        let demands = sizes.map(|(size, &is_kept)| if is_kept { size } else { size.min(1) });
        origin.voters.max(demands.sum()) + origin.extra()
    }

    pub fn covers_all_rows(&self) -> bool {
        self.origin.covers_all_rows() && self.is_exact()
    }

    /// Whether the rows in doubt still meet the exact rule, as they do if they are nearest to
    /// themselves. Once true it stays so.
    pub fn is_exact(&self) -> bool {
        self.best.doubts.is_empty() || self.problem.space.is_strict()
    }

    pub fn effort(&self) -> f64 {
        self.spent as f64 / WORK_PER_EFFORT
    }

    pub fn settling(&self) -> Duration {
        self.settling
    }

    pub fn has_time(&self, stop: &Stop) -> bool {
        stop.remaining().is_none_or(|left| left > self.settling)
    }

    pub fn improve(&mut self, stop: &Stop) -> Result<()> {
        self.spent += search::epoch_cost(&self.problem, self.best.kept.len(), self.epochs);
        let searching = &stop.share(|left| left.saturating_sub(self.settling));
        let found = self.search(search::ROUNDS, searching);
        self.epochs += 1;
        unless_late(found)?.map_or(Ok(()), |found| self.consider(found, stop))
    }

    /// Mending a tight subset can cost several rows for each new one. Where it has added over a
    /// tenth to [`Options::init`], but not doubled it, a sliver of an epoch wins most of that back.
    pub fn tidy(&mut self, options: &Options, stop: &Stop) -> Result<()> {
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
        let found = unless_late(found.and_then(|found| self.settle(found, stop)))?;
        // A lucky smaller subset would let less effort beat more.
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
        self.origin.locate(&rows)
    }

    fn consider(&mut self, kept: Vec<u32>, stop: &Stop) -> Result<()> {
        let found = self.settle(kept, &stop.share(|left| left.saturating_add(OVERTIME)));
        self.take(unless_late(found)?);
        Ok(())
    }

    /// Takes a subset unless it is larger or leaves more rows in doubt.
    fn take(&mut self, found: Option<Settled>) {
        if let Some(found) = found
            && found.kept.len() <= self.best.kept.len()
            && found.doubts.len() <= self.best.doubts.len()
        {
            self.best = found;
        }
    }

    /// Makes any subset consistent, then drops the rows that it can spare.
    fn settle(&mut self, mut kept: Vec<u32>, stop: &Stop) -> Result<Settled> {
        let start = stop.elapsed();
        complete(&self.problem, &mut kept, &self.seeds);
        loop {
            let doubts = if self.mend(&mut kept, stop)? {
                near_ties::find(&self.problem, &kept, stop)?
            } else {
                Vec::new()
            };
            if !near_ties::move_anchors(&mut self.problem, &doubts, stop)? {
                self.settling = stop.elapsed() - start;
                return Ok(Settled { kept, doubts });
            }
        }
    }

    /// Grows and prunes `kept`. Says whether any row may then be in doubt.
    fn mend(&mut self, kept: &mut Vec<u32>, stop: &Stop) -> Result<bool> {
        let (mut may_doubt, mut is_first) = (false, self.best.kept.is_empty());
        let mut mend = |problem: &Problem<'_>, mut kept: Vec<u32>| {
            // Where a search is cheap, one more costs less than keeping spare rows up to date
            // through all the rounds of the first subset.
            if has_tree(&*problem.space) && std::mem::take(&mut is_first) {
                let mut table = Table::new(problem, &kept, 0, stop)?;
                grow(problem, &mut kept, &mut table, self.ceiling.as_ref(), stop)?;
            }
            let mut table = Table::new(problem, &kept, SPARE, stop)?;
            grow(problem, &mut kept, &mut table, self.ceiling.as_ref(), stop)?;
            prune(problem, &mut kept, &mut table, stop)?;
            may_doubt = near_ties::are_possible(problem, &kept, &table);
            Ok(kept)
        };
        match &mut self.frontier {
            None => *kept = mend(&self.problem, std::mem::take(kept))?,
            Some(frontier) => loop {
                *kept = self
                    .problem
                    .within(&frontier.focus(kept), kept, &mut mend)?;
                if !frontier.extend(&self.problem, kept, stop)? {
                    break;
                }
            },
        }
        Ok(may_doubt)
    }

    /// The last step where votes are weighted: the search itself only counts them.
    pub fn weigh_votes(&mut self, stop: &Stop) -> Result<()> {
        let Some(room) = self.weighted_room else {
            return Ok(());
        };
        let is_guest = self.problem.mark(&self.origin.guests);
        let rows = self.problem.rows_where(|row| !is_guest[row as usize]);
        let (kept, room) = (&mut self.best.kept, room - self.origin.extra());
        (self.best.doubts, self.errors) =
            weighted::uphold(&self.problem, &rows, kept, room, &stop.child(None))?;
        self.origin.outvoted.clear();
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
        let subset = self.origin.account(subset, &self.errors, &self.best.doubts);
        subset.with_stat("epochs", Stat::Count(self.epochs))
    }

    /// An answer of `size` rows, fewer than are kept now, with as few errors as can be found.
    pub fn into_capped(mut self, size: usize, effort: f64, stop: &Stop) -> Result<Subset> {
        let (problem, origin, rng) = (&self.problem, &self.origin, &mut self.rng);
        let consistent = std::mem::take(&mut self.best.kept);
        let Capped {
            kept,
            errors,
            is_sample,
        } = cap(problem, origin, consistent, size, effort, rng, stop)?;
        let doubts = match problem.rule.voters {
            1 => near_ties::find(problem, &kept, &stop.child(None))?,
            _ => Vec::new(),
        };
        (self.best, self.errors) = (Settled { kept, doubts }, errors);
        self.weigh_votes(stop)?;
        let mut subset = Subset::bounded("max_size", self.indices(), self.origin.least_size);
        subset.optimal &= self.errors.is_empty();
        let subset = self.origin.account(subset, &self.errors, &self.best.doubts);
        Ok(subset
            .with_late(is_sample)
            .with_stat("epochs", Stat::Count(self.epochs)))
    }
}
