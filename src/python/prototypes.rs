//! Learning and selecting prototypes, their metric, and their probabilities.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1 as Array};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{Labels, row_array, stat_dict};
use super::run::Run;
use super::space::{Arrays, Input, Metric};
use crate::Subset;
use crate::neighbors::{all_rows, open_both};
use crate::prototypes::{
    ClassMargins, Learning, LinearMap, Options, Prototypes, Scaling, Size, Stage,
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

/// Built by `minsubset._input.sizes.prototype_options`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Asked {
    size: AskedSize,
    class_weights: Vec<f64>,
    effort: f64,
    seed: u64,
}

#[derive(FromPyObject)]
enum AskedSize {
    Count(usize),
    Named(String),
    ByClass(Vec<usize>),
}

impl From<Asked> for Options {
    fn from(asked: Asked) -> Self {
        Self {
            size: match asked.size {
                AskedSize::Count(size) => Size::Count(size),
                AskedSize::ByClass(counts) => Size::ByClass(counts),
                AskedSize::Named(name) if name == "consistent" => Size::Consistent,
                AskedSize::Named(_) => Size::Auto,
            },
            class_weights: asked.class_weights,
            effort: asked.effort,
            seed: asked.seed,
        }
    }
}

#[pyfunction]
fn select_prototypes(input: Input<'_>, options: Asked, run: Run) -> PyResult<Subset> {
    input.run(&run, |data, budget| {
        crate::prototypes::select_prototypes(data, &options.into(), budget)
    })
}

#[pyfunction]
fn learn_prototypes(
    rows: Arrays<'_>,
    y: Labels<'_>,
    cosine: bool,
    metric: bool,
    options: Asked,
    run: Run,
) -> PyResult<Prototypes> {
    let (rows, labels, learning) = (rows.slices()?, y.as_slice()?, Learning { cosine, metric });
    run.detached(y.py(), |budget| {
        let (rows, options) = (rows.validate()?, options.into());
        crate::prototypes::learn_prototypes(&rows, labels, learning, &options, budget)
    })
}

/// `stage` has the number of prototypes, which are the first rows, and a span of the descent.
#[pyfunction]
fn refine_prototypes(
    rows: Arrays<'_>,
    y: Labels<'_>,
    cosine: bool,
    stage: (usize, [f32; 2]),
    options: Asked,
    run: Run,
) -> PyResult<Prototypes> {
    let (rows, labels, (prototypes, span)) = (rows.slices()?, y.as_slice()?, stage);
    run.detached(y.py(), |budget| {
        let (rows, stage) = (rows.validate()?, Stage { prototypes, span });
        crate::prototypes::refine_prototypes(&rows, labels, cosine, stage, &options.into(), budget)
    })
}

/// Prototypes reach Python as a dict of flat arrays.
impl<'py> IntoPyObject<'py> for Prototypes {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let fields = PyDict::new(py);
        match self.points.values {
            Values::F32(values) => fields.set_item("values", PyArray1::from_slice(py, &values)),
            values => {
                let doubles = values.doubles(0..values.len());
                fields.set_item("values", PyArray1::from_slice(py, &doubles))
            }
        }?;
        let structure = (self.points.structure)
            .map(|(starts, columns)| (row_array(py, starts), PyArray1::from_vec(py, columns)));
        fields.set_item("structure", structure)?;
        fields.set_item("dims", self.points.dims)?;
        fields.set_item("codes", PyArray1::from_vec(py, self.labels))?;
        fields.set_item("map", self.map.map(|map| map_dict(py, map)).transpose()?)?;
        fields.set_item("ignored", row_array(py, self.ignored))?;
        fields.set_item("stats", stat_dict(py, self.stats)?)?;
        Ok(fields)
    }
}

fn map_dict(
    py: Python<'_>,
    LinearMap { scaling, matrix }: LinearMap,
) -> PyResult<Bound<'_, PyDict>> {
    let parts = PyDict::new(py);
    parts.set_item("dims", scaling.dims)?;
    parts.set_item("normalises", scaling.normalises)?;
    parts.set_item("columns", PyArray1::from_vec(py, scaling.columns))?;
    parts.set_item("centre", PyArray1::from_vec(py, scaling.centre))?;
    parts.set_item("factors", PyArray1::from_vec(py, scaling.factors))?;
    parts.set_item("matrix", PyArray1::from_vec(py, matrix))?;
    Ok(parts)
}

/// What [`map_dict`] made.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct MapParts<'py> {
    dims: usize,
    normalises: bool,
    columns: Array<'py, u32>,
    centre: Array<'py, f64>,
    factors: Array<'py, f64>,
    matrix: Array<'py, f32>,
}

#[pyfunction]
fn apply_map<'py>(
    py: Python<'py>,
    map: MapParts<'py>,
    rows: Arrays<'py>,
    run: Run,
) -> PyResult<Floats<'py>> {
    let map = LinearMap {
        scaling: Scaling {
            dims: map.dims,
            normalises: map.normalises,
            columns: map.columns.as_slice()?.to_vec(),
            centre: map.centre.as_slice()?.to_vec(),
            factors: map.factors.as_slice()?.to_vec(),
        },
        matrix: map.matrix.as_slice()?.to_vec(),
    };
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
