//! What Python hands to a classifier.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt};

use crate::classifier::c_export::Spellings;
use crate::classifier::fit::Provenance;
use crate::classifier::index::Queries;
use crate::classifier::metric::RowMetric;
use crate::classifier::schema::Schema;
use crate::classifier::{Classifier, Label, Method, Settings};
use crate::python::convert::Labels;
use crate::python::run::Run;
use crate::python::space::{Arrays, Metric};
use crate::space::OnConflict;
use crate::storage::Rows;
use crate::{Budget, Result, Stop};

/// Training rows, their classes and their metric.
#[derive(FromPyObject)]
pub struct Input<'py>(Arrays<'py>, Labels<'py>, Metric);

impl Input<'_> {
    /// Validates the rows off the GIL, then runs `work` on them.
    pub fn run<T: Send>(
        self,
        run: &Run,
        work: impl for<'a> FnOnce(Rows<'a>, &'a [u32], RowMetric<'a>, &Budget) -> Result<T> + Send,
    ) -> PyResult<T> {
        let Self(rows, y, metric) = self;
        let (rows, labels) = (rows.slices()?, y.as_slice()?);
        let result = run.detached(y.py(), |budget| {
            work(
                metric.validate(rows)?,
                labels,
                metric.for_classifier(),
                budget,
            )
        });
        metric.outcome(result)
    }
}

/// Rows to answer for, and their metric.
#[derive(FromPyObject)]
pub struct Query<'py>(Arrays<'py>, Metric);

impl Query<'_> {
    /// Runs `work` off the GIL: on this thread for a few rows, and otherwise in a pool.
    pub fn ask<T: Send>(
        self,
        py: Python<'_>,
        classifier: &Classifier,
        run: &Run,
        work: impl FnOnce(Queries<'_>, &Stop) -> Result<T> + Send,
    ) -> PyResult<T> {
        let Self(rows, metric) = self;
        let rows = rows.slices()?;
        let is_quick = classifier.is_quick(rows.rows(), rows.values());
        let ask = |stop: &Stop| {
            let (rows, function) = (metric.validate(rows)?, metric.for_classifier().function());
            work(Queries { rows, function }, stop)
        };
        let result = match is_quick {
            true => py.detach(|| ask(&Stop::default())).map_err(Into::into),
            false => run.detached(py, |budget| ask(&budget.stop)),
        };
        metric.outcome(result)
    }
}

/// From a dict with the name of the `method`, and the `options` that its function takes.
impl FromPyObject<'_, '_> for Settings {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let options = object.get_item("options")?;
        let method = match &object.get_item("method")?.extract::<String>()?[..] {
            "learn" => Method::Learn(object.get_item("learning")?.extract()?, options.extract()?),
            "select" => Method::Select(options.extract()?),
            "boundary" => Method::Boundary(match options.getattr("on_conflict")?.eq("raise")? {
                true => OnConflict::Raise,
                false => OnConflict::Majority,
            }),
            _ => Method::Condense(options.extract()?),
        };
        let mut settings = Self::from(method);
        settings.outlier_rate = object.get_item("outlier_rate")?.extract()?;
        settings.window = object.get_item("window")?.extract()?;
        if settings.method.prototypes().is_some() {
            settings.share = object.get_item("share")?.extract()?;
            settings.is_balanced = object.get_item("is_balanced")?.extract()?;
        }
        Ok(settings)
    }
}

/// From `minsubset._input.weights.Weighted`.
impl FromPyObject<'_, '_> for Provenance {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let rows = |name: &str| -> PyResult<Vec<Option<u32>>> {
            let array: PyReadonlyArray1<'_, i64> = object.getattr(name)?.extract()?;
            let rows = array.as_array();
            Ok(rows.iter().map(|&row| row.try_into().ok()).collect())
        };
        Ok(Self {
            sources: rows("sources")?.into_iter().flatten().collect(),
            targets: rows("targets")?,
        })
    }
}

impl FromPyObject<'_, '_> for Label {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(if object.is_instance_of::<PyBool>() {
            Self::Flag(object.extract()?)
        } else if object.is_instance_of::<PyInt>() {
            Self::Integer(object.extract()?)
        } else if object.is_instance_of::<PyFloat>() {
            Self::Real(object.extract()?)
        } else if object.is_instance_of::<PyBytes>() {
            Self::Bytes(object.extract()?)
        } else {
            Self::Text(object.extract()?)
        })
    }
}

impl FromPyObject<'_, '_> for Schema {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            labels: object.get_item("labels")?.extract()?,
            outlier_label: object.get_item("outlier_label")?.extract()?,
            column_names: object.get_item("column_names")?.extract()?,
            has_all_classes: object.get_item("has_all_classes")?.extract()?,
            notes: object.get_item("notes")?.extract()?,
        })
    }
}

impl FromPyObject<'_, '_> for Spellings {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            labels: object.get_item("labels")?.extract()?,
            outlier: object.get_item("outlier")?.extract()?,
            columns: object.get_item("columns")?.extract()?,
        })
    }
}
