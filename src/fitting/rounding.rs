//! Evenly spaced levels for the columns of a codebook: choosing them, and rounding to them.

use super::codebook::Codebook;
use super::kernel::vectorised;
use super::rows::WorkingRows;

/// The levels span the values, or one of these shares of their range if that rounds them better.
const SPANS: [f32; 8] = [1.0, 0.85, 0.7, 0.58, 0.47, 0.38, 0.3, 0.23];

/// A coordinate counts as at most this many typical spreads from the middle of its column. A point
/// that lies farther out, as that of an outlier does, would leave the others a single level.
const MAX_SPREADS: f32 = 4.0;

/// The levels are chosen on at most about this many values.
const MAX_SAMPLE: usize = 1024;

/// A value of column `k` becomes `offsets[k] + steps[k] * code`, for a code of so many `bits`.
#[derive(Debug, Clone)]
pub struct Grid {
    pub bits: u8,
    pub offsets: Vec<f32>,
    pub steps: Vec<f32>,
}

/// The levels of a whole model.
#[derive(Debug, Clone)]
pub struct Grids {
    pub map: Option<Grid>,
    pub points: Grid,
}

impl Grid {
    /// The highest code.
    pub fn top(bits: u8) -> f32 {
        ((1_u32 << bits) - 1) as f32
    }

    /// The code of the nearest level.
    pub fn code(&self, column: usize, value: f32) -> f32 {
        ((value - self.offsets[column]) * inverse(self.steps[column]))
            .round_ties_even()
            .clamp(0.0, Self::top(self.bits))
    }

    /// Rounds each value of some rows to the nearest level.
    pub fn round(&self, values: &mut [f32]) {
        let top = Self::top(self.bits);
        let inverses: Vec<f32> = self.steps.iter().copied().map(inverse).collect();
        vectorised(
            #[inline(always)]
            || {
                for row in values.chunks_exact_mut(self.steps.len()) {
                    let levels = self.offsets.iter().zip(&self.steps).zip(&inverses);
                    for (value, ((offset, step), inverse)) in row.iter_mut().zip(levels) {
                        *value = offset
                            + step
                                * ((*value - offset) * inverse)
                                    .round_ties_even()
                                    .clamp(0.0, top);
                    }
                }
            },
        );
    }
}

impl Grids {
    /// With its points at length one, if they are to lie `on_sphere`.
    pub fn rounded(&self, codebook: &Codebook, on_sphere: bool) -> Codebook {
        let mut rounded = codebook.clone();
        self.points.round(rounded.points.values_mut());
        if on_sphere {
            rounded.points.normalise();
        }
        if let (Some(grid), Some(matrix)) = (&self.map, &mut rounded.matrix) {
            grid.round(matrix.values_mut());
        }
        rounded
    }
}

/// A codebook as it predicts: on its levels, if it has any.
#[derive(Debug, Clone)]
pub struct Rounded {
    pub codebook: Codebook,
    pub grids: Option<Grids>,
}

impl Rounded {
    pub fn new(codebook: &Codebook, grids: Option<Grids>) -> Self {
        let round = |grids: &Grids| grids.rounded(codebook, false);
        let mut codebook = grids.as_ref().map_or_else(|| codebook.clone(), round);
        codebook.row_scales = Vec::new();
        Self { codebook, grids }
    }
}

fn inverse(step: f32) -> f32 {
    if step > 1e-30 { step.recip() } else { 0.0 }
}

/// How a model is rounded.
#[derive(Debug, Clone, PartialEq)]
pub struct Precision {
    /// Of an entry of the map's matrix, if there is one.
    pub map_bits: u8,
    pub point_bits: u8,
    /// The columns of the rows and of the points, without padding.
    pub columns: [usize; 2],
    /// If all columns of the points share their levels: the working value of each one's zero, negated.
    pub shared_origin: Option<Vec<f32>>,
}

impl Precision {
    pub fn grids(&self, codebook: &Codebook) -> Grids {
        let points = &codebook.points;
        Grids {
            map: codebook
                .matrix
                .as_ref()
                .map(|matrix| self.symmetric(matrix)),
            points: match &self.shared_origin {
                Some(origin) => self.shared(points, origin),
                None => self.by_column(points),
            },
        }
    }

    pub fn round_matrix(&self, matrix: &mut WorkingRows) {
        self.symmetric(matrix).round(matrix.values_mut());
    }

