//! Measures many training rows against a codebook.

use super::codebook::Codebook;
use super::kernel::{squared_distance, squared_norm};
use super::search::search;
use super::shortlist::Shortlist;
use super::training_set::{Epoch, TrainingSet};
use crate::{Result, Stop};

/// The first rows of an epoch in the space of the points, with their shortlists.
pub struct Evaluation {
    pub set: TrainingSet,
    pub lists: Vec<Shortlist>,
    /// Their share of the epoch.
    pub share: f32,
}

/// The lengths that suit the steps, the temperature and the noise. Each is a median over rows.
#[derive(Clone, Copy)]
pub struct Scales {
    /// The gap between a row's squared distances to its nearest friend and enemy.
    pub gap: f32,
    /// The distance from a row to those points.
    pub radius: f32,
    /// The change of the matrix that moves a row's image by about that distance.
    pub map_change: f32,
    /// How far a row must move to reach the boundary between those points, before any map. Only
    /// for dense points.
    pub clearance: f32,
}

impl Evaluation {
    /// Of at most `count` rows.
    pub fn new(
        codebook: &Codebook,
        (set, epoch): (&TrainingSet, &Epoch),
        count: usize,
        stop: &Stop,
    ) -> Result<Self> {
        let count = count.min(epoch.len());
        let mut evaluation = Self {
            set: codebook.image(set.batch(epoch, 0..count)),
            lists: vec![Shortlist::EMPTY; count],
            share: count as f32 / epoch.len() as f32,
        };
        evaluation.update(codebook, stop)?;
        Ok(evaluation)
    }

    /// After the points have changed, but not the metric.
    pub fn update(&mut self, codebook: &Codebook, stop: &Stop) -> Result<()> {
        search(&self.set, codebook, &mut self.lists, stop)
    }

    /// The weight of the rows that are wrong.
    pub fn errors(&self) -> f64 {
        let rows = self.lists.iter().zip(&self.set.weights);
        let wrong = rows.filter(|(list, _)| !list.is_correct());
        wrong.map(|(_, &weight)| f64::from(weight)).sum()
    }

    pub fn typical(&self, value: impl Fn(&Shortlist) -> f32) -> f32 {
        median(self.lists.iter().map(value))
    }

    pub fn scales(&self, codebook: &Codebook) -> Scales {
        let gap = |list: &Shortlist| (list.friends.distances[0] - list.enemies.distances[0]).abs();
        let clearance = self.typical(|list| {
            let [friend, enemy] = [list.friend(), list.enemy()].map(|at| codebook.points.row(at));
            0.5 * gap(list) / squared_distance(friend.values, enemy.values).sqrt()
        });
        let radius = self.typical(Shortlist::mean_distance).sqrt();
        let length = median(self.set.rows.rows().map(|row| row.squared_norm())).sqrt();
        let norm = |matrix: &[f32]| squared_norm(matrix).sqrt().max(1e-20);
        let norm = codebook.matrix.as_ref().map(|matrix| norm(matrix.values()));
        let gain = norm.map_or(1.0, |norm| norm / (codebook.columns as f32).sqrt());
        Scales {
            gap: self.typical(gap),
            radius,
            map_change: norm.unwrap_or(0.0) * (radius / length).min(1.0),
            clearance: clearance / gain,
        }
    }
}

/// Of the values that are neither zero nor infinite; one if there are none.
fn median(values: impl Iterator<Item = f32>) -> f32 {
    let mut values: Vec<f32> = values.filter(|value| value.is_normal()).collect();
    match values.len() {
        0 => 1.0,
        count => *values.select_nth_unstable_by(count / 2, f32::total_cmp).1,
    }
}

impl Codebook {
    /// What `summarise` makes of the shortlist of each of `rows`.
    pub fn map_shortlists<T>(
        &self,
        set: &TrainingSet,
        rows: &[u32],
        stop: &Stop,
        summarise: impl Fn(&Shortlist) -> T,
    ) -> Result<Vec<T>> {
        // Rows are copied about this many values at a time.
        const CHUNK_VALUES: usize = 1 << 21;
        let mut summaries = Vec::with_capacity(rows.len());
        for rows in rows.chunks(CHUNK_VALUES.div_ceil(set.entries_per_row as usize + 64)) {
            let mut lists = vec![Shortlist::EMPTY; rows.len()];
            search(&self.image(set.gather(rows)), self, &mut lists, stop)?;
            summaries.extend(lists.iter().map(&summarise));
        }
        Ok(summaries)
    }
}
