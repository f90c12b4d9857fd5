//! Distances from the caller's own function. Calls are the cost, so each answer is cached.
//!
//! Algorithms measure from all rows to a few, so the cache has a column for each row that is
//! measured to. Nothing is assumed of the function, not even symmetry.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::duplicates::hash_words;
use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use super::rounding::SINGLE_UNDERFLOW;
use super::{DuplicateGroups, Margin, Probe};
use crate::{Error, InputError, Result, Stop, memory};

/// The most memory for answers. It holds all pairs of 11,585 rows; beyond it, calls may repeat.
pub const CACHE_BYTES: usize = 1 << 30;

/// Larger distances, infinity included, all count as this one.
const FARTHEST: f64 = 1e300;

/// A cell without an answer. These bits are a NaN, which no answer is.
const UNKNOWN: u64 = u64::MAX;

/// Measures from a row to each of some rows. Between calls it should check the [`Stop`], and it
/// should pass on each distance as soon as it has it.
pub type Measure<'a> =
    Box<dyn FnMut(u32, &[u32], &Stop, &mut dyn FnMut(f64) -> Result<()>) -> Result<()> + Send + 'a>;

/// Rows that a function measures between. It is called by one thread at a time.
pub struct Callable<'a> {
    measure: Mutex<Measure<'a>>,
    /// The first failure. No call follows it.
    failure: OnceLock<Error>,
    /// For each row, the first that equals it.
    representatives: Vec<u32>,
    /// For each row, the answers from all rows to it, if there was room. Empty for queries.
    columns: Vec<OnceLock<Option<Box<[AtomicU64]>>>>,
    room: AtomicUsize,
    is_single: bool,
}

impl<'a> Callable<'a> {
    /// Training rows, of which `duplicates` says which are equal. `is_single` says that they are in
    /// single precision, to which scikit-learn then rounds each answer.
    pub fn new(duplicates: &DuplicateGroups, is_single: bool, measure: Measure<'a>) -> Self {
        Self {
            representatives: duplicates.first_of_each(),
            columns: (0..duplicates.len()).map(|_| OnceLock::new()).collect(),
            is_single,
            ..Self::queries(0, measure)
        }
    }

    /// Queries, from which each distance is asked for once, to whichever rows `measure` knows.
    pub fn queries(rows: usize, measure: Measure<'a>) -> Self {
        Self {
            measure: Mutex::new(measure),
            failure: OnceLock::new(),
            representatives: (0..rows as u32).collect(),
            columns: Vec::new(),
            room: AtomicUsize::new(CACHE_BYTES),
            is_single: false,
        }
    }

    fn cell(&self, from: u32, to: u32) -> Option<&AtomicU64> {
        let allocate = || {
            let bytes = self.len() * size_of::<u64>();
            self.room
                .fetch_update(Relaxed, Relaxed, |room| room.checked_sub(bytes))
                .ok()?;
            // The cache is optional, so leave plenty to the algorithms.
            memory::ensure(bytes.max(1 << 26)).ok()?;
            Some((0..self.len()).map(|_| AtomicU64::new(UNKNOWN)).collect())
        };
        self.columns.first()?;
        let column = self.columns[self.representatives[to as usize] as usize].get_or_init(allocate);
        Some(&column.as_ref()?[self.representatives[from as usize] as usize])
    }

    fn recall(&self, from: u32, to: u32) -> Option<f64> {
        let bits = self.cell(from, to)?.load(Relaxed);
        (bits != UNKNOWN).then(|| f64::from_bits(bits))
    }

    /// Calls the function for the slots of `out` that `open` lists.
    fn call(
        &self,
        from: u32,
        to: &[u32],
        open: &[usize],
        out: &mut [f64],
        stop: &Stop,
    ) -> Result<()> {
        let mut measure = self.measure.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        let (asked, known) = self.still_unknown(from, to, open);
        let mut slots = asked.iter();
        let mut accept = |distance: f64| {
            let at = *slots.next().expect("one distance for each row");
            if distance.is_nan() || distance < 0.0 {
                return Err(InputError::MetricReturned {
                    value: distance,
                    from,
                    to: to[at],
                }
                .into());
            }
            out[at] = distance.min(FARTHEST) + 0.0;
            if let Some(cell) = self.cell(from, to[at]) {
                cell.store(out[at].to_bits(), Relaxed);
            }
            Ok(())
        };
        let rows: Vec<u32> = asked.iter().map(|&at| to[at]).collect();
        measure(from, &rows, stop, &mut accept).inspect_err(|error| {
            if !matches!(error, Error::TimedOut | Error::Cancelled) {
                self.failure.get_or_init(|| error.clone());
            }
        })?;
        for at in known {
            out[at] = self.recall(from, to[at]).expect("it has just been stored");
        }
        Ok(())
    }

    /// Splits slots into those to ask for, and those that another thread or a duplicate answers.
    fn still_unknown(&self, from: u32, to: &[u32], open: &[usize]) -> (Vec<usize>, Vec<usize>) {
        let mut seen = std::collections::HashSet::new();
        open.iter().partition(|&&at| match self.cell(from, to[at]) {
            Some(cell) => {
                cell.load(Relaxed) == UNKNOWN && seen.insert(self.representatives[to[at] as usize])
            }
            None => true,
        })
    }
}

impl Distances for Callable<'_> {
    fn len(&self) -> usize {
        self.representatives.len()
    }

    fn width(&self) -> usize {
        1
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        Probe::numbered(row)
    }

    /// A failure shows at the next batch.
    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        let mut out = [FARTHEST];
        let found = self.distances(from, &[to], &mut out, &Stop::default());
        found.map_or(FARTHEST, |()| out[0])
    }

    fn distances(&self, from: &Probe<'_>, to: &[u32], out: &mut [f64], stop: &Stop) -> Result<()> {
        let mut open = Vec::new();
        for (at, &row) in to.iter().enumerate() {
            match self.recall(from.row, row) {
                Some(distance) => out[at] = distance,
                None => open.push(at),
            }
        }
        if open.is_empty() && self.failure.get().is_none() {
            return Ok(());
        }
        self.call(from.row, to, &open, out, stop)
    }
}

impl ExactOrder for Callable<'_> {
    fn is_strict(&self) -> bool {
        false
    }
}

impl Duplicates for Callable<'_> {
    fn fingerprint(&self, row: u32) -> u64 {
        hash_words([self.representatives[row as usize].into()])
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        self.representatives[a as usize] == self.representatives[b as usize]
    }
}

impl SklearnAgreement for Callable<'_> {
    fn margin(&self) -> Result<Margin> {
        let single = Margin {
            relative: 2.0 * f64::from(f32::EPSILON),
            floor: SINGLE_UNDERFLOW,
            ..Margin::NONE
        };
        Ok(if self.is_single { single } else { Margin::NONE })
    }
}
