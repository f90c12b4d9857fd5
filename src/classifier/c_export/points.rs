//! How some points are stored, so that they are small and single precision can measure to them.
//!
//! The tables hold `(value - offset) * scale`, and a query gets the same treatment. The offsets keep
//! the digits of columns that lie far from zero. The scale is a power of two that keeps squares
//! from overflowing or vanishing. Ordinary data needs neither.

use super::metric::CMetric;
use super::table::{Table, code, integer_type};
use super::text::single;
use crate::Result;
use crate::prototypes::Levels;
use crate::storage::{Csr, Matrix, Rows};

/// Points are centred if they lie this many times their radius from the origin.
const FAR: f64 = 16.0;

/// Points are scaled if their radius is further than this many powers of two from one.
const MAX_EXPONENT: f64 = 20.0;

pub struct PointTables {
    /// The start of the names of its tables and functions.
    pub name: String,
    pub metric: CMetric,
    pub count: usize,
    pub width: usize,
    pub scale: f64,
    pub values: Table,
    pub layout: PointLayout,
}

pub enum PointLayout {
    Dense {
        offsets: Option<Table>,
        /// The values are codes, which these multiply.
        steps: Option<Table>,
        /// Under cosine, all points have length one.
        are_units: bool,
    },
    /// The column of each value, and where each point starts and the last ends.
    Sparse { columns: Table, starts: Table },
}

impl PointTables {
    pub fn new(
        name: String,
        rows: &Rows<'_>,
        metric: CMetric,
        levels: Option<&Levels>,
    ) -> Result<Self> {
        let dense = |matrix: &Matrix<'_>| match levels {
            Some(levels) => Self::on_levels(name.clone(), matrix, metric, levels),
            None => Self::dense(name.clone(), matrix, metric),
        };
        Ok(match rows {
            Rows::Dense(matrix) => dense(matrix),
            // With its column, a sparse value takes about twice the room.
            Rows::Sparse(csr)
                if levels.is_some() || csr.len() * csr.dims() <= 2 * csr.values().len() =>
            {
                dense(&csr.to_matrix()?)
            }
            Rows::Sparse(csr) => Self::sparse(name, csr, metric),
        })
    }

    pub fn tables(&self) -> Vec<&Table> {
        let others = match &self.layout {
            PointLayout::Dense { offsets, steps, .. } => [offsets.as_ref(), steps.as_ref()],
            PointLayout::Sparse { columns, starts } => [Some(columns), Some(starts)],
        };
        (others.into_iter().flatten().chain([&self.values])).collect()
    }

    /// What the C computes for a real distance. It is a little more, so that a row at exactly this
    /// distance is not beyond it.
    pub fn measured(&self, distance: f64) -> f64 {
        let measured = match self.metric {
            CMetric::Euclidean => (distance * self.scale).powi(2),
            CMetric::Manhattan => distance * self.scale,
            CMetric::Cosine => 2.0 * distance + 1e-12,
        };
        measured * (1.0 + 1e-6)
    }

    fn dense(name: String, matrix: &Matrix<'_>, metric: CMetric) -> Self {
        let (width, mut values) = (matrix.dims(), all_values(matrix));
        let (mut offsets, mut scale, mut are_units) = (None, 1.0, false);
        if is_narrow(&values) {
            // They stay as they are.
        } else if metric == CMetric::Cosine {
            are_units = values.chunks_mut(width).filter_map(normalise).count() == matrix.len();
        } else {
            let centre = medians(&values, width);
            let radius = radius(values.chunks(width), &centre);
            let is_far = centre.iter().any(|centre| centre.abs() > FAR * radius);
            let is_single = |&value: &f64| f64::from(single(value)) == value;
            scale = scale_for(radius);
            if is_far && (scale != 1.0 || !values.iter().all(is_single)) {
                (values.iter_mut().zip(centre.iter().cycle())).for_each(|(v, c)| *v -= c);
                offsets = Some(Table::factors(format!("{name}_offsets"), centre));
            }
        }
        Self {
            values: narrowest(format!("{name}_values"), values, scale),
            layout: PointLayout::Dense {
                offsets,
                steps: None,
                are_units,
            },
            name,
            metric,
            count: matrix.len(),
            width,
            scale,
        }
    }

    fn on_levels(name: String, matrix: &Matrix<'_>, metric: CMetric, levels: &Levels) -> Self {
        let (width, values) = (matrix.dims(), all_values(matrix));
        let columns: Vec<_> = (0..width).map(|column| level(levels, column)).collect();
        let codes = (values.iter().zip(columns.iter().cycle()))
            .map(|(&value, &column)| code(value, column, levels.bits));
        let scale = scale_for(match metric {
            CMetric::Cosine => radius(values.chunks(width), &[]),
            _ => radius(values.chunks(width), &medians(&values, width)),
        });
        let offsets = columns.iter().map(|column| column.0);
        let steps = columns.iter().map(|column| column.1 * scale);
        Self {
            values: Table::codes(format!("{name}_values"), codes, levels.bits),
            layout: PointLayout::Dense {
                offsets: Some(Table::factors(format!("{name}_offsets"), offsets)),
                steps: Some(Table::factors(format!("{name}_steps"), steps)),
                are_units: false,
            },
            name,
            metric,
            count: matrix.len(),
            width,
            scale,
        }
    }

    fn sparse(name: String, csr: &Csr<'_>, metric: CMetric) -> Self {
        let (rows, mut scale) = (0..csr.len() as u32, 1.0);
        let mut values = csr.values().scaled(0..csr.values().len(), 1.0);
        if metric == CMetric::Cosine {
            for row in rows.clone() {
                normalise(&mut values[csr.span(row)]);
            }
        } else {
            scale = scale_for(radius(rows.clone().map(|row| &values[csr.span(row)]), &[]));
        }
        let mut columns: Vec<f64> = (rows.clone().flat_map(|row| csr.columns(row)))
            .map(|&column| column.into())
            .collect();
        if values.is_empty() {
            // C has no empty arrays.
            (values, columns) = (vec![0.0], vec![0.0]);
        }
        let ends = rows.map(|row| csr.span(row).end as f64);
        Self {
            values: narrowest(format!("{name}_values"), values, scale),
            layout: PointLayout::Sparse {
                columns: Table::integers(format!("{name}_columns"), columns),
                starts: Table::integers(format!("{name}_starts"), [0.0].into_iter().chain(ends)),
            },
            name,
            metric,
            count: csr.len(),
            width: csr.dims(),
            scale,
        }
    }
}

