//! What learning gives.

use std::collections::BTreeMap;

use super::input::Input;
use super::linear_map::LinearMap;
use super::output::{Evaluation, Output};
use super::points::PrototypeMatrix;
use super::quantize::Quantization;
use super::quantize::bytes::{FLOAT_BYTES, column_bytes, map_bytes};
use crate::prototypes::options::Options;
use crate::prototypes::recall::Recall;
use crate::{Result, Stat, Stop};

/// Labelled points for the nearest-neighbour rule.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Prototypes {
    /// In the image of `map`, if there is one. Otherwise, under cosine, of length one, unless
    /// they are rounded to the levels of `quantization`.
    pub points: PrototypeMatrix,
    /// The label of each point.
    pub labels: Vec<u32>,
    /// The learned metric.
    pub map: Option<LinearMap>,
    /// The levels that `points` and `map` are rounded to, under a budget of bytes.
    pub quantization: Option<Quantization>,
    /// Of each column that `map` reads, after its scaling and without outliers.
    pub(crate) variances: Vec<f32>,
    /// The training rows that they get wrong under the safe rule, in ascending order.
    pub ignored: Vec<usize>,
    /// How they do on each class.
    pub recall: Recall,
    /// Figures about the run.
    pub stats: BTreeMap<&'static str, Stat>,
}

/// Rounding to fewer bits may cost as much accuracy as uneven scales do.
const FINE_BITS: u8 = 6;

impl Prototypes {
    /// Whether neither a metric nor coarse rounding has changed what a column counts for.
    pub(super) fn is_in_given_scales(&self) -> bool {
        let is_fine = |levels: &Quantization| levels.points.bits >= FINE_BITS;
        self.map.is_none() && self.quantization.as_ref().is_none_or(is_fine)
    }

    pub(super) fn map_bytes(&self) -> usize {
        let Some(map @ LinearMap { scaling, matrix }) = &self.map else {
            return 0;
        };
        match self
            .quantization
            .as_ref()
            .and_then(|levels| levels.map.as_ref())
        {
            Some(levels) => map_bytes(scaling, map.rank(), levels.bits),
            None => {
                column_bytes(scaling.columns.len(), scaling.dims)
                    + FLOAT_BYTES * (matrix.len() + scaling.centre.len())
            }
        }
    }

    /// Also checks each class's recall.
    pub(super) fn checked(
        (output, Evaluation { wrong, rule }): (Output, Evaluation),
        (input, options): (&Input<'_>, &Options),
        stats: impl IntoIterator<Item = (&'static str, Stat)>,
        stop: &Stop,
    ) -> Result<Self> {
        let recall = Recall::check(&input.data, &wrong, (options, &input.weights), stop)?;
        let columns = output
            .map
            .iter()
            .flat_map(|map| map.scaling.column_stats(input.rows, input.labels()));
        Ok(Self {
            variances: columns.map(|column| column.variance as f32).collect(),
            points: output.points,
            labels: output.labels,
            map: output.map,
            quantization: output.quantization,
            ignored: wrong,
            stats: rule
                .stats()
                .into_iter()
                .chain(stats)
                .chain([recall.stat()])
                .collect(),
            recall,
        })
    }
}
