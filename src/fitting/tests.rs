//! Each gradient against central differences of its loss, which is written here anew in doubles.

use std::sync::Arc;

use fastrand::Rng;

use super::codebook::{Anchor, Codebook};
use super::descent::{ANCHOR_STIFFNESS, Batch, Gradient, Loss, Training, add_prior};
use super::likelihood::{FLOOR, Likelihood};
use super::margin::{MarginLoss, MarginShape};
use super::projection::transposed_product;
use super::rows::{Row, WorkingRows};
use super::shortlist::LISTED;
use super::training_set::TrainingSet;
use crate::Stop;
use crate::neighbors::all_rows;

/// Rows and points are split evenly among the classes, so that no cell's tail is discounted.
const CLASSES: usize = 3;

/// The values that a loss depends on. The matrix is empty without a map.
#[derive(Clone)]
struct Parameters {
    points: Vec<f64>,
    matrix: Vec<f64>,
    log_beta: Vec<f64>,
}

struct Case {
    set: TrainingSet,
    codebook: Codebook,
}

impl Case {
    /// Sparse rows and points store all their entries, so that both forms have the same loss.
    fn new(seed: u64, width: usize, rank: Option<usize>, is_sparse: bool) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut draw = |count: usize, width: usize, is_sparse: bool| {
            let values: Vec<f32> = (0..count * width).map(|_| rng.f32() - 0.5).collect();
            if !is_sparse {
                return WorkingRows::dense(values, width);
            }
            let (mut rows, columns) = (WorkingRows::sparse(width), all_rows(width));
            let columns = Some(&columns[..]);
            (values.chunks(width)).for_each(|values| rows.push(Row { values, columns }));
            rows
        };
        let labels = |count: u32| Vec::from_iter((0..count).map(|at| at % CLASSES as u32));
        let weights: Vec<f32> = (0..18).map(|at| 0.75 + 0.25 * (at % 4) as f32).collect();
        let set = TrainingSet::new(
            draw(18, width, is_sparse),
            width,
            (&labels(18), CLASSES),
            &weights,
            false,
        );
        let mut codebook = Codebook::empty(&set, rank.map(|rank| (draw(width, rank, false), rank)));
        codebook.add(
            &draw(6, rank.unwrap_or(width), is_sparse && rank.is_none()),
            &labels(6),
        );
        Self { set, codebook }
    }

    fn parameters(&self) -> Parameters {
        let doubles = |rows: &WorkingRows| Vec::from_iter(rows.values().iter().map(|&v| v.into()));
        Parameters {
            points: doubles(&self.codebook.points),
            matrix: self.codebook.matrix.as_ref().map_or(Vec::new(), doubles),
            log_beta: Vec::from_iter(
                self.codebook
                    .inverse_temperature
                    .map(|beta| f64::from(beta).ln()),
            ),
        }
    }

    /// The squared distances of a row to each point.
    fn distances(&self, at: &Parameters, row: usize) -> Vec<f64> {
        let (row, width) = (self.set.rows.row(row).values, self.codebook.columns);
        let image = |k: usize| match at.matrix.is_empty() {
            true => f64::from(row[k]),
            false => (row.iter().zip(at.matrix.chunks(width)))
                .map(|(&x, m)| f64::from(x) * m[k])
                .sum(),
        };
        let distance = |point: &[f64]| (0..width).map(|k| (image(k) - point[k]).powi(2)).sum();
        at.points.chunks(width).map(distance).collect()
    }

    fn gradient(&self, loss: &mut impl Loss, left: f32) -> Gradient {
        let batch = Batch {
            set: &self.codebook.image(self.set.clone()),
            rows: &all_rows(self.set.len()),
            batches: 1,
            step: 0,
            left,
            moves_map: self.codebook.matrix.is_some(),
        };
        loss.gradient(&batch, &self.codebook, &Stop::default())
            .unwrap()
    }

    /// `loss` is that of one row, before its weight.
    fn check(&self, gradient: &Gradient, loss: impl Fn(&Parameters, usize) -> f64) {
        let total = |at: &Parameters| (0..self.set.len()).map(|row| loss(at, row)).sum();
        let at = self.parameters();
        assert_close(
            &gradient.points,
            &differences(&at, |own| &mut own.points, total),
        );
        if self.codebook.matrix.is_some() {
            let by_matrix =
                transposed_product(&self.set.rows, &gradient.rows, self.codebook.columns);
            assert_close(&by_matrix, &differences(&at, |own| &mut own.matrix, total));
        }
        if self.codebook.inverse_temperature.is_some() {
            assert_close(
                &[gradient.temperature],
                &differences(&at, |own| &mut own.log_beta, total),
            );
        }
    }
}

fn differences(
    at: &Parameters,
    part: fn(&mut Parameters) -> &mut Vec<f64>,
    loss: impl Fn(&Parameters) -> f64,
) -> Vec<f64> {
    const STEP: f64 = 1e-6;
    let moved = |index: usize, by: f64| {
        let mut moved = at.clone();
        part(&mut moved)[index] += by;
        loss(&moved)
    };
    let slope = |index| (moved(index, STEP) - moved(index, -STEP)) / (2.0 * STEP);
    (0..part(&mut at.clone()).len()).map(slope).collect()
}

fn assert_close(found: &[f32], expected: &[f64]) {
    let largest = expected.iter().fold(0.0, |top, slope| slope.abs().max(top));
    assert!(found.len() == expected.len() && largest > 1e-4, "{largest}");
    for (&found, expected) in found.iter().zip(expected) {
        assert!(
            (f64::from(found) - expected).abs() < 5e-3 * largest,
            "{found}, not {expected}"
        );
    }
}

