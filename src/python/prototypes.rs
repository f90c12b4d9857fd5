//! Learning and selecting prototypes, their metric, and their probabilities.

#![allow(deprecated)]

use std::sync::Arc;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1 as Array};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{Borrowed, IntoPyObjectExt};

use super::convert::{Labels, row_array, stat_dict};
use super::run::Run;
use super::space::{Arrays, Input, Metric};
use crate::neighbors::{all_rows, open_both};
use crate::prototypes::{
    Calibration, ClassMargins, LearnMetric, LearnOptions, LinearMap, Options, PrototypeMatrix,
    Prototypes, Recall, Scaling, Selected, Size, Stage,
};
use crate::space::{Callable, Distance, Shared};
use crate::storage::Values;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(learn_prototypes, module)?)?;
    module.add_function(wrap_pyfunction!(refine_prototypes, module)?)?;
    module.add_function(wrap_pyfunction!(select_prototypes, module)?)?;
    module.add_function(wrap_pyfunction!(apply_map, module)?)?;
    module.add_function(wrap_pyfunction!(probabilities, module)?)?;
    module.add_function(wrap_pyfunction!(calibrate, module)?)
}

type Floats<'py> = Bound<'py, PyArray1<f64>>;

/// An entry of a dict that may be missing or None.
fn optional<'py, T: FromPyObjectOwned<'py>>(
    dict: &Bound<'py, PyDict>,
    key: &str,
) -> PyResult<Option<T>> {
    let value = dict.get_item(key)?.filter(|value| !value.is_none());
    value
        .map(|value| value.extract().map_err(Into::into))
        .transpose()
}

fn required<'py, T: FromPyObjectOwned<'py>>(dict: &Bound<'py, PyDict>, key: &str) -> PyResult<T> {
    optional(dict, key)?.ok_or_else(|| pyo3::exceptions::PyKeyError::new_err(key.to_owned()))
}

/// A flat array. It is copied, since a pickle may leave it strided or unaligned.
fn vector<T: numpy::Element + Copy>(dict: &Bound<'_, PyDict>, key: &str) -> PyResult<Vec<T>> {
    let array: Bound<'_, PyAny> = required(dict, key)?;
    Ok(array
        .call_method0("copy")?
        .extract::<Array<'_, T>>()?
        .to_vec()?)
}

/// Implements the conversion of a type to a plain dict.
macro_rules! into_dict {
    ($type:ty, |$value:pat_param, $py:ident| { $($key:literal: $entry:expr),* $(,)? }) => {
        impl<'py> IntoPyObject<'py> for $type {
            type Target = PyDict;
            type Output = Bound<'py, PyDict>;
            type Error = PyErr;

            fn into_pyobject(self, $py: Python<'py>) -> PyResult<Self::Output> {
                let ($value, dict) = (self, PyDict::new($py));
                $(dict.set_item($key, $entry)?;)*
                Ok(dict)
            }
        }
    };
}

/// Implements the conversion of a plain dict to a type.
macro_rules! from_dict {
    ($type:ty, |$dict:ident| $value:expr) => {
        impl<'py> FromPyObject<'_, 'py> for $type {
            type Error = PyErr;

            fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
                let $dict = &*object.cast::<PyDict>()?;
                Ok($value)
            }
        }
    };
}

#[derive(FromPyObject, IntoPyObject)]
enum SizeArgument {
    Count(usize),
    Named(String),
    ByClass(Vec<usize>),
}

from_dict!(Options, |dict| Options {
    size: match required(dict, "size")? {
        SizeArgument::Count(size) => Size::Count(size),
        SizeArgument::ByClass(counts) => Size::ByClass(counts),
        SizeArgument::Named(name) if name == "consistent" => Size::Consistent,
        SizeArgument::Named(_) => Size::Auto,
    },
    class_weights: optional(dict, "class_weights")?.unwrap_or_default(),
    sample_weights: optional(dict, "sample_weights")?.unwrap_or_default(),
    effort: required(dict, "effort")?,
    seed: required(dict, "seed")?,
    synthetic_rows: optional(dict, "synthetic_rows")?.unwrap_or(0),
});

into_dict!(Options, |options, py| {
    "size": match options.size {
        Size::Count(size) => SizeArgument::Count(size),
        Size::ByClass(counts) => SizeArgument::ByClass(counts),
        Size::Consistent => SizeArgument::Named("consistent".into()),
        Size::Auto => SizeArgument::Named("auto".into()),
    },
    "class_weights": options.class_weights,
    "sample_weights": options.sample_weights,
    "effort": options.effort,
    "seed": options.seed,
    "synthetic_rows": options.synthetic_rows,
});

