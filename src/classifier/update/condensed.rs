//! Condenses a batch together with the kept rows and a reserve of earlier ones.
//!
//! The search starts from the last subset. Part of the reserve is the rows nearest to being wrong,
//! which hold today's boundaries. The rest is a sample, for the boundaries of later batches.

use super::stream::{Retained, Stream};
use crate::condense::{Options, audit, preprocess};
use crate::data::sampling::{Sample, Sampler, hash_priority};
use crate::neighbors::all_rows;
use crate::space::{DuplicateGroups, Labelled, OnConflict};
use crate::util::positions::{distinct, mask, pick};
use crate::{Budget, IgnoreReason, InputError, Result, Stat, Stop, Subset, condense_in};

/// The reserve has this many rows for each kept row or for each class, and at least `MIN_RESERVE`.
const RESERVE_PER_KEPT: usize = 6;
const RESERVE_PER_CLASS: usize = 150;
const MIN_RESERVE: usize = 2000;

/// The sample's share of the reserve: usually, and while batches bring new classes.
const SAMPLED_SHARE: f64 = 0.4;
const SAMPLED_SHARE_WITH_NEW_CLASS: f64 = 0.85;

/// A search is worth its time once the new rows are this share of all rows at hand.
const SEARCHED_SHARE: f64 = 0.1;

pub struct Updated {
    /// Its rows are ids in the stream.
    pub subset: Subset,
    /// The classes that have rows in the batch or the reserve, but none in the subset.
    pub lost_classes: Vec<u32>,
    /// The classes to all of whose remembered rows the batch gives other labels.
    pub replaced_classes: Vec<u32>,
    pub retained: Retained,
}

/// Takes in the batch at the end of `table`. `options.keep` names classes of the table.
pub fn update(
    table: &Labelled<'_>,
    earlier: &Stream,
    options: &Options,
    budget: &Budget,
) -> Result<Updated> {
    let mut stream = earlier.with_batch(table, &[])?;
    let unlimited = &budget.stop.child(None);
    let batch = stream.rows_where(|id| id >= earlier.seen);
    let (staying, edited_out) = edit(table, &batch, options, unlimited)?;
    let rows = without_overruled(table, (&stream, earlier.seen), &staying, options, unlimited)?;
    let (data, ids) = (table.part(&rows)?, pick(&stream.ids, &rows));
    let classes = distinct(pick(&table.labels, &rows));

    let mut options = options_for(options, &classes);
    options.edit = None;
    options.init = (0..rows.len())
        .filter(|&at| (rows[at] as usize) < stream.points)
        .collect();
    if options.max_size.is_none() {
        options.pinned = all_rows(ids.partition_point(|&id| id < stream.fitted));
    }
    if options.init.len() < options.neighbors {
        // Until there are enough rows to vote, all that can are kept.
        let voters = data.len() - preprocess(&data, &single_voter(&options), unlimited)?.len();
        options.neighbors = options.neighbors.min(voters.max(1));
    }
    let new_share = ((stream.seen - stream.searched) as f64 / data.len() as f64).min(1.0);
    let found = if new_share >= SEARCHED_SHARE {
        options.effort *= new_share * new_share;
        stream.searched = stream.seen;
        condense_in(&data, &options, budget)?
    } else {
        options.effort = 0.0;
        condense_in(&data, &options, &budget.child(None))?
    };

    let earlier_classes = distinct(pick(
        &table.labels,
        &stream.rows_where(|id| id < earlier.seen),
    ));
    let at_stake = distinct([&classes[..], &table.labels[earlier.ids.len()..]].concat());
    let has_new_class = earlier.seen > 0 && !difference(&at_stake, &earlier_classes).is_empty();
    let reserve = reserve(&data, &found, (&stream, &rows), has_new_class, unlimited)?;
    let kept: Vec<u32> = found.indices.iter().map(|&at| rows[at]).collect();
    let kept_classes = distinct(pick(&table.labels, &kept));

    let ignored = found.ignored.iter().zip(&found.reasons);
    let ignored = ignored.map(|(&at, &reason)| (ids[at] as usize, reason));
    let edited_out = (edited_out.iter()).map(|&(row, reason)| (stream.ids[row] as usize, reason));
    let mut subset = with_more_ignored(found.clone(), ignored.collect(), edited_out.collect());
    subset.indices = found.indices.iter().map(|&at| ids[at] as usize).collect();
    (subset.lower_bound, subset.optimal) = (kept_classes.len(), false);
    Ok(Updated {
        subset: subset.with_stat("seen", Stat::Count(stream.seen as usize)),
        lost_classes: difference(&at_stake, &kept_classes),
        replaced_classes: difference(&earlier_classes, &at_stake),
        retained: stream.retain(0, kept, &reserve),
    })
}

