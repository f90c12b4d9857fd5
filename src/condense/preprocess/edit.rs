//! Wilson's editing: set aside the rows that their neighbours outvote.

use super::deduplication::Deduplication;
use crate::neighbors::{Engine, Nearest};
use crate::space::Labelled;
use crate::{Result, Stop};

/// Splits `representatives` into those that stay and those that are removed. A row is removed if
/// another label is more frequent than its own among its `voters` nearest other rows. No row is
/// removed from a `protected` label, or from one that would lose all its rows.
pub fn edit(
    data: &Labelled<'_>,
    (duplicates, representatives): (&Deduplication, &[u32]),
    voters: usize,
    protected: &[bool],
    stop: &Stop,
) -> Result<(Vec<u32>, Vec<u32>)> {
    let label = |row: u32| data.label(row);
    let can_underflow = data.space.rounding().absolute > 0.0;
    let is_outvoted = |row: u32, near: Nearest| {
        let near = near.into_sorted();
        // Distinct rows at distance zero have underflowed, so which of them are nearest is unknown.
        if can_underflow && near.get(voters).is_some_and(|last| last.distance() == 0.0) {
            return false;
        }
        let mut votes: Vec<u32> = Vec::with_capacity(voters);
        for neighbor in near {
            let others = duplicates.copies(&neighbor.row).len() - usize::from(neighbor.row == row);
            votes.resize(voters.min(votes.len() + others), label(neighbor.row));
        }
        votes.sort_unstable();
        let own = votes.iter().filter(|&&vote| vote == label(row)).count();
        votes.chunk_by(u32::eq).any(|count| count.len() > own)
    };
    let index = Engine::new(&data.space, representatives, stop)?;
    let outvoted = index.map(
        &*data.space,
        representatives,
        stop,
        |_| Nearest::new(voters + 1),
        is_outvoted,
    )?;
    let mut editable = vec![false; data.classes];
    for (&row, &outvoted) in representatives.iter().zip(&outvoted) {
        editable[label(row) as usize] |= !outvoted && !protected[label(row) as usize];
    }
    let mut outvoted = outvoted.into_iter();
    Ok(representatives
        .iter()
        .partition(|&&row| outvoted.next() == Some(false) || !editable[label(row) as usize]))
}
