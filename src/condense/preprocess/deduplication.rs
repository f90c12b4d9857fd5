//! Which of the caller's rows take part: one of each group of duplicates, and no degenerate row.

use crate::condense::options::Options;
use crate::space::DuplicateGroups;
use crate::space::{DegenerateRows, Labelled, OnConflict, majority_row};
use crate::{Result, Stop};

const NO_GROUP: u32 = u32::MAX;

pub struct Deduplication {
    /// For each group of duplicates, the rows that have its majority label.
    groups: Vec<Vec<u32>>,
    /// For the first row of a group, its group. Empty when there are no groups.
    group_of: Vec<u32>,
    /// The duplicates with another label.
    pub overruled: Vec<u32>,
    /// The zero vectors and misread rows, which the guarantee leaves out.
    pub degenerate: DegenerateRows,
    /// Some misread row takes part all the same, and may mislead scikit-learn on other rows.
    pub has_misread: bool,
}

impl Deduplication {
    /// Also returns the representatives: the rows that take part, in ascending order.
    pub fn new(data: &Labelled<'_>, options: &Options, stop: &Stop) -> Result<(Self, Vec<u32>)> {
        let all_groups = DuplicateGroups::of(&*data.space, stop)?;
        if options.on_conflict == OnConflict::Raise {
            all_groups.reject_conflicts(&data.labels)?;
        }
        let mut duplicates = Self {
            groups: Vec::new(),
            group_of: Vec::new(),
            overruled: Vec::new(),
            degenerate: data.space.degenerate_rows(),
            has_misread: false,
        };
        if !options.is_safe {
            duplicates.degenerate.misread.clear();
        }
        let kept_labels = options.kept_labels(data.classes);
        let mut is_used = duplicates.exclude_degenerate(data, &kept_labels)?;
        for members in all_groups.groups() {
            let members: Vec<u32> = members
                .iter()
                .copied()
                .filter(|&row| is_used[row as usize])
                .collect();
            if members.len() > 1 {
                let first = duplicates.resolve(data, &members, &kept_labels);
                members
                    .iter()
                    .for_each(|&row| is_used[row as usize] = row == first);
            }
        }
        let rows = 0..data.len() as u32;
        Ok((
            duplicates,
            rows.filter(|&row| is_used[row as usize]).collect(),
        ))
    }

    /// For each row, whether it takes part. Misread rows do if their class has no others: they
    /// have a direction, and a classifier that reads them correctly should not lose a class.
    fn exclude_degenerate(
        &mut self,
        data: &Labelled<'_>,
        kept_labels: &[bool],
    ) -> Result<Vec<bool>> {
        let DegenerateRows { zero, misread } = &self.degenerate;
        data.check_not_all_zero(zero)?;
        let mut is_used = vec![true; data.len()];
        zero.iter()
            .chain(misread)
            .for_each(|&row| is_used[row as usize] = false);
        if !misread.is_empty() {
            let mut has_readable_row = vec![false; data.classes];
            for (&label, &is_used) in data.labels.iter().zip(&is_used) {
                has_readable_row[label as usize] |= is_used;
            }
            for &row in misread {
                let label = data.label(row) as usize;
                is_used[row as usize] = !has_readable_row[label] || kept_labels[label];
                self.has_misread |= is_used[row as usize];
            }
        }
        Ok(is_used)
    }

    /// Resolves any conflict in a group of duplicates, and returns its representative.
    fn resolve(&mut self, data: &Labelled<'_>, members: &[u32], kept_labels: &[bool]) -> u32 {
        let first = majority_row(members, &data.labels, |label| kept_labels[label as usize]);
        let (group, losers): (Vec<u32>, Vec<u32>) = members
            .iter()
            .partition(|&&row| data.label(row) == data.label(first));
        self.overruled.extend(losers);
        self.group_of.resize(data.len(), NO_GROUP);
        self.group_of[first as usize] = self.groups.len() as u32;
        self.groups.push(group);
        first
    }

    /// A representative, followed by its duplicates.
    pub fn copies<'a>(&'a self, row: &'a u32) -> &'a [u32] {
        match self.group_of.get(*row as usize) {
            None | Some(&NO_GROUP) => std::slice::from_ref(row),
            Some(&group) => &self.groups[group as usize],
        }
    }
}
