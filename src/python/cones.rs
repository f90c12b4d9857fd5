//! Bindings of point-cone incidence and the subset of size two.

use numpy::PyArray1;
use pyo3::prelude::*;

use super::convert::{Labels, Matrix, flatten};
use super::run::Run;
use crate::cone::{self, Boundary};
use crate::solvers::size_two;
use crate::{Budget, Distance, Points, Result, Subset};

type ConeQuery<T> = fn(Points<'_>, Points<'_>, Points<'_>, Boundary, &Budget) -> Result<T>;

fn ask<T: Send>(
    query: ConeQuery<T>,
    [normals, apices, points]: &[Matrix<'_>; 3],
    strict: bool,
    run: &Run,
) -> PyResult<T> {
    let py = normals.py();
    let (normals, apices, points) = (flatten(normals)?, flatten(apices)?, flatten(points)?);
    let boundary = if strict {
        Boundary::Open
    } else {
        Boundary::Closed
    };
    run.detached(py, |budget| {
        let normals = Points::new("normals", normals.0, normals.1)?;
        let apices = Points::new("apices", apices.0, apices.1)?;
        let points = Points::new("points", points.0, points.1)?;
        query(normals, apices, points, boundary, budget)
    })
}

#[pyfunction]
fn point_cone_incidence<'py>(
    normals: Matrix<'py>,
    apices: Matrix<'py>,
    points: Matrix<'py>,
    strict: bool,
    run: Run,
) -> PyResult<Option<(usize, usize)>> {
    ask(
        cone::point_cone_incidence,
        &[normals, apices, points],
        strict,
        &run,
    )
}

#[pyfunction]
fn locate_in_cones<'py>(
    normals: Matrix<'py>,
    apices: Matrix<'py>,
    points: Matrix<'py>,
    strict: bool,
    run: Run,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let py = points.py();
    let holders = ask(
        cone::locate_in_cones,
        &[normals, apices, points],
        strict,
        &run,
    )?;
    let rows = holders
        .into_iter()
        .map(|apex| apex.map_or(-1, |row| row as i64));
    Ok(PyArray1::from_iter(py, rows))
}

#[pyfunction]
fn solve_size_two(x: Matrix<'_>, y: Labels<'_>, run: Run) -> PyResult<Option<Subset>> {
    run.on_points(&x, &y, Distance::Euclidean, size_two::solve_in)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(point_cone_incidence, module)?)?;
    module.add_function(wrap_pyfunction!(locate_in_cones, module)?)?;
    module.add_function(wrap_pyfunction!(solve_size_two, module)?)
}
