//! A space with a label for each row: the input of every algorithm that takes any distance.

use std::borrow::Cow;

use super::{Distance, Metric, Shared, part, sketched};
use crate::data::dataset::count_classes;
use crate::storage::{Matrix, Rows};
use crate::{Dataset, Error, Result, Stop};

/// At least one row, each with a label. Labels are the numbers `0..classes`, all in use.
#[derive(Clone)]
pub struct Labelled<'a> {
    pub(crate) space: Shared<'a>,
    pub(crate) labels: Cow<'a, [u32]>,
    pub(crate) classes: usize,
}

impl<'a> Labelled<'a> {
    /// Validates the labels.
    pub fn new(space: Shared<'a>, labels: impl Into<Cow<'a, [u32]>>) -> Result<Self> {
        let labels = labels.into();
        Ok(Self {
            classes: count_classes(&labels, space.len())?,
            space,
            labels,
        })
    }

    /// The rows of `data`, in place.
    pub fn of(data: &Dataset<'a>, metric: Metric) -> Result<Self> {
        let rows = Rows::Dense(Matrix::trusted(data.points().coords(), data.dims()));
        Ok(Self {
            space: Distance::from(metric).open(rows)?,
            labels: data.labels().into(),
            classes: data.classes(),
        })
    }

    /// Some of the rows. The labels keep their order, and close the gaps of any that are gone.
    pub(crate) fn part(&self, rows: &[u32]) -> Result<Self> {
        let mut is_used = vec![false; self.classes];
        rows.iter()
            .for_each(|&row| is_used[self.label(row) as usize] = true);
        let below = |count: &mut u32, &is_used: &bool| {
            Some(std::mem::replace(count, *count + u32::from(is_used)))
        };
        let numbers: Vec<u32> = is_used.iter().scan(0, below).collect();
        let labels = rows.iter().map(|&row| numbers[self.label(row) as usize]);
        Self::new(part(&self.space, rows)?, labels.collect::<Vec<u32>>())
    }

    /// The same rows, with sketches if those speed up a search of this many pairs.
    pub(crate) fn sketched(&self, pairs: usize, stop: &Stop) -> Result<Labelled<'a>> {
        Ok(Labelled {
            space: sketched(&self.space, pairs, stop)?,
            ..self.clone()
        })
    }

    /// Fails if all rows are `void`.
    pub(crate) fn check_placed(&self, void: &[u32]) -> Result<()> {
        if void.len() == self.len() {
            return Err(Error::Invalid(
                "every row of X is all zero, so none has a direction; use another metric".into(),
            ));
        }
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.labels.len()
    }

    #[inline]
    pub(crate) fn label(&self, row: u32) -> u32 {
        self.labels[row as usize]
    }
}