    /// Levels about zero for each column of a matrix. With few bits, the step is the one that rounds
    /// normally distributed values best (Max, 1960).
    fn symmetric(&self, matrix: &WorkingRows) -> Grid {
        let ([rows, rank], top) = (self.columns, Grid::top(self.map_bits));
        let (mut squares, mut largest) = (vec![0.0; rank], vec![0.0_f32; rank]);
        for row in matrix.rows().take(rows) {
            for ((square, largest), value) in squares.iter_mut().zip(&mut largest).zip(row.values) {
                (*square, *largest) = (*square + value * value, largest.max(value.abs()));
            }
        }
        let levels = squares.iter().zip(largest).map(|(square, largest)| {
            let (spanning, deviation) = (2.0 * largest / top, (square / rows as f32).sqrt());
            let step = match self.map_bits {
                1 => spanning.min(1.6 * deviation),
                2 => spanning.min(deviation),
                4 => spanning.min(0.34 * deviation),
                _ => spanning,
            };
            (-0.5 * top * step, step)
        });
        padded(self.map_bits, levels, matrix.width())
    }

    fn by_column(&self, points: &WorkingRows) -> Grid {
        let column = |at: usize| {
            sorted(
                points.values()[at..]
                    .iter()
                    .copied()
                    .step_by(points.width()),
            )
        };
        let columns: Vec<Vec<f32>> = (0..self.columns[1]).map(column).collect();
        // Distances compare the columns, so what is far in one depends on the spread of all.
        let reach = MAX_SPREADS
            * columns
                .iter()
                .map(|values| spread(values).powi(2))
                .sum::<f32>()
                .sqrt();
        padded(
            self.point_bits,
            columns
                .iter()
                .map(|values| best_levels(values, reach, self.point_bits)),
            points.width(),
        )
    }

    fn shared(&self, points: &WorkingRows, origin: &[f32]) -> Grid {
        let values = sorted(points.rows().flat_map(|point| {
            point
                .values
                .iter()
                .zip(origin)
                .map(|(value, origin)| value + origin)
        }));
        let reach = MAX_SPREADS * spread(&values) * (origin.len() as f32).sqrt();
        let (offset, step) = best_levels(&values, reach, self.point_bits);
        padded(
            self.point_bits,
            origin.iter().map(|origin| (offset - origin, step)),
            points.width(),
        )
    }
}

/// The padding of each row stays zero.
fn padded(bits: u8, levels: impl Iterator<Item = (f32, f32)>, width: usize) -> Grid {
    let (offsets, steps) = levels
        .chain(std::iter::repeat((0.0, 0.0)))
        .take(width)
        .unzip();
    Grid {
        bits,
        offsets,
        steps,
    }
}

fn sorted(values: impl Iterator<Item = f32>) -> Vec<f32> {
    let mut values: Vec<f32> = values.collect();
    values.sort_unstable_by(f32::total_cmp);
    values
}

/// The range of some sorted values, without the outer tenth at each end.
fn spread(values: &[f32]) -> f32 {
    let outer = (values.len() + 5) / 10;
    values[values.len() - 1 - outer] - values[outer]
}

/// The offset and the step with the least squared error, for sorted values that count as within
/// `reach` of their median.
fn best_levels(values: &[f32], reach: f32, bits: u8) -> (f32, f32) {
    let (middle, reach) = (
        values[values.len() / 2],
        if reach > 0.0 { reach } else { f32::INFINITY },
    );
    let within_reach = |value: f32| value.clamp(middle - reach, middle + reach);
    let (low, high, top) = (
        within_reach(values[0]),
        within_reach(values[values.len() - 1]),
        Grid::top(bits),
    );
    let stride = values.len().div_ceil(MAX_SAMPLE);
    let sample: Vec<f32> = values[stride / 2..]
        .iter()
        .step_by(stride)
        .map(|&value| within_reach(value))
        .collect();
    let mean =
        middle + sample.iter().map(|value| value - middle).sum::<f32>() / sample.len() as f32;
    let candidates = SPANS.iter().map(|share| {
        let offset = mean + share * (low - mean);
        let step = share * (high - low) / top;
        let error = |value: &f32| {
            (offset + step * ((value - offset) / step).round_ties_even().clamp(0.0, top) - value)
                .powi(2)
        };
        (sample.iter().map(error).sum::<f32>(), (offset, step))
    });
    let best = candidates
        .filter(|candidate| candidate.0.is_finite())
        .min_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or((middle, 0.0), |best| best.1)
}