/// Narrow, wide and sparse rows, each with and without a map.
fn cases() -> impl Iterator<Item = Case> {
    let forms = [(8, false), (72, false), (16, true)].into_iter().zip(0..);
    forms.flat_map(|((width, is_sparse), seed)| {
        [None, Some(8)].map(|rank| Case::new(seed, width, rank, is_sparse))
    })
}

fn smooth_step(x: f64) -> f64 {
    0.5 + 0.5 * x / x.hypot(1.0)
}

#[test]
fn the_margin_has_the_gradient_of_its_loss() {
    for case in cases() {
        for (softness, hinge) in [(0.0, None), (0.3, None), (0.0, Some(30.0))] {
            let (steepness, rows, base) = (4.0, all_rows(case.set.len()), case.parameters());
            let mut training = Training::new(
                &case.set,
                &rows,
                case.codebook.clone(),
                &mut Rng::with_seed(0),
            );
            let mut loss = MarginLoss::new(
                MarginShape {
                    steepness,
                    softness,
                    hinge,
                },
                &mut training,
            );
            case.check(&case.gradient(&mut loss, 1.0), |at, row| {
                // The shares of the nearest points are constants, taken at the base.
                let (fixed, moved) = (case.distances(&base, row), case.distances(at, row));
                let sides = [true, false].map(|is_friend| {
                    let is_on_side = |at: &usize| {
                        (case.codebook.labels[*at] == case.set.labels[row]) == is_friend
                    };
                    let mut side: Vec<usize> = (0..fixed.len()).filter(is_on_side).collect();
                    side.sort_by(|&a, &b| fixed[a].total_cmp(&fixed[b]));
                    side.truncate(LISTED);
                    side
                });
                let reach =
                    f64::from(softness) * (fixed[sides[0][0]] + fixed[sides[1][0]]) + 1e-300;
                let [friend, enemy] = sides.map(|side| {
                    let share = |at: usize| {
                        (1.0 - (fixed[at] - fixed[side[0]]) / reach)
                            .max(0.0)
                            .powi(2)
                    };
                    let sum = |value: &dyn Fn(usize) -> f64| {
                        side.iter().map(|&at| share(at) * value(at)).sum::<f64>()
                    };
                    sum(&|at| moved[at]) / sum(&|_| 1.0)
                });
                let (margin, weight) = (
                    (friend - enemy) / (friend + enemy),
                    f64::from(case.set.weights[row]),
                );
                let step = 2.0 / f64::from(steepness) * smooth_step(f64::from(steepness) * margin);
                let Some(hinge) = hinge.filter(|_| weight > 1.0) else {
                    return weight * step;
                };
                // The integral of the square of the smooth step.
                let x = f64::from(hinge) * margin + 1.0;
                step + (weight - 1.0) * (2.0 * x + 2.0 * x.hypot(1.0) - x.atan())
                    / (4.0 * f64::from(hinge))
            });
        }
    }
}

#[test]
fn the_likelihood_has_the_gradient_of_its_loss() {
    for mut case in cases().filter(|case| !case.codebook.points.is_sparse()) {
        let (rows, rng) = (all_rows(case.set.len()), &mut Rng::with_seed(0));
        let scales =
            Training::new(&case.set, &rows, case.codebook.clone(), rng).scales(&Stop::default());
        let mut loss = Likelihood::new(&mut case.codebook, scales.unwrap()).unwrap();
        for (left, is_nearest_only) in [(1.0, false), (0.0, true)] {
            let (gradient, factor) = (case.gradient(&mut loss, left), f64::from(loss.factor));
            case.check(&gradient, |at, row| {
                let mut odds = [0.0_f64; CLASSES];
                for (distance, &label) in case.distances(at, row).iter().zip(&case.codebook.labels)
                {
                    let (own, sum) = (
                        (-at.log_beta[0].exp() * distance).exp(),
                        &mut odds[label as usize],
                    );
                    *sum = if is_nearest_only {
                        sum.max(own)
                    } else {
                        *sum + own
                    };
                }
                let probability = odds[case.set.labels[row] as usize] / odds.iter().sum::<f64>();
                -factor * f64::from(case.set.weights[row]) * (probability + f64::from(FLOOR)).ln()
            });
        }
    }
}

#[test]
fn an_anchor_has_the_gradient_of_a_gaussian_prior() {
    for mut case in cases() {
        let (width, radii) = (case.codebook.columns, [0.5, 1.0, 2.0, 0.7, 1.5, 3.0]);
        for at in 1..case.codebook.len() {
            let (place, mass) = (vec![0.1 * at as f32; width], at as f32);
            case.codebook.anchors[at] = Some(Arc::new(Anchor {
                place,
                mass,
                is_frozen: false,
            }));
        }
        let mut gradient = vec![0.0; case.codebook.points.values().len()];
        add_prior(&mut gradient, &case.codebook, &radii, 0.25);
        let prior = |own: &Parameters| {
            let of_point = |(at, point): (usize, &[f64])| {
                let squares: f64 = point
                    .iter()
                    .map(|value| (value - 0.1 * at as f64).powi(2))
                    .sum();
                f64::from(ANCHOR_STIFFNESS) * 0.25 * at as f64 * squares
                    / (2.0 * f64::from(radii[at]).powi(2))
            };
            own.points.chunks(width).enumerate().map(of_point).sum()
        };
        assert_close(
            &gradient,
            &differences(&case.parameters(), |own| &mut own.points, prior),
        );
    }
}
