//! Prototypes that the caller gives, as the first state of training.

use std::sync::Arc;

use super::input::ScaledRows;
use super::result::Prototypes;
use crate::data::sampling::class_sizes;
use crate::fitting::kernel::LANES;
use crate::fitting::{Anchor, Codebook, LossKind, WorkingRows, project};
use crate::prototypes::metric::{LinearMap, Scaling};
use crate::prototypes::options::{LearnMetric, LearnOptions, Options, Size};
use crate::prototypes::size::Anchoring;
use crate::space::Labelled;
use crate::storage::Rows;
use crate::{InputError, Result, Stop};

/// Prototypes to start from. They may lack classes, and be more or fewer than the size asked for. In
/// an update there may be none.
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
    /// Whether it is a model that takes in more rows. Otherwise an automatic size is that of `points`.
    pub is_update: bool,
    pub anchoring: Anchoring,
    /// For each anchored point, the weight of its rows that are gone, as a share of all weight.
    pub forgotten: &'a [f64],
    /// What anchored points were trained on.
    pub loss: LossKind,
}

impl<'a> WarmStart<'a> {
    /// For a first fit.
    pub fn new(points: &'a Rows<'a>, labels: &'a [u32], map: Option<&'a LinearMap>) -> Self {
        Self {
            points,
            labels,
            map,
            mapped_by: None,
            is_update: false,
            anchoring: Anchoring::Free,
            forgotten: &[],
            loss: LossKind::Margin,
        }
    }

    /// How many of the classes have no point here.
    pub(super) fn lacking_classes(&self, classes: usize) -> usize {
        let sizes = class_sizes(self.labels.iter().copied(), classes);
        sizes.iter().filter(|&&size| size == 0).count()
    }

    /// Checks it against the training rows, which have `dims` columns, and gives the options that go
    /// with it. An automatic size of a first fit becomes that of the start, with the mean count for
    /// each class that it lacks.
    pub(super) fn adapt(
        &self,
        (learning, options): (&mut LearnOptions, &mut Options),
        data: &Labelled<'_>,
        dims: usize,
    ) -> Result<()> {
        let (count, width) = self.points.shape();
        let given = self.map.map_or(width, |map| map.scaling.dims);
        if given != dims {
            return Err(InputError::InitColumns { given, dims }.into());
        }
        let is_class = |&label: &u32| (label as usize) < data.classes;
        let are_labelled = count == self.labels.len() && self.labels.iter().all(is_class);
        if count == 0 && !self.is_update
            || !are_labelled
            || self.map.is_some_and(|map| map.rank() != width)
        {
            return Err(InputError::InitLabels.into());
        }
        if let Some(map) = self.map {
            if learning.learn_metric == LearnMetric::No {
                return Err(InputError::InitHasMetric.into());
            }
            let (rank, is_cosine) = (map.rank(), map.scaling.normalises);
            if *learning.n_components.get_or_insert(rank) != rank || learning.cosine != is_cosine {
                let distance = if is_cosine { "cosine" } else { "Euclidean" }.into();
                return Err(InputError::InitMetric { rank, distance }.into());
            }
            learning.learn_metric = LearnMetric::Yes;
        }
        if options.size == Size::Auto && !self.is_update {
            let lacking = self.lacking_classes(data.classes);
            let size = count + lacking * count.div_ceil(data.classes - lacking);
            options.size = Size::Count(size.min(data.len()));
        }
        Ok(())
    }

    /// The matrix that does to the working rows of `view` what `map` does to the caller's rows, but
    /// for a shift.
    pub(super) fn matrix(&self, ScaledRows { scaling, set }: &ScaledRows) -> Option<WorkingRows> {
        let (map, rank) = (self.map?, self.map?.rank());
        let width = rank.next_multiple_of(LANES);
        let mut matrix = vec![0.0; set.rows.width() * width];
        for (at, before) in shared_columns(scaling, &map.scaling) {
            let ratio = map.scaling.factors[before] / scaling.factors[at];
            for (k, &entry) in map.matrix[before * rank..][..rank].iter().enumerate() {
                let entry = f64::from(entry)
                    * if scaling.factors[at] > 0.0 {
                        ratio
                    } else {
                        0.0
                    };
                matrix[at * width + k] = entry as f32;
            }
        }
        Some(WorkingRows::dense(matrix, width))
    }

    /// An empty `codebook` with these points.
    pub(super) fn added_to(
        &self,
        mut codebook: Codebook,
        view: &ScaledRows,
        stop: &Stop,
    ) -> Result<Codebook> {
        let points = match self.map {
            Some(map) => self.shifted(map, &view.scaling),
            None => {
                let points = view
                    .scaling
                    .working_rows_like(self.points, &view.set.rows, stop)?;
                let images = codebook
                    .matrix
                    .as_ref()
                    .map(|matrix| project(&points, matrix));
                images.unwrap_or(points)
            }
        };
        let anchor = |at: usize| Anchor {
            place: points.row(at).values.to_vec(),
            mass: (self.forgotten[at] * view.set.len() as f64) as f32,
            is_frozen: self.anchoring == Anchoring::Frozen,
        };
        let anchors = (0..points.len())
            .map(|at| (self.anchoring != Anchoring::Free).then(|| Arc::new(anchor(at))));
        codebook.add_anchored(&points, self.labels, anchors.collect());
        Ok(codebook)
    }

    /// The points in the image of [`matrix`](Self::matrix).
    fn shifted(&self, map: &LinearMap, scaling: &Scaling) -> WorkingRows {
        let (rank, old, mut shift) = (map.rank(), &map.scaling, vec![0.0; map.rank()]);
        for (at, before) in shared_columns(scaling, old) {
            let centre = |scaling: &Scaling, at: usize| *scaling.centre.get(at).unwrap_or(&0.0);
            let moved = (centre(scaling, at) - centre(old, before)) * old.factors[before];
            (shift.iter_mut().zip(&map.matrix[before * rank..]))
                .for_each(|(shift, &entry)| *shift += f64::from(entry) * moved);
        }
        let width = rank.next_multiple_of(LANES);
        let mut points = vec![0.0; self.labels.len() * width];
        let given = self.points.values().doubles(0..self.labels.len() * rank);
        for (point, given) in points.chunks_mut(width).zip(given.chunks(rank)) {
            (point.iter_mut().zip(given).zip(&shift))
                .for_each(|((value, given), shift)| *value = (given - shift) as f32);
        }
        WorkingRows::dense(points, width)
    }
}

/// The positions in `new` and in `old` of each column that both read.
fn shared_columns(new: &Scaling, old: &Scaling) -> impl Iterator<Item = (usize, usize)> {
    let columns = new.columns.iter().enumerate();
    columns.filter_map(|(at, column)| Some((at, old.columns.binary_search(column).ok()?)))
}
