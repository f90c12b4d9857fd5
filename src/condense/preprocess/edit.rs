//! Wilson's editing: set aside the rows that their neighbours outvote.

use super::deduplication::Roster;
use crate::neighbors::{Engine, Nearest};
use crate::space::Labelled;
use crate::{Result, Stop};

/// Splits `places` into those that stay and those where another label has more of the `voters`
/// nearest other rows than their own. A `protected` label, or one that would vanish, stays whole.
pub fn edit(
    data: &Labelled<'_>,
    (roster, places): (&Roster, &[u32]),
    voters: usize,
    protected: &[bool],
    stop: &Stop,
) -> Result<(Vec<u32>, Vec<u32>)> {
    let label = |row: u32| data.label(row);
    let is_outvoted = |row: u32, near: Nearest| {
        let mut votes: Vec<u32> = Vec::with_capacity(voters);
        for neighbor in near.into_sorted() {
            let others = roster.copies(&neighbor.row).len() - usize::from(neighbor.row == row);
            votes.resize(voters.min(votes.len() + others), label(neighbor.row));
        }
        votes.sort_unstable();
        let own = votes.iter().filter(|&&vote| vote == label(row)).count();
        votes.chunk_by(u32::eq).any(|party| party.len() > own)
    };
    let index = Engine::new(&data.space, places, stop)?;
    let outvoted = index.map(
        &*data.space,
        places,
        stop,
        |_| Nearest::new(voters + 1),
        is_outvoted,
    )?;
    let mut editable = vec![false; data.classes];
    for (&row, &outvoted) in places.iter().zip(&outvoted) {
        editable[label(row) as usize] |= !outvoted && !protected[label(row) as usize];
    }
    let mut outvoted = outvoted.into_iter();
    Ok(places
        .iter()
        .partition(|&&row| outvoted.next() == Some(false) || !editable[label(row) as usize]))
}
