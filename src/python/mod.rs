//! The `minsubset._core` extension: convert, release the GIL, map errors.

mod boundary;
mod classifier;
mod condense;
mod cones;
mod convert;
mod errors;
mod exact;
mod partitioned;
mod polynomial;
mod prototypes;
mod run;
mod separator;
mod space;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    boundary::register(module)?;
    condense::register(module)?;
    cones::register(module)?;
    exact::register(module)?;
    polynomial::register(module)?;
    classifier::register(module)?;
    partitioned::register(module)?;
    prototypes::register(module)?;
    separator::register(module)
}
