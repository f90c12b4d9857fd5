//! After a first fit, new prototypes must beat the current ones on rows that neither has seen.

use fastrand::Rng;

use super::check::Check;
use super::refit::Candidate;
use super::{Update, has_outgrown_fit};
use crate::classifier::update::Stream;
use crate::data::sampling::Sample;
use crate::prototypes::Cluster;
use crate::util::positions::{mask, pick};
use crate::{Result, Stop};

/// One new row in this many is held out, and at most `MAX_HELD_OUT`.
const HELD_OUT_ONE_IN: usize = 4;
const MAX_HELD_OUT: usize = 2000;

/// Rows are positions in the table of the update.
pub struct Contest<'c> {
    update: &'c Update<'c>,
    stream: &'c Stream,
    /// What the current prototypes get wrong.
    was_wrong: Vec<bool>,
    held_out: Vec<u32>,
    /// The later rows of the clusters that they miss. Those are too few to share, so they all train.
    clustered: Vec<u32>,
}

impl<'c> Contest<'c> {
    pub fn new(
        update: &'c Update<'c>,
        stream: &'c Stream,
        check: &Check,
        clusters: &[Cluster],
        rng: &mut Rng,
    ) -> Self {
        let is_later = |row: &u32| stream.ids[*row as usize] >= stream.fitted;
        let clustered = clusters.iter().flat_map(|cluster| &cluster.rows);
        let clustered: Vec<u32> = clustered.copied().filter(is_later).collect();
        let is_clustered = mask(&clustered, update.table.len());
        let mut held_out = check.rows.clone();
        held_out.retain(|&row| !is_clustered[row as usize]);
        rng.shuffle(&mut held_out);
        held_out.truncate((held_out.len() / HELD_OUT_ONE_IN).min(MAX_HELD_OUT));
        Self {
            update,
            stream,
            was_wrong: mask(&check.wrong_rows(), update.table.len()),
            held_out,
            clustered,
        }
    }

    /// Whether there is no row to judge by.
    pub fn is_empty(&self) -> bool {
        self.held_out.is_empty() && self.clustered.is_empty()
    }

    pub fn without_held_out(&self, sample: Sample) -> Sample {
        let is_held_out = mask(&self.held_out, self.update.table.len());
        let pairs = sample.rows.into_iter().zip(sample.weights);
        pairs.filter(|pair| !is_held_out[pair.0 as usize]).collect()
    }

    /// Also adds the held-out rows that the candidate gets wrong to its `ignored`.
    pub fn is_won_by(&self, candidate: &mut Candidate, stop: &Stop) -> Result<bool> {
        let (Self { update, stream, .. }, found) = (self, &mut candidate.fitted.found);
        let (table, labels) = (update.table, found.labels(update.table));
        let judged = [&self.held_out[..], &self.clustered].concat();
        let predicted = pick(
            &labels,
            &found.nearest((table, update.finder), &judged, stop)?,
        );
        let (of_held_out, of_clustered) = predicted.split_at(self.held_out.len());
        let weight =
            |row: u32| stream.weights[row as usize] * update.class_weight(table.label(row));

        // The held-out rows stand for all later rows, and the stand-ins for those of the first fit.
        let later = stream.weight_of(&stream.rows_where(|id| id >= stream.fitted));
        let scale = (later - stream.weight_of(&self.clustered)) / stream.weight_of(&self.held_out);
        let (mut gain, mut variance) = (0.0, 0.0);
        for (&row, &predicted) in self.held_out.iter().zip(of_held_out) {
            let is_wrong = predicted != table.label(row);
            let change = f64::from(self.was_wrong[row as usize]) - f64::from(is_wrong);
            let change = change * scale * weight(row);
            (gain, variance) = (gain + change, variance + change * change);
            found.ignored().extend(is_wrong.then_some(row as usize));
        }
        for (class, forgotten) in (0..).zip(&candidate.forgotten) {
            gain -= forgotten * update.class_weight(class);
        }
        let recovered: f64 = (self.clustered.iter().zip(of_clustered))
            .map(|(&row, &predicted)| weight(row) * f64::from(predicted == table.label(row)))
            .sum();

        // A recovered cluster is a certain gain, and prototypes of far more rows are likely to be the
        // better ones. Neither needs a test of significance.
        let needed = if has_outgrown_fit(stream) {
            0.0
        } else {
            variance.sqrt()
        };
        Ok((gain > needed && variance > 0.0) || (recovered > 0.0 && gain + recovered > 0.0))
    }
}
