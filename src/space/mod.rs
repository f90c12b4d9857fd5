//! Rows with a distance, one file a kind. Everything below this layer sees row numbers and
//! distances only.
//!
//! A kind implements [`Space`], and gets a name in [`Distance`]. Algorithms hold it as a trait
//! object, so they are compiled once. Dispatch stays out of the inner loops because an engine asks
//! for the [`Shape`] once, and then works on its own copy or on whole batches.
//!
//! ```
//! use minsubset::space::{Distance, Labelled};
//! use minsubset::storage::{Matrix, Rows, Values};
//! use minsubset::{Budget, Options, condense_in};
//!
//! let bits: [u8; 12] = [1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1, 1];
//! let rows = Rows::Dense(Matrix::new("X", Values::U8(bits[..].into()), 4)?);
//! let data = Labelled::from_rows(rows, vec![0, 0, 1], Distance::Jaccard)?;
//! assert_eq!(condense_in(&data, &Options::default(), &Budget::default())?.indices.len(), 2);
//! # Ok::<(), minsubset::Error>(())
//! ```

mod axes;
mod bits;
mod callable;
mod cosine;
mod dense;
mod distance;
mod duplicates;
mod labelled;
mod norm;
mod part;
mod precomputed;
mod rounding;
mod sketch;
mod sparse;
mod sphere;
mod sums;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

pub use callable::{CACHE_BYTES, Callable, Measure};
pub(crate) use dense::{Dense, magnified};
pub use distance::Distance;
pub(crate) use distance::Form;
pub(crate) use duplicates::winner;
pub use duplicates::{DuplicateGroups, OnConflict};
pub use labelled::Labelled;
pub use norm::Norm;
pub(crate) use norm::larger;
pub(crate) use part::{gather, is_cheap_to_copy, part};
pub use rounding::{Margin, Rounding};
pub(crate) use sketch::sketched;
pub use sparse::Overlap;

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::{Metric, Places};
use crate::{Points, Result, Stop};

/// A space, as algorithms hold it.
pub type Shared<'a> = Arc<dyn Space + 'a>;

/// Rows with a distance.
///
/// A "distance" here is any number that grows with the real one, such as its square. It is finite,
/// is not negative, and has the same bits however it is computed.
#[expect(clippy::len_without_is_empty, reason = "nothing asks")]
pub trait Space: Send + Sync {
    /// The number of rows.
    fn len(&self) -> usize;

    /// About how many numbers one distance reads.
    fn width(&self) -> usize;

    /// What an engine may assume.
    fn shape(&self) -> Shape {
        Shape::Opaque
    }

    /// The power of the real distance that [`distance`](Self::distance) gives. Under cosine and
    /// haversine, the real one is the chord.
    fn power(&self) -> f64 {
        match self.shape() {
            Shape::Coordinates(norm, _) => norm.power(),
            Shape::Sketches(_) | Shape::Entries(Overlap::Product) => 2.0,
            Shape::Entries(Overlap::Minimum) | Shape::Opaque => 1.0,
        }
    }

    /// In proportion to the distance as scikit-learn gives it, by whose inverse it weighs a vote.
    fn length(&self, distance: f64) -> f64 {
        distance.powf(self.power().recip())
    }

    /// A row, made ready to measure from. Other spaces of the same kind accept it too.
    fn probe(&self, row: u32) -> Probe<'_>;

    /// Several probes, for the price of one dispatch.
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

    /// How far a computed distance may be from the true one.
    fn rounding(&self) -> Rounding {
        Rounding::NONE
    }

    /// Compares the true distances from `from` to `a` and to `b`. A kind that rounds overrides it.
    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        let from = self.probe(from);
        self.distance(&from, a).total_cmp(&self.distance(&from, b))
    }

    /// A hash that rows at one place share.
    fn fingerprint(&self, row: u32) -> u64;

    /// Whether two rows can stand for each other, at either end of any distance.
    fn same_place(&self, a: u32, b: u32) -> bool;

    /// Whether each row is at distance zero from itself, and from no other place.
    fn is_strict(&self) -> bool {
        true
    }

    /// How much nearer a friend must be for scikit-learn to agree. It fails for rows that no
    /// rounded distance can tell apart.
    fn margin(&self) -> Result<Margin> {
        Ok(Margin::NONE)
    }

    /// What [`Margin::per_exposure`] is multiplied by for this row. Where there are
    /// [`coordinates`](Self::coordinates), it is at most their squared norm.
    fn exposure(&self, _row: u32) -> f64 {
        0.0
    }

    /// The rows that have no usable place.
    fn outcasts(&self) -> Outcasts {
        Outcasts::default()
    }

    /// Whether the row's probe [`is_void`](Probe::is_void).
    fn is_void(&self, _row: u32) -> bool {
        false
    }

    /// The values of all probes, where they lie in one table.
    fn coordinates(&self) -> Option<Points<'_>> {
        None
    }

    /// The rows as doubles, if the distance is the Euclidean one on them and they are at hand.
    /// The paper's solvers need that.
    fn euclidean(&self) -> Option<Cow<'_, [f64]>> {
        None
    }

    /// A copy of some rows, where one is small and makes access faster.
    fn packed(&self, _rows: &[u32]) -> Result<Option<Shared<'static>>> {
        Ok(None)
    }
}

/// The structure of a distance, which picks the engine.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// It is this norm between the [`Probe::values`], of which there are this many.
    Coordinates(Norm, usize),
    /// It is at least the squared Euclidean distance between the [`Probe::values`], of which there
    /// are this many, less the two [`Probe::size`]s. Such probes serve their own space only.
    Sketches(usize),
    /// It follows from the [`Probe::size`]s and the columns that two rows share.
    Entries(Overlap),
    /// It can only be measured.
    Opaque,
}

/// A row in the form that its kind measures from. Each kind fills in what it needs.
#[derive(Debug, Clone, Default)]
pub struct Probe<'a> {
    /// The row's number.
    pub row: u32,
    /// Its coordinates, or its values in `columns`.
    pub values: Cow<'a, [f64]>,
    /// The columns of a sparse row.
    pub columns: &'a [u32],
    /// Its packed bits.
    pub words: &'a [u64],
    /// Its own share of any distance.
    pub size: f64,
    /// Its values do not say where it is, so engines must measure each of its distances.
    pub is_void: bool,
}

impl<'a> Probe<'a> {
    /// A row that is its coordinates.
    #[inline]
    pub fn at(values: impl Into<Cow<'a, [f64]>>) -> Self {
        let values = values.into();
        Self {
            values,
            ..Self::default()
        }
    }

    /// A row that is only its number.
    pub fn numbered(row: u32) -> Self {
        Self {
            row,
            ..Self::default()
        }
    }
}

/// Rows without a usable place, in ascending order.
#[derive(Debug, Clone, Default)]
pub struct Outcasts {
    /// At one distance from everything, so that they always tie: zero rows under cosine.
    pub void: Vec<u32>,
    /// With a place, but one that scikit-learn gets wrong.
    pub misread: Vec<u32>,
}
