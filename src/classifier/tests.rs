use fastrand::Rng;

use super::{Classifier, Method, Settings};
use crate::data::testing::Case;
use crate::prototypes::{LearnMetric, LearnOptions, Options, Size};
use crate::storage::{Csr, Matrix, Rows};
use crate::{Budget, Distance, Labelled};

fn dense(coords: &[f64], dims: usize) -> Rows<'_> {
    Rows::Dense(Matrix::trusted(coords, dims))
}

#[test]
fn votes_match_a_brute_force_in_integers() {
    let (mut rng, budget) = (Rng::with_seed(3), Budget::default());
    for case in 0..200 {
        let (dims, neighbors) = ([1, 2, 5][case % 3], 1 + case % 4);
        let grid = Case::grid(&mut rng, 40, dims, 9, 3);
        let options = crate::Options {
            neighbors,
            effort: 0.0,
            ..Default::default()
        };
        let model = Classifier::fit(&grid.labelled(), Method::Condense(options), &budget).unwrap();
        let (Rows::Dense(points), labels) = model.points() else {
            panic!("the rows are dense");
        };
        let query: Vec<f64> = (0..dims).map(|_| f64::from(rng.i8(-2..11))).collect();
        let square = |(a, b): (&f64, &f64)| (*a as i64 - *b as i64).pow(2);
        let distance = |at: u32| points.row(at).iter().zip(&query).map(square).sum::<i64>();
        let mut order: Vec<u32> = (0..labels.len() as u32).collect();
        order.sort_by_key(|&at| distance(at));
        let mut votes = vec![0; model.classes()];
        (order[..neighbors].iter()).for_each(|&at| votes[labels[at as usize] as usize] += 1);

        let winner = votes
            .iter()
            .position(|count| Some(count) == votes.iter().max());
        let shares: Vec<f64> = (votes.iter().map(|&v| f64::from(v) / neighbors as f64)).collect();
        let sparse = Rows::Sparse(Csr::of(&Matrix::trusted(&query[..], dims)).unwrap());
        for query in [dense(&query, dims), sparse] {
            let predicted = model.predict(&query, &budget).unwrap();
            assert_eq!(Some(predicted[0] as usize), winner, "case {case}");
            assert_eq!(model.probabilities(&query, &budget).unwrap(), shares);
        }
    }
}

/// Rows in a round cluster for each of `classes`.
fn clusters(classes: &[u32], rows: usize, rng: &mut Rng) -> (Vec<f64>, Vec<u32>) {
    let labels: Vec<u32> = (0..rows).map(|row| classes[row % classes.len()]).collect();
    let row =
        |&label: &u32| [f64::from(label % 3), f64::from(label / 3)].map(|at| 3.0 * at + rng.f64());
    (labels.iter().flat_map(row).collect(), labels)
}

#[test]
fn every_method_learns_a_new_class_and_keeps_the_old_ones() {
    let options = Options {
        size: Size::Count(8),
        effort: 0.1,
        ..Options::default()
    };
    let with_metric = LearnOptions {
        learn_metric: LearnMetric::Yes,
        ..LearnOptions::default()
    };
    for method in [
        Method::Condense(Default::default()),
        Method::Select(options.clone()),
        Method::Learn(LearnOptions::default(), options.clone()),
        Method::Learn(with_metric, options),
    ] {
        let (mut rng, budget) = (Rng::with_seed(0), Budget::default());
        let (coords, labels) = clusters(&[0, 1, 2, 3], 400, &mut rng);
        let data = Labelled::dense(&coords, 2, &labels, Distance::Euclidean).unwrap();
        let mut model = Classifier::fit(&data, method.clone(), &budget).unwrap();
        let (coords, labels) = clusters(&[5], 40, &mut rng);
        assert!(
            model
                .partial_fit(&dense(&coords, 1), &labels, &[], &budget)
                .is_err()
        );
        model
            .partial_fit(&dense(&coords, 2), &labels, &[], &budget)
            .unwrap();

        let (coords, labels) = clusters(&[0, 1, 2, 3, 5], 100, &mut rng);
        let predicted = model.predict(&dense(&coords, 2), &budget).unwrap();
        let right = predicted
            .iter()
            .zip(&labels)
            .filter(|(a, b)| a == b)
            .count();
        assert!(right >= 95, "{method:?}: {right}");
        let shares = model.probabilities(&dense(&coords, 2), &budget).unwrap();
        assert!(
            shares.chunks(6).all(|row| row[4] == 0.0),
            "no row had class 4"
        );
    }
}