#[derive(FromPyObject, IntoPyObject)]
enum LearnMetricArgument {
    Flag(bool),
    Auto(String),
}

from_dict!(LearnOptions, |dict| LearnOptions {
    cosine: optional(dict, "cosine")?.unwrap_or(false),
    learn_metric: match optional(dict, "learn_metric")? {
        None => LearnMetric::No,
        Some(LearnMetricArgument::Flag(learns)) => learns.into(),
        Some(LearnMetricArgument::Auto(_)) => LearnMetric::Auto,
    },
    n_components: optional(dict, "n_components")?,
    max_bytes: optional(dict, "max_bytes")?,
});

into_dict!(LearnOptions, |options, py| {
    "cosine": options.cosine,
    "learn_metric": match options.learn_metric {
        LearnMetric::Auto => LearnMetricArgument::Auto("auto".into()),
        learns => LearnMetricArgument::Flag(learns == LearnMetric::Yes),
    },
    "n_components": options.n_components,
    "max_bytes": options.max_bytes,
});

from_dict!(Calibration, |dict| Calibration {
    steepness: required(dict, "steepness")?,
    gap_steepness: optional(dict, "gap_steepness")?.unwrap_or(0.0),
    smoothing: optional(dict, "smoothing")?.unwrap_or(0.0),
    log_loss: optional(dict, "log_loss")?.unwrap_or(f64::NAN),
    error: optional(dict, "error")?.unwrap_or(f64::NAN),
    rows: optional(dict, "rows")?.unwrap_or(0),
});

into_dict!(Calibration, |fitted, py| {
    "steepness": fitted.steepness,
    "gap_steepness": fitted.gap_steepness,
    "smoothing": fitted.smoothing,
    "log_loss": (fitted.rows > 0).then_some(fitted.log_loss),
    "error": (fitted.rows > 0).then_some(fitted.error),
    "rows": fitted.rows,
});

from_dict!(LinearMap, |dict| LinearMap {
    scaling: Scaling {
        dims: required(dict, "dims")?,
        normalises: required(dict, "normalises")?,
        columns: vector(dict, "columns")?,
        centre: vector(dict, "centre")?,
        factors: vector(dict, "factors")?,
    },
    matrix: vector(dict, "matrix")?,
});

into_dict!(LinearMap, |LinearMap { scaling, matrix }, py| {
    "dims": scaling.dims,
    "normalises": scaling.normalises,
    "columns": PyArray1::from_vec(py, scaling.columns),
    "centre": PyArray1::from_vec(py, scaling.centre),
    "factors": PyArray1::from_vec(py, scaling.factors),
    "matrix": PyArray1::from_vec(py, matrix),
});

into_dict!(Recall, |recall, py| {
    "by_class": recall.by_class,
    "lost_classes": recall.lost_classes,
});

// `ignored`, `recall` and `stats` describe a fit that is over, and are not read back.
from_dict!(Prototypes, |dict| Prototypes {
    points: PrototypeMatrix {
        values: match vector::<f32>(dict, "values") {
            Ok(values) => Values::F32(values.into()),
            Err(_) => Values::F64(vector::<f64>(dict, "values")?.into()),
        },
        dims: required(dict, "dims")?,
        structure: optional::<(Array<'_, i64>, Array<'_, u32>)>(dict, "structure")?.map(
            |(starts, columns)| {
                let starts = starts
                    .as_array()
                    .iter()
                    .map(|&start| start as usize)
                    .collect();
                (starts, columns.as_array().to_vec())
            }
        ),
    },
    labels: vector(dict, "codes")?,
    map: optional(dict, "map")?,
    ignored: Vec::new(),
    recall: Recall::default(),
    stats: Default::default(),
});

into_dict!(Prototypes, |found, py| {
    "values": match found.points.values {
        Values::F32(values) => PyArray1::from_slice(py, &values).into_bound_py_any(py)?,
        values => PyArray1::from_slice(py, &values.doubles(0..values.len())).into_bound_py_any(py)?,
    },
    "structure": (found.points.structure)
        .map(|(starts, columns)| (row_array(py, starts), PyArray1::from_vec(py, columns))),
    "dims": found.points.dims,
    "codes": PyArray1::from_vec(py, found.labels),
    "map": found.map,
    "ignored": row_array(py, found.ignored),
    "recall": found.recall,
    "stats": stat_dict(py, found.stats)?,
});

