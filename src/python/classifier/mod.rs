//! The handle to a fitted classifier. It never changes: each call that would gives a new one.

mod arguments;
mod description;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use self::arguments::{Input, Query};
use super::convert::{Labels, row_parts};
use super::prototypes::warm_start;
use super::run::Run;
use super::space::{Arrays, Metric};
use crate::classifier::c_export::Spellings;
use crate::classifier::file::fields::FileFields;
use crate::classifier::fit::{FitInput, Provenance};
use crate::classifier::index::{Index, Queries};
use crate::classifier::model::Model;
use crate::classifier::partial_fit::NewRows;
use crate::classifier::schema::Schema;
use crate::classifier::vote::Vote;
use crate::classifier::{self, Settings};
use crate::neighbors::Found;
use crate::prototypes::{Calibration, LinearMap, Prototypes, Quantization};
use crate::space::Distance;
use crate::storage::{Rows, Values};
use crate::{Error, Stat, Stop};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Classifier>()
}

type Vector<'py, T> = Bound<'py, PyArray1<T>>;
type Dict<'py> = Bound<'py, PyDict>;

#[pyclass(frozen, module = "minsubset._core")]
struct Classifier(classifier::Classifier);

#[pymethods]
impl Classifier {
    #[staticmethod]
    fn fit(
        input: Input<'_>,
        settings: Settings,
        init: Option<Prototypes>,
        provenance: Option<Provenance>,
        run: Run,
    ) -> PyResult<Self> {
        input.run(&run, |rows, labels, metric, budget| {
            let points = init.as_ref().map(|init| init.points.rows()).transpose()?;
            let unlimited = &budget.stop.child(None);
            let training = FitInput {
                data: &metric.labelled(rows.view(), labels.to_vec(), unlimited)?,
                rows: &rows,
                metric,
                start: warm_start(&init, &points),
                provenance: provenance.as_ref(),
            };
            classifier::Classifier::fit_to(&training, settings, budget).map(Self)
        })
    }

