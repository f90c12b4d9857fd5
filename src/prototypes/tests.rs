#![allow(deprecated)]

use fastrand::Rng;

use super::{ClassMargins, Learning, Options, Size, learn_prototypes, select_prototypes};
use crate::space::{Distance, Labelled};
use crate::storage::{Csr, Matrix, Rows};
use crate::{Budget, Stop};

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// The rows without a friend that is nearer, by more than rounding, than every enemy.
fn misclassified_rows(rows: &Matrix<'_>, labels: &[u32], points: &[(Vec<f64>, u32)]) -> Vec<usize> {
    let is_wrong = |&row: &usize| {
        let nearest = |is_friend: bool| {
            let side = points
                .iter()
                .filter(|point| (point.1 == labels[row]) == is_friend);
            let distances = side.map(|point| squared_distance(&rows.row(row as u32), &point.0));
            distances.fold(f64::INFINITY, f64::min)
        };
        nearest(true) * (1.0 + 1e-9) + 1e-12 >= nearest(false)
    };
    (0..labels.len()).filter(is_wrong).collect()
}

#[test]
fn both_kinds_have_their_size_and_list_their_errors_on_grids() {
    let (mut rng, budget) = (Rng::with_seed(5), Budget::default());
    for case in 0..90 {
        let (count, dims, classes) = (rng.usize(3..40), [1, 2, 9, 80][case % 4], 1 + case % 3);
        let value = |_| f64::from(rng.u8(..4)) * f64::from(rng.usize(..dims) < 3);
        let matrix = Matrix::trusted((0..count * dims).map(value).collect::<Vec<_>>(), dims);
        let labels: Vec<u32> = (0..count).map(|row| (row % classes) as u32).collect();
        let rows = match case % 5 {
            0 | 1 => Rows::Sparse(Csr::of(&matrix).unwrap()),
            _ => Rows::Dense(matrix.clone()),
        };
        let size = rng.usize(classes..=count);
        let options = Options {
            size: Size::Count(size),
            effort: 0.05,
            ..Options::default()
        };

        let found =
            learn_prototypes(&rows, &labels, Learning::default(), &options, &budget).unwrap();
        let placed = match found.points.rows().unwrap() {
            Rows::Dense(placed) => placed,
            Rows::Sparse(placed) => placed.to_matrix().unwrap(),
        };
        let points: Vec<_> = (0..)
            .zip(&found.labels)
            .map(|(at, &label)| (placed.row(at).to_vec(), label))
            .collect();
        assert_eq!(
            (points.len(), &found.ignored),
            (size, &misclassified_rows(&matrix, &labels, &points)),
            "case {case}"
        );

        let data =
            Labelled::new(Distance::Euclidean.open(rows.clone()).unwrap(), &labels[..]).unwrap();
        let chosen = select_prototypes(&data, &options, &budget).unwrap();
        let points: Vec<_> = (chosen.indices.iter())
            .map(|&row| (matrix.row(row as u32).to_vec(), labels[row]))
            .collect();
        assert_eq!(
            (points.len(), &chosen.ignored),
            (size, &misclassified_rows(&matrix, &labels, &points)),
            "case {case}"
        );
    }
}

#[test]
fn calibration_recovers_the_steepness_that_made_the_labels() {
    let (mut rng, stop) = (Rng::with_seed(1), Stop::default());
    let line = |coords: Vec<f64>| {
        Distance::Euclidean
            .open(Rows::Dense(Matrix::trusted(coords, 1)))
            .unwrap()
    };
    let places: Vec<f64> = (0..4000).map(|_| rng.f64()).collect();
    let label = |&x: &f64| {
        let margin = (x * x - (1.0 - x) * (1.0 - x)) / (x * x + (1.0 - x) * (1.0 - x));
        u32::from(rng.f64() < 1.0 / (1.0 + (-3.0 * margin).exp()))
    };
    let labels: Vec<u32> = places.iter().map(label).collect();
    let margins = ClassMargins::new(
        &line(vec![0.0, 1.0]),
        &[0, 1],
        (&[0, 1], 2),
        &*line(places),
        &stop,
    );
    let fitted = margins.unwrap().calibrate(&labels);
    assert!(
        (fitted.steepness - 3.0).abs() < 0.2 && fitted.error < 0.03,
        "{fitted:?}"
    );
}
