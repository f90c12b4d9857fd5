//! Rows, their labels and a distance: the input of every algorithm.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use super::{Distance, Shared, part, sketched};
use crate::data::labels::count_classes;
use crate::storage::{Rows, Values};
use crate::{InputError, Points, Result, Stop};

/// At least one row, each with a label, under a distance. Labels are the numbers `0..classes`, all
/// in use.
#[derive(Clone)]
pub struct Labelled<'a> {
    pub(crate) space: Shared<'a>,
    pub(crate) labels: Cow<'a, [u32]>,
    pub(crate) classes: usize,
    /// What the space was made of, unless the caller made it.
    source: Option<Arc<(Rows<'a>, Distance)>>,
    /// Narrower numbers as doubles, once a geometric solver has asked for them.
    doubles: Arc<OnceLock<Vec<f64>>>,
}

impl<'a> Labelled<'a> {
    /// Validates row-major `coords` with `dims` columns, and one label for each row.
    pub fn dense(
        coords: &'a [f64],
        dims: usize,
        labels: &'a [u32],
        distance: Distance,
    ) -> Result<Self> {
        let matrix = distance.matrix(Values::F64(coords.into()), dims)?;
        Self::from_rows(Rows::Dense(matrix), labels, distance)
    }

    /// Dense or sparse rows of any number type. Borrowed rows are read in place; owned rows are
    /// held twice, so pass a [`view`](Rows::view) of large ones.
    pub fn from_rows(
        rows: Rows<'a>,
        labels: impl Into<Cow<'a, [u32]>>,
        distance: Distance,
    ) -> Result<Self> {
        let data = Self::new(distance.open(rows.clone())?, labels)?;
        Ok(Self {
            source: Some(Arc::new((rows, distance))),
            ..data
        })
    }

    /// The rows of any space, such as a [`Callable`](super::Callable) or one of the caller's own.
    pub fn new(space: Shared<'a>, labels: impl Into<Cow<'a, [u32]>>) -> Result<Self> {
        let labels = labels.into();
        Ok(Self {
            classes: count_classes(&labels, space.len())?,
            space,
            labels,
            source: None,
            doubles: Arc::default(),
        })
    }

    /// The rows and the distance as they were given; none for input made by [`new`](Self::new).
    pub(crate) fn source(&self) -> Option<(&Rows<'a>, Distance)> {
        self.source.as_ref().map(|source| (&source.0, source.1))
    }

    /// The rows as points under the Euclidean distance, which the geometric solvers need.
    pub(crate) fn points(&self) -> Result<Points<'_>> {
        let converted = self.doubles.get().map(|coords| Cow::Borrowed(&coords[..]));
        let coords = match converted.or_else(|| self.space.euclidean()) {
            Some(Cow::Borrowed(coords)) => coords,
            Some(Cow::Owned(coords)) => self.doubles.get_or_init(|| coords),
            None => {
                return Err(InputError::NotEuclidean.into());
            }
        };
        Ok(Points::trusted(coords, self.space.width()))
    }

    /// Some of the rows. The labels that remain are renumbered in order, without gaps.
    pub(crate) fn part(&self, rows: &[u32]) -> Result<Self> {
        let mut is_used = vec![false; self.classes];
        rows.iter()
            .for_each(|&row| is_used[self.label(row) as usize] = true);
        let below = |count: &mut u32, &is_used: &bool| {
            Some(std::mem::replace(count, *count + u32::from(is_used)))
        };
        let numbers: Vec<u32> = is_used.iter().scan(0, below).collect();
        let labels = rows.iter().map(|&row| numbers[self.label(row) as usize]);
        Self::new(part(&self.space, rows)?, labels.collect::<Vec<u32>>())
    }

    /// The same rows, with sketches if those speed up a search of this many pairs.
    pub(crate) fn sketched(&self, pairs: usize, stop: &Stop) -> Result<Labelled<'a>> {
        Ok(Labelled {
            space: sketched(&self.space, pairs, stop)?,
            ..self.clone()
        })
    }

    /// Fails if `zero`, the list of zero vectors, holds every row.
    pub(crate) fn check_not_all_zero(&self, zero: &[u32]) -> Result<()> {
        if zero.len() == self.len() {
            if self
                .space
                .probe(0)
                .values
                .iter()
                .any(|value| value.is_nan())
            {
                return Err(InputError::OnlyMissingValues.into());
            }
            return Err(InputError::OnlyZeroVectors.into());
        }
        Ok(())
    }

    /// The number of rows.
    #[expect(clippy::len_without_is_empty, reason = "there is always a row")]
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// The label of each row.
    pub fn labels(&self) -> &[u32] {
        &self.labels
    }

    /// The number of distinct labels.
    pub fn classes(&self) -> usize {
        self.classes
    }

    #[inline]
    pub(crate) fn label(&self, row: u32) -> u32 {
        self.labels[row as usize]
    }
}
