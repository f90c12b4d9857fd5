//! The summary behind the answer "none of these", to and from plain arrays.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::run::Run;
use super::space::{Arrays, Input};
use crate::classifier::summary::{Points, Summary, Task};
use crate::space::Distance;
use crate::storage::Rows;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(summarise, module)?)
}

#[derive(FromPyObject)]
enum StoredPoints<'py> {
    Means(Arrays<'py>),
    Rows(Vec<u32>),
}

/// The centres of a first fit, their labels and factors, its quantiles, and its weight.
#[derive(FromPyObject)]
struct Earlier<'py>(StoredPoints<'py>, Vec<u32>, Vec<f32>, Vec<f32>, f64);

#[derive(FromPyObject)]
struct Request<'py> {
    /// Of each row of the table. Rows of weight zero take no part.
    weights: PyReadonlyArray1<'py, f64>,
    earlier: Option<Earlier<'py>>,
    is_first_fit: bool,
    rate: f64,
    max_bytes: Option<usize>,
    seed: u64,
}

#[pyfunction]
fn summarise(table: Input<'_>, request: Request<'_>, run: Run) -> PyResult<Summary> {
    let earlier = request.earlier.map(Earlier::into_summary).transpose()?;
    let weights = request.weights.to_vec()?;
    let (is_first_fit, rate) = (request.is_first_fit, request.rate);
    let (max_bytes, seed) = (request.max_bytes, request.seed);
    table.run(&run, |table, budget| {
        let task = Task {
            table,
            rows: (0..).zip(weights).filter(|row| row.1 > 0.0).collect(),
            earlier,
            is_first_fit,
            rate,
            max_bytes,
            seed,
        };
        task.run(&budget.stop)
    })
}

impl Earlier<'_> {
    fn into_summary(self) -> PyResult<Summary> {
        let Self(points, labels, factors, quantiles, fitted_weight) = self;
        let points = match points {
            // They have gaps only under this distance, and any other refuses them later.
            StoredPoints::Means(means) => {
                let means = means.slices()?.validate_for(Distance::NanEuclidean)?;
                Points::Means(means.to_owned()?)
            }
            StoredPoints::Rows(rows) => Points::Rows(rows),
        };
        let fitted = labels.len();
        Ok(Summary {
            factors,
            quantiles,
            fitted_weight,
            ..Summary::new(points, labels, fitted)
        })
    }
}

/// The centres are one of `rows`, `dense`, `sparse` (values, columns and starts) and `grid` (codes,
/// offsets and steps).
impl<'py> IntoPyObject<'py> for Summary {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let fields = PyDict::new(py);
        let doubles = |rows: &Rows<'_>| {
            PyArray1::from_slice(py, &rows.values().doubles(0..rows.values().len()))
        };
        match (&self.points, &self.grid) {
            (Points::Rows(rows), _) => fields.set_item("rows", rows),
            (Points::Means(Rows::Dense(matrix)), Some(grid)) => {
                let codes = PyArray1::from_vec(py, grid.encode(matrix));
                let [offsets, steps] =
                    [&grid.offsets, &grid.steps].map(|v| PyArray1::from_slice(py, v));
                fields.set_item("grid", (codes, offsets, steps))
            }
            (Points::Means(means @ Rows::Dense(_)), None) => {
                fields.set_item("dense", doubles(means))
            }
            (Points::Means(means @ Rows::Sparse(csr)), _) => {
                let rows = 0..csr.len() as u32;
                let columns: Vec<u32> = rows
                    .clone()
                    .flat_map(|row| csr.columns(row))
                    .copied()
                    .collect();
                let starts: Vec<usize> = [0]
                    .into_iter()
                    .chain(rows.map(|row| csr.span(row).end))
                    .collect();
                fields.set_item("sparse", (doubles(means), columns, starts))
            }
        }?;
        fields.set_item("codes", PyArray1::from_vec(py, self.labels))?;
        fields.set_item("factors", PyArray1::from_vec(py, self.factors))?;
        fields.set_item("quantiles", PyArray1::from_vec(py, self.quantiles))?;
        fields.set_item("threshold", self.threshold)?;
        fields.set_item("fitted", self.fitted)?;
        fields.set_item("fitted_weight", self.fitted_weight)?;
        Ok(fields)
    }
}
