//! Measures many training rows against a model.

use super::model::Learned;
use super::search::search;
use super::shortlist::Shortlist;
use super::training_set::{Epoch, TrainingSet};
use crate::{Result, Stop};

/// Rows are copied about this many values at a time.
const CHUNK_VALUES: usize = 1 << 21;

/// The first rows of an epoch in the space of the prototypes, with their shortlists.
pub struct Survey {
    pub set: TrainingSet,
    /// The training row of each.
    pub rows: Vec<u32>,
    pub lists: Vec<Shortlist>,
    /// Their share of the epoch.
    pub share: f32,
}

impl Survey {
    /// Of at most `count` rows.
    pub fn new(
        learned: &Learned,
        set: &TrainingSet,
        epoch: &Epoch,
        count: usize,
        stop: &Stop,
    ) -> Result<Self> {
        let count = count.min(epoch.len());
        let mut survey = Self {
            set: learned.image(set.batch(epoch, 0..count)),
            rows: epoch.rows[..count].to_vec(),
            lists: vec![Shortlist::EMPTY; count],
            share: count as f32 / epoch.len() as f32,
        };
        survey.update(learned, stop)?;
        Ok(survey)
    }

    /// After the prototypes have changed, but not the metric.
    pub fn update(&mut self, learned: &Learned, stop: &Stop) -> Result<()> {
        search(&self.set, &learned.model, &mut self.lists, stop)
    }

    /// The weight of the rows that are wrong.
    pub fn errors(&self) -> f64 {
        let wrong = self
            .lists
            .iter()
            .zip(&self.set.weights)
            .filter(|(list, _)| !list.is_correct());
        wrong.map(|(_, &weight)| f64::from(weight)).sum()
    }
}

impl Learned {
    /// What `summarise` makes of the shortlist of each of `rows`.
    pub fn map_shortlists<T>(
        &self,
        set: &TrainingSet,
        rows: &[u32],
        stop: &Stop,
        summarise: impl Fn(&Shortlist) -> T,
    ) -> Result<Vec<T>> {
        let mut summaries = Vec::with_capacity(rows.len());
        for rows in rows.chunks(CHUNK_VALUES.div_ceil(set.entries_per_row as usize + 64)) {
            let mut lists = vec![Shortlist::EMPTY; rows.len()];
            search(&self.image(set.gather(rows)), &self.model, &mut lists, stop)?;
            summaries.extend(lists.iter().map(&summarise));
        }
        Ok(summaries)
    }
}