    /// The classifier after a batch, and what to tell the caller. `earlier` has so many `classes`.
    #[staticmethod]
    fn update<'py>(
        earlier: Option<PyRef<'_, Self>>,
        batch: Input<'py>,
        weights: PyReadonlyArray1<'py, f64>,
        classes: usize,
        settings: Settings,
        run: Run,
    ) -> PyResult<(Self, Dict<'py>)> {
        let (py, earlier) = (weights.py(), earlier.as_ref().map(|own| &own.0));
        let weights = weights.as_slice()?;
        let (next, notices) = batch.run(&run, |rows, labels, metric, budget| {
            let batch = NewRows {
                rows,
                metric,
                labels,
                classes,
                weights,
            };
            classifier::Classifier::updated(earlier, &batch, settings, budget)
        })?;
        Ok((Self(next), description::notices(py, notices)?))
    }

    /// The nearest of points that were found elsewhere.
    #[staticmethod]
    fn of_points(
        points: Arrays<'_>,
        codes: Labels<'_>,
        metric: (String, f64),
        map: Option<LinearMap>,
        quantization: Option<Quantization>,
        run: Run,
    ) -> PyResult<Self> {
        let distance = Distance::named(&metric.0, metric.1)?;
        let (points, labels) = (points.slices()?, codes.to_vec()?);
        run.detached(codes.py(), |budget| {
            let points = points.validate_for(distance)?.to_owned()?;
            let index = Index::new(Some(distance), points, &budget.stop)?;
            let classes = labels.iter().max().map_or(0, |&last| last as usize + 1);
            let model = Model {
                map,
                quantization,
                ..Model::new(index, labels, classes, Vote::NEAREST)?
            };
            classifier::Classifier::of_model(model).map(Self)
        })
    }

    fn renumbered(&self, numbers: Vec<Option<u32>>, classes: usize) -> PyResult<Self> {
        Ok(Self(self.0.renumbered(&numbers, classes)?))
    }

    fn without_classes(&self, py: Python<'_>, classes: Vec<u32>, run: Run) -> PyResult<Self> {
        run.detached(py, |budget| {
            self.0.without_classes(&classes, &budget.stop).map(Self)
        })
    }

    fn with_schema(&self, schema: Schema) -> Self {
        let mut next = self.0.clone();
        next.schema = Arc::new(schema);
        Self(next)
    }

    /// With stats that say how scikit-learn would fare on the caller's containers.
    fn with_flags(&self, flags: BTreeMap<String, bool>) -> Self {
        let mut next = self.0.clone();
        let flags = flags.into_iter().map(|(name, own)| (name, Stat::Flag(own)));
        Arc::make_mut(&mut next.report).stats.extend(flags);
        Self(next)
    }

    /// The class of each row, or -1 for one that is refused.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        query: Query<'py>,
        run: Run,
    ) -> PyResult<Vector<'py, i64>> {
        let classes = query.ask(py, &self.0, &run, |own, stop| self.0.classes_of(own, stop))?;
        Ok(codes(py, classes))
    }

    /// Like `predict`, for a few rows of floats in a C-ordered array. None for any other input, bad
    /// or good. Checks in Python would take many times as long as this search.
    fn predict_quickly<'py>(&self, rows: &Bound<'py, PyAny>) -> Option<Vector<'py, i64>> {
        let predict = |values: Values<'_>, dims: usize| {
            if !self.0.is_quick(values.len() / dims.max(1), values.len()) {
                return None;
            }
            let distance = self.0.model.index.distance()?;
            let predict = || {
                let rows = Rows::Dense(distance.matrix(values, dims)?);
                let function = None;
                (self.0).classes_of(Queries { rows, function }, &Stop::default())
            };
            Some(codes(rows.py(), rows.py().detach(predict).ok()?))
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
        run: Run,
    ) -> PyResult<Vector<'py, f64>> {
        let work = |own: Queries<'_>, stop: &Stop| self.0.probabilities_of(own, stop);
        Ok(PyArray1::from_vec(py, query.ask(py, &self.0, &run, work)?))
    }

    fn novelties<'py>(
        &self,
        py: Python<'py>,
        query: Query<'py>,
        run: Run,
    ) -> PyResult<Vector<'py, f64>> {
        let found = query.ask(py, &self.0, &run, |own, stop| self.0.novelties(own, stop))?;
        Ok(PyArray1::from_vec(py, found))
    }

    /// Distances and positions, query after query.
    fn nearest<'py>(
        &self,
        py: Python<'py>,
        query: Query<'py>,
        k: usize,
        run: Run,
    ) -> PyResult<(Vector<'py, f64>, Vector<'py, i64>)> {
        let found = query.ask(py, &self.0, &run, |own, stop| self.0.nearest(own, k, stop))?;
        neighbors(py, &found)
    }

    /// The same for the points themselves, none of which is its own neighbour.
    fn nearest_others<'py>(
        &self,
        py: Python<'py>,
        metric: Metric,
        k: usize,
        run: Run,
    ) -> PyResult<(Vector<'py, f64>, Vector<'py, i64>)> {
        let (index, function) = (&self.0.model.index, metric.for_classifier().function());
        let found = run.detached(py, |own| index.nearest_others(function, k, &own.stop));
        neighbors(py, &metric.outcome(found)?)
    }

    fn points<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        row_parts(py, self.0.points().0)
    }

    /// The class of each point.
    fn codes<'py>(&self, py: Python<'py>) -> Vector<'py, u32> {
        PyArray1::from_slice(py, self.0.points().1)
    }

    fn positions<'py>(&self, py: Python<'py>) -> Option<Vector<'py, i64>> {
        Some(PyArray1::from_slice(py, self.0.positions()?))
    }

    /// The fields of its subset or of its prototypes, as the functions that find those give them.
    fn result<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        description::result(py, &self.0)
    }

    fn schema<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        description::schema(py, &self.0)
    }

    /// Its options as JSON, under the names that a file has for them.
    fn options(&self) -> PyResult<String> {
        Ok(description::options(&self.0)?)
    }

    #[getter]
    fn size(&self) -> usize {
        self.0.model.labels.len()
    }

    #[getter]
    fn has_map(&self) -> bool {
        self.0.model.map.is_some()
    }

    /// The number of voters, and whether their distances count.
    #[getter]
    fn vote(&self) -> (usize, bool) {
        (self.0.model.vote.neighbors, self.0.model.vote.weighted)
    }

    #[getter]
    fn calibration(&self) -> Option<Calibration> {
        self.0.calibration
    }

    #[getter]
    fn threshold(&self) -> Option<f64> {
        self.0.refusals.as_ref().map(|refusals| refusals.threshold)
    }

    #[getter]
    fn expired_classes(&self) -> Vec<u32> {
        self.0.expired_classes().to_vec()
    }

    fn nbytes(&self, py: Python<'_>, run: Run) -> PyResult<usize> {
        run.detached(py, |_| self.0.nbytes())
    }

    fn to_c(&self, py: Python<'_>, name: &str, texts: Spellings, run: Run) -> PyResult<String> {
        run.detached(py, |_| self.0.export().header(name, &texts))
    }

    /// As a file has it, even under a callable metric.
    fn to_bytes<'py>(&self, py: Python<'py>, run: Run) -> PyResult<Vector<'py, u8>> {
        let bytes = run.detached(py, |_| self.0.fields()?.to_bytes())?;
        Ok(PyArray1::from_vec(py, bytes))
    }

    #[staticmethod]
    fn from_bytes(bytes: PyReadonlyArray1<'_, u8>, run: Run) -> PyResult<Self> {
        let own = bytes.as_slice()?;
        run.detached(bytes.py(), |budget| {
            let fields = FileFields::from_bytes(own)?;
            classifier::Classifier::from_fields(&fields, &budget.stop).map(Self)
        })
    }

    /// From the fields of a file: its `values` as JSON, and its flat `arrays`.
    #[staticmethod]
    fn from_fields(
        py: Python<'_>,
        values: &str,
        arrays: BTreeMap<String, PyReadonlyArray1<'_, f64>>,
        run: Run,
    ) -> PyResult<Self> {
        let values = serde_json::from_str(values);
        let mut fields = FileFields {
            values: values.map_err(|error| PyValueError::new_err(error.to_string()))?,
            ..FileFields::default()
        };
        for (name, array) in &arrays {
            fields.set_list(name, array.as_slice()?);
        }
        run.detached(py, |budget| {
            classifier::Classifier::from_fields(&fields, &budget.stop).map(Self)
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf, run: Run) -> PyResult<()> {
        let saved = run.detached(py, |_| Ok(self.0.save(&path)))?;
        saved.map_err(|error| file_error(error, &path))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, run: Run) -> PyResult<Self> {
        let loaded = run.detached(py, |_| Ok(classifier::Classifier::load(&path)))?;
        loaded.map(Self).map_err(|error| file_error(error, &path))
    }
}

fn codes(py: Python<'_>, classes: Vec<u32>) -> Vector<'_, i64> {
    let code = |class| match class {
        classifier::Classifier::OUTLIER => -1,
        class => i64::from(class),
    };
    PyArray1::from_iter(py, classes.into_iter().map(code))
}

fn neighbors<'py>(
    py: Python<'py>,
    found: &[Found],
) -> PyResult<(Vector<'py, f64>, Vector<'py, i64>)> {
    crate::memory::ensure(size_of_val(found))?;
    Ok((
        PyArray1::from_iter(py, found.iter().map(|found| found.0)),
        PyArray1::from_iter(py, found.iter().map(|found| found.1.into())),
    ))
}

/// What is wrong with the contents, or else the OSError that Python's own `open` would raise.
fn file_error(error: io::Error, path: &Path) -> PyErr {
    let error = match error.downcast::<Error>() {
        Ok(own) => return own.into(),
        Err(error) => error,
    };
    let (text, path) = (error.to_string(), path.as_os_str().to_owned());
    match error.raw_os_error() {
        // Windows has other numbers than errno.
        Some(number) if cfg!(unix) => {
            let reason = text.split(" (os error").next().unwrap_or_default();
            PyOSError::new_err((number, reason.to_owned(), path))
        }
        _ => io::Error::new(error.kind(), format!("{text}: {}", path.display())).into(),
    }
}
