//! The options of a classifier, and what they mean for the rows of one update.

use super::vote::Vote;
use crate::data::sampling::class_sizes;
use crate::prototypes::{LearnOptions, Options, Size};
use crate::space::{Distance, Labelled, OnConflict};
use crate::{InputError, Result};

/// What a [`Classifier`](super::Classifier) keeps of its training rows.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// A consistent subset, as [`condense_in`](crate::condense_in) finds it.
    Condense(crate::Options),
    /// Points that [`learn`](crate::prototypes::learn) places. The data's distance overrides
    /// [`LearnOptions::cosine`] and [`LearnOptions::missing_values`].
    Learn(LearnOptions, Options),
    /// Rows that [`select_prototypes`](crate::prototypes::select_prototypes) chooses.
    Select(Options),
    /// The rows that [`solvers::boundary`](crate::solvers::boundary) keeps. It takes no updates.
    Boundary(OnConflict),
}

/// All options of a [`Classifier`](super::Classifier). Make them from a [`Method`], with `into`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What it keeps.
    pub method: Method,
    /// Answer [`OUTLIER`](super::Classifier::OUTLIER) for rows that are unlike the training rows,
    /// and for this share of the new rows that are like them.
    pub outlier_rate: Option<f64>,
    /// Updates forget all but the latest so many rows, though never a row of the latest batch.
    pub window: Option<usize>,
    /// In an update, this share of all rows so far overrides the size of the prototypes.
    pub(crate) share: Option<f64>,
    /// In an update, class weights that give each class the same total override the given ones.
    pub(crate) is_balanced: bool,
}

impl From<Method> for Settings {
    fn from(method: Method) -> Self {
        Self {
            method,
            outlier_rate: None,
            window: None,
            share: None,
            is_balanced: false,
        }
    }
}

impl Method {
    /// The options of either kind of prototypes.
    pub(crate) fn prototypes(&self) -> Option<&Options> {
        match self {
            Self::Learn(_, options) | Self::Select(options) => Some(options),
            Self::Condense(_) | Self::Boundary(_) => None,
        }
    }

    pub(super) fn prototypes_mut(&mut self) -> Option<&mut Options> {
        match self {
            Self::Learn(_, options) | Self::Select(options) => Some(options),
            Self::Condense(_) | Self::Boundary(_) => None,
        }
    }

    pub(crate) fn learning(&self) -> Option<&LearnOptions> {
        match self {
            Self::Learn(learning, _) => Some(learning),
            _ => None,
        }
    }

    pub(super) fn vote(&self) -> Vote {
        match self {
            Self::Condense(options) => Vote {
                neighbors: options.neighbors,
                weighted: options.weighted && options.neighbors > 1,
            },
            _ => Vote::NEAREST,
        }
    }

    pub(super) fn seed(&self) -> u64 {
        match self {
            Self::Condense(options) => options.seed,
            _ => self.prototypes().map_or(0, |options| options.seed),
        }
    }
}

impl Settings {
    /// With the options for learning that follow from `distance` and from the other settings.
    pub(super) fn under(mut self, distance: Option<Distance>) -> Result<Self> {
        use Distance::{Cosine, Euclidean, Minkowski, NanEuclidean};
        if let Method::Learn(learning, _) = &mut self.method {
            if !matches!(
                distance,
                Some(Euclidean | Minkowski(2.0) | NanEuclidean | Cosine)
            ) {
                return Err(InputError::UnlearnableDistance.into());
            }
            learning.cosine = distance == Some(Cosine);
            learning.missing_values = distance == Some(NanEuclidean);
            learning.has_summary = self.outlier_rate.is_some();
        }
        Ok(self)
    }

    /// Without what describes the rows of one call.
    pub(super) fn lasting(mut self) -> Self {
        if let Method::Condense(options) = &mut self.method {
            options.init = Vec::new();
        }
        if let Some(options) = self.method.prototypes_mut() {
            options.sample_weights = Vec::new();
        }
        self
    }

    /// For other class numbers: new class `c` is `sources[c]` here, or is not known yet. Such a
    /// class has a weight of one, and a count of zero, which stands for none.
    pub(super) fn renumbered(&self, sources: &[Option<u32>]) -> Self {
        fn listed<T: Copy>(values: &[T], sources: &[Option<u32>], default: T) -> Vec<T> {
            let value = |source: &Option<u32>| values.get((*source)? as usize).copied();
            (sources
                .iter()
                .map(|source| value(source).unwrap_or(default)))
            .collect()
        }
        let mut own = self.clone();
        if let Method::Condense(options) = &mut own.method {
            let is_kept = |source: Option<u32>| source.is_some_and(|c| options.keep.contains(&c));
            let kept = (0..).zip(sources).filter(|(_, source)| is_kept(**source));
            options.keep = kept.map(|(class, _)| class).collect();
        }
        if let Some(options) = own.method.prototypes_mut() {
            if !options.class_weights.is_empty() {
                options.class_weights = listed(&options.class_weights, sources, 1.0);
            }
            if let Size::ByClass(counts) = &mut options.size {
                *counts = listed(counts, sources, 0);
            }
        }
        own
    }

    /// For rows that have only these `classes`, numbered without gaps.
    pub(super) fn among(&self, classes: &[u32]) -> Self {
        self.renumbered(&classes.iter().copied().map(Some).collect::<Vec<_>>())
    }

    /// For the `table` of an update, which has these `classes`. Its rows have `weights`, and stand
    /// for `seen` rows. A size shrinks to what the table allows, since more rows may come.
    pub(super) fn for_table(
        &self,
        table: &Labelled<'_>,
        classes: &[u32],
        weights: &[f64],
        seen: i64,
    ) -> Result<Self> {
        let mut own = self.among(classes);
        let Some(options) = own.method.prototypes_mut() else {
            return Ok(own);
        };
        if let Some(share) = self.share {
            let count = (share * seen as f64).round_ties_even() as usize;
            options.size = Size::Count(count.max(classes.len()));
        }
        match &mut options.size {
            Size::Count(count) => *count = table.len().min(*count),
            Size::ByClass(counts) => {
                let sizes = class_sizes(table.labels.iter().copied(), classes.len());
                for ((count, rows), &class) in counts.iter_mut().zip(sizes).zip(classes) {
                    if *count == 0 {
                        return Err(InputError::NoCountForClass { class }.into());
                    }
                    *count = rows.min(*count);
                }
            }
            _ => {}
        }
        if self.is_balanced {
            let mut totals = vec![0.0; classes.len()];
            for (&label, weight) in table.labels.iter().zip(weights) {
                totals[label as usize] += weight;
            }
            let inverse = |total: f64| if total > 0.0 { total.recip() } else { 0.0 };
            options.class_weights = totals.into_iter().map(inverse).collect();
        }
        Ok(own)
    }

    /// Whether the prototypes of these `classes`, which were found under `earlier`, cannot stay.
    pub(super) fn asks_for_other_prototypes(&self, earlier: &Self, classes: &[u32]) -> bool {
        let essence = |settings: &Self| {
            let mut method = settings.among(classes).method;
            if let Method::Learn(learning, _) = &mut method {
                learning.has_summary &= learning.max_bytes.is_some();
            }
            if let Some(options) = method.prototypes_mut() {
                (options.effort, options.seed) = (0.0, 0);
                if settings.share.is_some() {
                    options.size = Size::Auto;
                }
                if settings.is_balanced {
                    options.class_weights.clear();
                }
            }
            (method, settings.share, settings.is_balanced)
        };
        essence(self) != essence(earlier)
    }
}
