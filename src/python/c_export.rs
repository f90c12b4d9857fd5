//! A fitted model as C.

use pyo3::prelude::*;

use super::model::Model;
use super::run::Run;
use super::space::Arrays;
use crate::Result;
use crate::classifier::c_export::{Centres, Export, Levels, Names};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(to_c, module)?)?;
    module.add_function(wrap_pyfunction!(table_bytes, module)?)
}

/// The centres, their levels, their factors, and the threshold.
#[derive(FromPyObject)]
struct Summary<'py>(Arrays<'py>, Option<Levels>, Vec<f32>, f64);

/// The model, the levels of its points and of its map, and its summary.
#[derive(FromPyObject)]
struct Parts<'py>(Bound<'py, Model>, [Option<Levels>; 2], Option<Summary<'py>>);

/// The labels, the outlier label and the names of the columns.
#[derive(FromPyObject)]
struct Texts(Vec<Vec<u8>>, Vec<u8>, Vec<Vec<u8>>);

#[pyfunction]
fn to_c(parts: Parts<'_>, name: &str, texts: Texts, run: Run) -> PyResult<String> {
    let Texts(labels, outlier, columns) = texts;
    let names = Names {
        labels,
        outlier,
        columns,
    };
    parts.run(&run, |export| export.header(name, &names))
}

#[pyfunction]
fn table_bytes(parts: Parts<'_>, run: Run) -> PyResult<[usize; 2]> {
    parts.run(&run, |export| export.bytes())
}

impl Parts<'_> {
    fn run<T: Send>(
        self,
        run: &Run,
        work: impl FnOnce(&Export<'_>) -> Result<T> + Send,
    ) -> PyResult<T> {
        let Self(model, levels, summary) = self;
        let (py, model) = (model.py(), &model.get().0);
        let rows = (summary.as_ref().map(|own| own.0.slices())).transpose()?;
        let rest = (summary.as_ref()).map(|own| (own.1.clone(), &own.2, own.3));
        run.detached(py, |_| {
            let rows = rows.map(|rows| rows.validate()).transpose()?;
            let summary =
                (rows.as_ref().zip(rest)).map(|(rows, (levels, factors, threshold))| Centres {
                    rows,
                    levels,
                    factors,
                    threshold,
                });
            work(&Export {
                model,
                levels: levels.each_ref().map(Option::as_ref),
                summary,
            })
        })
    }
}
