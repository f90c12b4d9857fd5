//! The nearest members of new rows.

use super::{Engine, Metric, Nearest, all_rows};
use crate::space::{Distance, Shared, Space};
use crate::storage::{Matrix, Rows};
use crate::{Budget, Error, Points, Result, Stop};

/// The `k` nearest rows of `members` for each query, nearest first, query after query.
/// Of rows at one distance, the earlier is nearer.
pub fn k_nearest(
    members: Points<'_>,
    queries: Points<'_>,
    k: usize,
    metric: Metric,
    budget: &Budget,
) -> Result<Vec<usize>> {
    let [members, queries] = [members, queries]
        .map(|points| Rows::Dense(Matrix::trusted(points.coords(), points.dims())));
    let [members, queries] = open_both(metric.into(), members, queries)?;
    k_nearest_in(
        &members,
        &all_rows(members.len()),
        &*queries,
        k,
        &budget.stop,
    )
}

/// Members and queries as spaces of one kind, whichever of them is sparse.
pub fn open_both<'a>(
    distance: Distance,
    members: Rows<'a>,
    queries: Rows<'a>,
) -> Result<[Shared<'a>; 2]> {
    let (known, asked) = (members.shape().1, queries.shape().1);
    if known != asked {
        return Err(Error::Invalid(format!(
            "cannot find neighbours of rows with {asked} columns among rows with {known} columns"
        )));
    }
    let form = distance.form(&members).max(distance.form(&queries));
    Ok([
        distance.open_as(members, form)?,
        distance.open_as(queries, form)?,
    ])
}

/// Like [`k_nearest`], among some rows of any space.
pub fn k_nearest_in(
    space: &Shared<'_>,
    members: &[u32],
    queries: &dyn Space,
    k: usize,
    stop: &Stop,
) -> Result<Vec<usize>> {
    if !(1..=members.len()).contains(&k) {
        return Err(Error::Invalid(format!(
            "cannot find {k} neighbours among {} rows",
            members.len()
        )));
    }
    let (engine, rows) = (Engine::new(space, members, stop)?, all_rows(queries.len()));
    let found = engine.map(
        queries,
        &rows,
        stop,
        |_| Nearest::new(k),
        |_, near| near.into_sorted(),
    )?;
    Ok(found
        .iter()
        .flatten()
        .map(|neighbor| neighbor.row as usize)
        .collect())
}
