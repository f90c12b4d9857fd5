//! Round trips, and a fuzzer of the reader. `FUZZ_SEEDS=0..100 cargo test --lib mutated` runs more.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value, json};

use super::fields::{FileFields, seal};
use crate::classifier::rows::select;
use crate::classifier::{Classifier, Label, Method, Settings};
use crate::neighbors::all_rows;
use crate::prototypes::{LearnMetric, LearnOptions, Options, Size};
use crate::space::OnConflict;
use crate::storage::{Csr, Matrix, Rows, Values};
use crate::{Budget, Distance, InputError, Labelled};

const ROWS: usize = 60;
const MUTATIONS_PER_SEED: usize = 100;

/// A classifier, and rows that it takes.
struct Specimen {
    classifier: Classifier,
    rows: Rows<'static>,
    labels: Vec<u32>,
}

fn specimen(method: Method, distance: Distance, form: &str, refuses: bool) -> Specimen {
    let (rng, budget) = (&mut Rng::with_seed(0), &Budget::default());
    let labels: Vec<u32> = (0..ROWS as u32).map(|row| row % 3).collect();
    let dims = match form {
        "table" => ROWS,
        "plane" => 2,
        _ => 8,
    };
    let mut value = |at: usize| {
        let (row, column) = (at / dims, at % dims);
        match form {
            "table" => f64::from(labels[row].abs_diff(labels[column])) + rng.f64() / 4.0,
            "sparse" if column > 3 => 0.0,
            "holed" if at.is_multiple_of(13) => f64::NAN,
            _ => f64::from(column == row % 3) * 9.0 + 3.0 * rng.f64(),
        }
    };
    let values: Vec<f64> = (0..ROWS * dims).map(&mut value).collect();
    let values = match form {
        "bytes" => Values::U8(values.iter().map(|&v| v as u8).collect()),
        "single" => Values::F32(values.iter().map(|&v| v as f32).collect()),
        _ => Values::F64(values.into()),
    };
    let matrix = Matrix::with_missing("X", values, dims).unwrap();
    let rows = match form {
        "sparse" => Rows::Sparse(Csr::of(&matrix).unwrap()),
        _ => Rows::Dense(matrix),
    };
    let is_updatable = form != "table" && !matches!(method, Method::Boundary(_));
    let mut settings = Settings::from(method);
    settings.outlier_rate = refuses.then_some(0.1);
    settings.window = (form == "single").then_some(100);
    let data = Labelled::from_rows(rows.view(), &labels[..], distance).unwrap();
    let mut classifier = Classifier::fit(&data, settings, budget).unwrap();
    (classifier.set_labels(["a", "b", "c"].map(Label::from).into())).unwrap();
    if is_updatable {
        let some = select(&rows, &all_rows(20)).unwrap();
        (classifier.partial_fit(&some, &labels[..20], &[], budget)).unwrap();
    }
    drop(data);
    Specimen {
        classifier,
        rows,
        labels,
    }
}

fn specimens() -> Vec<Specimen> {
    let options = Options {
        size: Size::Count(6),
        effort: 0.02,
        ..Options::default()
    };
    let condense = |neighbors| {
        Method::Condense(crate::Options {
            neighbors,
            weighted: true,
            effort: 0.0,
            ..Default::default()
        })
    };
    let learn = |learn_metric, max_bytes| {
        let learning = LearnOptions {
            learn_metric,
            max_bytes,
            ..LearnOptions::default()
        };
        Method::Learn(learning, options.clone())
    };
    let (select, boundary) = (
        Method::Select(options.clone()),
        Method::Boundary(OnConflict::Majority),
    );
    use Distance::*;
    use LearnMetric::{No, Yes};
    vec![
        specimen(condense(1), Euclidean, "dense", true),
        specimen(condense(3), Cosine, "sparse", true),
        specimen(condense(1), Hamming, "bytes", true),
        specimen(condense(1), Minkowski(3.0), "single", false),
        specimen(boundary, Euclidean, "plane", false),
        specimen(select.clone(), Manhattan, "bytes", false),
        specimen(select, Precomputed, "table", true),
        specimen(learn(No, None), Euclidean, "sparse", true),
        specimen(learn(No, None), NanEuclidean, "holed", true),
        specimen(learn(No, Some(70)), Euclidean, "single", false),
        specimen(learn(Yes, None), Cosine, "sparse", false),
        specimen(learn(Yes, Some(1000)), Euclidean, "dense", true),
    ]
}

