//! The binding of the exact solver.

use pyo3::prelude::*;

use super::run::Run;
use super::space::Input;
use crate::Subset;

#[pyfunction]
fn minimum_consistent_subset(input: Input<'_>, run: Run) -> PyResult<Subset> {
    input.run(&run, crate::minimum_consistent_subset_in)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(minimum_consistent_subset, module)?)
}
