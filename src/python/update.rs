//! Fitting and updating a classifier. Python holds the rows, and takes those that are retained.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::prototypes::warm_start;
use super::run::Run;
use super::space::Input;
use crate::classifier::update::prototypes::{self, Finder, Update};
use crate::classifier::update::{Stream, condensed};
use crate::prototypes::{Calibration, LearnOptions, Options, Prototypes};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(update_condensed, module)?)?;
    module.add_function(wrap_pyfunction!(fit_prototypes, module)?)?;
    module.add_function(wrap_pyfunction!(update_prototypes, module)?)
}

/// From `minsubset._estimators.stream.Stream`.
impl FromPyObject<'_, '_> for Stream {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        // A pickle may leave an array unaligned, and its copy is not.
        let array = |name: &str| object.getattr(name)?.call_method0("copy");
        Ok(Self {
            points: object.getattr("points")?.extract()?,
            ids: array("ids")?.extract::<PyReadonlyArray1<i64>>()?.to_vec()?,
            weights: array("weights")?
                .extract::<PyReadonlyArray1<f64>>()?
                .to_vec()?,
            seen: object.getattr("seen")?.extract()?,
            fitted: object.getattr("fitted")?.extract()?,
            searched: object.getattr("searched")?.extract()?,
            seed: object.getattr("seed")?.extract()?,
            window: object.getattr("window")?.extract()?,
            ..Self::default()
        })
    }
}

impl<'py> IntoPyObject<'py> for Stream {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let fields = PyDict::new(py);
        fields.set_item("points", self.points)?;
        fields.set_item("ids", PyArray1::from_vec(py, self.ids))?;
        fields.set_item("weights", PyArray1::from_vec(py, self.weights))?;
        fields.set_item("seen", self.seen)?;
        fields.set_item("fitted", self.fitted)?;
        fields.set_item("searched", self.searched)?;
        fields.set_item("seed", self.seed)?;
        Ok(fields)
    }
}

#[pyfunction]
fn update_condensed(
    table: Input<'_>,
    stream: Stream,
    options: crate::Options,
    run: Run,
) -> PyResult<condensed::Updated> {
    table.run(&run, |table, budget| {
        condensed::update(table, &stream, &options, budget)
    })
}

/// Without options for learning, prototypes are selected.
fn finder<'a>(learning: Option<&'a LearnOptions>, mapped_by: Option<&'a Prototypes>) -> Finder<'a> {
    learning.map_or(Finder::Select, |options| Finder::Learn {
        options,
        mapped_by,
    })
}

#[pyfunction]
fn fit_prototypes(
    input: Input<'_>,
    options: Options,
    learning: Option<LearnOptions>,
    init: Option<Prototypes>,
    bytes_per_row: usize,
    run: Run,
) -> PyResult<prototypes::Updated> {
    let finder = finder(learning.as_ref(), None);
    input.run(&run, |data, budget| {
        let points = init.as_ref().map(|init| init.points.rows()).transpose()?;
        let start = warm_start(&init, &points);
        prototypes::fit(data, (finder, &options), start, bytes_per_row, budget)
    })
}

/// The model's calibration, its prototypes if the table has been through their learned metric, and
/// whether the options have changed.
#[derive(FromPyObject)]
struct Current(Option<Calibration>, Option<Prototypes>, bool);

/// The sample weights of `options` are those of the batch.
#[pyfunction]
fn update_prototypes(
    table: Input<'_>,
    stream: Stream,
    options: Options,
    learning: Option<LearnOptions>,
    current: Current,
    run: Run,
) -> PyResult<prototypes::Updated> {
    let Current(calibration, mapped_by, must_refit) = current;
    table.run(&run, |table, budget| {
        let update = Update {
            table,
            stream: &stream,
            weights: &options.sample_weights,
            calibration: calibration.unwrap_or_default(),
            finder: finder(learning.as_ref(), mapped_by.as_ref()),
            options: &options,
            must_refit,
        };
        update.run(budget)
    })
}
