//! The binding of the separator algorithm.

use pyo3::prelude::*;

use super::convert::{Labels, Matrix};
use super::run::Run;
use crate::solvers::separator;
use crate::{Distance, Subset};

#[pyfunction]
fn solve_separator(
    x: Matrix<'_>,
    y: Labels<'_>,
    k: Option<usize>,
    leaf_size: Option<usize>,
    run: Run,
) -> PyResult<Option<Subset>> {
    run.on_points(&x, &y, Distance::Euclidean, |data, budget| {
        separator::solve_in(data, k, leaf_size, budget)
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(solve_separator, module)?)
}
