//! Condenses partitioned rows through a working set, in the manner of constraint generation.
//!
//! The union of each partition's own subset is not consistent. So one machine condenses a working
//! set of hard rows. In each pass, every partition checks its rows against the subset, and
//! nominates those that are wrong or nearly so. The working set only grows, and a pass that finds a
//! wrong row outside it adds one, so the passes end.
//!
//! Conflicts are settled inside the working set: a group of duplicates whose rows outside it are
//! all right has the label of its true majority.

use crate::condense::audit;
use crate::data::sampling::hash_priority;
use crate::neighbors::layout::order;
use crate::neighbors::{Engine, FriendAndEnemy, all_rows, has_tree};
use crate::space::Labelled;
use crate::{Result, Stop};

/// The urgency of a row that is right is its ratio from [`audit`], which is below one. That of a
/// wrong row is `WRONG` plus a random share of one, and that of a required row is infinite.
const WRONG: f64 = 2.0;

/// The ratio of all rows that are clearly right.
const CLEARLY_RIGHT: f64 = 1.0 / 16.0;

/// A pass adds this many rows to the working set for each kept row, and at least `MIN_ADDED`.
const ADDED_PER_KEPT: usize = 5;
const MIN_ADDED: usize = 4000;

/// Rows of up to `NARROW` columns cost little to send and to condense, and a pass costs as much as
/// ever. So a pass adds twice as many, and at least one row in `NARROW_ONE_IN`, or `NARROW_ADDED`.
const NARROW: usize = 3;
const NARROW_ONE_IN: usize = 40;
const NARROW_ADDED: usize = 200_000;

/// Rows that are right join the working set only until it has this share of all rows.
const MAX_WORKING_SHARE: f64 = 0.8;

/// Searching starts when this many rows are wrong for each kept one. It ends after `MAX_SEARCHES`
/// passes, or when so few are wrong that adding them all costs little.
const SEARCHABLE: f64 = 0.7;
const MAX_SEARCHES: usize = 4;
const FEW_WRONG: f64 = 0.01;

/// The same without a search on narrow rows, where the passes have already made the subset small.
const FEW_NARROW_WRONG: f64 = 0.15;

/// The first search has the most rows to drop. Later ones drop what repairs have added.
const FIRST_EFFORT: f64 = 2.0;

/// One partition. Its rows come last in a table that starts with the kept rows.
pub struct Partition<'a> {
    /// The number of kept rows; none before the first subset.
    pub kept: usize,
    /// The position in all the data of the partition's first row.
    pub first_id: u64,
    /// Its rows that are in the working set, and those that must join it.
    pub known: &'a [u32],
    pub required: &'a [u32],
    pub far_from_origin: bool,
    pub seed: u64,
}

/// What a partition sends back. Rows are positions in the partition.
pub struct Nominees {
    pub rows: Vec<u32>,
    pub urgency: Vec<f64>,
    /// How many rows outside the working set are wrong.
    pub wrong: usize,
    /// The rows outside it that no subset can cover, and how many of those are zero vectors.
    pub degenerate: Vec<u32>,
    pub zero: usize,
}

impl Partition<'_> {
    /// Up to `quota` wrong rows, and then those that a new subset is likeliest to get wrong.
    /// Before there is a subset, all rows are wrong.
    pub fn nominate(&self, table: &Labelled<'_>, quota: usize, stop: &Stop) -> Result<Nominees> {
        let zero = table.space.degenerate_rows().zero;
        let is_zero = |row: u32| zero.binary_search(&(self.kept as u32 + row)).is_ok();
        let mut urgency = if self.kept == 0 {
            // Zero vectors could leave the first working set without a usable row.
            let ratio = |row: u32| f64::from(!is_zero(row));
            (0..table.len() as u32).map(ratio).collect()
        } else if has_tree(&*table.space) {
            self.nearness_to_enemies(table, stop)?
        } else {
            audit(table, &all_rows(self.kept), self.far_from_origin, stop)?.split_off(self.kept)
        };
        (self.known.iter()).for_each(|&row| urgency[row as usize] = 0.0);
        let (mut wrong, mut degenerate) = (0, Vec::new());
        for (row, urgency) in (0..).zip(&mut urgency) {
            if urgency.is_nan() {
                degenerate.push(row);
            } else if *urgency >= 1.0 {
                *urgency = WRONG + hash_priority(self.first_id + u64::from(row), self.seed);
                wrong += 1;
            }
        }
        (self.required.iter()).for_each(|&row| urgency[row as usize] = f64::INFINITY);
        let rows = most_urgent(&urgency, quota);
        Ok(Nominees {
            urgency: rows.iter().map(|&row| urgency[row as usize]).collect(),
            zero: degenerate.iter().filter(|&&row| is_zero(row)).count(),
            rows,
            wrong,
            degenerate,
        })
    }

    /// Takes the place of [`audit`] in up to three dimensions. There the kept rows line both sides
    /// of the boundary, so a row far from it has a ratio near one too. The rows that a new subset
    /// needs are those nearest to a kept enemy.
    fn nearness_to_enemies(&self, table: &Labelled<'_>, stop: &Stop) -> Result<Vec<f64>> {
        const MAX_RATIO: f64 = 4.0;
        let (space, mut margin) = (&*table.space, table.space.margin()?);
        if self.far_from_origin {
            margin.per_exposure = 0.0;
        }
        let start = |row| {
            FriendAndEnemy::new(&table.labels, table.label(row), &margin, space, row)
                .up_to_ratio(MAX_RATIO)
        };
        let finish = |_, found: FriendAndEnemy<'_>| match (found.is_safe(), found.enemy) {
            (false, _) => 1.0,
            // It falls with the distance, and stays between `CLEARLY_RIGHT` and one.
            (true, enemy) => {
                0.5 - enemy
                    .min(MAX_RATIO * found.friend)
                    .max(f64::MIN_POSITIVE)
                    .ln()
                    / 2000.0
            }
        };
        let mut rows: Vec<u32> = (self.kept as u32..table.len() as u32).collect();
        // Consecutive queries are then close together, and share a walk through the tree.
        order(space, &mut rows, stop)?;
        let engine = Engine::new(&table.space, &all_rows(self.kept), stop)?;
        let mut urgency = vec![0.0; table.len()];
        for (&row, found) in rows
            .iter()
            .zip(engine.map(space, &rows, stop, start, finish)?)
        {
            urgency[row as usize] = found;
        }
        let degenerate = space.degenerate_rows();
        (degenerate.zero.iter().chain(&degenerate.misread))
            .for_each(|&row| urgency[row as usize] = f64::NAN);
        Ok(urgency.split_off(self.kept))
    }
}

