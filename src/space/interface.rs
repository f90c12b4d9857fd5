//! The trait through which all algorithms read rows and distances.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use super::{DegenerateRows, Margin, Probe, Rounding, Shape};
use crate::{Points, Result, Stop};

/// A space, as algorithms hold it.
pub type Shared<'a> = Arc<dyn Space + 'a>;

/// Rows with a distance.
///
/// A "distance" here is any number that grows with the real one, such as its square. It is finite,
/// is not negative, and has the same bits however it is computed.
#[expect(clippy::len_without_is_empty, reason = "no caller needs it")]
pub trait Space: Send + Sync {
    // For the search engines.

    /// The number of rows.
    fn len(&self) -> usize;

    /// About how many numbers one distance reads.
    fn width(&self) -> usize;

    /// What an engine may assume.
    fn shape(&self) -> Shape {
        Shape::Opaque
    }

    /// A row as a query. Other spaces of the same kind accept it too.
    fn probe(&self, row: u32) -> Probe<'_>;

    /// Several probes in one dynamic call.
    fn probes(&self, rows: &[u32]) -> Vec<Probe<'_>> {
        rows.iter().map(|&row| self.probe(row)).collect()
    }

    /// The distance to one row.
    fn distance(&self, from: &Probe<'_>, to: u32) -> f64;

    /// The distance between two rows; or infinity, if it is quickly seen to exceed `bound`. A kind
    /// with costly probes overrides it.
    fn between(&self, from: u32, to: u32, _bound: f64) -> f64 {
        self.distance(&self.probe(from), to)
    }

    /// Like [`distance`](Self::distance), but it may be infinity if it exceeds `bound`.
    fn distance_within(&self, from: &Probe<'_>, to: u32, _bound: f64) -> f64 {
        self.distance(from, to)
    }

    /// The distance to each of `to`. Only a kind whose distances are slow or can fail ever fails.
    fn distances(&self, from: &Probe<'_>, to: &[u32], out: &mut [f64], _: &Stop) -> Result<()> {
        for (out, &to) in out.iter_mut().zip(to) {
            *out = self.distance(from, to);
        }
        Ok(())
    }

    /// Whether the row is a zero vector under cosine, or has only missing values, so that its probe
    /// has [`Probe::is_void`].
    fn is_zero_vector(&self, row: u32) -> bool {
        #[allow(deprecated)]
        self.is_void(row)
    }

    /// The values of all probes, where they lie in one table.
    fn coordinates(&self) -> Option<Points<'_>> {
        None
    }

    /// A copy of some rows, where one is small and makes access faster.
    fn packed(&self, _rows: &[u32]) -> Result<Option<Shared<'static>>> {
        Ok(None)
    }

    // For the exact check and the exact solvers.

    /// How far a computed distance may be from the true one.
    fn rounding(&self) -> Rounding {
        Rounding::NONE
    }

    /// Compares the true distances from `from` to `a` and to `b`. A kind that rounds overrides it.
    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        let from = self.probe(from);
        self.distance(&from, a).total_cmp(&self.distance(&from, b))
    }

    /// Whether each row is at distance zero from itself, and from no row but its duplicates.
    fn is_strict(&self) -> bool {
        true
    }

    /// The rows as doubles, if the distance is the Euclidean one on them and a copy is needless or
    /// small. The paper's solvers need that.
    fn euclidean(&self) -> Option<Cow<'_, [f64]>> {
        None
    }

    // For preprocessing.

    /// A hash that duplicates share.
    fn fingerprint(&self, row: u32) -> u64;

    /// Whether two rows are duplicates: either can replace the other, at either end of any
    /// distance.
    fn same_place(&self, a: u32, b: u32) -> bool;

    /// The rows that no guarantee can cover.
    fn degenerate_rows(&self) -> DegenerateRows {
        #[allow(deprecated)]
        self.outcasts().into()
    }

    // For agreement with scikit-learn.

    /// How much nearer a friend must be for scikit-learn to agree. It fails for rows that no
    /// rounded distance can tell apart.
    fn margin(&self) -> Result<Margin> {
        Ok(Margin::NONE)
    }

    /// The scale of this row's rounding error, which multiplies [`Margin::per_exposure`].
    /// Where there are
    /// [`coordinates`](Self::coordinates), it is at most their squared norm.
    fn error_scale(&self, row: u32) -> f64 {
        #[allow(deprecated)]
        self.exposure(row)
    }

    /// The power of the real distance that [`distance`](Self::distance) gives. Under cosine and
    /// haversine, the real one is the chord.
    fn power(&self) -> f64 {
        self.shape().power()
    }

    /// A number proportional to scikit-learn's distance. A weighted vote counts by its inverse.
    fn length(&self, distance: f64) -> f64 {
        distance.powf(self.power().recip())
    }

    // Released names. Their successors call them by default, so older implementations still count.

    #[deprecated(note = "use `error_scale`")]
    #[doc(hidden)]
    fn exposure(&self, _row: u32) -> f64 {
        0.0
    }

    #[deprecated(note = "use `is_zero_vector`")]
    #[doc(hidden)]
    fn is_void(&self, _row: u32) -> bool {
        false
    }

    #[deprecated(note = "use `degenerate_rows`")]
    #[doc(hidden)]
    #[allow(deprecated)]
    fn outcasts(&self) -> super::Outcasts {
        Default::default()
    }
}

impl Margin {
    /// [`slack`](Self::slack) for a row of a space. The row's error scale is read only if it
    /// counts.
    #[inline]
    pub(crate) fn slack_of(&self, space: &dyn Space, row: u32) -> f64 {
        self.slack(if self.per_exposure > 0.0 {
            space.error_scale(row)
        } else {
            0.0
        })
    }
}
