//! Votes that count by the inverse of their distance.
//!
//! With all rows, each row is right: its own vote has distance zero. A subset that wins
//! the count of votes wins most weighted votes too, and the rows that it loses join it in rounds.

use crate::condense::problem::{Problem, Ranked};
use crate::{Result, Stop};

/// Adds to `kept`, up to `room` in all, until each of `rows` wins. Returns the rows that lose even
/// though they are kept, and those for which there was no room.
pub fn repair_votes(
    problem: &Problem<'_>,
    rows: &[u32],
    kept: &mut Vec<u32>,
    room: usize,
    stop: &Stop,
) -> Result<(Vec<u32>, Vec<u32>)> {
    loop {
        let is_kept = problem.mask(kept);
        let (near_ties, mut losses): (Vec<RemovalLoss>, Vec<RemovalLoss>) =
            (losses(problem, rows, kept, stop)?.into_iter()).partition(|l| is_kept[l.row as usize]);
        if losses.is_empty() || kept.len() >= room {
            kept.sort_unstable();
            let rows = |losses: Vec<RemovalLoss>| losses.iter().map(|loss| loss.row).collect();
            return Ok((rows(near_ties), rows(losses)));
        }
        // One row often corrects the others that lose to the same enemy.
        losses.sort_by_key(|loss| loss.enemy);
        losses.dedup_by_key(|loss| loss.enemy);
        kept.extend(losses.iter().map(|loss| loss.row).take(room - kept.len()));
    }
}

struct RemovalLoss {
    row: u32,
    /// The nearest one; or the row itself, if no enemy is the cause.
    enemy: u32,
}

/// A row wins when its friends outweigh all its enemies together, even if all rounding is against
/// it.
fn losses(
    problem: &Problem<'_>,
    rows: &[u32],
    kept: &[u32],
    stop: &Stop,
) -> Result<Vec<RemovalLoss>> {
    let judge = |row: u32, voters: Vec<Ranked>| {
        // A voter that shares no column makes scikit-learn's whole vote NaN.
        let last = voters.last()?;
        if problem.space.length(last.reach()).is_infinite() {
            return Some(RemovalLoss { row, enemy: row });
        }
        let enemy = voters.iter().find(|voter| !voter.entry.is_friend())?;
        let view = problem.view(row);
        let mut weights = [0.0; 2];
        for voter in &voters {
            // The reach of a friend has its margin already.
            let (is_friend, reach) = (voter.entry.is_friend(), voter.reach());
            let nearest = (2.0 * reach - view.with_margin(reach)).max(0.0);
            let distance = if is_friend { reach } else { nearest };
            weights[usize::from(is_friend)] += problem.space.length(distance).recip();
        }
        // scikit-learn may weigh in single precision.
        (weights[1] <= weights[0] * 1.0001).then_some(RemovalLoss {
            row,
            enemy: enemy.entry.row(),
        })
    };
    let limit = (problem.rule.voters, |_| Ranked::END);
    let verdicts = problem.rank(rows, &problem.index(kept, stop)?, limit, stop, judge)?;
    Ok(verdicts.into_iter().flatten().collect())
}
