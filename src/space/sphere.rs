//! Latitudes and longitudes in radians, under the great-circle distance.
//!
//! Engines see points on the unit sphere and the squared chord between them, so the poles and the
//! date line need no special case. Near-ties are decided by the haversine formula, as scikit-learn
//! computes it.

use std::cmp::Ordering;
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use super::duplicates::hash_values;
use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use super::{Margin, Norm, Probe, Rounding, Shape, Shared};
use crate::run::threads::map_rows;
use crate::storage::Matrix;
use crate::{InputError, Points, Result, memory};

/// A bound rounded to single precision is still in range.
const TOLERANCE: f64 = 1e-6;

/// Either formula errs by under 4e-15 in the chord `c`, and `2·4e-15·c` is under half of this.
const ROUNDING: Rounding = Rounding {
    relative: 1e-9,
    absolute: 1e-18,
};

/// scikit-learn's brute search subtracts single-precision angles, which errs by up to 2.4e-7 across
/// the date line. That is within this share of a squared chord, unless the row is within
/// `NEAR_SEAM` of the line, and then within that share and `SEAM_SLACK`.
const SINGLE_RELATIVE: f64 = 1e-4;
const NEAR_SEAM: f64 = 0.025;
const SEAM_SLACK: f64 = 1e-8;

/// Below this angle, the squares in the haversine formula may underflow.
const TINY_ANGLE: f64 = 1e-140;

pub struct Sphere {
    angles: Vec<[f64; 2]>,
    units: Vec<[f64; 3]>,
    /// The least and the greatest longitude as given, if that was in single precision.
    seam: Option<[f64; 2]>,
}

impl Sphere {
    pub fn new(matrix: &Matrix<'_>) -> Result<Self> {
        if matrix.dims() != 2 {
            return Err(InputError::NotLatitudeAndLongitude {
                columns: matrix.dims(),
            }
            .into());
        }
        memory::ensure(matrix.len() * 56)?;
        let given = matrix.values().doubles(0..2 * matrix.len());
        let given = given.as_chunks::<2>().0;
        check_radians(given)?;
        let span = |[low, high]: [f64; 2], row: &[f64; 2]| [low.min(row[1]), high.max(row[1])];
        let is_single = matrix.values().is_single();
        let angles: Vec<[f64; 2]> = given.iter().copied().map(canonical).collect();
        Ok(Self {
            units: map_rows(angles.len(), |row| unit(&angles[row as usize]))?,
            seam: is_single.then(|| given.iter().fold([TAU, -TAU], span)),
            angles,
        })
    }

    fn haversine(&self, a: u32, b: u32) -> f64 {
        let (a, b) = (self.angles[a as usize], self.angles[b as usize]);
        let [across, along] = [0, 1].map(|at| (0.5 * (a[at] - b[at])).sin());
        let squared = across * across + a[0].cos() * b[0].cos() * along * along;
        2.0 * squared.clamp(0.0, 1.0).sqrt().asin()
    }

    /// A tiny angle times 2^600, which is zero only between duplicates. At this scale the sphere is
    /// flat, and each sine equals its argument.
    fn magnified_angle(&self, a: u32, b: u32) -> f64 {
        let (a, b) = (self.angles[a as usize], self.angles[b as usize]);
        let [across, along] = [0, 1].map(|at| (a[at] - b[at]) * 2.0_f64.powi(600));
        across.hypot((a[0].cos() * b[0].cos()).abs().sqrt() * along)
    }
}

fn check_radians(rows: &[[f64; 2]]) -> Result<()> {
    for (column, name, limit, text) in [
        (0, "latitude", FRAC_PI_2, "π/2"),
        (1, "longitude", TAU, "2π"),
    ] {
        if let Some(row) = rows
            .iter()
            .position(|row| row[column].abs() > limit + TOLERANCE)
        {
            return Err(InputError::NotRadians {
                angle: name.into(),
                value: rows[row][column],
                row,
                column,
                limit: text.into(),
            }
            .into());
        }
    }
    Ok(())
}

/// The same angles for a point that has several: a pole, or a point where the longitudes wrap.
fn canonical([latitude, longitude]: [f64; 2]) -> [f64; 2] {
    if latitude.abs() == FRAC_PI_2 || longitude.abs() == TAU {
        [latitude, 0.0]
    } else {
        [latitude, if longitude == -PI { PI } else { longitude }]
    }
}

fn unit(&[latitude, longitude]: &[f64; 2]) -> [f64; 3] {
    let ((height, radius), (y, x)) = (latitude.sin_cos(), longitude.sin_cos());
    [radius * x, radius * y, height]
}

impl Distances for Sphere {
    fn len(&self) -> usize {
        self.units.len()
    }

    fn width(&self) -> usize {
        3
    }

    fn shape(&self) -> Shape {
        Shape::Coordinates(Norm::Euclidean, 3)
    }

    #[inline]
    fn probe(&self, row: u32) -> Probe<'_> {
        Probe::at(&self.units[row as usize][..])
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        Norm::Euclidean.distance(&from.values[..3], &self.units[to as usize])
    }

    fn coordinates(&self) -> Option<Points<'_>> {
        Some(Points::trusted(self.units.as_flattened(), 3))
    }

    fn packed(&self, rows: &[u32]) -> Result<Option<Shared<'static>>> {
        memory::ensure(rows.len() * 40)?;
        Ok(Some(Arc::new(Self {
            angles: rows.iter().map(|&row| self.angles[row as usize]).collect(),
            units: rows.iter().map(|&row| self.units[row as usize]).collect(),
            seam: self.seam,
        })))
    }
}

impl ExactOrder for Sphere {
    fn rounding(&self) -> Rounding {
        ROUNDING
    }

    fn compare(&self, from: u32, a: u32, b: u32) -> Ordering {
        let mut angles = [a, b].map(|to| self.haversine(from, to));
        if angles[0].max(angles[1]) < TINY_ANGLE {
            angles = [a, b].map(|to| self.magnified_angle(from, to));
        }
        angles[0].total_cmp(&angles[1])
    }
}

impl Duplicates for Sphere {
    fn fingerprint(&self, row: u32) -> u64 {
        hash_values(&self.angles[row as usize])
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        self.angles[a as usize] == self.angles[b as usize]
    }
}

impl SklearnAgreement for Sphere {
    fn length(&self, distance: f64) -> f64 {
        (distance.sqrt() / 2.0).min(1.0).asin()
    }

    fn margin(&self) -> Result<Margin> {
        let single = Margin {
            relative: SINGLE_RELATIVE,
            per_exposure: SEAM_SLACK,
            ..Margin::NONE
        };
        let margin = self.seam.map_or(Margin::NONE, |_| single);
        Ok(margin.plus(ROUNDING).plus(ROUNDING))
    }

    fn error_scale(&self, row: u32) -> f64 {
        let longitude = self.angles[row as usize][1];
        let is_near =
            |[low, high]: [f64; 2]| (longitude - low).max(high - longitude) > TAU - NEAR_SEAM;
        f64::from(u8::from(self.seam.is_some_and(is_near)))
    }
}
