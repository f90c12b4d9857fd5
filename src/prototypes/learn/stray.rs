//! Moves the prototypes of stray labels out of the way.
//!
//! Every class has a prototype, even one whose few rows lie on or among the crowded rows of another.
//! No gradient moves a prototype off a row that it coincides with. So a class that takes far more
//! rows than it has gets its prototypes moved outside the data, if that lowers the errors.

use super::working::kernel::squared_norm;
use super::working::{Learned, Survey};
use crate::{Result, Stop};

/// A class is stray if it takes this many times its own weight from other classes.
const MIN_RATIO: f32 = 2.0;

/// Stray prototypes can hide behind each other, so the check is repeated this often at most.
const ROUNDS: usize = 8;

/// A moved prototype is this many times as far from the centre as the rows and other prototypes.
const DISTANCE: f32 = 4.0;

/// `survey` is of `learned`, and is out of date afterwards.
/// `round` takes moved points to those that the model can hold.
pub fn move_strays(
    learned: &mut Learned,
    survey: &mut Survey,
    round: impl Fn(&mut Learned),
    stop: &Stop,
) -> Result<()> {
    let (mut trial, mut least) = (learned.clone(), survey.errors());
    let (mut is_moved, radius) = (vec![false; survey.set.classes], radius(learned, survey));
    for _ in 0..ROUNDS {
        let mut strays = stray_classes(&trial, survey);
        strays.retain(|&class| !std::mem::replace(&mut is_moved[class as usize], true));
        if strays.is_empty() {
            break;
        }
        strays
            .iter()
            .for_each(|&class| move_out(&mut trial, class, survey, DISTANCE * radius));
        round(&mut trial);
        survey.update(&trial, stop)?;
        if survey.errors() < least {
            (*learned, least) = (trial.clone(), survey.errors());
        }
    }
    Ok(())
}

fn stray_classes(learned: &Learned, Survey { set, lists, .. }: &Survey) -> Vec<u32> {
    let (mut own, mut taken) = (vec![0.0; set.classes], vec![0.0; set.classes]);
    for ((list, &label), weight) in lists.iter().zip(&set.labels).zip(&set.weights) {
        own[label as usize] += weight;
        if !list.is_correct() {
            let tied = list
                .enemies
                .iter()
                .take_while(|enemy| enemy.1 <= list.enemies.distances[0]);
            let mut classes: Vec<u32> = tied.map(|enemy| learned.model.labels[enemy.0]).collect();
            classes.dedup();
            classes
                .iter()
                .for_each(|&class| taken[class as usize] += weight);
        }
    }
    (0..set.classes as u32)
        .filter(|&class| taken[class as usize] > MIN_RATIO * own[class as usize])
        .collect()
}

/// A length that no prototype exceeds, nor any row but outliers.
fn radius(learned: &Learned, survey: &Survey) -> f32 {
    let mut norms: Vec<f32> = survey
        .set
        .rows
        .rows()
        .map(|row| row.squared_norm())
        .collect();
    let rank = (norms.len() - 1) - norms.len() / 200;
    let of_rows = *norms.select_nth_unstable_by(rank, f32::total_cmp).1;
    let of_points = learned
        .model
        .points
        .rows()
        .map(|point| point.squared_norm());
    of_points.fold(of_rows, f32::max).sqrt()
}

/// On the sphere there is no outside, so a point goes opposite the mean of the rows.
fn move_out(learned: &mut Learned, class: u32, Survey { set, .. }: &Survey, length: f32) {
    let mut opposite = Vec::new();
    if set.on_sphere && !set.rows.is_sparse() {
        opposite = vec![0.0; set.rows.width()];
        (set.rows.rows()).for_each(|row| row.add_to(&mut opposite, -1.0));
    }
    for at in learned.model.of_class(class) {
        let span = learned.model.points.span(at..at + 1);
        let point = &mut learned.model.points.values_mut()[span];
        if !opposite.is_empty() {
            point.copy_from_slice(&opposite);
        }
        if squared_norm(point) == 0.0
            && let Some(first) = point.first_mut()
        {
            *first = 1.0;
        }
        let length = match (set.on_sphere, set.rows.is_sparse()) {
            (true, true) => -1.0,
            (true, false) => 1.0,
            (false, _) => length,
        };
        let factor = length / squared_norm(point).sqrt();
        point.iter_mut().for_each(|value| *value *= factor);
    }
}
