//! A fitted model, which Python builds from an estimator's plain state.

use std::sync::Arc;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::convert::Labels;
use super::run::Run;
use super::space::{Arrays, Metric};
use crate::classifier::index::{Index, Queries};
use crate::classifier::model;
use crate::classifier::summary::novelty;
use crate::classifier::vote::Vote;
use crate::prototypes::{Calibration, LinearMap};
use crate::space::{Callable, Distance};
use crate::storage::{Rows, Values};
use crate::{Result, Stop};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Model>()
}

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

#[derive(FromPyObject)]
enum Points<'py> {
    /// Rows, the name and the power of their metric, and their ids if the model grows.
    Rows(
        Arrays<'py>,
        (String, f64),
        Option<PyReadonlyArray1<'py, u64>>,
    ),
    /// Columns of a table of distances, or arguments of a function.
    Targets(Labels<'py>),
}

/// Rows, and a function of the numbers of a row and a point if the metric is one.
#[derive(FromPyObject)]
struct Query<'py>(Arrays<'py>, Option<Metric>);

#[pyclass(frozen, module = "minsubset._core")]
pub struct Model(pub model::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(
        points: Points<'_>,
        labels: (Labels<'_>, usize),
        vote: (usize, bool),
        map: Option<LinearMap>,
        earlier: Option<PyRef<'_, Self>>,
        run: Run,
    ) -> PyResult<Self> {
        let ((labels, classes), (neighbors, weighted)) = (labels, vote);
        let index = match &points {
            Points::Targets(targets) => Index::Targets(targets.to_vec()?),
            Points::Rows(rows, (name, p), ids) => {
                let (distance, rows) = (Distance::named(name, *p)?, rows.slices()?);
                let ids = ids.as_ref().map(|ids| ids.as_slice()).transpose()?;
                let growth = (earlier.as_ref().map(|earlier| &earlier.0.index), ids);
                run.detached(labels.py(), |budget| {
                    let rows = rows.validate_for(distance)?.to_owned()?;
                    Index::of_rows(distance, rows, growth, &budget.stop)
                })?
            }
        };
        let vote = Vote {
            neighbors,
            weighted,
        };
        Ok(Self(model::Model::new(
            index,
            (labels.to_vec()?, classes),
            vote,
            map,
        )?))
    }

    fn predict<'py>(
        &self,
        py: Python<'py>,
        query: Query<'py>,
        run: Run,
    ) -> PyResult<Vector<'py, i64>> {
        let codes = self.ask(py, query, &run, |queries, stop| {
            self.0.predict(queries, stop)
        })?;
        Ok(PyArray1::from_iter(py, codes.into_iter().map(i64::from)))
    }

    /// Like `predict`, for a few rows of floats in a C-ordered array. None for any other input, bad
    /// or good. Checks in Python would take many times as long as this search.
    fn predict_quickly<'py>(&self, rows: &Bound<'py, PyAny>) -> Option<Vector<'py, i64>> {
        let predict = |values: Values<'_>, dims: usize| {
            if !self.0.is_quick(values.len() / dims.max(1), values.len()) {
                return None;
            }
            let predict = || {
                let rows = Rows::Dense(self.0.index.distance().matrix(values, dims)?);
                self.0.predict(Queries::Rows(rows), &Stop::default())
            };
            let codes = rows.py().detach(predict).ok()?;
            Some(PyArray1::from_iter(
                rows.py(),
                codes.into_iter().map(i64::from),
            ))
        };
        // Unlike `extract`, a cast builds no error for the dtype that it tries first.
        if let Ok(array) = rows.cast::<PyArray2<f32>>() {
            let array = array
                .is_c_contiguous()
                .then(|| array.try_readonly().ok())??;
            return predict(Values::F32(array.as_slice().ok()?.into()), array.shape()[1]);
        }
        let array = rows.cast::<PyArray2<f64>>().ok()?;
        let array = array
            .is_c_contiguous()
            .then(|| array.try_readonly().ok())??;
        predict(Values::F64(array.as_slice().ok()?.into()), array.shape()[1])
    }

    fn probabilities<'py>(
        &self,
        py: Python<'py>,
        query: Query<'py>,
        calibration: Option<Calibration>,
        run: Run,
    ) -> PyResult<Vector<'py, f64>> {
        let shares = self.ask(py, query, &run, |queries, stop| {
            self.0.probabilities(queries, calibration.as_ref(), stop)
        })?;
        Ok(PyArray1::from_vec(py, shares))
    }

    /// For a model of a summary's centres, which have these `factors`.
    fn novelty<'py>(
        &self,
        query: Query<'py>,
        factors: PyReadonlyArray1<'py, f32>,
        run: Run,
    ) -> PyResult<Vector<'py, f64>> {
        let (py, factors) = (factors.py(), factors.as_slice()?);
        let found = self.ask(py, query, &run, |queries, stop| {
            self.0.nearest(queries, 1, stop)
        })?;
        Ok(PyArray1::from_iter(
            py,
            found.into_iter().map(|found| novelty(found, factors)),
        ))
    }

    /// Distances and positions, query after query. With `are_points`, the queries are the points,
    /// and none is its own neighbour.
    fn nearest<'py>(
        &self,
        py: Python<'py>,
        query: Query<'py>,
        k: usize,
        are_points: bool,
        run: Run,
    ) -> PyResult<(Vector<'py, f64>, Vector<'py, i64>)> {
        let found = self.ask(py, query, &run, |queries, stop| match are_points {
            true => self.0.nearest_others(queries, k, stop),
            false => self.0.nearest(queries, k, stop),
        })?;
        crate::memory::ensure(size_of_val(&found[..]))?;
        Ok((
            PyArray1::from_iter(py, found.iter().map(|found| found.0)),
            PyArray1::from_iter(py, found.iter().map(|found| found.1.into())),
        ))
    }
}

impl Model {
    /// Runs `work` off the GIL: on this thread for a few rows, and otherwise in a pool.
    fn ask<T: Send>(
        &self,
        py: Python<'_>,
        Query(rows, metric): Query<'_>,
        run: &Run,
        work: impl FnOnce(Queries<'_>, &Stop) -> Result<T> + Send,
    ) -> PyResult<T> {
        let rows = rows.slices()?;
        let is_quick = self.0.is_quick(rows.rows(), rows.values());
        let ask = |stop: &Stop| {
            let rows = rows.validate_for(self.0.index.distance())?;
            let queries = match &metric {
                Some(Metric::Function(function)) => {
                    let space = Callable::queries(rows.shape().0, function.measure());
                    Queries::Measured(Arc::new(space))
                }
                _ => Queries::Rows(rows),
            };
            work(queries, stop)
        };
        let result = match is_quick {
            true => py.detach(|| ask(&Stop::default())).map_err(Into::into),
            false => run.detached(py, |budget| ask(&budget.stop)),
        };
        match metric {
            Some(metric) => metric.outcome(result),
            None => result,
        }
    }
}
