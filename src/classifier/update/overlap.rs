//! Finds the new classes that take far more rows of other classes than they have themselves.

use super::table::{Placement, StreamTable};
use crate::classifier::model::Model;
use crate::util::positions::mask;
use crate::{Result, Stop};

/// Taking less than this share of all weight is no harm worth a warning.
const HARMLESS_SHARE: f64 = 0.01;

/// Those that have `points`, but none in the `earlier` model. The remembered rows give an estimate
/// of what they take.
pub fn overlapping_classes(
    table: &StreamTable<'_>,
    earlier: &Model,
    points: Placement<'_>,
    stop: &Stop,
) -> Result<Vec<u32>> {
    let (labels, classes) = (&points.model.labels, points.model.classes);
    let was_known = mask(&earlier.labels, classes);
    if labels.iter().all(|&class| was_known[class as usize]) {
        return Ok(Vec::new());
    }
    let (rows, mut own, mut taken) = (
        table.training_rows(),
        vec![(0, 0.0); classes],
        vec![0.0; classes],
    );
    for (&row, cell) in rows.iter().zip(table.cells(points, &rows, stop)?) {
        let (class, weight) = (
            table.class(row) as usize,
            table.stream.weights[row as usize],
        );
        own[class] = (own[class].0 + 1, own[class].1 + weight);
        if was_known[class] {
            taken[labels[cell as usize] as usize] += weight;
        }
    }
    let harmless = HARMLESS_SHARE * own.iter().map(|class| class.1).sum::<f64>();
    let overlaps = |&class: &usize| {
        let (rows, weight) = own[class];
        !was_known[class] && taken[class] > harmless.max(weight * (2.0 + 5.0 / rows as f64))
    };
    Ok((0..classes)
        .filter(overlaps)
        .map(|class| class as u32)
        .collect())
}
