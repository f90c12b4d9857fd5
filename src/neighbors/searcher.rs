//! Rows that are indexed once, and then answer new rows from any thread.

use rayon::prelude::*;

use super::{BLOCK, Collector, Engine, all_rows, has_tree};
use crate::space::{Distance, Form, Probe, Shape, Shared, Space};
use crate::storage::{Matrix, Rows};
use crate::{InputError, Result, Stop, memory};

/// About the multiplications in a millisecond, below which threads cost more than they save.
const QUICK_WORK: usize = 1 << 24;

/// The most rows and values that a space opens without threads.
const QUICK_ROWS: usize = 256;
const QUICK_VALUES: usize = 1 << 16;

/// A member and its distance from a query.
pub type Found = (f64, u32);

/// An index over its own rows.
pub struct Searcher {
    distance: Distance,
    form: Form,
    dims: usize,
    space: Shared<'static>,
    engine: Engine<'static>,
}

impl Searcher {
    /// Indexes `members`, in a form that can also hold `queries` if those are known.
    pub fn new(
        distance: Distance,
        members: Rows<'static>,
        queries: Option<&Rows<'_>>,
        stop: &Stop,
    ) -> Result<Self> {
        let form = distance
            .form(&members)
            .max(queries.map_or(Form::Binary, |rows| distance.form(rows)));
        let dims = members.shape().1;
        let space = distance.open_as(members, form)?;
        Ok(Self {
            engine: Engine::new(&space, &all_rows(space.len()), stop)?,
            distance,
            form,
            dims,
            space,
        })
    }

    /// The index of a model that has grown from this one. `ids` has an ascending id for each of
    /// `members`, which is the same in every call for the same row.
    pub fn grown(&self, members: Rows<'static>, ids: &[u64], stop: &Stop) -> Result<Self> {
        if members.shape() != (ids.len(), self.dims) || !ids.is_sorted_by(|a, b| a < b) {
            return Err(InputError::MembersChanged.into());
        }
        let form = self.distance.form(&members);
        let space = self.distance.open_as(members, form)?;
        Ok(Self {
            engine: Engine::grown(&space, ids, &self.engine, stop)?,
            form,
            space,
            ..*self
        })
    }

    /// Whether the members' form can hold `queries`: sparse rows are never made dense for it.
    pub fn accepts(&self, queries: &Rows<'_>) -> bool {
        self.distance.form(queries) <= self.form
    }

    /// Whether so many queries with so many values in all are answered on the calling thread, in
    /// about a millisecond. One query always is, since threads would not share it.
    pub fn is_quick(&self, rows: usize, values: usize) -> bool {
        let per_query = match self.space.shape() {
            _ if has_tree(&*self.space) => 1 << 13,
            Shape::Coordinates(..) => self.space.len() * (self.space.width() + 8),
            _ => self.space.len() * self.space.width() * 16,
        };
        values <= QUICK_VALUES
            && (rows <= 1 || rows <= QUICK_ROWS && rows * per_query <= QUICK_WORK)
    }

    /// The `k` nearest members of each query with their real distances, nearest first, query after
    /// query. Of members at one distance, the earlier is nearer.
    pub fn nearest(&self, queries: Rows<'_>, k: usize, stop: &Stop) -> Result<Vec<Found>> {
        let (rows, dims) = queries.shape();
        if dims != self.dims || !self.accepts(&queries) {
            return Err(InputError::QueriesUnsuitable {
                queries: dims,
                members: self.dims,
            }
            .into());
        }
        let is_quick = self.is_quick(rows, queries.values().len());
        let space = self.distance.open_as(queries.view(), self.form)?;
        let plain = match (&queries, self.distance, self.form) {
            (Rows::Dense(matrix), Distance::Euclidean | Distance::Manhattan, Form::Dense) => {
                Some(matrix)
            }
            _ => None,
        };
        let mut found = search(&self.engine, (&*space, plain), k, !is_quick, stop)?;
        found
            .iter_mut()
            .for_each(|found| found.0 = self.distance.real(found.0, dims));
        Ok(found)
    }
}

/// Like [`Searcher::nearest`], with the space's own distances.
pub fn nearest_in(
    engine: &Engine<'_>,
    queries: &dyn Space,
    k: usize,
    in_parallel: bool,
    stop: &Stop,
) -> Result<Vec<Found>> {
    search(engine, (queries, None), k, in_parallel, stop)
}

/// `plain` has the queries if their probes are just their values. A block of them then becomes
/// doubles in one allocation, instead of one for each row.
fn search(
    engine: &Engine<'_>,
    (queries, plain): (&dyn Space, Option<&Matrix<'_>>),
    k: usize,
    in_parallel: bool,
    stop: &Stop,
) -> Result<Vec<Found>> {
    if !(1..=engine.len()).contains(&k) {
        return Err(InputError::NeighborCount {
            k,
            rows: engine.len(),
        }
        .into());
    }
    let mut found = memory::filled((f64::INFINITY, u32::MAX), queries.len().saturating_mul(k))?;
    let search = |(block, found): (usize, &mut [Found])| {
        let rows = block * BLOCK..block * BLOCK + found.len() / k;
        let doubles;
        let probes = match plain {
            Some(matrix) => {
                let dims = matrix.dims();
                doubles = matrix.values().doubles(rows.start * dims..rows.end * dims);
                doubles.chunks_exact(dims).map(Probe::at).collect()
            }
            None => queries.probes(&rows.map(|row| row as u32).collect::<Vec<_>>()),
        };
        let best = |(slots, query)| KNearest {
            slots,
            query,
            space: engine.space(),
        };
        let mut collectors: Vec<KNearest<'_>> =
            found.chunks_mut(k).zip(&probes).map(best).collect();
        engine.scan(&probes, &mut collectors, stop)
    };
    if in_parallel {
        found
            .par_chunks_mut(BLOCK * k)
            .enumerate()
            .try_for_each(search)?;
    } else {
        found
            .chunks_mut(BLOCK * k)
            .enumerate()
            .try_for_each(search)?;
    }
    Ok(found)
}

/// The nearest members so far, in order.
struct KNearest<'a> {
    slots: &'a mut [Found],
    query: &'a Probe<'a>,
    space: &'a dyn Space,
}

impl Collector for KNearest<'_> {
    #[inline]
    fn bound(&self) -> f64 {
        self.slots[self.slots.len() - 1].0
    }

    fn wants_one(&self) -> bool {
        self.slots.len() == 1
    }

    #[inline]
    fn offer(&mut self, row: u32, mut distance: f64) {
        // A distance can underflow, and a duplicate of the query must still come first.
        if distance == 0.0
            && self.space.is_strict()
            && self.space.probe(row).values != self.query.values
        {
            distance = f64::from_bits(1);
        }
        let mut at = self.slots.len() - 1;
        if (distance, row) < self.slots[at] {
            while at > 0 && (distance, row) < self.slots[at - 1] {
                self.slots[at] = self.slots[at - 1];
                at -= 1;
            }
            self.slots[at] = (distance, row);
        }
    }
}
