//! Condensing and checking.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::row_array;
use super::run::Run;
use super::space::Input;
use crate::condense::OnConflict;
use crate::space::DuplicateGroups;
use crate::{Options, Subset};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(condense, module)?)?;
    module.add_function(wrap_pyfunction!(audit, module)?)?;
    module.add_function(wrap_pyfunction!(places, module)?)?;
    module.add_function(wrap_pyfunction!(is_consistent, module)?)?;
    module.add_function(wrap_pyfunction!(violations, module)?)
}

fn rows(indices: &PyReadonlyArray1<'_, i64>) -> Vec<usize> {
    indices.as_array().iter().map(|&row| row as usize).collect()
}

#[pyfunction]
fn condense(input: Input<'_>, options: Bound<'_, PyDict>, run: Run) -> PyResult<Subset> {
    let option = |name: &str| options.as_any().get_item(name);
    let raise = option("on_conflict")?.eq("raise")?;
    let options = Options {
        effort: option("effort")?.extract()?,
        neighbors: option("n_neighbors")?.extract()?,
        weighted: option("weights")?.eq("distance")?,
        pinned: (0..option("pinned")?.extract()?).collect(),
        edit: option("edit")?.extract()?,
        max_size: option("max_size")?.extract()?,
        keep: option("keep")?.extract()?,
        on_conflict: if raise {
            OnConflict::Raise
        } else {
            OnConflict::Majority
        },
        init: rows(&option("init")?.extract()?),
        seed: option("seed")?.extract()?,
        ..Options::default()
    };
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

/// For each row, the first at its place.
#[pyfunction]
fn places<'py>(
    py: Python<'py>,
    input: Input<'py>,
    run: Run,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let firsts = input.run(&run, |data, budget| {
        Ok(DuplicateGroups::of(&*data.space, &budget.stop)?.first_of_each())
    })?;
    Ok(PyArray1::from_iter(py, firsts.into_iter().map(i64::from)))
}
