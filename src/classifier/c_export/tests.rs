//! Headers are compiled and run here for every number of bits. The Python tests cover the rest.

use std::process::Command;

use fastrand::Rng;

use super::text::{float, list};
use super::{Export, Spellings};
use crate::classifier::index::{Index, Queries};
use crate::classifier::model::Model;
use crate::classifier::vote::Vote;
use crate::classifier::{Classifier, Method, Settings};
use crate::prototypes::{Levels, LinearMap, Quantization, Scaling};
use crate::storage::{Matrix, Rows};
use crate::{Budget, Distance, Labelled, Stop};

/// The answers of the compiled model `name` for `queries`.
fn compiled(name: &str, header: &str, queries: &[f64]) -> Vec<u32> {
    let program = std::env::temp_dir().join(format!("minsubset-{}-{name}", std::process::id()));
    let (source, values) = (program.with_extension("c"), queries.iter().copied());
    let text = format!(
        "{header}#include <stdio.h>\nstatic const float rows[] = {{{}}};\nint main(void) {{\n\
         for (size_t at = 0; at < {}; at += {name}_N_FEATURES)\n\
         printf(\"%d \", {name}_predict(rows + at));\nreturn 0;\n}}\n",
        list(values.map(float)),
        queries.len()
    );
    std::fs::write(&source, text).unwrap();
    let flags = "-std=c99 -Wall -Wextra -Werror -pedantic -o".split(' ');
    let status = (Command::new("cc").args(flags).args([&program, &source])).status();
    assert!(status.unwrap().success(), "{source:?} does not compile");
    let output = Command::new(&program).output().unwrap().stdout;
    [program, source]
        .map(std::fs::remove_file)
        .iter()
        .for_each(|done| assert!(done.is_ok()));
    let answer = |word: &str| word.parse::<i32>().unwrap() as u32;
    (String::from_utf8(output)
        .unwrap()
        .split_whitespace()
        .map(answer))
    .collect()
}

fn floats(count: usize, rng: &mut Rng) -> Vec<f64> {
    (0..count).map(|_| (2.0 * rng.f32() - 1.0).into()).collect()
}

/// Symmetric levels with so many `entries`, and `rows` by `width` values on them.
fn on_levels(
    bits: u8,
    entries: usize,
    [rows, width]: [usize; 2],
    rng: &mut Rng,
) -> (Levels, Vec<f64>) {
    let top = (1_u32 << bits) - 1;
    let steps: Vec<f32> = (0..entries)
        .map(|_| (1.0 + rng.f32()) / top as f32)
        .collect();
    let offsets: Vec<f32> = steps.iter().map(|step| -step * top as f32 / 2.0).collect();
    let value = |at: usize| {
        let column = at % width % entries;
        f64::from(offsets[column] + steps[column] * rng.u32(..=top) as f32)
    };
    let values = (0..rows * width).map(value).collect();
    (
        Levels {
            bits,
            offsets,
            steps,
        },
        values,
    )
}

#[test]
fn packed_tables_answer_as_the_model_and_fit_their_budget() {
    let (rng, stop, count) = (&mut Rng::with_seed(0), &Stop::default(), 37);
    for (case, bits) in [1, 2, 3, 4, 5, 6, 7, 8, 16, 3, 4, 8]
        .into_iter()
        .enumerate()
    {
        let (width, has_map) = ([21, 7, 85][case % 3], case < 9);
        let entries = [width, 1][case % 2];
        let (levels, points) = on_levels(bits, entries, [count, width], rng);
        let mut budget = (count * width * usize::from(bits)).div_ceil(8) + 8 * entries + 5 + 1;

        // All columns, a mask and a list.
        let (dims, step) = [(90, 1), (200, 2), (1000, 11)][case / 3 % 3];
        let columns: Vec<u32> = (0..dims as u32).step_by(step).collect();
        let used = columns.len();
        let (map_levels, matrix) = on_levels(bits, width, [used, width], rng);
        let factor = |at: usize| [0.3, 0.2 + 0.1 * (at % 3) as f64][case % 2];
        let map = has_map.then(|| LinearMap {
            scaling: Scaling {
                dims,
                normalises: case == 4,
                columns,
                centre: floats(used * usize::from(case < 4), rng),
                factors: (0..used).map(factor).collect(),
            },
            matrix: matrix.iter().map(|&value| value as f32).collect(),
        });
        if let Some(map) = &map {
            budget += (used * width * usize::from(bits)).div_ceil(8) + 4 * width + 1;
            budget += 4 * (map.scaling.centre.len() + used * (case % 2));
            budget += usize::from(step > 1) * dims.div_ceil(8);
        }

        let distance = match case {
            9 | 11 => Distance::Cosine,
            _ => Distance::Euclidean,
        };
        let rows = Rows::Dense(Matrix::trusted(points, width));
        let index = Index::new(Some(distance), rows, stop).unwrap();
        let labels = (0..count as u32).map(|at| at / 8).collect();
        let model = Model {
            map,
            quantization: Some(Quantization {
                points: levels,
                map: Some(map_levels),
            }),
            ..Model::new(index, labels, 5, Vote::NEAREST).unwrap()
        };
        let export = Export {
            model: &model,
            refusals: None,
        };
        assert!(export.bytes().unwrap()[0] <= budget, "case {case}");

        let dims = if has_map { dims } else { width };
        let queries = floats(40 * dims, rng);
        let rows = Rows::Dense(Matrix::trusted(&queries[..], dims));
        let header = export.header("packed", &Spellings::numbered(5)).unwrap();
        let expected = model
            .predict(model.prepare(Queries::of(&rows), stop).unwrap(), stop)
            .unwrap();
        assert!(expected.iter().any(|&class| class != expected[0]));
        assert_eq!(
            compiled("packed", &header, &queries),
            expected,
            "case {case}"
        );
    }
}

#[test]
fn a_classifier_exports_its_refusals_and_its_remaining_classes() {
    let (rng, budget) = (&mut Rng::with_seed(1), &Budget::default());
    let coords = floats(600, rng);
    let labels: Vec<u32> = (coords.chunks(2).map(|row| (1.5 * (row[0] + 1.0)) as u32)).collect();
    let data = Labelled::dense(&coords, 2, &labels, Distance::Manhattan).unwrap();
    let mut settings = Settings::from(Method::Condense(Default::default()));
    settings.outlier_rate = Some(0.05);
    let mut model = Classifier::fit(&data, settings, budget).unwrap();
    model.remove_classes(&[1]).unwrap();
    let queries = floats(400, rng);
    let rows = Rows::Dense(Matrix::trusted(&queries[..], 2));
    let expected = model.predict(&rows, budget).unwrap();
    assert!(
        [0, 2, Classifier::OUTLIER]
            .iter()
            .all(|class| expected.contains(class))
    );
    assert_eq!(
        compiled("own", &model.to_c("own").unwrap(), &queries),
        expected
    );
    assert!(model.to_c("2nd").is_err());
}
