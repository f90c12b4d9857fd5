//! Learning and selecting prototypes, and their plain dicts.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1 as Array};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{Borrowed, IntoPyObjectExt};

use super::convert::{Labels, row_array, stat_dict};
use super::run::Run;
use super::space::{Arrays, Input};
use crate::prototypes::{
    Calibration, LearnMetric, LearnOptions, Levels, LinearMap, LostCluster, Options,
    PrototypeMatrix, Prototypes, Quantization, Recall, Scaling, Selected, Size, Stage, WarmStart,
};
use crate::storage::{Rows, Values};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(learn_prototypes, module)?)?;
    module.add_function(wrap_pyfunction!(refine_prototypes, module)?)?;
    module.add_function(wrap_pyfunction!(recover_prototypes, module)?)?;
    module.add_function(wrap_pyfunction!(select_prototypes, module)?)?;
    module.add_function(wrap_pyfunction!(feature_importances, module)?)?;
    module.add_function(wrap_pyfunction!(apply_map, module)?)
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

#[derive(FromPyObject)]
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
});

from_dict!(LearnOptions, |dict| LearnOptions {
    cosine: optional(dict, "cosine")?.unwrap_or(false),
    missing_values: optional(dict, "missing_values")?.unwrap_or(false),
    // Python has checked that anything but a flag is "auto".
    learn_metric: required::<bool>(dict, "learn_metric").map_or(LearnMetric::Auto, Into::into),
    n_components: optional(dict, "n_components")?,
    max_bytes: optional(dict, "max_bytes")?,
    has_summary: optional(dict, "has_summary")?.unwrap_or(false),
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

from_dict!(Levels, |dict| Levels {
    bits: required(dict, "bits")?,
    offsets: vector(dict, "offsets")?,
    steps: vector(dict, "steps")?,
});

into_dict!(Levels, |levels, py| {
    "bits": levels.bits,
    "offsets": PyArray1::from_vec(py, levels.offsets),
    "steps": PyArray1::from_vec(py, levels.steps),
});

from_dict!(Quantization, |dict| Quantization {
    points: required(dict, "points")?,
    map: optional(dict, "map")?,
});

into_dict!(Quantization, |levels, py| {
    "points": levels.points,
    "map": levels.map,
});

into_dict!(Recall, |recall, py| {
    "by_class": recall.by_class,
    "lost_classes": recall.lost_classes,
    "lost_clusters": recall.lost_clusters,
    "overlapping_classes": recall.overlapping_classes,
    "shortfall": recall.shortfall.map(|gap| (gap.accuracy, gap.baseline)),
    "scaling_gain": (recall.scaling_gain)
        .map(|gain| (gain.accuracy, gain.standardised, gain.widest_column)),
});

into_dict!(LostCluster, |cluster, py| {
    "class": cluster.class,
    "rows": cluster.rows,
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
    quantization: optional(dict, "quantization")?,
    variances: vector(dict, "variances")?,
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
    "quantization": found.quantization,
    "variances": PyArray1::from_vec(py, found.variances),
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
        Ok(crate::prototypes::select_rows(data, &options, Default::default(), false, budget)?.0)
    })
}

#[pyfunction]
fn learn_prototypes(
    rows: Arrays<'_>,
    y: Labels<'_>,
    learning: LearnOptions,
    options: Options,
    init: Option<Prototypes>,
    run: Run,
) -> PyResult<Prototypes> {
    let (rows, labels) = (rows.slices()?, y.as_slice()?);
    run.detached(y.py(), |budget| {
        let points = init.as_ref().map(|init| init.points.rows()).transpose()?;
        let start = warm_start(&init, &points);
        let rows = match learning.missing_values {
            true => rows.validate_for(crate::Distance::NanEuclidean)?,
            false => rows.validate()?,
        };
        Ok(crate::prototypes::learn_from(
            (&rows, labels),
            &learning,
            &options,
            start,
            false,
            budget,
        )?
        .0)
    })
}

/// `points` are those of `init`.
pub fn warm_start<'a>(
    init: &'a Option<Prototypes>,
    points: &'a Option<Rows<'a>>,
) -> Option<WarmStart<'a>> {
    let (init, points) = (init.as_ref()?, points.as_ref()?);
    Some(WarmStart::new(points, &init.labels, init.map.as_ref()))
}

#[pyfunction]
fn feature_importances(py: Python<'_>, found: Prototypes) -> Option<Floats<'_>> {
    let shares = py.detach(|| found.feature_importances())?;
    Some(PyArray1::from_vec(py, shares))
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

/// The first rows are so many `prototypes`.
#[pyfunction]
fn recover_prototypes(
    rows: Arrays<'_>,
    y: Labels<'_>,
    cosine: bool,
    prototypes: usize,
    options: Options,
    run: Run,
) -> PyResult<Prototypes> {
    let (rows, labels) = (rows.slices()?, y.as_slice()?);
    run.detached(y.py(), |budget| {
        let data = (&rows.validate()?, labels);
        crate::prototypes::recover_prototypes(data, cosine, prototypes, &options, budget)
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
