//! Moves the points of stray labels out of the way.
//!
//! Every class has a point, even one whose few rows lie on the crowded rows of another. No gradient
//! moves a point off a row that it coincides with. So a class that takes far more rows than it has
//! gets its points moved outside the data, if that lowers the errors.

use super::codebook::Codebook;
use super::context::FitContext;
use super::evaluation::Evaluation;
use super::kernel::squared_norm;
use super::rounding::{Precision, Rounded};
use super::training_set::TrainingSet;
use crate::Result;

/// A class is stray if it takes this many times its own weight from other classes.
const STRAY_RATIO: f32 = 2.0;

/// `precision` is that of a rounded model, whose levels may have to reach the moved points.
pub fn move_strays(
    model: &mut Rounded,
    (set, rows): (&TrainingSet, &[u32]),
    precision: Option<&Precision>,
    context: &mut FitContext,
) -> Result<()> {
    let totals = set.class_weights(rows);
    let heaviest = totals.iter().copied().fold(0.0, f64::max);
    if totals
        .iter()
        .all(|&own| 2.0 * f64::from(STRAY_RATIO) * own > heaviest)
    {
        return Ok(());
    }
    let (epoch, stop) = (
        set.epoch(rows, &[], 4096, &mut context.rng),
        &context.stop.child(None),
    );
    let mut evaluation = Evaluation::new(&model.codebook, (set, &epoch), usize::MAX, stop)?;
    let (mut trial, mut least) = (model.clone(), evaluation.errors());
    let (mut moved, length) = (Vec::new(), 4.0 * radius(&model.codebook, &evaluation.set));
    // Stray points can hide behind each other, so the check is repeated.
    loop {
        let mut strays = stray_classes(&trial.codebook, &evaluation);
        strays.retain(|class| !moved.contains(class));
        if strays.is_empty() {
            return Ok(());
        }
        moved.extend(strays);
        let mut codebook = model.codebook.clone();
        (moved.iter()).for_each(|&class| move_out(&mut codebook, class, &evaluation.set, length));
        // The old levels may end at a crowded row, and would take a moved point back to it.
        let mut grids = model.grids.clone();
        if let Some((grids, precision)) = grids.as_mut().zip(precision) {
            grids.points = precision.grids(&codebook).points;
        }
        trial = Rounded::new(&codebook, grids);
        evaluation.update(&trial.codebook, stop)?;
        if evaluation.errors() < least {
            (*model, least) = (trial.clone(), evaluation.errors());
        }
    }
}

fn stray_classes(codebook: &Codebook, Evaluation { set, lists, .. }: &Evaluation) -> Vec<u32> {
    let (mut own, mut taken) = (vec![0.0; set.classes], vec![0.0; set.classes]);
    for ((list, &label), weight) in lists.iter().zip(&set.labels).zip(&set.weights) {
        own[label as usize] += weight;
        if !list.is_correct() {
            let tied =
                (list.enemies.iter()).take_while(|enemy| enemy.1 <= list.enemies.distances[0]);
            let mut classes: Vec<u32> = tied.map(|enemy| codebook.labels[enemy.0]).collect();
            classes.dedup();
            (classes.iter()).for_each(|&class| taken[class as usize] += weight);
        }
    }
    (0..set.classes as u32)
        .filter(|&class| taken[class as usize] > STRAY_RATIO * own[class as usize])
        .collect()
}

/// A length that no point exceeds, nor any row but outliers.
fn radius(codebook: &Codebook, set: &TrainingSet) -> f32 {
    let mut norms: Vec<f32> = set.rows.rows().map(|row| row.squared_norm()).collect();
    let rank = (norms.len() - 1) - norms.len() / 200;
    let of_rows = *norms.select_nth_unstable_by(rank, f32::total_cmp).1;
    let of_points = codebook.points.rows().map(|point| point.squared_norm());
    of_points.fold(of_rows, f32::max).sqrt()
}

/// On the sphere there is no outside, so a point goes opposite the mean of the rows.
fn move_out(codebook: &mut Codebook, class: u32, set: &TrainingSet, length: f32) {
    let (length, is_opposite) = match (set.on_sphere, set.rows.is_sparse()) {
        (true, true) => (-1.0, false),
        (true, false) => (1.0, true),
        (false, _) => (length, false),
    };
    for at in codebook.of_class(class) {
        let span = codebook.points.span(at..at + 1);
        let point = &mut codebook.points.values_mut()[span];
        if is_opposite {
            point.fill(0.0);
            (set.rows.rows()).for_each(|row| row.add_to(point, -1.0));
        }
        if squared_norm(point) == 0.0
            && let Some(first) = point.first_mut()
        {
            *first = 1.0;
        }
        let factor = length / squared_norm(point).sqrt();
        point.iter_mut().for_each(|value| *value *= factor);
    }
}
