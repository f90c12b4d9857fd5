//! With several voters: finds the rows that the vote over all rows gets right.
//!
//! A row with a majority of friends there must keep a majority. If it has two friends more than
//! that, it must keep one more: a subset that only just wins its votes generalises badly. A row
//! that wins only by a plurality is rare, and its voters are pinned, so that its vote cannot
//! change.

use std::collections::BTreeMap;

use super::problem::{Problem, Ranked};
use crate::neighbors::{Nearest, Neighbor, all_rows};
use crate::{Result, Stop};

/// Sets the roles of the rows, and returns those that the vote over all rows may get wrong.
pub fn assign_roles(problem: &mut Problem<'_>, stop: &Stop) -> Result<Vec<u32>> {
    let (rows, majority) = (problem.judged(), problem.rule.majority());
    let outcomes = vote(problem, &rows, &all_rows(problem.len()), stop)?;
    let mut losers = Vec::new();
    for (row, outcome) in rows.into_iter().zip(outcomes) {
        problem.roles[row as usize].need = 0;
        match outcome {
            VoteResult::Majority(friends) => {
                problem.roles[row as usize].need = (friends - 1).clamp(majority, majority + 1);
            }
            VoteResult::Plurality(voters) => {
                voters
                    .iter()
                    .for_each(|voter| problem.roles[voter.row as usize].pinned = true);
            }
            VoteResult::Lost => losers.push(row),
        }
    }
    Ok(losers)
}

/// The outcome of a row's vote, with ties in distance broken against it.
pub enum VoteResult {
    /// With this many friends.
    Majority(u8),
    /// With these voters.
    Plurality(Box<[Neighbor]>),
    Lost,
}

/// The vote of `kept` on each of `rows`, which are in ascending order.
pub fn vote(
    problem: &Problem<'_>,
    rows: &[u32],
    kept: &[u32],
    stop: &Stop,
) -> Result<Vec<VoteResult>> {
    let (rule, kept) = (problem.rule, &problem.index(kept, stop)?);
    let tally = |_, near: Vec<Ranked>| {
        let friends = near
            .iter()
            .filter(|ranked| ranked.entry.is_friend())
            .count();
        (friends as u8, near[rule.voters - 1].reach())
    };
    let tallies = problem.rank(rows, kept, (rule.voters, |_| Ranked::END), stop, tally)?;
    let outcome = |tally: &(u8, f64)| match tally.0 {
        0 if rule.voters == 1 => VoteResult::Lost,
        friends => VoteResult::Majority(friends),
    };
    let mut outcomes: Vec<VoteResult> = tallies.iter().map(outcome).collect();
    if rule.voters == 1 {
        return Ok(outcomes);
    }
    let slot = |row: u32| rows.partition_point(|&other| other < row);
    let doubtful = rows
        .iter()
        .zip(&tallies)
        .filter(|(_, tally)| tally.0 < rule.majority());
    let doubtful: Vec<u32> = doubtful.map(|(&row, _)| row).collect();
    let start = |row| {
        Nearest::within(
            usize::MAX,
            problem.view(row).with_margin(tallies[slot(row)].1),
        )
    };
    let finish = |row, near: Nearest| {
        let near = near.into_sorted();
        if always_wins(problem, row, &near) {
            VoteResult::Plurality(near[..rule.voters].into())
        } else {
            VoteResult::Lost
        }
    };
    let decided = kept.map(&*problem.space, &doubtful, stop, start, finish)?;
    doubtful
        .iter()
        .zip(decided)
        .for_each(|(&row, outcome)| outcomes[slot(row)] = outcome);
    Ok(outcomes)
}

/// Whether `row` wins however distances within the margin are ordered. As in scikit-learn, the
/// lowest label wins a tied vote.
fn always_wins(problem: &Problem<'_>, row: u32, near: &[Neighbor]) -> bool {
    let (voters, view) = (problem.rule.voters, problem.view(row));
    let reach = |neighbor: &Neighbor| view.with_margin(neighbor.distance());
    let first_out = near
        .get(voters)
        .map_or(f64::INFINITY, |neighbor| neighbor.distance());
    // For each label: the rows that surely vote, and those that may.
    let mut label_counts: BTreeMap<usize, [usize; 2]> = BTreeMap::new();
    for neighbor in near
        .iter()
        .filter(|neighbor| neighbor.distance() <= reach(&near[voters - 1]))
    {
        let may_be_out = reach(neighbor) >= first_out;
        label_counts.entry(problem.label(neighbor.row)).or_default()[usize::from(may_be_out)] += 1;
    }
    let open_votes = voters - label_counts.values().map(|count| count[0]).sum::<usize>();
    let [friends, _] = label_counts.remove(&problem.label(row)).unwrap_or_default();
    // At worst the open votes go to one rival first, then to the others, and to friends last.
    let friends =
        friends + open_votes.saturating_sub(label_counts.values().map(|count| count[1]).sum());
    label_counts.iter().all(|(&rival, &[sure, open])| {
        (friends, rival) > (sure + open.min(open_votes), problem.label(row))
    })
}
