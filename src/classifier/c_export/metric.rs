//! The distances that C is written for.

use crate::space::Distance;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CMetric {
    Euclidean,
    Manhattan,
    Cosine,
}

impl CMetric {
    pub fn of(distance: Distance) -> Option<Self> {
        match distance {
            Distance::Euclidean | Distance::Minkowski(2.0) => Some(Self::Euclidean),
            Distance::Manhattan | Distance::Minkowski(1.0) => Some(Self::Manhattan),
            Distance::Cosine => Some(Self::Cosine),
            _ => None,
        }
    }
}
