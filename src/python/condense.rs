//! Condensing and checking.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::row_array;
use super::run::Run;
use super::space::Input;
use crate::condense::OnConflict;
use crate::{Options, Subset};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(condense, module)?)?;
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
        edit: option("edit")?.extract()?,
        max_size: option("max_size")?.extract()?,
        keep: option("keep")?.extract()?,
        on_conflict: if raise {
            OnConflict::Raise
        } else {
            OnConflict::Majority
        },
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