#[test]
fn a_copy_answers_and_learns_as_the_original() {
    let budget = &Budget::default();
    for (case, own) in specimens().into_iter().enumerate() {
        let bytes = own.classifier.to_bytes().unwrap();
        let copy = Classifier::from_bytes(&bytes).unwrap();
        assert_eq!(copy.to_bytes().unwrap(), bytes, "case {case}");
        let [original, copy] = [own.classifier, copy].map(|mut classifier| {
            let ask = |model: &Classifier| {
                let shares = model.probabilities(&own.rows, budget).unwrap();
                (model.predict(&own.rows, budget), shares, model.to_c("m"))
            };
            let before = ask(&classifier);
            let updated = classifier.partial_fit(&own.rows, &own.labels, &[], budget);
            (before, updated, ask(&classifier))
        });
        assert_eq!(original, copy, "case {case}");
    }
}

#[test]
fn labels_of_every_type_come_back() {
    let mut model = specimen(
        Method::Select(Options::default()),
        Distance::Euclidean,
        "plane",
        false,
    );
    for labels in [
        [Label::Flag(true), Label::Real(1.0), Label::Integer(1)],
        [i64::MIN.into(), Label::Integer(u64::MAX.into()), "1".into()],
        [
            Label::Bytes(vec![0, 255]),
            Label::Real(f64::INFINITY),
            "\"\0é".into(),
        ],
    ] {
        model.classifier.set_labels(labels.to_vec()).unwrap();
        let copy = Classifier::from_bytes(&model.classifier.to_bytes().unwrap()).unwrap();
        assert_eq!(copy.labels(), labels);
    }
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let method = Method::Condense(Default::default());
    let own = specimen(method, Distance::Euclidean, "plane", false);
    let bytes = own.classifier.to_bytes().unwrap();
    let is_refused = |bytes: &[u8]| {
        let error = Classifier::from_bytes(bytes).err().and_then(|e| e.input());
        matches!(
            error,
            Some(InputError::DamagedFile | InputError::NotAModelFile)
        )
    };
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(is_refused(&bytes[..at]) && is_refused(&changed), "{at}");
    }
    assert!(is_refused(&[&bytes[..], &[0]].concat()));
}

#[test]
fn a_later_format_is_refused_and_an_unknown_field_is_not() {
    let method = Method::Condense(Default::default());
    let own = specimen(method, Distance::Euclidean, "plane", false);
    let mut fields = own.classifier.fields().unwrap();
    fields.set("later.value", 1);
    fields.set_list("later.array", &[1.5]);
    assert!(Classifier::from_bytes(&fields.to_bytes().unwrap()).is_ok());
    fields.set("format", 2);
    let error = Classifier::from_bytes(&fields.to_bytes().unwrap()).err();
    let (found, newest) = (2, 1);
    let expected = InputError::LaterFormat { found, newest };
    assert_eq!(error.and_then(|error| error.input()), Some(expected));
}

fn odd_number(near: f64, rng: &mut Rng) -> f64 {
    let odd = [
        0.0, -1.0, 1.0, 2.0, 0.5, 255.0, 65_536.0, 4e9, 1e15, 1e38, 1e99, 1e300, 1e-300,
    ];
    let relative = [
        near + 1.0,
        near - 1.0,
        -near,
        2.0 * near,
        f64::NAN,
        f64::INFINITY,
    ];
    rng.choice([&odd[..], &relative].concat()).unwrap()
}

