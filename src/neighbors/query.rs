//! The nearest members of new rows.

use super::{Engine, nearest_in};
use crate::space::{Distance, Shared, Space};
use crate::storage::Rows;
use crate::{InputError, Result, Stop};

/// Members and queries as spaces of one kind, whichever of them is sparse.
pub fn open_both<'a>(
    distance: Distance,
    members: Rows<'a>,
    queries: Rows<'a>,
) -> Result<[Shared<'a>; 2]> {
    let (known, asked) = (members.shape().1, queries.shape().1);
    if known != asked {
        return Err(InputError::QueryColumns {
            queries: asked,
            members: known,
        }
        .into());
    }
    let form = distance.form(&members).max(distance.form(&queries));
    Ok([
        distance.open_as(members, form)?,
        distance.open_as(queries, form)?,
    ])
}

/// The `k` nearest of `members`, which are rows of `space`, for each query: nearest first, query
/// after query. Of rows at one distance, the earlier is nearer.
pub fn k_nearest_in(
    space: &Shared<'_>,
    members: &[u32],
    queries: &dyn Space,
    k: usize,
    stop: &Stop,
) -> Result<Vec<usize>> {
    let found = nearest_in(&Engine::new(space, members, stop)?, queries, k, true, stop)?;
    Ok(found.iter().map(|found| found.1 as usize).collect())
}
