//! Condensing and checking.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use super::convert::{Labels, row_array};
use super::run::Run;
use super::space::Input;
use crate::condense::OnConflict;
use crate::{Options, Subset};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(condense, module)?)?;
    module.add_function(wrap_pyfunction!(audit, module)?)?;
    module.add_function(wrap_pyfunction!(validate, module)?)?;
    module.add_function(wrap_pyfunction!(is_consistent, module)?)?;
    module.add_function(wrap_pyfunction!(violations, module)?)
}

fn rows(indices: &PyReadonlyArray1<'_, i64>) -> Vec<usize> {
    indices.as_array().iter().map(|&row| row as usize).collect()
}

/// From `minsubset._functions.condense.CondenseOptions`.
impl FromPyObject<'_, '_> for Options {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let option = |name: &str| object.getattr(name);
        Ok(Self {
            effort: option("effort")?.extract()?,
            neighbors: option("n_neighbors")?.extract()?,
            weighted: option("weights")?.eq("distance")?,
            pinned: option("pinned")?.extract::<Labels<'_>>()?.to_vec()?,
            edit: option("edit")?.extract()?,
            max_size: option("max_size")?.extract()?,
            keep: option("keep")?.extract()?,
            on_conflict: match option("on_conflict")?.eq("raise")? {
                true => OnConflict::Raise,
                false => OnConflict::Majority,
            },
            init: rows(&option("init")?.extract()?),
            seed: option("seed")?.extract()?,
            ..Self::default()
        })
    }
}

#[pyfunction]
fn condense(input: Input<'_>, options: Options, run: Run) -> PyResult<Subset> {
    input.run(&run, |data, budget| {
        crate::condense_in(data, &options, budget)
    })
}

#[pyfunction]
fn is_consistent(input: Input<'_>, kept: PyReadonlyArray1<'_, i64>, run: Run) -> PyResult<bool> {
    let kept = rows(&kept);
    input.run(&run, |data, budget| {
        crate::is_consistent_in(data, &kept, budget)
    })
}

#[pyfunction]
fn violations<'py>(
    input: Input<'py>,
    kept: PyReadonlyArray1<'py, i64>,
    run: Run,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let (py, kept) = (kept.py(), rows(&kept));
    let failed = input.run(&run, |data, budget| {
        crate::violations_in(data, &kept, budget)
    })?;
    Ok(row_array(py, failed))
}

/// The first `kept` rows are the subset.
#[pyfunction]
fn audit<'py>(
    py: Python<'py>,
    input: Input<'py>,
    kept: usize,
    is_far: bool,
    run: Run,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let kept = crate::neighbors::all_rows(kept);
    let ratios = input.run(&run, |data, budget| {
        crate::condense::audit(data, &kept, is_far, &budget.stop)
    })?;
    Ok(PyArray1::from_vec(py, ratios))
}

/// Fails unless the rows suit their metric.
#[pyfunction]
fn validate(input: Input<'_>, run: Run) -> PyResult<()> {
    input.run(&run, |_, _| Ok(()))
}
