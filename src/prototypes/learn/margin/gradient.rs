//! The gradient of the loss of a batch: each row pulls its nearest friends and pushes its nearest
//! enemies. It is a plain sum over the rows, so batches may come from anywhere.

use rayon::prelude::*;

use crate::prototypes::learn::working::kernel::{LANES, add_scaled, dot, vectorised};
use crate::prototypes::learn::working::{
    LISTED, MIN_TASK, Model, Row, Shortlist, Side, WorkingRows,
};
use crate::selection::balance::{CellWeights, discount};
use crate::selection::loss::{step, step_slope};
use crate::util::lists::Lists;

/// What is minimised: the weighted sum of a smooth step of each row's margin.
#[derive(Debug, Clone, Copy)]
pub struct Objective {
    pub steepness: f32,
    /// A prototype this much farther than the nearest, in units of the margin, still gets a share of the pull.
    pub softness: f32,
    /// Whether a row's weight beyond one goes to a steep hinge instead. Like the multiplier of a
    /// constraint, it then pulls until the row is just right, and no further.
    pub has_constraints: bool,
}

/// The steepness of that hinge.
const HINGE_STEEPNESS: f32 = 30.0;

/// The loss has `strength * (prototype - row)` in its gradient at the prototype.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pull {
    pub row: u32,
    pub point: u32,
    pub strength: f32,
    /// Squared, and no more than the row's scale.
    pub distance: f32,
}

/// A row on the boundary has a slope of one. Rows whose slope is less than this are left out.
const MIN_SLOPE: f32 = 1e-3;

/// Up to this many columns, a gradient is summed on one thread.
const NARROW: usize = 64;

impl Objective {
    /// The pulls of a batch. Each row has a shortlist, a weight and a scale.
    pub fn pulls(
        self,
        lists: &[Shortlist],
        weights: &[f32],
        scales: &[f32],
        cells: &CellWeights,
    ) -> Vec<Pull> {
        let mut pulls = Vec::with_capacity(4 * lists.len());
        for (row, list) in lists.iter().enumerate() {
            let sum = list.friends.distances[0] + list.enemies.distances[0];
            if !(f32::MIN_POSITIVE.sqrt()..f32::INFINITY).contains(&sum) {
                continue;
            }
            let reach = (self.softness * sum).max(f32::MIN_POSITIVE);
            let (friend, friend_shares) = soft_nearest(&list.friends, reach);
            let (enemy, enemy_shares) = soft_nearest(&list.enemies, reach);
            let soft_margin = (friend - enemy) / (friend + enemy);
            let slope = match self.has_constraints {
                true => self.constrained_slope(soft_margin, list.margin(), weights[row]),
                false => {
                    weights[row]
                        * step_slope(self.steepness * soft_margin)
                        * discount(
                            cells.tail_factor(list.friend(), list.enemy(), 1.0),
                            soft_margin,
                        )
                }
            };
            if slope <= MIN_SLOPE * weights[row].min(1.0) {
                continue;
            }
            let scale = 4.0 * slope / (friend + enemy);
            let sides = [
                (&list.friends, friend_shares, enemy),
                (&list.enemies, enemy_shares, -friend),
            ];
            for (side, shares, other) in sides {
                let strength = scale * (other / (friend + enemy));
                for at in (0..LISTED).take_while(|&at| shares[at] > 0.0) {
                    pulls.push(Pull {
                        row: row as u32,
                        point: side.points[at],
                        strength: strength * shares[at],
                        distance: side.distances[at].min(scales[row]),
                    });
                }
            }
        }
        pulls
    }

    #[inline]
    fn constrained_slope(self, soft_margin: f32, margin: f32, weight: f32) -> f32 {
        let smooth = step_slope(self.steepness * soft_margin);
        if weight <= 1.0 {
            return weight * smooth;
        }
        let wrongness = step(HINGE_STEEPNESS * margin + 1.0);
        smooth + (weight - 1.0) * wrongness * wrongness
    }
}

/// A mean of the distances within `reach` of the least, and each one's share in it.
#[inline]
fn soft_nearest(side: &Side, reach: f32) -> (f32, [f32; LISTED]) {
    let gaps = side.distances.map(|d| (d - side.distances[0]).min(reach));
    let affinities = gaps.map(|gap| (1.0 - gap / reach) * (1.0 - gap / reach));
    let total: f32 = affinities.iter().sum();
    let shares = affinities.map(|affinity| affinity / total);
    let excess: f32 = gaps.iter().zip(shares).map(|(gap, s)| gap * s).sum();
    (side.distances[0] + excess, shares)
}

