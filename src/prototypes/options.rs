//! What to ask for.

use crate::data::sampling::{Quota, class_sizes};
use crate::{Error, Result};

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
    /// How much to search: 0 for not at all, 1 by default. A time limit may cut it short.
    pub effort: f64,
    /// Seeds the search.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            size: Size::Auto,
            class_weights: Vec::new(),
            effort: 1.0,
            seed: 0,
        }
    }
}

impl Options {
    /// Checks the options against the labels, and gives the quota if the size is fixed.
    pub(super) fn validate(&self, labels: &[u32], classes: usize) -> Result<Option<Quota>> {
        if !(0.0..f64::INFINITY).contains(&self.effort) {
            return invalid(format!(
                "effort must be finite and at least 0, not {}",
                self.effort
            ));
        }
        let weights = &self.class_weights;
        let are_usable = weights.len() == classes
            && weights
                .iter()
                .all(|weight| (0.0..f64::INFINITY).contains(weight))
            && weights.iter().any(|&weight| weight > 0.0);
        if !weights.is_empty() && !are_usable {
            return invalid(format!(
                "class_weight must give each of the {classes} classes a finite weight of at least \
                 0, and some class more"
            ));
        }
        match &self.size {
            Size::Auto | Size::Consistent => Ok(None),
            &Size::Count(size) if size < classes => invalid(format!(
                "size is {size}, but y has {classes} classes and each needs a prototype; raise size"
            )),
            &Size::Count(size) if size > labels.len() => invalid(format!(
                "size is {size}, but X has only n_samples = {} rows; lower size",
                labels.len()
            )),
            &Size::Count(size) => Ok(Some(Quota::free(size, classes))),
            Size::ByClass(counts) => {
                let rows = class_sizes(labels.iter().copied(), classes);
                let fits = |(&count, rows): (&usize, usize)| (1..=rows).contains(&count);
                if counts.len() != classes || !counts.iter().zip(rows).all(fits) {
                    return invalid(format!(
                        "size must give each of the {classes} classes from 1 prototype to as many \
                         as it has rows"
                    ));
                }
                Ok(Some(Quota {
                    total: counts.iter().sum(),
                    fewest: counts.clone(),
                }))
            }
        }
    }

    /// The weight of each row, with a mean of one.
    pub(super) fn row_weights(&self, labels: &[u32]) -> Vec<f32> {
        if self.class_weights.is_empty() {
            return vec![1.0; labels.len()];
        }
        let largest = self.class_weights.iter().copied().fold(0.0, f64::max);
        let weights = labels
            .iter()
            .map(|&label| self.class_weights[label as usize] / largest);
        let mean = weights.clone().sum::<f64>() / labels.len() as f64;
        weights.map(|weight| (weight / mean) as f32).collect()
    }
}

fn invalid<T>(text: String) -> Result<T> {
    Err(Error::Invalid(text))
}