/// The fields of the subset, and `recall`.
impl<'py> IntoPyObject<'py> for Selected {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let fields = self.subset.into_pyobject(py)?;
        fields.set_item("recall", self.recall)?;
        Ok(fields)
    }
}

#[pyfunction]
fn select_prototypes(input: Input<'_>, options: Options, run: Run) -> PyResult<Selected> {
    input.run(&run, |data, budget| {
        crate::prototypes::select_rows(data, &options, budget)
    })
}

#[pyfunction]
fn learn_prototypes(
    rows: Arrays<'_>,
    y: Labels<'_>,
    learning: LearnOptions,
    options: Options,
    run: Run,
) -> PyResult<Prototypes> {
    let (rows, labels) = (rows.slices()?, y.as_slice()?);
    run.detached(y.py(), |budget| {
        crate::prototypes::learn(&rows.validate()?, labels, &learning, &options, budget)
    })
}

/// `stage` has the number of prototypes, which are the first rows, and a span of the descent.
#[pyfunction]
fn refine_prototypes(
    rows: Arrays<'_>,
    y: Labels<'_>,
    cosine: bool,
    stage: (usize, [f32; 2]),
    options: Options,
    run: Run,
) -> PyResult<Prototypes> {
    let (rows, labels, (prototypes, span)) = (rows.slices()?, y.as_slice()?, stage);
    run.detached(y.py(), |budget| {
        let (rows, stage) = (rows.validate()?, Stage { prototypes, span });
        crate::prototypes::refine_prototypes(&rows, labels, cosine, stage, &options, budget)
    })
}

#[pyfunction]
fn apply_map<'py>(
    py: Python<'py>,
    map: LinearMap,
    rows: Arrays<'py>,
    run: Run,
) -> PyResult<Floats<'py>> {
    let rows = rows.slices()?;
    let images = run.detached(py, |budget| map.apply(&rows.validate()?, &budget.stop))?;
    Ok(PyArray1::from_vec(py, images))
}

/// Prototypes, and rows to measure from.
#[derive(FromPyObject)]
struct Query<'py>(Members<'py>, Labels<'py>, usize, Arrays<'py>, Metric);

#[derive(FromPyObject)]
enum Members<'py> {
    /// Of the queries, which are a table of distances.
    Columns(Array<'py, u32>),
    Rows(Arrays<'py>),
}

fn both(space: Shared<'_>) -> [Shared<'_>; 2] {
    [space.clone(), space]
}

impl Query<'_> {
    fn run<T: Send>(self, run: &Run, work: impl FnOnce(ClassMargins) -> T + Send) -> PyResult<T> {
        let Self(members, y, classes, queries, metric) = self;
        let (labels, queries) = (y.as_slice()?, queries.slices()?);
        let (columns, members) = match &members {
            Members::Columns(columns) => (columns.as_slice()?.to_vec(), None),
            Members::Rows(rows) => (all_rows(labels.len()), Some(rows.slices()?)),
        };
        let result = run.detached(y.py(), |budget| {
            let queries = queries.validate()?;
            let [space, queries] = match (members, &metric) {
                (None, _) => both(Distance::Precomputed.open_queries(queries)?),
                (Some(rows), Metric::Named(distance)) => {
                    open_both(*distance, rows.validate()?, queries)?
                }
                (Some(_), Metric::Function(function)) => both(Arc::new(Callable::queries(
                    queries.shape().0,
                    function.measure(),
                ))),
            };
            ClassMargins::new(&space, &columns, (labels, classes), &*queries, &budget.stop)
                .map(work)
        });
        metric.outcome(result)
    }
}

#[pyfunction]
fn probabilities<'py>(
    py: Python<'py>,
    query: Query<'py>,
    steepness: f64,
    run: Run,
) -> PyResult<Floats<'py>> {
    let shares = query.run(&run, |margins| margins.probabilities(steepness))?;
    Ok(PyArray1::from_vec(py, shares))
}

/// The steepness, and its log loss and calibration error on the queries.
#[pyfunction]
fn calibrate(query: Query<'_>, truth: Labels<'_>, run: Run) -> PyResult<(f64, f64, f64)> {
    let truth = truth.as_slice()?;
    let fitted = query.run(&run, |margins| margins.calibrate(truth))?;
    Ok((fitted.steepness, fitted.log_loss, fitted.error))
}