/// The gradient at each prototype, and a length that suits its steps.
pub struct Gradient {
    /// Laid out like the prototypes' values.
    pub values: Vec<f32>,
    /// The typical distance of the rows that pull on each prototype; zero if none does.
    pub radii: Vec<f32>,
}

impl Gradient {
    pub fn new(model: &Model) -> Self {
        Self {
            values: vec![0.0; model.points.values().len()],
            radii: vec![0.0; model.len()],
        }
    }

    /// Becomes the sum of `pulls`.
    pub fn sum(&mut self, pulls: &[Pull], rows: &WorkingRows, model: &Model) {
        if !rows.is_sparse() && rows.width() <= NARROW {
            return self.sum_narrow(pulls, rows, model);
        }
        let pulls_on = Lists::group(
            model.len(),
            pulls.iter().map(|&pull| (pull.point as usize, pull)),
        );
        let work = (pulls.len() + model.len()) * (rows.values().len() / rows.len() + 32);
        let tasks = (model.points.cut(&mut self.values).into_par_iter())
            .zip(&mut self.radii)
            .enumerate()
            .with_min_len((MIN_TASK * model.len()).div_ceil(work));
        let scratch = || vec![0.0; if rows.is_sparse() { rows.width() } else { 0 }];
        tasks.for_each_init(scratch, |scratch, (at, (gradient, radius))| {
            let (pulls, point) = (&pulls_on[at], model.points.row(at));
            *radius = typical_distance(pulls);
            if rows.is_sparse() {
                sum_sparse(pulls, rows, point, scratch, gradient);
            } else {
                sum_dense(pulls, rows, point, gradient);
            }
        });
    }

    /// For so few columns, grouping the pulls by prototype would cost more than the sums.
    fn sum_narrow(&mut self, pulls: &[Pull], rows: &WorkingRows, model: &Model) {
        let (width, mut totals) = (rows.width(), vec![(0.0, 0.0); model.len()]);
        self.values.fill(0.0);
        vectorised(
            #[inline(always)]
            || {
                for pull in pulls {
                    let (at, strength) = (pull.point as usize, pull.strength);
                    let sums = self.values[at * width..][..width]
                        .as_chunks_mut::<LANES>()
                        .0;
                    let point = model.points.dense_row(at).as_chunks::<LANES>().0;
                    let row = rows.dense_row(pull.row as usize).as_chunks::<LANES>().0;
                    for ((sum, point), row) in sums.iter_mut().zip(point).zip(row) {
                        *sum = std::array::from_fn(|lane| {
                            sum[lane] + strength * (point[lane] - row[lane])
                        });
                    }
                    totals[at].0 += strength.abs() * pull.distance;
                    totals[at].1 += strength.abs();
                }
            },
        );
        for (radius, (sum, total)) in self.radii.iter_mut().zip(totals) {
            *radius = if total > 0.0 {
                (sum / total).sqrt()
            } else {
                0.0
            };
        }
    }

    /// Drops the part that would change the length of prototypes of length one.
    pub fn along_sphere(&mut self, model: &Model) {
        for (gradient, point) in
            (model.points.cut(&mut self.values).into_iter()).zip(model.points.rows())
        {
            add_scaled(gradient, -dot(gradient, point.values), point.values);
        }
    }
}

fn typical_distance(pulls: &[Pull]) -> f32 {
    let (sum, total) = pulls.iter().fold((0.0, 0.0), |(sum, total), pull| {
        let strength = pull.strength.abs();
        (sum + strength * pull.distance, total + strength)
    });
    if total > 0.0 {
        (sum / total).sqrt()
    } else {
        0.0
    }
}

fn sum_dense(pulls: &[Pull], rows: &WorkingRows, point: Row<'_>, gradient: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || {
            gradient.fill(0.0);
            for pull in pulls {
                let pairs = point.values.iter().zip(rows.row(pull.row as usize).values);
                for (sum, (point, row)) in gradient.iter_mut().zip(pairs) {
                    *sum += pull.strength * (point - row);
                }
            }
        },
    );
}

/// Only within the prototype's own columns, so that it stays sparse. `scratch` is left at zero.
fn sum_sparse(
    pulls: &[Pull],
    rows: &WorkingRows,
    point: Row<'_>,
    scratch: &mut [f32],
    gradient: &mut [f32],
) {
    for pull in pulls {
        rows.row(pull.row as usize).add_to(scratch, -pull.strength);
    }
    for (sum, (column, _)) in gradient.iter_mut().zip(point.entries()) {
        *sum = scratch[column];
    }
    let total = pulls.iter().map(|pull| pull.strength).sum();
    add_scaled(gradient, total, point.values);
    for pull in pulls {
        (rows.row(pull.row as usize).entries()).for_each(|(column, _)| scratch[column] = 0.0);
    }
}
