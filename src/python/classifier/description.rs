//! What a classifier tells Python about itself.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::Result;
use crate::classifier::partial_fit::Notices;
use crate::classifier::{Classifier, Label};
use crate::python::convert::{row_array, stat_dict};

pub fn result<'py>(py: Python<'py>, classifier: &Classifier) -> PyResult<Bound<'py, PyDict>> {
    let report = &classifier.report;
    let fields = match classifier.positions() {
        None => classifier.model.prototypes().into_pyobject(py)?,
        Some(positions) => {
            let fields = PyDict::new(py);
            fields.set_item("indices", numpy::PyArray1::from_slice(py, positions))?;
            fields.set_item("lower_bound", report.lower_bound)?;
            fields.set_item("optimal", report.optimal)?;
            fields.set_item("method", &report.algorithm)?;
            fields
        }
    };
    let mut recall = report.recall.clone();
    if classifier.calibration.is_some() {
        recall.by_class.resize(classifier.classes(), f64::NAN);
    }
    let stats = (report.stats.iter()).map(|(name, stat)| (&name[..], stat.clone()));
    fields.set_item("ignored", row_array(py, report.ignored.clone()))?;
    fields.set_item("recall", recall)?;
    fields.set_item("stats", stat_dict(py, stats.collect())?)?;
    Ok(fields)
}

pub fn notices(py: Python<'_>, notices: Notices) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("has_searched", notices.has_searched)?;
    fields.set_item("replaced_classes", notices.replaced_classes)?;
    Ok(fields)
}

pub fn schema<'py>(py: Python<'py>, classifier: &Classifier) -> PyResult<Bound<'py, PyDict>> {
    let label = |label: &Label| match label {
        Label::Flag(flag) => flag.into_bound_py_any(py),
        Label::Integer(number) => number.into_bound_py_any(py),
        Label::Real(number) => number.into_bound_py_any(py),
        Label::Text(text) => text.into_bound_py_any(py),
        Label::Bytes(bytes) => PyBytes::new(py, bytes).into_bound_py_any(py),
    };
    let (schema, fields) = (&classifier.schema, PyDict::new(py));
    let labels: PyResult<Vec<_>> = schema.labels.iter().map(label).collect();
    let outlier_label = schema.outlier_label.as_ref().map(label);
    fields.set_item("labels", labels?)?;
    fields.set_item("outlier_label", outlier_label.transpose()?)?;
    fields.set_item("column_names", &schema.column_names)?;
    fields.set_item("has_all_classes", schema.has_all_classes)?;
    fields.set_item("notes", &schema.notes)?;
    fields.set_item("classes", classifier.classes())?;
    fields.set_item("columns", classifier.columns())?;
    Ok(fields)
}

pub fn options(classifier: &Classifier) -> Result<String> {
    let mut fields = classifier.option_fields();
    for name in Vec::from_iter(fields.tensors.keys().cloned()) {
        let numbers = fields.array(&name, Some)?;
        fields.set(&name, numbers);
    }
    Ok(serde_json::Value::Object(fields.values).to_string())
}
