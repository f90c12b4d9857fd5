//! From the caller's rows to a [`Problem`].

mod deduplication;
mod edit;
pub mod far_from_origin;
pub mod index_map;

use std::collections::BTreeMap;
use std::sync::Arc;

use self::deduplication::Roster;
use self::edit::edit;
use self::far_from_origin::is_hopeless;
use self::index_map::Origin;
use crate::condense::options::Options;
use crate::condense::problem::{Problem, Role, Rule};
use crate::condense::vote::assign_roles;
use crate::data::subset::first_reasons;
use crate::neighbors::centres;
use crate::neighbors::layout::order;
use crate::space::{Labelled, Margin, part};
use crate::{ErrorKind, IgnoreReason, Result, Stop, memory};

/// Covers the many arrays of a few bytes a row, which are not checked one by one.
const BYTES_PER_ROW: usize = 40;

pub fn set_up<'a>(
    data: &Labelled<'a>,
    options: &Options,
    stop: &Stop,
) -> Result<(Problem<'a>, Origin)> {
    options.validate(data.len(), data.classes)?;
    memory::ensure(data.len() * BYTES_PER_ROW)?;
    let margin = match options.is_safe {
        true => data.space.margin()?,
        false => Margin::NONE.plus(data.space.rounding()),
    };
    let fast = &data.sketched(expected_pairs(data, options), stop)?;
    let mut origin = choose_rows(fast, options, stop)?;
    check_sizes(data, options, &origin)?;
    order(&*data.space, &mut origin.source, stop)?;
    let mut problem = pose(fast, &mut origin, margin)?;
    for row in origin.locate(&options.pinned) {
        problem.roles[row as usize].pinned = true;
    }
    // Like the order, these come from the rows themselves: sketches differ between processors.
    let plain = if Arc::ptr_eq(&fast.space, &data.space) {
        &problem.space
    } else {
        &part(&data.space, &origin.source)?
    };
    origin.central = centres(&**plain, &problem.labels, data.classes, stop)?;
    if options.neighbors > 1 {
        origin.outvoted = assign_roles(&mut problem, stop)?;
    }
    Ok((problem, origin))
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

/// Settles conflicts, edits, and drops the copies that cannot matter.
fn choose_rows(data: &Labelled<'_>, options: &Options, stop: &Stop) -> Result<Origin> {
    let (voters, kept_labels) = (options.neighbors, options.kept_labels(data.classes));
    let is_pinned = |row: &&u32| kept_labels[data.label(**row) as usize];
    let (roster, mut places) = Roster::new(data, options, stop)?;
    let mut edited = Vec::new();
    if let Some(editors) = options.edit {
        (places, edited) = edit(data, (&roster, &places), editors, &kept_labels, stop)?;
    }
    // More copies than there are voters can never matter.
    let (mut source, mut extra) = (Vec::with_capacity(places.len()), Vec::new());
    for place in places {
        let copies = roster.copies(&place);
        let (needed, spare) = copies.split_at(voters.min(copies.len()));
        source.extend(needed);
        extra.extend(spare.iter().filter(is_pinned));
    }
    source.extend(
        roster
            .overruled
            .iter()
            .chain(&roster.degenerate.zero)
            .filter(is_pinned),
    );
    let mut demands = vec![0; data.classes];
    for row in &source {
        let demand = &mut demands[data.label(*row) as usize];
        *demand = if is_pinned(&row) { *demand + 1 } else { 1 };
    }
    Ok(Origin {
        least_size: voters.max(demands.iter().sum()) + extra.len(),
        edited: edited
            .iter()
            .flat_map(|place| roster.copies(place))
            .copied()
            .collect(),
        roster,
        source,
        voters,
        extra,
        central: Vec::new(),
        guests: Vec::new(),
        outvoted: Vec::new(),
        kept_labels,
        far_from_origin: false,
        overflows: false,
    })
}

fn check_sizes(data: &Labelled<'_>, options: &Options, origin: &Origin) -> Result<()> {
    if origin.source.len() < options.neighbors {
        return Err(ErrorKind::TooFewVoters.error(format!(
            "Options::neighbors is {}, but only {} rows can vote (n_samples = {})",
            options.neighbors,
            origin.source.len(),
            data.len()
        )));
    }
    if let Some(size) = options.max_size.filter(|&size| size < origin.least_size) {
        return Err(ErrorKind::MaxSizeTooSmall.error(format!(
            "max_size is {size}, but at least {} rows are needed: one of each class, \
             Options::neighbors in all, and every row of a label in keep",
            origin.least_size
        )));
    }
    Ok(())
}

fn pose<'a>(data: &Labelled<'a>, origin: &mut Origin, mut margin: Margin) -> Result<Problem<'a>> {
    let space = part(&data.space, &origin.source)?;
    let labels: Vec<u32> = origin.source.iter().map(|&row| data.label(row)).collect();
    let role = |&label: &u32| Role {
        need: 1,
        pinned: origin.kept_labels[label as usize],
    };
    let mut roles: Vec<Role> = labels.iter().map(role).collect();
    origin.guests =
        origin.locate(&[&origin.roster.overruled[..], &origin.roster.degenerate.zero].concat());
    origin
        .guests
        .iter()
        .for_each(|&row| roles[row as usize].need = 0);
    origin.overflows = margin.overflows;
    origin.far_from_origin = is_hopeless(&*space, &labels, margin);
    if origin.far_from_origin {
        margin.per_exposure = 0.0;
    }
    Ok(Problem {
        space,
        labels,
        roles,
        rule: Rule {
            margin,
            voters: origin.voters,
            classes: data.classes,
        },
        anchors: BTreeMap::new(),
    })
}