/// Changes one field, or takes it or its whole group from another classifier.
fn mutate_field(fields: &mut FileFields, other: &FileFields, rng: &mut Rng) {
    let source = if rng.u8(..4) == 0 { other } else { &*fields };
    let names = Vec::from_iter(source.values.keys().chain(source.tensors.keys()).cloned());
    let name = rng.choice(names).unwrap();
    let kind = rng.u8(..8);
    if kind < 3 || !fields.values.contains_key(&name) && !fields.tensors.contains_key(&name) {
        let group = name.split('.').next().unwrap();
        let is_chosen = |own: &String| *own == name || kind == 0 && own.starts_with(group);
        fields.values.retain(|own, _| !is_chosen(own));
        fields.tensors.retain(|own, _| !is_chosen(own));
        if kind != 1 {
            let FileFields { values, tensors } = other.clone();
            (fields.values).extend(values.into_iter().filter(|own| is_chosen(&own.0)));
            (fields.tensors).extend(tensors.into_iter().filter(|own| is_chosen(&own.0)));
        }
    } else if let Some(value) = fields.values.get_mut(&name) {
        let number = odd_number(value.as_f64().unwrap_or(3.0), rng);
        *value = match (&*value, kind) {
            (Value::Bool(flag), _) => json!(!flag),
            (_, 3) => rng
                .choice([json!([]), json!({}), json!("NaN"), json!(u64::MAX)])
                .unwrap(),
            _ if number.fract() == 0.0 && number.abs() < 1e18 => json!(number as i64),
            _ => json!(number),
        };
    } else {
        let mut numbers = fields.array(&name, Some).unwrap();
        let at = rng.usize(..numbers.len());
        let number = odd_number(numbers[at], rng);
        match kind {
            3 => numbers.truncate(at + 1),
            4 => numbers.extend_from_within(at..),
            5 => numbers.fill(number),
            _ => numbers[at] = number,
        }
        fields.set_list(&name, &numbers);
    }
}

/// A file with a right checksum, if it still has a place for one.
fn mutated(fields: &FileFields, other: &FileFields, rng: &mut Rng) -> Vec<u8> {
    let (mut fields, changes_bytes) = (fields.clone(), rng.u8(..5) == 0);
    for _ in 0..rng.usize(1..4) * usize::from(!changes_bytes) {
        mutate_field(&mut fields, other, rng);
    }
    let mut bytes = fields.to_bytes().unwrap();
    if changes_bytes {
        let at = rng.usize(..bytes.len());
        bytes[at] = if rng.bool() {
            rng.u8(..)
        } else {
            rng.u8(b'0'..=b'9')
        };
        seal(&mut bytes);
    }
    bytes
}

/// Any call may fail, but none may panic.
fn exercise(mut classifier: Classifier, own: &Specimen) {
    // A file may ask for any effort.
    let budget = || Budget::new(Some(Duration::from_millis(50)));
    let ask = |classifier: &Classifier| {
        let _ = classifier.predict(&own.rows, &budget());
        let _ = classifier.probabilities(&own.rows, &budget());
        let _ = (classifier.to_c("m"), classifier.nbytes());
        let _ = classifier.clone().remove_classes(&[0]);
        let _ = classifier.to_bytes();
    };
    ask(&classifier);
    if (classifier.partial_fit(&own.rows, &own.labels, &[], &budget())).is_ok() {
        ask(&classifier);
    }
}

#[test]
fn no_mutated_file_causes_a_panic() {
    let seeds = std::env::var("FUZZ_SEEDS").unwrap_or("0..4".into());
    let (first, end) = seeds.split_once("..").expect("FUZZ_SEEDS is first..end");
    let specimens = specimens();
    let fields = Vec::from_iter(specimens.iter().map(|own| own.classifier.fields().unwrap()));
    let (mut read, mut refused, mut panics) = (0, 0, Vec::new());
    for seed in first.parse::<u64>().unwrap()..end.parse().unwrap() {
        let rng = &mut Rng::with_seed(seed);
        for mutation in 0..MUTATIONS_PER_SEED {
            let [own, other] = [(); 2].map(|()| rng.usize(..fields.len()));
            let bytes = mutated(&fields[own], &fields[other], rng);
            let attempt = || Classifier::from_bytes(&bytes).map(|it| exercise(it, &specimens[own]));
            match catch_unwind(AssertUnwindSafe(attempt)) {
                Ok(Ok(())) => read += 1,
                Ok(Err(_)) => refused += 1,
                Err(_) => panics.push((seed, mutation)),
            }
        }
    }
    assert!(panics.is_empty(), "seeds and mutations: {panics:?}");
    assert!(
        read > refused / 10 && refused > read / 10,
        "{read}, {refused}"
    );
}