type Ignored = Vec<(usize, IgnoreReason)>;

/// The rows of the batch that stay, and why the others go. A batch is edited among its own rows,
/// since the reserve is no fair sample of a neighbourhood.
fn edit(
    table: &Labelled<'_>,
    batch: &[u32],
    options: &Options,
    stop: &Stop,
) -> Result<(Vec<u32>, Ignored)> {
    let edits = options.edit.is_some_and(|editors| batch.len() > editors);
    if !edits && options.on_conflict != OnConflict::Raise {
        return Ok((batch.to_vec(), Vec::new()));
    }
    // On the batch alone, so that an error names the caller's rows.
    let data = table.part(batch)?;
    if !edits {
        DuplicateGroups::of(&*data.space, stop)?.reject_conflicts(&data.labels)?;
        return Ok((batch.to_vec(), Vec::new()));
    }
    let own = options_for(options, &distinct(pick(&table.labels, batch)));
    let mut leaving = preprocess(&data, &single_voter(&own), stop)?;
    // Rows of kept labels stay, and are judged again beside the earlier rows.
    leaving.retain(|&(at, _)| !own.keep.contains(&data.labels[at]));
    let mut stays = vec![true; batch.len()];
    for (at, _) in &mut leaving {
        stays[*at] = false;
        *at = batch[*at] as usize;
    }
    let staying = batch.iter().zip(stays).filter(|row| row.1);
    Ok((staying.map(|row| *row.0).collect(), leaving))
}

/// The earlier rows and the `staying` ones of the batch, in the stream's order. An earlier row is
/// left out if the batch has a duplicate of it with another label.
fn without_overruled(
    table: &Labelled<'_>,
    (stream, batch_start): (&Stream, i64),
    staying: &[u32],
    options: &Options,
    stop: &Stop,
) -> Result<Vec<u32>> {
    let (stays, id) = (mask(staying, table.len()), |row: u32| {
        stream.ids[row as usize]
    });
    let mut is_used = mask(&stream.rows_where(|id| id < batch_start), table.len());
    staying.iter().for_each(|&row| is_used[row as usize] = true);
    for group in DuplicateGroups::of(&*table.space, stop)?.groups() {
        let mut later = group.iter().copied().filter(|&row| stays[row as usize]);
        let Some(first) = later.next() else {
            continue;
        };
        let other = later.find(|&row| table.label(row) != table.label(first));
        for &row in group
            .iter()
            .filter(|&&row| id(row) < batch_start && !stream.is_absent[row as usize])
        {
            let rival = Some(first).filter(|&first| table.label(first) != table.label(row));
            match (rival.or(other), options.on_conflict) {
                (Some(rival), OnConflict::Raise) => {
                    return Err(InputError::ConflictWithStream {
                        row: id(rival) - batch_start,
                        earlier: id(row),
                    }
                    .into());
                }
                (Some(_), OnConflict::Majority) => is_used[row as usize] = false,
                (None, _) => {}
            }
        }
    }
    let mut rows = all_rows(table.len());
    rows.retain(|&row| is_used[row as usize]);
    rows.sort_by_key(|&row| id(row));
    Ok(rows)
}

