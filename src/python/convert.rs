//! Arrays in; results out.

use std::collections::BTreeMap;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::classifier::rows::structure;
use crate::storage::{Rows, with_values};
use crate::{Stat, Subset};

pub type Matrix<'py> = PyReadonlyArray2<'py, f64>;
pub type Labels<'py> = PyReadonlyArray1<'py, u32>;

/// The values of a row-major matrix, and its number of columns.
pub fn flatten<'a>(matrix: &'a Matrix<'_>) -> PyResult<(&'a [f64], usize)> {
    if !matrix.is_c_contiguous() {
        return Err(PyValueError::new_err("the array must be in C order"));
    }
    Ok((matrix.as_slice()?, matrix.shape()[1]))
}

pub fn row_array(py: Python<'_>, rows: Vec<usize>) -> Bound<'_, PyArray1<i64>> {
    PyArray1::from_vec(py, rows.into_iter().map(|row| row as i64).collect())
}

/// A copy of rows: their flat values, their number of columns, and any sparse structure.
pub fn row_parts<'py>(py: Python<'py>, rows: &Rows<'_>) -> PyResult<Bound<'py, PyDict>> {
    crate::memory::ensure(12 * rows.values().len())?;
    let parts = PyDict::new(py);
    with_values!(rows.values(), own => parts.set_item("values", PyArray1::from_slice(py, own)))?;
    parts.set_item("dims", rows.shape().1)?;
    let arrays = |(starts, columns)| (row_array(py, starts), PyArray1::from_vec(py, columns));
    parts.set_item("structure", structure(rows).map(arrays))?;
    Ok(parts)
}

/// A subset reaches Python as the keyword arguments of `minsubset.Subset`.
impl<'py> IntoPyObject<'py> for Subset {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let fields = PyDict::new(py);
        fields.set_item("indices", row_array(py, self.indices))?;
        fields.set_item("lower_bound", self.lower_bound)?;
        fields.set_item("optimal", self.optimal)?;
        fields.set_item("method", self.method)?;
        fields.set_item("ignored", row_array(py, self.ignored))?;
        fields.set_item("stats", stat_dict(py, self.stats)?)?;
        Ok(fields)
    }
}

pub fn stat_dict<'py>(
    py: Python<'py>,
    figures: BTreeMap<&str, Stat>,
) -> PyResult<Bound<'py, PyDict>> {
    let stats = PyDict::new(py);
    for (name, stat) in figures {
        match stat {
            Stat::Flag(value) => stats.set_item(name, value),
            Stat::Count(value) => stats.set_item(name, value),
            Stat::Number(value) => stats.set_item(name, value),
            Stat::Rows(rows) => stats.set_item(name, row_array(py, rows)),
            Stat::RowTable(columns, rows) => {
                let shape = [rows.len() / columns, columns];
                stats.set_item(name, row_array(py, rows).reshape(shape)?)
            }
            Stat::Table(columns, values) => {
                let shape = [values.len() / columns, columns];
                stats.set_item(name, PyArray1::from_vec(py, values).reshape(shape)?)
            }
        }?;
    }
    Ok(stats)
}
