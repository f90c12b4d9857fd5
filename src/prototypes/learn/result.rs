//! What learning gives.

use std::collections::BTreeMap;

use super::input::Input;
use super::output::Output;
use super::points::PrototypeMatrix;
use crate::prototypes::budget::Quantization;
use crate::prototypes::budget::bytes::{FLOAT_BYTES, column_bytes, map_bytes};
use crate::prototypes::diagnostics::recall::Recall;
use crate::prototypes::evaluation::Errors;
use crate::prototypes::metric::LinearMap;
use crate::prototypes::options::Options;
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

    /// For points that were learned on images under the map of an `earlier` model.
    pub(super) fn adopt_map(&mut self, earlier: &Self) {
        self.map.clone_from(&earlier.map);
        self.variances.clone_from(&earlier.variances);
        if let (Some(levels), Some(earlier)) = (&mut self.quantization, &earlier.quantization) {
            levels.map.clone_from(&earlier.map);
        }
    }

    /// Also checks each class's recall.
    pub(super) fn checked(
        input: &Input<'_>,
        (output, errors): (Output, Errors),
        options: &Options,
        stats: impl IntoIterator<Item = (&'static str, Stat)>,
        stop: &Stop,
    ) -> Result<Self> {
        let recall = Recall::check(&input.data, &errors.wrong, (options, &input.weights), stop)?;
        Ok(Self::new(input, (output, errors), recall, stats))
    }

    pub(super) fn new(
        input: &Input<'_>,
        (output, errors): (Output, Errors),
        recall: Recall,
        stats: impl IntoIterator<Item = (&'static str, Stat)>,
    ) -> Self {
        let scalings = output.map.iter().map(|map| &map.scaling);
        let columns = scalings.flat_map(|scaling| scaling.column_stats(input.rows, input.labels()));
        let stats = stats
            .into_iter()
            .chain(errors.rule.stats())
            .chain([recall.stat()]);
        Self {
            variances: columns.map(|column| column.variance as f32).collect(),
            points: output.points,
            labels: output.labels,
            map: output.map,
            quantization: output.quantization,
            ignored: errors.wrong,
            stats: stats.collect(),
            recall,
        }
    }
}
