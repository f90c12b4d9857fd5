//! The binding of the boundary subset.

use pyo3::prelude::*;

use super::convert::{Labels, Matrix};
use super::run::Run;
use crate::solvers::boundary::solve_in;
use crate::space::OnConflict;
use crate::{Distance, Subset};

#[pyfunction]
fn boundary_subset(
    x: Matrix<'_>,
    y: Labels<'_>,
    on_sphere: bool,
    raises: bool,
    run: Run,
) -> PyResult<Subset> {
    let distance = if on_sphere {
        Distance::Haversine
    } else {
        Distance::Euclidean
    };
    let on_conflict = if raises {
        OnConflict::Raise
    } else {
        OnConflict::Majority
    };
    run.on_points(&x, &y, distance, |data, budget| {
        solve_in(data, on_conflict, budget)
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(boundary_subset, module)?)
}
