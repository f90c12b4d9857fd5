//! The nearest kept rows of new rows.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::run::Run;
use super::space::{Arrays, Metric};
use crate::Stop;
use crate::neighbors::{self, Engine, Found, all_rows, nearest_in};
use crate::space::{Callable, Distance, Shared};
use crate::storage::{Matrix, Rows, Values};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Searcher>()?;
    module.add_function(wrap_pyfunction!(nearest_by_function, module)?)?;
    module.add_function(wrap_pyfunction!(nearest_columns, module)?)
}

/// Distances and positions, query after query.
type Neighbors<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<i64>>);

fn to_arrays<'py>(py: Python<'py>, found: &[Found]) -> PyResult<Neighbors<'py>> {
    crate::memory::ensure(size_of_val(found))?;
    Ok((
        PyArray1::from_iter(py, found.iter().map(|found| found.0)),
        PyArray1::from_iter(py, found.iter().map(|found| found.1.into())),
    ))
}

enum Floats<'py> {
    F32(PyReadonlyArray2<'py, f32>),
    F64(PyReadonlyArray2<'py, f64>),
}

/// It never changes and holds no lock or thread, so any thread and any forked child may use it.
#[pyclass(frozen, module = "minsubset._core")]
struct Searcher(neighbors::Searcher);

#[pymethods]
impl Searcher {
    #[new]
    fn new(
        py: Python<'_>,
        members: Arrays<'_>,
        metric: (String, f64),
        queries: Option<Arrays<'_>>,
        run: Run,
    ) -> PyResult<Self> {
        let distance = Distance::named(&metric.0, metric.1)?;
        let (members, queries) = (
            members.slices()?,
            queries.as_ref().map(Arrays::slices).transpose()?,
        );
        run.detached(py, |budget| {
            let (members, queries) = (
                members.validate()?.to_owned()?,
                queries.map(|q| q.validate()).transpose()?,
            );
            neighbors::Searcher::new(distance, members, queries.as_ref(), &budget.stop).map(Self)
        })
    }

    fn grown(
        &self,
        members: Arrays<'_>,
        names: PyReadonlyArray1<'_, u64>,
        run: Run,
    ) -> PyResult<Self> {
        let (py, members, names) = (names.py(), members.slices()?, names.as_slice()?);
        run.detached(py, |budget| {
            self.0
                .grown(members.validate()?.to_owned()?, names, &budget.stop)
                .map(Self)
        })
    }

    /// None if the queries need an index of another form.
    fn nearest<'py>(
        &self,
        py: Python<'py>,
        queries: Arrays<'py>,
        k: usize,
        run: Run,
    ) -> PyResult<Option<Neighbors<'py>>> {
        let queries = queries.slices()?;
        let is_quick = self.0.is_quick(queries.rows(), queries.values());
        let search = |stop: &Stop| {
            let queries = queries.validate()?;
            self.0
                .accepts(&queries)
                .then(|| self.0.nearest(queries, k, stop))
                .transpose()
        };
        let found = match is_quick {
            true => py.detach(|| search(&Stop::default()))?,
            false => run.detached(py, |budget| search(&budget.stop))?,
        };
        found.map(|found| to_arrays(py, &found)).transpose()
    }

    /// The positions alone, for a few plain rows of floats. None for any other input, bad or good.
    fn nearest_quickly<'py>(
        &self,
        queries: &Bound<'py, PyAny>,
        k: usize,
    ) -> Option<Bound<'py, PyArray1<i64>>> {
        let (py, floats) = (queries.py(), Floats::of(queries)?);
        let (values, shape) = match &floats {
            Floats::F32(array) if array.is_c_contiguous() => {
                (Values::F32(array.as_slice().ok()?.into()), array.shape())
            }
            Floats::F64(array) if array.is_c_contiguous() => {
                (Values::F64(array.as_slice().ok()?.into()), array.shape())
            }
            _ => return None,
        };
        if !self.0.is_quick(shape[0], shape[0] * shape[1]) {
            return None;
        }
        let search = || {
            self.0.nearest(
                Rows::Dense(Matrix::new("X", values, shape[1])?),
                k,
                &Stop::default(),
            )
        };
        let found = py.detach(search).ok()?;
        Some(PyArray1::from_iter(
            py,
            found.iter().map(|found| found.1.into()),
        ))
    }
}

impl<'py> Floats<'py> {
    /// Unlike `extract`, it builds no error for the dtype that it tries first.
    fn of(array: &Bound<'py, PyAny>) -> Option<Self> {
        use numpy::{PyArray2, PyArrayMethods};
        match array.cast::<PyArray2<f32>>() {
            Ok(array) => array.try_readonly().ok().map(Self::F32),
            Err(_) => array
                .cast::<PyArray2<f64>>()
                .ok()?
                .try_readonly()
                .ok()
                .map(Self::F64),
        }
    }
}

/// `metric` is a function of the numbers of a query and a member.
#[pyfunction]
fn nearest_by_function<'py>(
    py: Python<'py>,
    members: usize,
    queries: Arrays<'py>,
    k: usize,
    metric: Metric,
    run: Run,
) -> PyResult<Neighbors<'py>> {
    let Metric::Function(function) = &metric else {
        return Err(pyo3::exceptions::PyTypeError::new_err(
            "metric must be a function",
        ));
    };
    let queries = queries.slices()?;
    let found = run.detached(py, |budget| {
        let space: Shared<'_> = Arc::new(Callable::queries(
            queries.validate()?.shape().0,
            function.measure(),
        ));
        let engine = Engine::new(&space, &all_rows(members), &budget.stop)?;
        nearest_in(&engine, &*space, k, false, &budget.stop)
    });
    to_arrays(py, &metric.outcome(found)?)
}

/// For each row of a table of distances, the nearest of some columns.
#[pyfunction]
fn nearest_columns<'py>(
    table: Arrays<'py>,
    columns: PyReadonlyArray1<'py, u32>,
    k: usize,
    run: Run,
) -> PyResult<Neighbors<'py>> {
    let (py, table, columns) = (columns.py(), table.slices()?, columns.as_slice()?);
    let found = run.detached(py, |budget| {
        let table = Distance::Precomputed.open_queries(table.validate()?)?;
        nearest_in(
            &Engine::new(&table, columns, &budget.stop)?,
            &*table,
            k,
            true,
            &budget.stop,
        )
    })?;
    to_arrays(py, &found)
}
