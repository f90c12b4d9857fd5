//! The rows of an update, and the points that they are measured against.

use super::stream::{NO_ROW, Stream};
use crate::classifier::index::Queries;
use crate::classifier::metric::RowMetric;
use crate::classifier::model::Model;
use crate::classifier::rows::select;
use crate::neighbors::{Engine, Nearest, all_rows};
use crate::space::{Labelled, part};
use crate::storage::Rows;
use crate::{Result, Stop};

/// The model's points, the remembered rows and the batch; or the rows of a first fit.
pub struct StreamTable<'a> {
    pub rows: &'a Rows<'a>,
    pub metric: RowMetric<'a>,
    /// `rows` under `metric`. Its label `l` stands for class `classes[l]`.
    pub data: &'a Labelled<'a>,
    pub classes: &'a [u32],
    pub stream: &'a Stream,
    /// Whether the rows have been through the model's learned metric.
    pub are_images: bool,
}

/// A model of prototypes, as a table sees it.
#[derive(Clone, Copy)]
pub struct Placement<'a> {
    pub model: &'a Model,
    /// The positions of its points in the table, if they are selected rows.
    pub selected: &'a [u32],
}

impl StreamTable<'_> {
    pub fn class(&self, row: u32) -> u32 {
        self.classes[self.data.label(row) as usize]
    }

    /// All that are neither learned points nor forgotten.
    pub fn training_rows(&self) -> Vec<u32> {
        let Stream { points, ids, .. } = self.stream;
        let mut rows = self.stream.rows_where(|_| true);
        rows.retain(|&row| row as usize >= *points || ids[row as usize] != NO_ROW);
        rows
    }

    /// The nearest point of each of `rows`. It finishes even past the time limit.
    pub fn cells(&self, points: Placement<'_>, rows: &[u32], stop: &Stop) -> Result<Vec<u32>> {
        let (Placement { model, selected }, stop) = (points, &stop.child(None));
        if !selected.is_empty() {
            let space = part(&self.data.space, &[selected, rows].concat())?;
            let engine = Engine::new(&space, &all_rows(selected.len()), stop)?;
            let queries: Vec<u32> = (selected.len() as u32..space.len() as u32).collect();
            let finish = |_, near: Nearest| near.into_sorted()[0].row;
            return engine.map(&*space, &queries, stop, |_| Nearest::new(1), finish);
        }
        let mut cells = Vec::with_capacity(rows.len());
        for rows in rows.chunks(1 << 13) {
            let mut rows = select(self.rows, rows)?;
            if !self.are_images {
                rows = model.images(rows, stop)?;
            }
            let found = model.index.nearest(Queries::of(&rows), 1, stop)?;
            cells.extend(found.into_iter().map(|(_, point)| point));
        }
        Ok(cells)
    }

    /// Those of `rows` that the points get wrong, in their order.
    pub fn wrong_rows(
        &self,
        points: Placement<'_>,
        rows: &[u32],
        stop: &Stop,
    ) -> Result<Vec<usize>> {
        let pairs = rows.iter().zip(self.cells(points, rows, stop)?);
        let wrong =
            pairs.filter(|&(&row, cell)| self.class(row) != points.model.labels[cell as usize]);
        Ok(wrong.map(|(&row, _)| row as usize).collect())
    }
}