/// The required rows and the `quota` most urgent others, in ascending order.
pub fn most_urgent(urgency: &[f64], quota: usize) -> Vec<u32> {
    let mut rows = all_rows(urgency.len());
    rows.retain(|&row| urgency[row as usize] > CLEARLY_RIGHT);
    let count = quota + urgency.iter().filter(|value| value.is_infinite()).count();
    if rows.len() > count {
        let order = |a: &u32, b: &u32| {
            urgency[*b as usize]
                .total_cmp(&urgency[*a as usize])
                .then(a.cmp(b))
        };
        rows.select_nth_unstable_by(count, order);
        rows.truncate(count);
        rows.sort_unstable();
    }
    rows
}

/// The size of the whole data.
#[derive(Clone, Copy)]
pub struct Extent {
    pub rows: usize,
    pub columns: usize,
    pub partitions: usize,
}

/// The state after a pass.
#[derive(Clone, Copy)]
pub struct Pass {
    /// The rows of the subset and of the working set, and the wrong rows outside that.
    pub size: usize,
    pub working: usize,
    pub wrong: usize,
}

/// How to condense the working set next. There are three phases:
///
/// 1. While many rows are wrong, it is condensed without a search.
/// 2. Then it is searched, a few times.
/// 3. At last rows are only added, which makes few other rows wrong.
#[derive(Clone, Copy, Default)]
pub struct Plan {
    pub effort: f64,
    pub only_adds: bool,
    /// How many rows that are right may join the working set.
    pub spare: usize,
    /// How many rows the pass after that may nominate: in all, and from one partition.
    pub quota: usize,
    pub partition_quota: usize,
}

impl Plan {
    /// The plan after some `passes`.
    pub fn after(passes: &[Pass], effort: f64, extent: Extent) -> Self {
        let (mut plan, mut searches) = (Self::default(), 0);
        for pass in passes {
            let is_few = |share: f64| pass.wrong as f64 <= share * pass.size as f64;
            let is_close = match (effort > 0.0, extent.columns <= NARROW) {
                (true, _) => searches > 0 && is_few(FEW_WRONG),
                (false, true) => is_few(FEW_NARROW_WRONG),
                (false, false) => is_few(FEW_WRONG),
            };
            plan.only_adds |= is_close || searches == MAX_SEARCHES;
            plan.effort = 0.0;
            if !plan.only_adds && effort > 0.0 && is_few(SEARCHABLE) {
                plan.effort = effort * if searches == 0 { FIRST_EFFORT } else { 1.0 };
                searches += 1;
            }
            let most = (MAX_WORKING_SHARE * extent.rows as f64) as usize;
            plan.spare = most.saturating_sub(pass.working + pass.wrong);
        }
        let size = passes.last().map_or(0, |pass| pass.size);
        let per_kept = ADDED_PER_KEPT * if extent.columns <= NARROW { 2 } else { 1 };
        plan.with_quota(MIN_ADDED.max(per_kept * size), extent)
    }

    /// For the sample that is the first working set.
    pub fn first(extent: Extent) -> Self {
        Self::default().with_quota(MIN_ADDED.min(extent.rows / 10 + 1), extent)
    }

    fn with_quota(self, mut quota: usize, extent: Extent) -> Self {
        if extent.columns <= NARROW {
            quota = quota.max(NARROW_ADDED.min(extent.rows / NARROW_ONE_IN));
        }
        // The hard rows may crowd into few partitions, so each may nominate well over its share.
        let partition_quota = quota.min((8 * quota / extent.partitions.max(1)).max(64));
        Self {
            quota,
            partition_quota,
            ..self
        }
    }
}
