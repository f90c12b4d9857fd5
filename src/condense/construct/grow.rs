//! Adds rows until the subset is consistent, in the manner of Angiulli's FCNN.
//!
//! In each round, for every kept row that makes some rows wrong, a friend of the nearest of them
//! is added. Each pair of a row and a kept row is measured at most once.

use super::growth_limit::GrowthLimit;
use crate::condense::kept_neighbors::KeptNeighbors;
use crate::condense::problem::{Problem, Ranked};
use crate::neighbors::{Engine, all_rows, has_tree};
use crate::{Result, Stop};

/// Where many rows lie in tree order, those whose label differs from the one on both sides. Such a
/// row is mislabelled or on a boundary, and nearly always kept; starting from them saves the many
/// rounds in which the kept rows would only double.
pub fn isolated_rows(problem: &Problem<'_>) -> Vec<u32> {
    if problem.len() < 30_000 || problem.rule.voters > 1 || !has_tree(&*problem.space) {
        return Vec::new();
    }
    let is_isolated = |labels: &[u32]| labels[1] != labels[0] && labels[0] == labels[2];
    let rows = (1..).zip(problem.labels.windows(3));
    rows.filter(|(_, labels)| is_isolated(labels))
        .map(|(row, _)| row)
        .collect()
}

/// Adds what every subset needs: the pinned rows, a row of each class, and enough rows to vote.
pub fn add_required(problem: &Problem<'_>, kept: &mut Vec<u32>, seeds: &[u32]) {
    let class_sizes = problem.class_sizes(kept);
    kept.extend(
        seeds
            .iter()
            .filter(|&&row| problem.role(row).pinned || class_sizes[problem.label(row)] == 0),
    );
    kept.sort_unstable();
    kept.dedup();
    for row in 0..problem.rule.voters as u32 {
        if kept.len() < problem.rule.voters && !kept.contains(&row) {
            kept.push(row);
        }
    }
}

/// Extends `kept` to a consistent subset, unless `growth_limit` stops it. `table` must list `kept`.
pub fn grow(
    problem: &Problem<'_>,
    kept: &mut Vec<u32>,
    table: &mut KeptNeighbors,
    growth_limit: Option<&GrowthLimit>,
    stop: &Stop,
) -> Result<()> {
    let mut is_kept = problem.mask(kept);
    // For each misleading kept row, the nearest row that it misleads.
    let mut nearest = vec![None; problem.len()];
    // Real data is nearly done after fifty rounds, but on many rows even those are too slow.
    let patience = if problem.len() > 100_000 { 10 } else { 50 };
    let mut all_rows_index = None;
    for round in 0_usize.. {
        let wrong = table.wrong(problem);
        if wrong.is_empty() {
            break;
        }
        growth_limit.map_or(Ok(()), |growth_limit| growth_limit.check(kept.len()))?;
        let mut misleaders = Vec::new();
        for &row in &wrong {
            let enemy = |row: u32| {
                let mut voters = table.row(row).iter();
                *voters
                    .find(|ranked| !ranked.entry.is_friend())
                    .expect("a wrong row has an enemy")
            };
            let misleader = enemy(row).entry.row() as usize;
            match nearest[misleader] {
                None => misleaders.push(misleader),
                Some(other) if enemy(other) <= enemy(row) => continue,
                Some(_) => {}
            }
            nearest[misleader] = Some(row);
        }
        let mut misled: Vec<u32> = misleaders
            .iter()
            .filter_map(|&at| nearest[at].take())
            .collect();
        // Where labels alternate or are noisy, the kept rows spread slowly. So also add rows
        // from all over the wrong ones.
        if round >= patience && misled.len() < kept.len() / 4 {
            let fronts = (wrong.len() / 16).min(kept.len() / 2);
            misled.extend((0..fronts).map(|front| wrong[front * wrong.len() / fronts]));
        }
        misled.sort_unstable();
        misled.dedup();
        let batch = friends_to_add(problem, misled, &is_kept, &mut all_rows_index, stop)?;
        batch.iter().for_each(|&row| is_kept[row as usize] = true);
        table.add(problem, &batch, stop)?;
        kept.extend(batch);
    }
    Ok(())
}

/// The nearest friend of each misled row that is not kept: with one voter, its anchor. Such a
/// friend exists, because a judged row is right when all rows are kept.
fn friends_to_add<'a>(
    problem: &Problem<'a>,
    misled: Vec<u32>,
    is_kept: &[bool],
    all_rows_index: &mut Option<Engine<'a>>,
    stop: &Stop,
) -> Result<Vec<u32>> {
    let anchors = misled.iter().map(|&row| problem.anchor(row));
    let (lacking, mut batch): (Vec<u32>, Vec<u32>) =
        anchors.partition(|&row| is_kept[row as usize]);
    if !lacking.is_empty() {
        let all_rows_index = match all_rows_index {
            Some(index) => index,
            None => all_rows_index.insert(problem.index(&all_rows(problem.len()), stop)?),
        };
        let friend = |_, near: Vec<Ranked>| {
            let mut entries = near.iter().map(|near| near.entry);
            let friend = entries.find(|entry| entry.is_friend() && !is_kept[entry.row() as usize]);
            friend.expect("a judged row can be right").row()
        };
        batch.extend(problem.rank(
            &lacking,
            all_rows_index,
            (problem.rule.voters, |_| Ranked::END),
            stop,
            friend,
        )?);
    }
    batch.sort_unstable();
    batch.dedup();
    Ok(batch)
}
