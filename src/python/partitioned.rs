//! The tasks of `minsubset.dask`.

use fastrand::Rng;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::convert::Labels;
use super::run::Run;
use super::space::Input;
use crate::partitioned::shards::Sharding;
use crate::partitioned::working_set::{self, Extent, Partition, Pass, Plan};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(nominate, module)?)?;
    module.add_function(wrap_pyfunction!(most_urgent, module)?)?;
    module.add_function(wrap_pyfunction!(plan_pass, module)?)?;
    module.add_function(wrap_pyfunction!(count_shards, module)?)?;
    module.add_function(wrap_pyfunction!(split_into_shards, module)?)
}

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

#[derive(FromPyObject)]
struct PartitionArguments<'py> {
    kept: usize,
    first_id: u64,
    known: Labels<'py>,
    required: Labels<'py>,
    far_from_origin: bool,
    seed: u64,
}

/// The nominated rows and their urgency, the number of wrong rows, the degenerate rows, and how
/// many of those are zero.
type NomineeArrays<'py> = (
    Vector<'py, u32>,
    Vector<'py, f64>,
    usize,
    Vector<'py, u32>,
    usize,
);

#[pyfunction]
fn nominate<'py>(
    py: Python<'py>,
    table: Input<'py>,
    given: PartitionArguments<'py>,
    quota: usize,
    run: Run,
) -> PyResult<NomineeArrays<'py>> {
    let partition = Partition {
        kept: given.kept,
        first_id: given.first_id,
        known: given.known.as_slice()?,
        required: given.required.as_slice()?,
        far_from_origin: given.far_from_origin,
        seed: given.seed,
    };
    let found = table.run(&run, |table, budget| {
        partition.nominate(table, quota, &budget.stop)
    })?;
    Ok((
        PyArray1::from_vec(py, found.rows),
        PyArray1::from_vec(py, found.urgency),
        found.wrong,
        PyArray1::from_vec(py, found.degenerate),
        found.zero,
    ))
}

#[pyfunction]
fn most_urgent<'py>(
    urgency: PyReadonlyArray1<'py, f64>,
    quota: usize,
) -> PyResult<Vector<'py, u32>> {
    let (py, urgency) = (urgency.py(), urgency.as_slice()?);
    let rows = py.detach(|| working_set::most_urgent(urgency, quota));
    Ok(PyArray1::from_vec(py, rows))
}

/// Without `passes`, the plan for the first sample. `shape` has the numbers of rows, columns
/// and partitions.
#[pyfunction]
fn plan_pass(
    passes: Option<Vec<(usize, usize, usize)>>,
    effort: f64,
    shape: (usize, usize, usize),
) -> (f64, bool, usize, usize, usize) {
    let (rows, columns, partitions) = shape;
    let shape = Extent {
        rows,
        columns,
        partitions,
    };
    let pass = |(size, working, wrong)| Pass {
        size,
        working,
        wrong,
    };
    let plan = match passes {
        None => Plan::first(shape),
        Some(passes) => Plan::after(
            &passes.into_iter().map(pass).collect::<Vec<_>>(),
            effort,
            shape,
        ),
    };
    (
        plan.effort,
        plan.only_adds,
        plan.spare,
        plan.quota,
        plan.partition_quota,
    )
}

/// The rows of each class in all partitions, the number of prototypes, and that of each class.
#[derive(FromPyObject)]
struct ShardArguments(Vec<usize>, usize, Vec<usize>);

#[pyfunction]
fn count_shards(given: ShardArguments) -> usize {
    Sharding::new(given.0, given.1, &given.2).shards
}

/// For each shard, some rows of a partition and their weights.
#[pyfunction]
fn split_into_shards<'py>(
    labels: Labels<'py>,
    before: Vec<usize>,
    given: ShardArguments,
    seed: u64,
) -> PyResult<Vec<(Vector<'py, u32>, Vector<'py, f64>)>> {
    let (py, labels) = (labels.py(), labels.as_slice()?);
    let sharding = Sharding::new(given.0, given.1, &given.2);
    let shards = py.detach(|| sharding.split(labels, &before, &mut Rng::with_seed(seed)));
    let arrays = shards.into_iter().map(|shard| {
        (
            PyArray1::from_vec(py, shard.rows),
            PyArray1::from_vec(py, shard.weights),
        )
    });
    Ok(arrays.collect())
}
