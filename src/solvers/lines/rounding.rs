//! Whether rows miss their lines only by rounding. It only chooses the text of an error.

use crate::Points;

/// The distance from a line that counts as rounding, relative to the largest coordinate.
const TOLERANCE: f64 = 1024.0 * f64::EPSILON;

/// Large inputs are judged by the outlier row, and rows at even steps with about so many values.
const SAMPLE_VALUES: usize = 1 << 16;

pub fn nearly_one_line(points: Points<'_>, outlier: usize) -> bool {
    let sample = RoundedRows::new(points, outlier);
    let [a, b, _] = sample.corners(|_| true);
    sample.all(|row| sample.offset(row, a, [a, b]) <= TOLERANCE)
}

pub fn nearly_two_lines(points: Points<'_>, outlier: usize) -> bool {
    let sample = RoundedRows::new(points, outlier);
    let [a, b, c] = sample.corners(|_| true);
    [[a, b, c], [a, c, b], [b, c, a]].iter().any(|&[a, b, c]| {
        let is_near = |row, base| sample.offset(row, base, [a, b]) <= TOLERANCE;
        sample.all(|row| is_near(row, a) || is_near(row, c))
    })
}

pub fn nearly_line_per_label(points: Points<'_>, labels: &[u32], outlier: usize) -> bool {
    let sample = RoundedRows::new(points, outlier);
    let label = |row: usize| labels[row] as usize;
    let corners = [0, 1].map(|wanted| sample.corners(|row| label(row) == wanted));
    corners.iter().any(|&[a, b, _]| {
        sample.all(|row| sample.offset(row, corners[label(row)][0], [a, b]) <= TOLERANCE)
    })
}

struct RoundedRows<'a> {
    points: Points<'a>,
    rows: Vec<usize>,
    scale: f64,
}

impl<'a> RoundedRows<'a> {
    fn new(points: Points<'a>, outlier: usize) -> Self {
        // An odd step does not skip one of two lines whose rows alternate.
        let step = (points.coords().len() / SAMPLE_VALUES) | 1;
        let rows: Vec<usize> = (0..points.len()).step_by(step).chain([outlier]).collect();
        let values = rows.iter().flat_map(|&row| points.row(row));
        let scale = values.fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
        Self {
            points,
            rows,
            scale,
        }
    }

    fn all(&self, holds: impl Fn(usize) -> bool) -> bool {
        self.rows.iter().all(|&row| holds(row))
    }

    /// Two wanted rows far apart, and the one furthest from their line: all are ends of lines.
    fn corners(&self, wanted: impl Fn(usize) -> bool) -> [usize; 3] {
        let rows = || self.rows.iter().copied().filter(|&row| wanted(row));
        let furthest = |base, along| {
            let offsets = rows().map(|row| (self.offset(row, base, along), row));
            let best = offsets.max_by(|a, b| a.0.total_cmp(&b.0));
            best.map_or(base, |(_, row)| row)
        };
        let a = furthest(rows().next().unwrap_or(0), [0, 0]);
        let b = furthest(a, [0, 0]);
        [a, b, furthest(a, [a, b])]
    }

    /// The distance of `row` from the line through `base` in the direction between two rows, or
    /// from `base` itself when they give no direction.
    fn offset(&self, row: usize, base: usize, [from, to]: [usize; 2]) -> f64 {
        let vector = |from, to| {
            let columns = self.points.row(from).iter().zip(self.points.row(to));
            columns.map(|(from, to)| (to - from) / self.scale)
        };
        let pairs = || vector(base, row).zip(vector(from, to));
        let length: f64 = vector(from, to).map(|v| v * v).sum();
        let share = pairs().map(|(u, v)| u * v).sum::<f64>() / length.max(f64::MIN_POSITIVE);
        let squared: f64 = pairs().map(|(u, v)| (u - share * v).powi(2)).sum();
        squared.sqrt()
    }
}
