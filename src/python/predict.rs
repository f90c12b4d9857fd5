//! The nearest kept rows of new rows.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::convert::row_array;
use super::run::Run;
use super::space::{Arrays, Metric};
use crate::neighbors::{all_rows, k_nearest_in, open_both};
use crate::space::{Callable, Distance, Shared};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(k_nearest, module)?)?;
    module.add_function(wrap_pyfunction!(k_nearest_columns, module)?)
}

type Positions<'py> = PyResult<Bound<'py, PyArray1<i64>>>;

#[pyfunction]
fn k_nearest<'py>(
    py: Python<'py>,
    members: Arrays<'py>,
    queries: Arrays<'py>,
    k: usize,
    metric: Metric,
    run: Run,
) -> Positions<'py> {
    let (members, queries) = (members.slices()?, queries.slices()?);
    let found = run.detached(py, |budget| {
        let (members, queries) = (members.validate()?, queries.validate()?);
        let rows = all_rows(members.shape().0);
        let [members, queries] = match &metric {
            Metric::Named(distance) => open_both(*distance, members, queries)?,
            Metric::Function(function) => {
                let space: Shared<'_> =
                    Arc::new(Callable::queries(queries.shape().0, function.measure()));
                [space.clone(), space]
            }
        };
        k_nearest_in(&members, &rows, &*queries, k, &budget.stop)
    });
    Ok(row_array(py, metric.outcome(found)?))
}

/// For each row of a table of distances, the nearest of some columns.
#[pyfunction]
fn k_nearest_columns<'py>(
    table: Arrays<'py>,
    columns: PyReadonlyArray1<'py, u32>,
    k: usize,
    run: Run,
) -> Positions<'py> {
    let (py, table, columns) = (columns.py(), table.slices()?, columns.as_slice()?);
    let found = run.detached(py, |budget| {
        let table = Distance::Precomputed.open_queries(table.validate()?)?;
        k_nearest_in(&table, columns, &*table, k, &budget.stop)
    })?;
    Ok(row_array(py, found))
}
