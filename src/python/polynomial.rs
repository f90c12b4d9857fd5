//! Bindings of the solvers for rows on lines, and for one red point.

use pyo3::prelude::*;

use super::convert::{Labels, Matrix};
use super::run::Run;
use crate::solvers::{bichromatic_lines, collinear, one_red, two_lines};
use crate::{Distance, Subset};

#[pyfunction]
fn solve_collinear(x: Matrix<'_>, y: Labels<'_>, run: Run) -> PyResult<Subset> {
    run.on_points(&x, &y, Distance::Euclidean, collinear::solve_in)
}

#[pyfunction]
fn solve_two_lines(x: Matrix<'_>, y: Labels<'_>, run: Run) -> PyResult<Subset> {
    run.on_points(&x, &y, Distance::Euclidean, two_lines::solve_in)
}

#[pyfunction]
fn solve_bichromatic_lines(x: Matrix<'_>, y: Labels<'_>, run: Run) -> PyResult<Subset> {
    run.on_points(&x, &y, Distance::Euclidean, bichromatic_lines::solve_in)
}

#[pyfunction]
fn solve_one_red(x: Matrix<'_>, y: Labels<'_>, run: Run) -> PyResult<Subset> {
    run.on_points(&x, &y, Distance::Euclidean, one_red::solve_in)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(solve_collinear, module)?)?;
    module.add_function(wrap_pyfunction!(solve_two_lines, module)?)?;
    module.add_function(wrap_pyfunction!(solve_bichromatic_lines, module)?)?;
    module.add_function(wrap_pyfunction!(solve_one_red, module)?)
}
