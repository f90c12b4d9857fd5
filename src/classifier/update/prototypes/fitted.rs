//! Prototypes of either kind, fitted to some rows of a table.

use crate::neighbors::{Engine, Nearest, all_rows, nearest_in, open_both};
use crate::prototypes::{Calibration, LearnOptions, Prototypes, Recall, Selected};
use crate::space::{Distance, Labelled, part};
use crate::storage::take;
use crate::storage::{Matrix, Rows};
use crate::util::positions::pick;
use crate::{Error, Result, Stop};

/// How prototypes are found.
#[derive(Clone, Copy)]
pub enum Finder<'a> {
    /// The table must have been made of rows and a distance.
    Learn {
        options: &'a LearnOptions,
        /// The model whose learned metric the rows have already been through, if any.
        mapped_by: Option<&'a Prototypes>,
    },
    Select,
}

/// Rows are positions in the table, and labels are the table's.
#[expect(clippy::large_enum_variant, reason = "there is one for each fit")]
pub enum Found {
    Learned(Prototypes),
    Selected(Selected),
}

pub struct Fitted {
    pub found: Found,
    pub calibration: Calibration,
}

impl Found {
    /// The selected rows.
    pub fn rows(&self) -> Vec<u32> {
        match self {
            Self::Learned(_) => Vec::new(),
            Self::Selected(found) => found.subset.indices.iter().map(|&at| at as u32).collect(),
        }
    }

    pub fn labels(&self, table: &Labelled<'_>) -> Vec<u32> {
        match self {
            Self::Learned(found) => found.labels.clone(),
            Self::Selected(_) => pick(&table.labels, &self.rows()),
        }
    }

    /// The rows that the prototypes get wrong.
    pub fn ignored(&mut self) -> &mut Vec<usize> {
        match self {
            Self::Learned(found) => &mut found.ignored,
            Self::Selected(found) => &mut found.subset.ignored,
        }
    }

    pub fn recall(&mut self) -> &mut Recall {
        match self {
            Self::Learned(found) => &mut found.recall,
            Self::Selected(found) => &mut found.recall,
        }
    }

    /// For each of `rows` of the table, the position of its nearest prototype.
    pub fn nearest(
        &self,
        (table, finder): (&Labelled<'_>, Finder<'_>),
        rows: &[u32],
        stop: &Stop,
    ) -> Result<Vec<u32>> {
        let points = all_rows(self.labels(table).len());
        let found = self.nearest_among((table, finder), &points, rows, stop)?;
        Ok(found.into_iter().map(|(_, point)| point).collect())
    }

    /// For each of `rows`, the distance to the nearest of the prototypes at these `positions`, and its
    /// place among those.
    pub fn nearest_among(
        &self,
        (table, finder): (&Labelled<'_>, Finder<'_>),
        positions: &[u32],
        rows: &[u32],
        stop: &Stop,
    ) -> Result<Vec<(f64, u32)>> {
        let (Self::Learned(found), Finder::Learn { mapped_by, .. }) = (self, finder) else {
            return measure_nearest(table, &pick(&self.rows(), positions), rows, stop);
        };
        let (given, mut distance) = source(table)?;
        let mut queries = take(given, rows)?;
        if let (Some(map), None) = (&found.map, mapped_by) {
            queries = Rows::Dense(Matrix::trusted(map.apply(&queries, stop)?, map.rank()));
            distance = Distance::Euclidean;
        }
        let points = take(&found.points.rows()?, positions)?;
        let [points, queries] = open_both(distance, points, queries)?;
        let engine = Engine::new(&points, &all_rows(points.len()), stop)?;
        nearest_in(&engine, &*queries, 1, true, stop)
    }
}

/// The rows of a table and their distance, which learning needs.
pub fn source<'t, 'a>(table: &'t Labelled<'a>) -> Result<(&'t Rows<'a>, Distance)> {
    let text = "prototypes can be learned only under a named distance";
    table.source().ok_or_else(|| Error::Invalid(text.into()))
}

/// For each of `rows` of the table, the position among `points` of the nearest.
pub fn nearest_rows(
    table: &Labelled<'_>,
    points: &[u32],
    rows: &[u32],
    stop: &Stop,
) -> Result<Vec<u32>> {
    let found = measure_nearest(table, points, rows, stop)?;
    Ok(found.into_iter().map(|(_, point)| point).collect())
}

/// As [`nearest_rows`], with the distance before each position.
fn measure_nearest(
    table: &Labelled<'_>,
    points: &[u32],
    rows: &[u32],
    stop: &Stop,
) -> Result<Vec<(f64, u32)>> {
    let space = part(&table.space, &[points, rows].concat())?;
    let engine = Engine::new(&space, &all_rows(points.len()), stop)?;
    let queries: Vec<u32> = (points.len() as u32..space.len() as u32).collect();
    let start = |_| Nearest::new(1);
    engine.map(&*space, &queries, stop, start, |_, near| {
        let nearest = near.into_sorted()[0];
        (nearest.distance(), nearest.row)
    })
}

/// Those of `rows` that the first `points` rows of the table get wrong, in ascending order.
pub fn wrong_rows(
    table: &Labelled<'_>,
    points: usize,
    rows: &[u32],
    stop: &Stop,
) -> Result<Vec<usize>> {
    if rows.is_empty() {
        return Ok(Vec::new());
    }
    let nearest = nearest_rows(table, &all_rows(points), rows, stop)?;
    let is_wrong = |&(row, point): &(&u32, u32)| table.label(*row) != table.label(point);
    let pairs = rows.iter().zip(nearest).filter(is_wrong);
    let mut wrong: Vec<usize> = pairs.map(|(&row, _)| row as usize).collect();
    wrong.sort_unstable();
    Ok(wrong)
}
