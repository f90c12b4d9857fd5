use fastrand::Rng;

use super::{Sampler, class_sizes, hash_priority};

#[test]
fn a_sample_has_its_size_and_each_class_its_floor_and_its_weight() {
    let mut rng = Rng::with_seed(0);
    for case in 0..500 {
        let (count, classes, size) = (rng.usize(1..300), rng.usize(1..6), rng.usize(..200));
        let label = |_| (rng.f64().powi(6) * classes as f64) as u32;
        let labels: Vec<u32> = (0..count).map(label).collect();
        let mut random = |spread: i32| -> Vec<f64> {
            let power = |_| 10_f64.powi(rng.i32(-spread..=spread));
            (0..count).map(power).collect()
        };
        let (weights, importance) = (random(case % 3 * 10), random(case % 2));
        let sampler = Sampler {
            weights: &weights,
            importance: &importance,
            ..Sampler::new(&labels, classes)
        };
        let sample = sampler.draw(size, &mut rng);

        let available = class_sizes(labels.iter().copied(), classes);
        let present = available.iter().filter(|&&rows| rows > 0).count();
        assert_eq!(sample.rows.len(), size.max(present).min(count));
        assert!(sample.rows.is_sorted_by(|a, b| a < b));
        for (class, &rows) in (0..).zip(&available) {
            let own = |row: usize| labels[row] == class;
            let drawn = sample.rows.iter().zip(&sample.weights);
            let drawn: Vec<f64> = (drawn.filter(|pair| own(*pair.0 as usize)))
                .map(|pair| *pair.1)
                .collect();
            let total: f64 = (0..count).filter(|&r| own(r)).map(|r| weights[r]).sum();
            assert!(drawn.len() >= rows.min(size / (2 * present)));
            assert!((drawn.iter().sum::<f64>() - total).abs() <= 1e-9 * total);
        }
    }
}

#[test]
fn a_reservoir_holds_early_and_late_rows_alike() {
    let (mut rng, mut early) = (Rng::with_seed(1), 0.0);
    for _ in 0..100 {
        let (mut ids, mut weights) = (Vec::new(), Vec::new());
        for id in 0..400 {
            ids.push(id);
            weights.push(1.0);
            let labels = vec![0; ids.len()];
            let sampler = Sampler {
                weights: &weights,
                ..Sampler::new(&labels, 1)
            };
            let sample = sampler.draw(20, &mut rng);
            ids = sample.rows.iter().map(|&row| ids[row as usize]).collect();
            weights = sample.weights;
        }
        early += ids.iter().filter(|&&id| id < 100).count() as f64 / 2000.0;
    }
    assert!((early - 0.25).abs() < 0.03, "{early}");
}

#[test]
fn a_row_of_weight_zero_is_absent_and_a_minimum_holds() {
    let labels: Vec<u32> = (0..100).map(|row| u32::from(row >= 70)).collect();
    let weights: Vec<f64> = (0..100).map(|row| f64::from(row % 2)).collect();
    let sampler = Sampler {
        weights: &weights,
        minimum: &[0, 12],
        ..Sampler::new(&labels, 2)
    };
    let rows = sampler.draw(16, &mut Rng::with_seed(2)).rows;
    assert!(rows.iter().all(|row| row % 2 == 1));
    assert_eq!(rows.iter().filter(|&&row| row >= 70).count(), 12);
}

#[test]
fn hash_priorities_of_consecutive_ids_are_uniform() {
    let mut bins = [0; 10];
    (0..10_000).for_each(|id| bins[(10.0 * hash_priority(id, 7)) as usize] += 1);
    assert!(bins.iter().all(|count| (880..1120).contains(count)));
}
