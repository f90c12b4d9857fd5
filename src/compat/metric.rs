//! The methods of `Metric`, which names the three distances that a `Dataset` can have.

use std::borrow::Cow;
use std::cmp::Ordering;

use crate::geometry::predicates::compare_angles;
use crate::space::{Distance, Metric, Norm};
use crate::{InputError, Points, Result};

impl Metric {
    /// The coordinates on which [`distance`](Self::distance) works: for cosine, rows of length one.
    pub fn embed<'a>(self, points: Points<'a>) -> Result<Cow<'a, [f64]>> {
        if self != Self::Cosine {
            return Ok(Cow::Borrowed(points.coords()));
        }
        let mut coords = points.coords().to_vec();
        for (at, row) in coords.chunks_mut(points.dims()).enumerate() {
            let largest = row
                .iter()
                .fold(0.0, |largest, value| value.abs().max(largest));
            if largest == 0.0 {
                return Err(InputError::ZeroVector { row: at }.into());
            }
            // Dividing first avoids underflow, and gives parallel rows equal coordinates.
            row.iter_mut().for_each(|value| *value /= largest);
            let length = row.iter().map(|value| value * value).sum::<f64>().sqrt();
            row.iter_mut().for_each(|value| *value /= length);
        }
        Ok(Cow::Owned(coords))
    }

    /// A number that grows with the distance between embedded rows: the sum of the absolute
    /// differences for Manhattan, and of their squares otherwise.
    #[inline(always)]
    pub fn distance(self, a: &[f64], b: &[f64]) -> f64 {
        self.norm().distance(a, b)
    }

    pub(super) fn norm(self) -> Norm {
        match self {
            Self::Manhattan => Norm::Manhattan,
            _ => Norm::Euclidean,
        }
    }

    /// Compares the distances from `from` to `a` and to `b` exactly, on rows as given.
    pub fn compare(self, from: &[f64], a: &[f64], b: &[f64]) -> Ordering {
        match self {
            Self::Cosine => compare_angles(from, a, b),
            _ => self.norm().compare(from, a, b),
        }
    }
}

impl From<Metric> for Distance {
    fn from(metric: Metric) -> Self {
        match metric {
            Metric::Euclidean => Self::Euclidean,
            Metric::Manhattan => Self::Manhattan,
            Metric::Cosine => Self::Cosine,
        }
    }
}
