//! Rows and their distance, read in place from Python's arrays.

use std::sync::{Arc, OnceLock};

use numpy::PyReadonlyArray1 as Array;
use pyo3::prelude::*;

use super::convert::{Labels, row_parts};
use super::run::Run;
use crate::classifier::metric::{MetricFunction, RowMetric};
use crate::space::DuplicateGroups;
use crate::space::{Callable, Distance, Labelled, Measure};
use crate::storage::{Csr, Rows, Values};
use crate::{Budget, Error, InputError, Result, Stop};

#[derive(FromPyObject)]
enum Numbers<'py> {
    F64(Array<'py, f64>),
    F32(Array<'py, f32>),
    I32(Array<'py, i32>),
    I16(Array<'py, i16>),
    U16(Array<'py, u16>),
    I8(Array<'py, i8>),
    U8(Array<'py, u8>),
}

/// Dense or sparse rows; built from `minsubset._input.rows.Arrays`.
#[derive(FromPyObject)]
pub struct Arrays<'py> {
    values: Numbers<'py>,
    dims: usize,
    /// The start of each sparse row, and the column of each value.
    structure: Option<(Array<'py, usize>, Array<'py, u32>)>,
}

/// [`Arrays`] as slices, which need no GIL. They are not yet validated.
pub struct Slices<'a> {
    values: Values<'a>,
    dims: usize,
    structure: Option<(&'a [usize], &'a [u32])>,
}

impl Arrays<'_> {
    pub fn slices(&self) -> PyResult<Slices<'_>> {
        let values = match &self.values {
            Numbers::F64(array) => Values::F64(array.as_slice()?.into()),
            Numbers::F32(array) => Values::F32(array.as_slice()?.into()),
            Numbers::I32(array) => Values::I32(array.as_slice()?.into()),
            Numbers::I16(array) => Values::I16(array.as_slice()?.into()),
            Numbers::U16(array) => Values::U16(array.as_slice()?.into()),
            Numbers::I8(array) => Values::I8(array.as_slice()?.into()),
            Numbers::U8(array) => Values::U8(array.as_slice()?.into()),
        };
        let structure = match &self.structure {
            Some((starts, columns)) => Some((starts.as_slice()?, columns.as_slice()?)),
            None => None,
        };
        Ok(Slices {
            values,
            dims: self.dims,
            structure,
        })
    }
}

impl<'a> Slices<'a> {
    pub fn rows(&self) -> usize {
        self.structure
            .map_or(self.values() / self.dims.max(1), |(starts, _)| {
                starts.len().saturating_sub(1)
            })
    }

    pub fn values(&self) -> usize {
        self.values.len()
    }

    /// Rows without missing values.
    pub fn validate(self) -> Result<Rows<'a>> {
        self.validate_for(Distance::Euclidean)
    }

    /// Rows that may have missing values, if `distance` takes them.
    pub fn validate_for(self, distance: Distance) -> Result<Rows<'a>> {
        match self.structure {
            None => distance.matrix(self.values, self.dims).map(Rows::Dense),
            Some((starts, columns)) => {
                Csr::new("X", starts, columns, self.values, self.dims).map(Rows::Sparse)
            }
        }
    }
}

/// A distance; built by `minsubset._input.metrics.Metric.for_core`.
pub enum Metric {
    Named(Distance),
    Function(Function),
}

impl FromPyObject<'_, '_> for Metric {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if !object.is_callable() {
            let (name, p): (String, f64) = object.extract()?;
            return Ok(Self::Named(Distance::named(&name, p)?));
        }
        Ok(Self::Function(Function {
            call: object.to_owned().unbind(),
            raised: OnceLock::new(),
        }))
    }
}

/// A Python function of two row numbers; for a classifier, one that makes such functions.
pub struct Function {
    call: Py<PyAny>,
    raised: OnceLock<PyErr>,
}

impl Function {
    fn measure(&self) -> Measure<'_> {
        self.measure_by(Python::attach(|py| self.call.clone_ref(py)))
    }

    fn measure_by(&self, call: Py<PyAny>) -> Measure<'_> {
        Box::new(move |from, to, stop, accept| {
            Python::attach(|py| {
                to.iter().try_for_each(|&to| {
                    stop.check()?;
                    let answer = call.call1(py, (from, to));
                    let distance = answer.and_then(|answer| answer.extract(py));
                    accept(distance.map_err(|error| self.failed(error))?)
                })
            })
        })
    }

    fn failed(&self, error: PyErr) -> Error {
        self.raised.get_or_init(|| error);
        InputError::MetricRaised.into()
    }
}

impl MetricFunction for Function {
    fn between(&self, sources: Option<&Rows<'_>>, targets: &Rows<'_>) -> Result<Measure<'_>> {
        let call = Python::attach(|py| {
            let sources = sources.map(|rows| row_parts(py, rows)).transpose()?;
            self.call.call1(py, (sources, row_parts(py, targets)?))
        });
        Ok(self.measure_by(call.map_err(|error| self.failed(error))?))
    }
}

impl Metric {
    pub fn for_classifier(&self) -> RowMetric<'_> {
        match self {
            Self::Named(distance) => RowMetric::Named(*distance),
            Self::Function(function) => RowMetric::Function(function),
        }
    }

    pub fn validate<'a>(&self, rows: Slices<'a>) -> Result<Rows<'a>> {
        match self {
            Self::Named(distance) => rows.validate_for(*distance),
            Self::Function(_) => rows.validate(),
        }
    }

    /// Training rows and their labels under this distance.
    pub fn labelled<'a>(
        &'a self,
        rows: Rows<'a>,
        labels: &'a [u32],
        stop: &Stop,
    ) -> Result<Labelled<'a>> {
        match self {
            Self::Named(distance) => Labelled::from_rows(rows, labels, *distance),
            Self::Function(function) => {
                let is_single = rows.values().is_single();
                let places =
                    DuplicateGroups::of(&*Distance::Euclidean.open(rows)?, &stop.child(None))?;
                let space = Callable::new(&places, is_single, function.measure());
                Labelled::new(Arc::new(space), labels)
            }
        }
    }

    /// The result of some work, unless the function raised: its exception then stands, unchanged.
    pub fn outcome<T>(self, result: PyResult<T>) -> PyResult<T> {
        match self {
            Self::Function(function) => function.raised.into_inner().map_or(result, Err),
            Self::Named(_) => result,
        }
    }
}

/// Rows, labels and distance; built by `minsubset._input.labels.Labelled.for_core`.
#[derive(FromPyObject)]
pub struct Input<'py>(Arrays<'py>, Labels<'py>, Metric);

impl Input<'_> {
    /// Validates the input off the GIL, then runs `work` on it.
    pub fn run<T: Send>(
        self,
        run: &Run,
        work: impl FnOnce(&Labelled<'_>, &Budget) -> Result<T> + Send,
    ) -> PyResult<T> {
        let Self(rows, y, metric) = self;
        let (rows, labels) = (rows.slices()?, y.as_slice()?);
        let result = run.detached(y.py(), |budget| {
            work(
                &metric.labelled(metric.validate(rows)?, labels, &budget.stop)?,
                budget,
            )
        });
        metric.outcome(result)
    }
}
