//! From the caller's rows to a [`Problem`]: deduplication, editing, a spatial order, and the role
//! of each row.

mod deduplication;
mod edit;
pub mod far_from_origin;
pub mod index_map;

use std::collections::BTreeMap;
use std::sync::Arc;

use self::deduplication::Deduplication;
use self::edit::edit;
use self::far_from_origin::is_far_from_origin;
use self::index_map::IndexMap;
use crate::condense::options::Options;
use crate::condense::problem::{Problem, Role, Rule};
use crate::condense::vote::assign_roles;
use crate::data::subset::first_reasons;
use crate::neighbors::centres;
use crate::neighbors::layout::order;
use crate::space::{Labelled, Margin, part};
use crate::{IgnoreReason, InputError, Result, Stop, memory};

/// Covers the many arrays of a few bytes a row, which are not checked one by one.
const BYTES_PER_ROW: usize = 40;

pub fn set_up<'a>(
    data: &Labelled<'a>,
    options: &Options,
    stop: &Stop,
) -> Result<(Problem<'a>, IndexMap)> {
    options.validate(data.len(), data.classes)?;
    memory::ensure(data.len() * BYTES_PER_ROW)?;
    let margin = match options.is_safe {
        true => data.space.margin()?,
        false => Margin::NONE.plus(data.space.rounding()),
    };
    let fast = &data.sketched(expected_pairs(data, options), stop)?;
    let mut index_map = choose_rows(fast, options, stop)?;
    check_sizes(data, options, &index_map)?;
    order(&*data.space, &mut index_map.source, stop)?;
    let mut problem = build_problem(fast, &mut index_map, margin)?;
    for row in index_map.locate(&options.pinned) {
        problem.roles[row as usize].pinned = true;
    }
    // The centres, like the order, come from the unsketched rows: sketches differ between
    // processors.
    let plain = if Arc::ptr_eq(&fast.space, &data.space) {
        &problem.space
    } else {
        &part(&data.space, &index_map.source)?
    };
    index_map.central = centres(&**plain, &problem.labels, data.classes, stop)?;
    if options.neighbors > 1 {
        index_map.outvoted = assign_roles(&mut problem, stop)?;
    }
    Ok((problem, index_map))
}

/// The rows that conflicts, degenerate rows and editing exclude from `condense`, in ascending order
/// with their reasons. It builds no subset.
pub fn preprocess(
    data: &Labelled<'_>,
    options: &Options,
    stop: &Stop,
) -> Result<Vec<(usize, IgnoreReason)>> {
    options.validate(data.len(), data.classes)?;
    memory::ensure(data.len() * BYTES_PER_ROW)?;
    let pairs = options.edit.map_or(0, |_| expected_pairs(data, options));
    let by_reason = choose_rows(&data.sketched(pairs, stop)?, options, stop)?.left_out();
    let rows = by_reason
        .iter()
        .flat_map(|(reason, rows)| rows.iter().map(|&row| (row as usize, *reason)));
    Ok(first_reasons(rows.collect()))
}

/// About how many pairs of rows will be searched.
fn expected_pairs(data: &Labelled<'_>, options: &Options) -> usize {
    let all_pairs = data.len() * data.len();
    if options.neighbors > 1 || options.edit.is_some() {
        return all_pairs;
    }
    // A subset is rarely under a twentieth of rows that have many columns.
    all_pairs / 20
}

/// Resolves conflicts, edits, and drops the duplicates that cannot change a vote.
fn choose_rows(data: &Labelled<'_>, options: &Options, stop: &Stop) -> Result<IndexMap> {
    let (voters, kept_labels) = (options.neighbors, options.kept_labels(data.classes));
    let is_pinned = |row: &&u32| kept_labels[data.label(**row) as usize];
    let (duplicates, mut representatives) = Deduplication::new(data, options, stop)?;
    let mut edited = Vec::new();
    if let Some(edit_voters) = options.edit {
        (representatives, edited) = edit(
            data,
            (&duplicates, &representatives),
            edit_voters,
            &kept_labels,
            stop,
        )?;
    }
    // More copies than there are voters can never matter.
    let (mut source, mut extra) = (Vec::with_capacity(representatives.len()), Vec::new());
    for first in representatives {
        let copies = duplicates.copies(&first);
        let (needed, spare) = copies.split_at(voters.min(copies.len()));
        source.extend(needed);
        extra.extend(spare.iter().filter(is_pinned));
    }
    source.extend(
        duplicates
            .overruled
            .iter()
            .chain(&duplicates.degenerate.zero)
            .filter(is_pinned),
    );
    let mut demands = vec![0; data.classes];
    for row in &source {
        let demand = &mut demands[data.label(*row) as usize];
        *demand = if is_pinned(&row) { *demand + 1 } else { 1 };
    }
    Ok(IndexMap {
        least_size: voters.max(demands.iter().sum()) + extra.len(),
        edited: edited
            .iter()
            .flat_map(|first| duplicates.copies(first))
            .copied()
            .collect(),
        duplicates,
        source,
        voters,
        extra,
        central: Vec::new(),
        forced: Vec::new(),
        outvoted: Vec::new(),
        kept_labels,
        far_from_origin: false,
        overflows: false,
    })
}

fn check_sizes(data: &Labelled<'_>, options: &Options, index_map: &IndexMap) -> Result<()> {
    if index_map.source.len() < options.neighbors {
        return Err(InputError::TooFewVoters {
            neighbors: options.neighbors,
            voters: index_map.source.len(),
            rows: data.len(),
        }
        .into());
    }
    if let Some(size) = options.max_size.filter(|&size| size < index_map.least_size) {
        return Err(InputError::MaxSizeTooSmall {
            size,
            least: index_map.least_size,
        }
        .into());
    }
    Ok(())
}

fn build_problem<'a>(
    data: &Labelled<'a>,
    index_map: &mut IndexMap,
    mut margin: Margin,
) -> Result<Problem<'a>> {
    let space = part(&data.space, &index_map.source)?;
    let labels: Vec<u32> = index_map
        .source
        .iter()
        .map(|&row| data.label(row))
        .collect();
    let role = |&label: &u32| Role {
        need: 1,
        pinned: index_map.kept_labels[label as usize],
    };
    let mut roles: Vec<Role> = labels.iter().map(role).collect();
    index_map.forced = index_map.locate(
        &[
            &index_map.duplicates.overruled[..],
            &index_map.duplicates.degenerate.zero,
        ]
        .concat(),
    );
    index_map
        .forced
        .iter()
        .for_each(|&row| roles[row as usize].need = 0);
    index_map.overflows = margin.overflows;
    index_map.far_from_origin = is_far_from_origin(&*space, &labels, margin);
    if index_map.far_from_origin {
        margin.per_exposure = 0.0;
    }
    Ok(Problem {
        space,
        labels,
        roles,
        rule: Rule {
            margin,
            voters: index_map.voters,
            classes: data.classes,
        },
        anchors: BTreeMap::new(),
    })
}
