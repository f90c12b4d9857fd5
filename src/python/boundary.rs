//! The binding of the boundary subset.

use pyo3::prelude::*;

use super::convert::{Labels, Matrix};
use super::run::Run;
use crate::Subset;
use crate::solvers::boundary::{Surface, solve};
use crate::space::OnConflict;

#[pyfunction]
fn boundary_subset(
    x: Matrix<'_>,
    y: Labels<'_>,
    on_sphere: bool,
    raises: bool,
    run: Run,
) -> PyResult<Subset> {
    let surface = if on_sphere {
        Surface::Sphere
    } else {
        Surface::Flat
    };
    let on_conflict = if raises {
        OnConflict::Raise
    } else {
        OnConflict::Majority
    };
    run.on_dataset(&x, &y, |data, budget| {
        solve(data, surface, on_conflict, budget)
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(boundary_subset, module)?)
}
