//! How much each column decides under a learned metric.
//!
//! The boundary between two points is a plane among the rows. A column's share in that boundary is
//! the variance that it adds along the plane's normal, which does not depend on the column's unit.
//! Its importance is its mean share in the boundaries between nearby points of different classes.

use super::result::Prototypes;
use crate::prototypes::metric::columns::spread_rows;

/// The boundaries are those of at most about this many points, each with its nearest point of so
/// many other classes.
const MAX_POINTS: usize = 1000;
const NEAREST_CLASSES: usize = 4;

impl Prototypes {
    /// A share for each column of the rows, or `None` without a learned metric. Their sum is one.
    pub fn feature_importances(&self) -> Option<Vec<f64>> {
        let map = self.map.as_ref()?;
        let (rank, scaling) = (map.rank(), &map.scaling);
        // The image of one standard deviation of each column.
        let image = |(at, entries): (usize, &[f32])| -> Vec<f64> {
            // Maps of earlier releases have no variances, and standardised each column that varied.
            let standard = f64::from(scaling.factors[at] > 0.0);
            let deviation = self
                .variances
                .get(at)
                .map_or(standard, |&own| f64::from(own).sqrt());
            entries
                .iter()
                .map(|&entry| deviation * f64::from(entry))
                .collect()
        };
        let images: Vec<Vec<f64>> = map.matrix.chunks(rank).enumerate().map(image).collect();
        let (mut covariance, mut normals) = (Outer::new(rank), Outer::new(rank));
        images.iter().for_each(|image| covariance.add(image, 1.0));
        for normal in self.boundary_normals() {
            let variance = covariance.along(&normal);
            normals.add(
                &normal,
                if variance.is_normal() {
                    variance.recip()
                } else {
                    0.0
                },
            );
        }
        let mut shares = vec![0.0; scaling.dims];
        for (image, &column) in images.iter().zip(&scaling.columns) {
            shares[column as usize] = normals.along(image).max(0.0);
        }
        let total: f64 = shares.iter().sum();
        // Without a boundary, no column matters more than another.
        let share = |own: f64| {
            if total > 0.0 {
                own / total
            } else {
                1.0 / scaling.dims as f64
            }
        };
        Some(shares.into_iter().map(share).collect())
    }

    /// The differences between nearby points of different classes.
    fn boundary_normals(&self) -> Vec<Vec<f64>> {
        let values = self.points.values.doubles(0..self.points.values.len());
        let points: Vec<&[f64]> = values.chunks(self.points.dims).collect();
        let mut normals = Vec::new();
        for own in spread_rows(points.len(), MAX_POINTS).map(|own| own as usize) {
            let difference =
                |other: usize| points[own].iter().zip(points[other]).map(|(a, b)| a - b);
            let distance = |other: usize| (difference(other).map(|gap| gap * gap).sum(), other);
            let mut nearest: Vec<(f64, usize)> = (0..points.len()).map(distance).collect();
            nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut classes = vec![self.labels[own]];
            for (_, other) in nearest {
                if classes.len() <= NEAREST_CLASSES && !classes.contains(&self.labels[other]) {
                    classes.push(self.labels[other]);
                    normals.push(difference(other).collect());
                }
            }
        }
        normals
    }
}

/// A weighted sum of the outer products of vectors with themselves.
struct Outer(Vec<f64>);

impl Outer {
    fn new(width: usize) -> Self {
        Self(vec![0.0; width * width])
    }

    fn add(&mut self, vector: &[f64], weight: f64) {
        for (sums, a) in self.0.chunks_mut(vector.len()).zip(vector) {
            sums.iter_mut()
                .zip(vector)
                .for_each(|(sum, b)| *sum += weight * a * b);
        }
    }

    /// The weighted sum of the squared products of those vectors with this one.
    fn along(&self, vector: &[f64]) -> f64 {
        let product = |sums: &[f64]| -> f64 { sums.iter().zip(vector).map(|(a, b)| a * b).sum() };
        self.0
            .chunks(vector.len())
            .zip(vector)
            .map(|(sums, a)| a * product(sums))
            .sum()
    }
}
