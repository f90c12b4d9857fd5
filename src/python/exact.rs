//! The binding of the exact solver.

use std::fs::File;
use std::io::BufWriter;
use std::path::PathBuf;

use pyo3::prelude::*;

use super::run::Run;
use super::space::Input;
use crate::Subset;
use crate::exact::{Dialect, Wcnf};

#[pyfunction]
fn minimum_consistent_subset(input: Input<'_>, run: Run) -> PyResult<Subset> {
    input.run(&run, crate::minimum_consistent_subset_in)
}

#[pyfunction]
fn certified_minimum(input: Input<'_>, folder: PathBuf, run: Run) -> PyResult<Subset> {
    let certified = input.run(&run, |data, budget| {
        crate::certified_minimum_in(data, &folder, budget)
    });
    Ok(certified??)
}

#[pyfunction]
fn to_wcnf(input: Input<'_>, path: PathBuf, is_classic: bool, run: Run) -> PyResult<()> {
    let dialect = if is_classic {
        Dialect::Classic
    } else {
        Dialect::Current
    };
    let written = input.run(&run, |data, budget| {
        let model = Wcnf::new(data, &budget.stop)?;
        match File::create(&path) {
            Ok(file) => model.write(&mut BufWriter::new(file), dialect, &budget.stop),
            Err(error) => Ok(Err(error)),
        }
    });
    Ok(written??)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(certified_minimum, module)?)?;
    module.add_function(wrap_pyfunction!(to_wcnf, module)?)?;
    module.add_function(wrap_pyfunction!(minimum_consistent_subset, module)?)
}
