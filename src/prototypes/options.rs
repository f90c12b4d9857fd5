//! What to ask for.

use crate::data::sampling::{Quota, class_sizes};
use crate::fitting::FitContext;
use crate::{Budget, Distance, InputError, Result};

/// How many prototypes there are to be.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Size {
    /// The fewest whose accuracy on held-out rows is as good as it gets, within noise.
    #[default]
    Auto,
    /// This many, shared among the classes by need.
    Count(usize),
    /// This many of each class.
    ByClass(Vec<usize>),
    /// As few as can be found that get every row right. Only for learned prototypes.
    Consistent,
}

/// The options of both kinds of prototypes. Start from [`Options::default`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How many.
    pub size: Size,
    /// What a row of each class counts for; the same for all if empty.
    pub class_weights: Vec<f64>,
    /// What each row counts for, times its class's weight; the same for all if empty.
    pub sample_weights: Vec<f64>,
    /// How much to search: 0 for not at all, 1 by default. A time limit may cut it short.
    pub effort: f64,
    /// Seeds the search.
    pub seed: u64,
}

/// The options of learned prototypes alone. Start from [`LearnOptions::default`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct LearnOptions {
    /// Only the direction of a row counts. Otherwise the distance is Euclidean.
    pub cosine: bool,
    /// Rows may have missing values, and the distance is
    /// [`NanEuclidean`](crate::Distance::NanEuclidean). It rules out the other options here.
    pub missing_values: bool,
    /// Whether to learn a linear map as well, in whose image the distance is Euclidean.
    pub learn_metric: LearnMetric,
    /// The number of columns of that image. It needs a learned metric.
    pub n_components: Option<usize>,
    /// All that prediction needs fits in so many bytes.
    pub max_bytes: Option<usize>,
    /// A summary of the rows is to fit in `max_bytes` as well.
    pub(crate) has_summary: bool,
}

impl LearnOptions {
    /// Checks the options against the number of columns and the size.
    pub(super) fn validate(&self, dims: usize, size: &Size) -> Result<()> {
        Err(match self.n_components {
            Some(_) if self.learn_metric == LearnMetric::No => InputError::RankWithoutMetric,
            Some(rank) if !(1..=dims).contains(&rank) => InputError::Rank { rank, dims },
            _ if self.max_bytes.is_some() && *size == Size::Consistent => {
                InputError::ConsistentInBytes
            }
            _ => return Ok(()),
        }
        .into())
    }

    /// Between complete rows.
    pub(super) fn distance(&self) -> Distance {
        if self.cosine {
            Distance::Cosine
        } else {
            Distance::Euclidean
        }
    }
}

/// Whether to learn a metric.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum LearnMetric {
    /// Distances are those between the rows as given.
    #[default]
    No,
    /// Distances are those between the rows' images under a learned linear map.
    Yes,
    /// Whichever is more accurate on held-out rows.
    Auto,
}

impl From<bool> for LearnMetric {
    fn from(learns: bool) -> Self {
        if learns { Self::Yes } else { Self::No }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            size: Size::Auto,
            class_weights: Vec::new(),
            sample_weights: Vec::new(),
            effort: 1.0,
            seed: 0,
        }
    }
}

impl Options {
    /// Checks the options against the labels.
    pub(super) fn validate(&self, labels: &[u32], classes: usize) -> Result<()> {
        let (rows, is_usable) = (labels.len(), |value: &f64| {
            (0.0..f64::INFINITY).contains(value)
        });
        if !is_usable(&self.effort) {
            return Err(InputError::Effort {
                effort: self.effort,
            }
            .into());
        }
        let are_usable = |weights: &[f64], count: usize, counts: &dyn Fn(usize) -> bool| {
            weights.is_empty()
                || weights.len() == count && weights.iter().all(is_usable) && (0..count).any(counts)
        };
        if !are_usable(&self.class_weights, classes, &|class| {
            self.class_weights[class] > 0.0
        }) {
            return Err(InputError::ClassWeights { classes }.into());
        }
        let counts =
            |row: usize| self.sample_weights[row] > 0.0 && self.class_weight(labels[row]) > 0.0;
        if !are_usable(&self.sample_weights, rows, &counts) {
            return Err(InputError::SampleWeights { rows }.into());
        }
        let fit_classes = |counts: &[usize]| {
            let available = class_sizes(labels.iter().copied(), classes);
            let fits = |(&count, rows): (&usize, usize)| (1..=rows).contains(&count);
            counts.len() == classes && counts.iter().zip(available).all(fits)
        };
        Err(match &self.size {
            &Size::Count(size) if size < classes => InputError::SizeBelowClasses { size, classes },
            &Size::Count(size) if size > rows => InputError::SizeAboveRows { size, rows },
            Size::ByClass(counts) if !fit_classes(counts) => InputError::SizeByClass { classes },
            _ => return Ok(()),
        }
        .into())
    }

    pub(super) fn context(&self, budget: &Budget) -> FitContext {
        FitContext::new(self.effort, self.seed, budget)
    }

    /// The number of prototypes, if it is fixed.
    pub(crate) fn quota(&self, classes: usize) -> Option<Quota> {
        match &self.size {
            Size::Auto | Size::Consistent => None,
            &Size::Count(size) => Some(Quota::free(size, classes)),
            Size::ByClass(counts) => Some(Quota {
                total: counts.iter().sum(),
                fewest: counts.clone(),
            }),
        }
    }

    /// The weight of each row, with a mean of one.
    pub(super) fn row_weights(&self, labels: &[u32]) -> Vec<f32> {
        let largest = |weights: &[f64]| weights.iter().copied().reduce(f64::max).unwrap_or(1.0);
        let (of_classes, of_rows) = (largest(&self.class_weights), largest(&self.sample_weights));
        let weights = labels.iter().enumerate().map(|(row, &label)| {
            (self.class_weight(label) / of_classes) * (self.sample_weight(row) / of_rows)
        });
        let mean = weights.clone().sum::<f64>() / labels.len() as f64;
        weights.map(|weight| (weight / mean) as f32).collect()
    }

    /// Without effort, or with one prototype for each class, the caller has chosen to lose clusters.
    pub(crate) fn expects_all_clusters(&self, classes: usize) -> bool {
        self.effort > 0.0 && (self.quota(classes)).is_none_or(|quota| quota.total > classes)
    }

    pub(super) fn sample_weight(&self, row: usize) -> f64 {
        *self.sample_weights.get(row).unwrap_or(&1.0)
    }

    pub(crate) fn class_weight(&self, label: u32) -> f64 {
        *self.class_weights.get(label as usize).unwrap_or(&1.0)
    }
}
