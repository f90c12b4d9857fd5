//! An engine over plain coordinates, which owns its members.

use crate::neighbors::{Collector, Engine, all_rows};
use crate::space::Metric;
use crate::space::{Dense, Distance, Probe};
use crate::storage::{Matrix, Rows};
use crate::{Budget, Points, Result, Stop};

/// Some rows of a point set, the members, prepared for searching.
#[deprecated(note = "use `neighbors::Engine`")]
#[doc(hidden)]
pub struct Index {
    engine: Engine<'static>,
    members: Vec<u32>,
}

/// Gives a collector the caller's row numbers.
struct Renumbered<'a, C>(C, &'a [u32]);

impl<C: Collector> Collector for Renumbered<'_, C> {
    fn bound(&self) -> f64 {
        self.0.bound()
    }

    fn offer(&mut self, row: u32, distance: f64) {
        self.0.offer(self.1[row as usize], distance);
    }
}

/// Lends a collector.
struct Lent<'a, C>(&'a mut C);

impl<C: Collector> Collector for Lent<'_, C> {
    fn bound(&self) -> f64 {
        self.0.bound()
    }

    fn offer(&mut self, row: u32, distance: f64) {
        self.0.offer(row, distance);
    }
}

impl Index {
    /// Indexes `members`, which are rows of `points`. Cosine needs [`Metric::embed`] first.
    pub fn new(
        points: Points<'_>,
        members: &[u32],
        metric: Metric,
        budget: &Budget,
    ) -> Result<Self> {
        let space = Dense::trusted(points.gather(members), points.dims(), metric.norm())?;
        // A few members are indexed even past the time limit.
        let stop = budget
            .stop
            .share(|left| left.max(std::time::Duration::from_millis(50)));
        Ok(Self {
            engine: Engine::new(&space, &all_rows(members.len()), &stop)?,
            members: members.to_vec(),
        })
    }

    /// Offers each query's collector at least every member within its bound.
    pub fn scan<C: Collector>(&self, queries: &[&[f64]], collectors: &mut [C]) {
        let pairs = queries.iter().zip(collectors);
        let (queries, mut collectors): (Vec<_>, Vec<_>) = pairs
            .map(|(&query, collector)| {
                (Probe::at(query), Renumbered(Lent(collector), &self.members))
            })
            .unzip();
        let scanned = self
            .engine
            .scan(&queries, &mut collectors, &Stop::default());
        scanned.expect("a default Stop never fails");
    }

    /// Searches from each of `rows` in parallel, with the collector that `start` makes for the
    /// row, and returns what `finish` makes of each. Fails when `budget` does.
    pub fn map<C: Collector, T: Send>(
        &self,
        points: Points<'_>,
        rows: &[u32],
        budget: &Budget,
        start: impl Fn(u32) -> C + Sync,
        finish: impl Fn(u32, C) -> T + Sync,
    ) -> Result<Vec<T>> {
        let queries = Rows::Dense(Matrix::trusted(points.coords(), points.dims()));
        self.engine.map(
            &*Distance::Euclidean.open(queries)?,
            rows,
            &budget.stop,
            |row| Renumbered(start(row), &self.members),
            |row, found| finish(row, found.0),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::neighbors::Nearest;

    #[test]
    fn an_index_answers_with_the_callers_rows() {
        let coords = [0.0, 10.0, 20.0, 30.0];
        let (points, budget) = (Points::new("X", &coords, 1).unwrap(), Default::default());
        let index = Index::new(points, &[3, 1], Metric::Euclidean, &budget).unwrap();
        let nearest = |_, near: Nearest| near.into_sorted()[0].row;
        assert_eq!(
            index.map(points, &[0, 3], &budget, |_| Nearest::new(1), nearest),
            Ok(vec![1, 3])
        );
        let mut found = [Nearest::new(1)];
        index.scan(&[&[29.0]], &mut found);
        assert_eq!(found[0].clone().into_sorted()[0].row, 3);
    }
}