/// The offset and the step of a column.
pub fn level(levels: &Levels, column: usize) -> (f64, f64) {
    let of = |all: &[f32]| f64::from(all[column % all.len()]);
    (of(&levels.offsets), of(&levels.steps))
}

/// The median over `rows` of their largest gap to `centre`, which is the origin if it is empty.
/// Rows that lie on the centre do not count.
pub fn radius<'a>(rows: impl Iterator<Item = &'a [f64]>, centre: &[f64]) -> f64 {
    let gap = |(at, value): (usize, &f64)| (value - centre.get(at).unwrap_or(&0.0)).abs();
    let largest = |row: &[f64]| row.iter().enumerate().map(gap).fold(0.0, f64::max);
    median(rows.map(largest).filter(|&gap| gap > 0.0).collect())
}

fn all_values(matrix: &Matrix<'_>) -> Vec<f64> {
    matrix.values().scaled(0..matrix.values().len(), 1.0)
}

fn is_narrow(values: &[f64]) -> bool {
    integer_type(values).is_some_and(|(_, bytes)| bytes < 4)
}

fn narrowest(name: String, mut values: Vec<f64>, scale: f64) -> Table {
    values.iter_mut().for_each(|value| *value *= scale);
    match is_narrow(&values) {
        true => Table::integers(name, values),
        false => Table::floats(name, values),
    }
}

/// Scales `row` to length one, unless it is zero.
fn normalise(row: &mut [f64]) -> Option<()> {
    let length = row.iter().fold(0.0, |length, value| value.hypot(length));
    (length > 0.0).then(|| row.iter_mut().for_each(|value| *value /= length))
}

/// Of each column, rounded to single precision.
fn medians(values: &[f64], width: usize) -> Vec<f64> {
    let column = |at| values.iter().skip(at).step_by(width).copied().collect();
    (0..width)
        .map(|at| single(median(column(at))).into())
        .collect()
}

fn median(mut values: Vec<f64>) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let middle = (values.len() - 1) / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

fn scale_for(radius: f64) -> f64 {
    match radius.log2().round() {
        exponent if radius == 0.0 || exponent.abs() <= MAX_EXPONENT => 1.0,
        exponent => (-exponent.clamp(-126.0, 126.0)).exp2(),
    }
}
