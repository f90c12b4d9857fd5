//! Prototypes that the caller gives, as the first state of training.

use super::linear_map::LinearMap;
use super::quantize::{Allowance, ByteBudget};
use super::result::Prototypes;
use super::scaling::Scaling;
use super::working::WorkingRows;
use super::working::kernel::LANES;
use crate::data::sampling::class_sizes;
use crate::prototypes::options::{LearnMetric, LearnOptions, Options, Size};
use crate::space::Labelled;
use crate::storage::Rows;
use crate::{Error, ErrorKind, Result};

/// Prototypes to start from. They may lack classes, and be more or fewer than the size asked for.
#[derive(Clone, Copy)]
pub(crate) struct WarmStart<'a> {
    /// In the space of the training rows, or in the image of `map`.
    pub points: &'a Rows<'a>,
    pub labels: &'a [u32],
    /// A metric to start from as well.
    pub map: Option<&'a LinearMap>,
    /// The model whose map the training rows and `points` have already been through, if any. The
    /// result keeps that map as it is, and its bytes count towards the budget.
    pub mapped_by: Option<&'a Prototypes>,
    /// Whether it is a model that takes in more rows, whose size is the update's own choice.
    pub is_update: bool,
}

impl WarmStart<'_> {
    /// Checks it against the columns and the classes of the training rows.
    pub(super) fn validate(&self, dims: usize, classes: usize) -> Result<()> {
        let (count, width) = self.points.shape();
        let given = self.map.map_or(width, |map| map.scaling.dims);
        if given != dims {
            return Err(Error::Invalid(format!(
                "init has {given} features, but X has {dims}"
            )));
        }
        let are_labelled = count == self.labels.len()
            && self.labels.iter().all(|&label| (label as usize) < classes);
        if count == 0 || !are_labelled || self.map.is_some_and(|map| map.rank() != width) {
            return Err(Error::Invalid(
                "init needs points, each with one of the labels in y".into(),
            ));
        }
        Ok(())
    }

    /// How many of the classes have no point here.
    pub(super) fn lacking_classes(&self, classes: usize) -> usize {
        let sizes = class_sizes(self.labels.iter().copied(), classes);
        sizes.iter().filter(|&&size| size == 0).count()
    }

    /// What the map that the result keeps takes of a budget.
    pub(super) fn spent_bytes(&self) -> usize {
        self.mapped_by.map_or(0, Prototypes::map_bytes)
    }

    /// The options that go with this start. An automatic size becomes that of the start, with the mean
    /// count for each class that it lacks. A count shrinks to what a budget of bytes holds.
    pub(super) fn adapt(
        &self,
        learning: &LearnOptions,
        options: &Options,
        data: &Labelled<'_>,
    ) -> Result<(LearnOptions, Options)> {
        let (mut learning, mut options) = (*learning, options.clone());
        if let Some(map) = self.map {
            let rank = *learning.n_components.get_or_insert(map.rank());
            if learning.learn_metric == LearnMetric::No {
                return Err(ErrorKind::NoMetric
                    .error("init has a learned metric, but none is to be learned"));
            }
            if rank != map.rank() || learning.cosine != map.scaling.normalises {
                return Err(Error::Invalid(format!(
                    "the metric of init has {} components and was learned under the {} distance; ask for the same",
                    map.rank(),
                    if map.scaling.normalises {
                        "cosine"
                    } else {
                        "Euclidean"
                    }
                )));
            }
            learning.learn_metric = LearnMetric::Yes;
        }
        if options.size == Size::Auto && !self.is_update {
            let lacking = self.lacking_classes(data.classes);
            let size =
                self.labels.len() + lacking * self.labels.len().div_ceil(data.classes - lacking);
            options.size = Size::Count(size.min(data.len()));
        }
        let budget = ByteBudget::of(&learning, self.spent_bytes(), data.classes);
        if let (Size::Count(size), Some(budget), true) = (&mut options.size, budget, self.is_update)
        {
            let (width, least) = (self.points.shape().1, (data.classes, data.classes));
            let allowance = Allowance::unmapped(budget.available(width), width, least);
            let current = self.labels.len().min(*size).max(data.classes);
            *size = allowance.most_points(
                if allowance.holds(current) {
                    current
                } else {
                    data.classes
                },
                *size,
            );
        }
        Ok((learning, options))
    }

    /// The matrix that does to the working rows of `scaling`, which have `width` values, what `map`
    /// does to the caller's rows. Also the points, in its image.
    pub(super) fn under_map(
        &self,
        map: &LinearMap,
        scaling: &Scaling,
        width: usize,
    ) -> (WorkingRows, WorkingRows) {
        let (rank, old) = (map.rank(), &map.scaling);
        let padded = rank.next_multiple_of(LANES);
        let (mut matrix, mut shift) = (vec![0.0; width * padded], vec![0.0; rank]);
        for (at, column) in scaling.columns.iter().enumerate() {
            let Ok(before) = old.columns.binary_search(column) else {
                continue;
            };
            let centre = |scaling: &Scaling, at: usize| *scaling.centre.get(at).unwrap_or(&0.0);
            let moved = (centre(scaling, at) - centre(old, before)) * old.factors[before];
            let ratio = if scaling.factors[at] > 0.0 {
                old.factors[before] / scaling.factors[at]
            } else {
                0.0
            };
            for (k, &entry) in map.matrix[before * rank..][..rank].iter().enumerate() {
                matrix[at * padded + k] = (f64::from(entry) * ratio) as f32;
                shift[k] += f64::from(entry) * moved;
            }
        }
        let mut points = vec![0.0; self.labels.len() * padded];
        let given = self.points.values().doubles(0..self.labels.len() * rank);
        for (point, given) in points.chunks_mut(padded).zip(given.chunks(rank)) {
            (point.iter_mut().zip(given).zip(&shift))
                .for_each(|((value, given), shift)| *value = (given - shift) as f32);
        }
        (
            WorkingRows::dense(matrix, padded),
            WorkingRows::dense(points, padded),
        )
    }
}
