//! The check of a fit: how much of each class the prototypes get right.

use crate::data::sampling::class_sizes;

/// How the prototypes do on each class of the training rows.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Recall {
    /// The share of each class's rows that are right.
    pub by_class: Vec<f64>,
    /// The classes that they mostly get wrong, though the nearest of all rows gets them right.
    pub lost_classes: Vec<u32>,
}

impl Recall {
    /// The first `synthetic` rows do not count.
    pub(super) fn of(labels: &[u32], classes: usize, wrong: &[usize], synthetic: usize) -> Self {
        let rows = class_sizes(labels.iter().copied().skip(synthetic), classes);
        let wrong = wrong.iter().filter(|&&row| row >= synthetic);
        let errors = class_sizes(wrong.map(|&row| labels[row]), classes);
        let recall = |(rows, errors)| 1.0 - errors as f64 / rows as f64;
        Self {
            by_class: rows.into_iter().zip(errors).map(recall).collect(),
            lost_classes: Vec::new(),
        }
    }
}
