//! Whether the rows that came since the last training call for more.
//!
//! It depends on those rows and not on how they were cut into batches. Each rule asks for a share of
//! all rows, so training gets rarer as a stream goes on.

use super::table::{Placement, StreamTable};
use crate::data::sampling::class_sizes;
use crate::prototypes::{ClusterSearch, Options, Size};
use crate::run::unless_late;
use crate::util::positions::{mask, pick};
use crate::{Result, Stop};

/// Training is due once the new rows are this share of all weight.
const NEW_SHARE: f64 = 0.25;

/// Or once their errors are this share of it, which is about twice the accuracy that training
/// would gain, and weigh as much as `FEWEST_ERRORS` rows.
const ERROR_SHARE: f64 = 0.005;
const FEWEST_ERRORS: f64 = 8.0;

/// A class needs more prototypes once it misses this share of its rows.
const MISSED_SHARE: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Due {
    Nothing,
    /// Prototypes for a new class or cluster, beside the present ones.
    Additions,
    Training,
}

/// `wrong` has the new rows that the `present` points get wrong, and the batch starts at the id
/// `batch`. `options` are for the table's labels.
pub fn due(
    (table, present): (&StreamTable<'_>, Placement<'_>),
    (wrong, batch): (&[usize], i64),
    options: &Options,
    stop: &Stop,
) -> Result<Due> {
    let StreamTable { data, stream, .. } = *table;
    let by_class = |rows: &mut dyn Iterator<Item = usize>| {
        let mut totals = vec![0.0; data.classes];
        for (row, label) in rows.map(|row| (row, data.labels[row])) {
            totals[label as usize] += stream.weights[row] * options.class_weight(label);
        }
        totals
    };
    let (totals, errors) = (
        by_class(&mut (0..data.len())),
        by_class(&mut wrong.iter().copied()),
    );
    let new = by_class(&mut (0..data.len()).filter(|&row| stream.ids[row] >= stream.searched));
    let has_points = pick(
        &mask(&present.model.labels, present.model.classes),
        table.classes,
    );
    let (total, rows) = (
        totals.iter().sum::<f64>(),
        (stream.seen - stream.oldest) as f64,
    );
    let of_known = errors.iter().zip(&has_points).filter(|class| *class.1);
    let error: f64 = of_known.map(|class| class.0).sum();
    if new.iter().sum::<f64>() >= NEW_SHARE * total
        || error >= ERROR_SHARE.max(FEWEST_ERRORS / rows) * total
        || options.size == Size::Consistent && !wrong.is_empty()
        || has_expired_points(table, present)
    {
        return Ok(Due::Training);
    }

    let mut latest = wrong.to_vec();
    latest.retain(|&row| stream.ids[row] >= batch);
    let in_batch = by_class(&mut (0..data.len()).filter(|&row| stream.ids[row] >= batch));
    // A class that has come since the last training misses all that the batch has of it.
    let is_missed = |class: usize| {
        let missed = if new[class] == totals[class] {
            in_batch[class]
        } else {
            errors[class]
        };
        in_batch[class] > 0.0 && missed >= MISSED_SHARE * totals[class]
    };
    if (0..data.classes).any(is_missed) {
        return Ok(Due::Additions);
    }
    if latest.is_empty() || !options.expects_all_clusters(data.classes) {
        return Ok(Due::Nothing);
    }
    let rows = table.training_rows();
    let wrong = table.wrong_rows(present, &rows, stop)?;
    let mut search = ClusterSearch::new(data, rows);
    search.isolated_only = true;
    Ok(
        match unless_late(search.lost_around(&latest, &wrong, stop))? {
            Some(clusters) if !clusters.is_empty() => Due::Additions,
            _ => Due::Nothing,
        },
    )
}

/// Whether the window has passed a selected row, or every row of a class.
fn has_expired_points(
    table: &StreamTable<'_>,
    Placement { model, selected }: Placement<'_>,
) -> bool {
    let classes = table
        .training_rows()
        .into_iter()
        .map(|row| table.class(row));
    let sizes = class_sizes(classes, model.classes);
    selected
        .iter()
        .any(|&row| table.stream.is_absent[row as usize])
        || table.stream.oldest > 0 && model.labels.iter().any(|&class| sizes[class as usize] == 0)
}
