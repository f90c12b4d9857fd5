//! Single-precision copies of rows, and the bound on their error.

use crate::space::{Norm, Probe};

/// Scaled rows with a larger norm could overflow, and skip the filter.
const MAX_NORM: f64 = 1e30;

/// Covers underflow in the filter.
const FLOOR: f64 = 1e-30;

/// An origin and a unit in which typical rows have small coordinates.
pub struct Frame {
    pub norm: Norm,
    centre: Vec<f64>,
    scale: f64,
    /// From a distance to the units of the score.
    units: f64,
}

impl Frame {
    pub fn new(norm: Norm, dims: usize, sample: &[Probe<'_>]) -> Self {
        // Medians, so that an outlier does not cost all other rows their precision.
        let mut column = Vec::new();
        let centre =
            (0..dims).map(|at| median(sample.iter().map(|row| row.values[at]), &mut column));
        let centre: Vec<f64> = centre.collect();
        let radii = sample
            .iter()
            .map(|row| Norm::Manhattan.distance(&row.values, &centre));
        let radius = median(radii.filter(|&radius| radius > 0.0), &mut column);
        let scale = if radius > 0.0 {
            1.0 / radius.max(1e-120)
        } else {
            1.0
        };
        let units = if norm == Norm::Euclidean {
            scale * scale * 0.5
        } else {
            scale
        };
        Self {
            norm,
            centre,
            scale,
            units,
        }
    }

    #[inline(always)]
    pub fn dims(&self) -> usize {
        self.centre.len()
    }

    /// Writes single-precision copies of up to `N` rows side by side, into zeros, and returns each
    /// row's offset: the part of the score that depends on it alone.
    #[inline(always)]
    pub fn narrow<const N: usize>(&self, rows: &[Probe<'_>], tile: &mut [[f32; N]]) -> [f64; N] {
        for (lane, row) in (0..N).zip(rows) {
            for ((column, value), centre) in tile.iter_mut().zip(&row.values[..]).zip(&self.centre)
            {
                column[lane] = ((value - centre) * self.scale) as f32;
            }
        }
        let norms = match self.norm {
            Norm::Euclidean => totals(tile, |value| value * value).map(|total| total / 2.0),
            _ => totals(tile, f32::abs),
        };
        let mut offsets = [f64::NEG_INFINITY; N];
        for (lane, row) in (0..N).zip(rows) {
            match f64::from(norms[lane]) {
                ..=MAX_NORM => offsets[lane] = self.offset(row, norms[lane].into()),
                _ => tile.iter_mut().for_each(|column| column[lane] = 0.0),
            }
        }
        offsets
    }

    /// The Euclidean score is |a|²/2 + |b|²/2 - a·b, and any other is the distance. Each errs by
    /// less than a small multiple of the two norms, which is subtracted here.
    #[inline(always)]
    fn offset(&self, row: &Probe<'_>, norm: f64) -> f64 {
        let rounding = 2.0 * (self.dims() + 8) as f64 * f64::from(f32::EPSILON) * norm;
        // The factor covers the rounding of the score that starts from this.
        let error = rounding + FLOOR + 1.01 * row.size * self.units;
        if self.norm == Norm::Euclidean {
            norm - error
        } else {
            -error
        }
    }

    /// The largest score, less the query's `offset`, of a member within `bound`.
    #[inline(always)]
    pub fn limit(&self, bound: f64, offset: f64) -> f32 {
        // Padding scores infinity, which must not pass.
        ((bound * self.units - offset) as f32).min(f32::MAX)
    }
}

#[inline(always)]
fn totals<const N: usize>(tile: &[[f32; N]], term: impl Fn(f32) -> f32) -> [f32; N] {
    let mut totals = [0.0; N];
    for column in tile {
        for lane in 0..N {
            totals[lane] += term(column[lane]);
        }
    }
    totals
}

fn median(values: impl Iterator<Item = f64>, scratch: &mut Vec<f64>) -> f64 {
    scratch.clear();
    scratch.extend(values);
    scratch.sort_unstable_by(f64::total_cmp);
    scratch.get(scratch.len() / 2).copied().unwrap_or(0.0)
}
