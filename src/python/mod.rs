//! The `minsubset._core` extension: convert, release the GIL, map errors.

mod boundary;
mod c_export;
mod condense;
mod cones;
mod convert;
mod errors;
mod exact;
mod model;
mod partitioned;
mod polynomial;
mod prototypes;
mod run;
mod separator;
mod space;
mod summary;
mod update;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    boundary::register(module)?;
    condense::register(module)?;
    cones::register(module)?;
    exact::register(module)?;
    polynomial::register(module)?;
    model::register(module)?;
    c_export::register(module)?;
    partitioned::register(module)?;
    summary::register(module)?;
    update::register(module)?;
    prototypes::register(module)?;
    separator::register(module)
}