#[test]
fn a_stranger_is_refused_until_it_is_enrolled_and_again_once_it_is_removed() {
    let options = Options {
        effort: 0.1,
        ..Options::default()
    };
    for method in [
        Method::Condense(Default::default()),
        Method::Learn(LearnOptions::default(), options),
    ] {
        let (mut rng, budget) = (Rng::with_seed(0), Budget::default());
        let mut settings = Settings::from(method);
        settings.outlier_rate = Some(0.05);
        let (coords, labels) = clusters(&[0, 1], 1000, &mut rng);
        let data = Labelled::dense(&coords, 2, &labels, Distance::Euclidean).unwrap();
        let mut model = Classifier::fit(&data, settings, &budget).unwrap();
        let (known, stranger) = (
            clusters(&[0, 1], 1000, &mut rng).0,
            clusters(&[4], 100, &mut rng).0,
        );
        let count = |model: &Classifier, rows: &[f64], class: u32| {
            let predicted = model.predict(&dense(rows, 2), &budget).unwrap();
            predicted.into_iter().filter(|&own| own == class).count()
        };
        assert_eq!(count(&model, &stranger, Classifier::OUTLIER), 100);

        let (coords, labels) = clusters(&[4], 300, &mut rng);
        model
            .partial_fit(&dense(&coords, 2), &labels, &[], &budget)
            .unwrap();
        assert!(count(&model, &stranger, 4) > 80);
        assert!((15..90).contains(&count(&model, &known, Classifier::OUTLIER)));

        assert!(model.remove_classes(&[0, 1, 4]).is_err() && model.remove_classes(&[9]).is_err());
        model.remove_classes(&[4]).unwrap();
        model
            .partial_fit(&dense(&known[..4], 2), &[0, 1], &[], &budget)
            .unwrap();
        assert_eq!(count(&model, &stranger, Classifier::OUTLIER), 100);
    }
}

#[test]
fn a_row_of_weight_zero_counts_nowhere() {
    let (rng, budget) = (&mut Rng::with_seed(0), &Budget::default());
    let batches = [(); 3].map(|()| clusters(&[0, 2], 90, rng));
    let [plain, padded] = [0, 30].map(|extra| {
        let padded = batches.clone().map(|(coords, labels)| {
            let weights = [vec![0.0; extra], vec![1.0; 90]].concat();
            let coords = [vec![50.0; 2 * extra], coords].concat();
            (coords, [vec![1; extra], labels].concat(), weights)
        });
        let [(coords, labels, sample_weights), later @ ..] = padded;
        // Without the padding, no row has class 1, and a fit takes no gaps.
        let number = |&label: &u32| if extra == 0 { label / 2 } else { label };
        let numbered = |labels: &[u32]| Vec::from_iter(labels.iter().map(number));
        let mut settings = Settings::from(Method::Select(Options {
            size: Size::Count(4),
            sample_weights,
            ..Options::default()
        }));
        (settings.window, settings.outlier_rate) = (Some(150), Some(0.1));
        let data = Labelled::from_rows(dense(&coords, 2), numbered(&labels), Distance::Euclidean);
        let mut model = Classifier::fit(&data.unwrap(), settings, budget).unwrap();
        for (coords, labels, weights) in later {
            (model.partial_fit(&dense(&coords, 2), &numbered(&labels), &weights, budget)).unwrap();
        }
        model
    });
    let shifted = |&row: &i64| row + 30 * (row / 90 + 1);
    let expected = Vec::from_iter(plain.positions().unwrap().iter().map(shifted));
    assert_eq!(padded.positions().unwrap(), expected);
    let rows = dense(&batches[0].0, 2);
    let [plain, padded] = [plain, padded].map(|model| model.predict(&rows, budget).unwrap());
    let doubled = |&class: &u32| class.saturating_mul(2);
    assert_eq!(padded, Vec::from_iter(plain.iter().map(doubled)));
}

#[test]
fn named_classes_take_a_new_one_only_with_its_label() {
    let budget = &Budget::default();
    let data = Labelled::dense(&[0.0, 5.0], 1, &[0, 1], Distance::Euclidean).unwrap();
    let mut model = Classifier::fit(&data, Method::Condense(Default::default()), budget).unwrap();
    assert!(model.add_class("c".into()).is_err() && model.set_labels(vec!["a".into()]).is_err());
    model.set_labels(vec!["a".into(), "b".into()]).unwrap();
    let (earlier, row) = (model.clone(), dense(&[9.0], 1));
    assert!(model.partial_fit(&row, &[2], &[], budget).is_err());
    assert_eq!(
        ["b", "c"].map(|own| model.add_class(own.into())),
        [Ok(1), Ok(2)]
    );
    model.partial_fit(&row, &[2], &[], budget).unwrap();
    assert_eq!(model.labels().len(), 3);
    let answers = [earlier, model].map(|own| own.predict(&row, budget).unwrap());
    assert_eq!(answers, [[1], [2]]);
}
