//! Fits a classifier, gives it a new class, and asks it about new rows.
//!
//! `cargo run --release --example classify`

use std::error::Error;

use minsubset::classifier::{Classifier, Method};
use minsubset::prototypes::{LearnOptions, Options, Size};
use minsubset::storage::{Matrix, Rows, Values};
use minsubset::{Budget, Distance, Labelled};

const LEAST_ACCURACY: f64 = 0.95;

/// Random points of the unit square that lie in one of `stripes`. The stripe is the label.
fn wavy_stripes(count: usize, stripes: &[u32], rng: &mut fastrand::Rng) -> (Vec<f64>, Vec<u32>) {
    let (mut coords, mut labels) = (Vec::new(), Vec::new());
    while labels.len() < count {
        let (x, y) = (rng.f64(), rng.f64());
        let stripe = (3.0 * y + 0.2 * (6.0 * x).sin()).clamp(0.0, 2.0) as u32;
        if stripes.contains(&stripe) {
            coords.extend([x, y]);
            labels.push(stripe);
        }
    }
    (coords, labels)
}

fn rows(coords: &[f64]) -> minsubset::Result<Rows<'_>> {
    Matrix::new("X", Values::F64(coords.into()), 2).map(Rows::Dense)
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut rng, budget) = (fastrand::Rng::with_seed(0), Budget::default());

    let (coords, labels) = wavy_stripes(4000, &[0, 1], &mut rng);
    let data = Labelled::dense(&coords, 2, &labels, Distance::Euclidean)?;
    let mut options = Options::default();
    options.size = Size::Count(30);
    let method = Method::Learn(LearnOptions::default(), options);
    let mut model = Classifier::fit(&data, method, &budget)?;

    let (coords, labels) = wavy_stripes(2000, &[2], &mut rng);
    model.partial_fit(&rows(&coords)?, &labels, &[], &budget)?;

    let (coords, labels) = wavy_stripes(3000, &[0, 1, 2], &mut rng);
    let predicted = model.predict(&rows(&coords)?, &budget)?;
    let right = predicted.iter().zip(&labels).filter(|(a, b)| a == b);
    let accuracy = right.count() as f64 / labels.len() as f64;
    let prototypes = model.points().1.len();
    println!("{prototypes} prototypes for 6000 rows: accuracy {accuracy:.3} on new rows");
    let shares = model.probabilities(&rows(&[0.5, 0.66])?, &budget)?;
    println!("probabilities near a boundary: {shares:.2?}");
    if accuracy < LEAST_ACCURACY {
        return Err(format!("the accuracy is below {LEAST_ACCURACY}").into());
    }
    Ok(())
}