/// The reserve, as rows of the table. `data` has the table's `rows`, and `found` is its subset.
fn reserve(
    data: &Labelled<'_>,
    found: &Subset,
    (stream, rows): (&Stream, &[u32]),
    has_new_class: bool,
    stop: &Stop,
) -> Result<Sample> {
    let kept: Vec<u32> = found.indices.iter().map(|&at| at as u32).collect();
    let size = (RESERVE_PER_KEPT * kept.len())
        .max(RESERVE_PER_CLASS * data.classes)
        .max(MIN_RESERVE);
    let mut weights = pick(&stream.weights, rows);
    let mut is_candidate = vec![true; rows.len()];
    for &at in &found.ignored {
        (weights[at], is_candidate[at]) = (0.0, false);
    }
    let mut reserve: Vec<(u32, f64)> = (0..).zip(weights.iter().copied()).collect();
    reserve.retain(|&(at, _)| is_candidate[at as usize]);
    if reserve.len() > size + kept.len() {
        let share = [SAMPLED_SHARE, SAMPLED_SHARE_WITH_NEW_CLASS][usize::from(has_new_class)];
        let sampler = Sampler {
            weights: &weights,
            ..Sampler::new(&data.labels, data.classes)
        };
        let sample = sampler.draw((share * size as f64) as usize, &mut stream.rng());
        (sample.rows.iter().chain(&kept)).for_each(|&at| is_candidate[at as usize] = false);

        let ratios = audit(data, &kept, found.flags.far_from_origin, stop)?;
        let priority =
            |at: u32| hash_priority(stream.ids[rows[at as usize] as usize] as u64, stream.seed);
        let mut hardest: Vec<(f64, f64, u32)> = (0..rows.len() as u32)
            .filter(|&at| is_candidate[at as usize])
            .map(|at| (-ratios[at as usize], priority(at), at))
            .collect();
        hardest.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        hardest.truncate(size.saturating_sub(sample.rows.len()));
        // The sample already has the weight of all rows.
        let hardest = hardest.into_iter().map(|(_, _, at)| (at, 0.0));
        reserve = (sample.rows.into_iter().zip(sample.weights).chain(hardest)).collect();
    }
    let in_table = |(at, weight): (u32, f64)| (rows[at as usize], weight);
    Ok(reserve.into_iter().map(in_table).collect())
}

/// `subset` with other `ignored` rows, and `more` of them, which its counts do not have yet.
fn with_more_ignored(mut subset: Subset, mut ignored: Ignored, more: Ignored) -> Subset {
    for (_, reason) in &more {
        if let Some(Stat::Count(count)) = subset.stats.get_mut(reason.name()) {
            *count += 1;
        }
    }
    ignored.extend(more);
    ignored.sort_unstable();
    (subset.ignored, subset.reasons) = ignored.into_iter().unzip();
    subset
}

/// The options for some rows of the table, which have only these of its `classes`.
fn options_for(options: &Options, classes: &[u32]) -> Options {
    let number = |label: &u32| classes.binary_search(label).ok().map(|at| at as u32);
    Options {
        keep: options.keep.iter().filter_map(number).collect(),
        init: Vec::new(),
        ..options.clone()
    }
}

/// For preprocessing, which refuses too few rows for a vote and too many for `max_size`.
fn single_voter(options: &Options) -> Options {
    Options {
        neighbors: 1,
        max_size: None,
        ..options.clone()
    }
}

/// Those of `labels` that are not among `others`, which ascend.
fn difference(labels: &[u32], others: &[u32]) -> Vec<u32> {
    let is_absent = |label: &u32| others.binary_search(label).is_err();
    labels.iter().copied().filter(is_absent).collect()
}
