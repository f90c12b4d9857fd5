//! How much each column decides under a learned metric.

use super::result::Prototypes;

impl Prototypes {
    /// A share for each column of the rows, or `None` without a learned metric. Their sum is one.
    ///
    /// A query goes to the nearer of two points by the product of its image with their difference.
    /// A column's share is the variance that it alone adds to that product, over all pairs of points.
    /// So it does not depend on the column's unit, and a direction in which all points agree counts
    /// for nothing.
    pub fn feature_importances(&self) -> Option<Vec<f64>> {
        let map = self.map.as_ref()?;
        let (rank, scaling) = (map.rank(), &map.scaling);
        let scatter = scatter(
            &self.points.values.doubles(0..self.points.values.len()),
            rank,
        );
        let mut shares = vec![0.0; scaling.dims];
        for (at, (image, &column)) in map.matrix.chunks(rank).zip(&scaling.columns).enumerate() {
            // Maps of earlier releases have no variances, and standardised each column that varied.
            let variance = self
                .variances
                .get(at)
                .map_or(f64::from(scaling.factors[at] > 0.0), |&own| own.into());
            let product = |row: &[f64]| -> f64 {
                row.iter().zip(image).map(|(a, &b)| a * f64::from(b)).sum()
            };
            let spread: f64 = scatter
                .chunks(rank)
                .zip(image)
                .map(|(row, &entry)| f64::from(entry) * product(row))
                .sum();
            shares[column as usize] = variance * spread.max(0.0);
        }
        let total: f64 = shares.iter().sum();
        // With one point, no column matters more than another.
        let share = |own: f64| {
            if total > 0.0 {
                own / total
            } else {
                1.0 / scaling.dims as f64
            }
        };
        Some(shares.into_iter().map(share).collect())
    }
}

/// The sum of the outer products of the points' deviations from their mean.
fn scatter(points: &[f64], width: usize) -> Vec<f64> {
    let count = (points.len() / width) as f64;
    let mean: Vec<f64> = (0..width)
        .map(|at| points[at..].iter().step_by(width).sum::<f64>() / count)
        .collect();
    let mut sums = vec![0.0; width * width];
    for point in points.chunks(width) {
        for (at, sum) in sums.iter_mut().enumerate() {
            let (a, b) = (at / width, at % width);
            *sum += (point[a] - mean[a]) * (point[b] - mean[b]);
        }
    }
    sums
}
