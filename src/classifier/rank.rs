//! A classifier under a learned metric of one component fewer, which takes fewer bytes.

use std::sync::Arc;

use super::index::Index;
use super::model::Model;
use super::state::Classifier;
use crate::prototypes::Levels;
use crate::storage::{Matrix, Rows};
use crate::{Result, Stop};

impl Classifier {
    /// None unless the memory holds images of at least two columns.
    pub(super) fn with_lower_rank(&self, stop: &Stop) -> Result<Option<Self>> {
        let rank = self.model.index.columns();
        if !self.remembers_images() || rank == 1 {
            return Ok(None);
        }
        let rows = |rows: &Rows<'_>| {
            let values = rows.values().doubles(0..rows.values().len());
            Rows::Dense(Matrix::trusted(without_last(&values, rank), rank - 1))
        };
        let index = |own: &Index| Index::new(own.distance(), rows(&own.rows), stop).map(Arc::new);
        let shorten = |levels: &mut Levels| {
            levels.offsets.truncate(rank - 1);
            levels.steps.truncate(rank - 1);
        };

        let mut next = self.clone();
        let Model {
            index: points,
            map,
            quantization,
            ..
        } = Arc::make_mut(&mut next.model);
        *points = index(points)?;
        (map.iter_mut()).for_each(|map| map.matrix = without_last(&map.matrix, rank));
        if let Some(levels) = quantization {
            levels
                .map
                .iter_mut()
                .chain([&mut levels.points])
                .for_each(shorten);
        }
        let memory = Arc::make_mut(&mut next.memory);
        memory.rows = rows(&memory.rows);
        memory.levels.iter_mut().for_each(shorten);
        if let Some(refusals) = next.refusals.as_mut().map(Arc::make_mut) {
            refusals.centres = index(&refusals.centres)?;
            refusals.levels.iter_mut().for_each(shorten);
            // Distances shrink about with the root of the columns, and the factors make up for it.
            let ratio = (rank as f32 / (rank - 1) as f32).sqrt();
            (refusals.factors.iter_mut()).for_each(|factor| *factor *= ratio);
        }
        Ok(Some(next))
    }
}

/// Rows of this `width`, each without its last value.
fn without_last<T: Copy>(values: &[T], width: usize) -> Vec<T> {
    values
        .chunks(width)
        .flat_map(|row| &row[..width - 1])
        .copied()
        .collect()
}
