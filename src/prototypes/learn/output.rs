//! Takes a model back to the caller's space, and judges it there.

use std::borrow::Cow;

use super::descent::Learned;
use super::linear_map::LinearMap;
use super::points::PrototypeMatrix;
use super::scaling::{Entries, Scaling, entries};
use crate::neighbors::{all_rows, open_both};
use crate::prototypes::evaluation::{Members, SafeRule, misclassified_rows};
use crate::space::{Distance, Labelled};
use crate::storage::{Matrix, Rows};
use crate::{Result, Stop};

/// Rows that are not safely right join the prototypes for at most this many rounds.
const REPAIR_ROUNDS: usize = 8;

/// Prototypes, and the training rows in their space.
pub struct Output<'a> {
    pub points: PrototypeMatrix,
    pub labels: Vec<u32>,
    pub map: Option<LinearMap>,
    rows: Cow<'a, Rows<'a>>,
    distance: Distance,
}

impl<'a> Output<'a> {
    fn empty(rows: Cow<'a, Rows<'a>>, distance: Distance, map: Option<LinearMap>) -> Self {
        Self {
            points: PrototypeMatrix::like(&rows),
            labels: Vec::new(),
            map,
            rows,
            distance,
        }
    }

    pub fn of_model(
        Learned { model, matrix }: Learned,
        (rows, distance): (&'a Rows<'a>, Distance),
        scaling: &Scaling,
        stop: &Stop,
    ) -> Result<Self> {
        let points = model.points.rows().zip(model.labels);
        let Some(matrix) = matrix else {
            let mut answer = Self::empty(Cow::Borrowed(rows), distance, None);
            for (point, label) in points {
                let (columns, values) = scaling.restore(point);
                answer.push((Some(&columns), values.into()), label);
            }
            return Ok(answer);
        };
        let map = LinearMap::new(scaling, &matrix);
        let (rank, images) = (map.rank(), map.apply(rows, stop)?);
        let images = Rows::Dense(Matrix::trusted(images, rank));
        let mut answer = Self::empty(Cow::Owned(images), Distance::Euclidean, Some(map));
        for (point, label) in points {
            let values = point.values[..rank].iter().map(|&value| f64::from(value));
            answer.push((None, values.collect()), label);
        }
        Ok(answer)
    }

    /// Some of the rows themselves. Under cosine they get length one, unless they are to be exact.
    pub fn of_rows(
        kept: &[usize],
        (rows, distance): (&'a Rows<'a>, Distance),
        labels: &[u32],
        is_exact: bool,
    ) -> Self {
        let unscaled = if is_exact {
            Distance::Euclidean
        } else {
            distance
        };
        let mut answer = Self::empty(Cow::Borrowed(rows), unscaled, None);
        (kept.iter()).for_each(|&row| answer.push(entries(rows, row as u32), labels[row]));
        Self { distance, ..answer }
    }

    /// The training rows that are not safely right, and the rule that says so.
    pub fn misclassified_rows(
        &self,
        labels: &[u32],
        stop: &Stop,
    ) -> Result<(Vec<usize>, SafeRule)> {
        let [space, rows] = open_both(self.distance, self.points.rows()?, (*self.rows).clone())?;
        let data = Labelled::new(rows, labels)?;
        let rule = SafeRule::of(&data)?.covering(&space);
        let members = Members {
            space: &space,
            labels: &self.labels,
            rows: &all_rows(self.labels.len()),
        };
        Ok((misclassified_rows(members, &data, rule.margin, stop)?, rule))
    }

    /// Makes prototypes of the rows that are wrong and not `excused`, which is in ascending order.
    /// Gives the last evaluation if that puts them all right within `most` prototypes.
    pub fn repair(
        &mut self,
        labels: &[u32],
        excused: &[usize],
        most: usize,
        stop: &Stop,
    ) -> Result<Option<(Vec<usize>, SafeRule)>> {
        for _ in 0..REPAIR_ROUNDS {
            let (wrong, rule) = self.misclassified_rows(labels, stop)?;
            let failed = wrong
                .iter()
                .filter(|row| excused.binary_search(row).is_err());
            match failed.clone().count() {
                0 => return Ok(Some((wrong, rule))),
                count if self.labels.len() + count > most => break,
                _ => {}
            }
            for &row in failed {
                let point = entries(&self.rows, row as u32);
                place(&mut self.points, self.distance, point);
                self.labels.push(labels[row]);
            }
        }
        Ok(None)
    }

    fn push(&mut self, point: Entries<'_>, label: u32) {
        place(&mut self.points, self.distance, point);
        self.labels.push(label);
    }
}

fn place(points: &mut PrototypeMatrix, distance: Distance, point: Entries<'_>) {
    match distance {
        Distance::Cosine => points.push_direction(point),
        _ => points.push(point),
    }
}
