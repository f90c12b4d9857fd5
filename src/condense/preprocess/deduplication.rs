//! Which of the caller's rows take part: one for each place, with conflicts settled.

use crate::condense::options::Options;
use crate::space::DuplicateGroups;
use crate::space::{DegenerateRows, Labelled, OnConflict, winner};
use crate::{Result, Stop};

const ALONE: u32 = u32::MAX;

pub struct Roster {
    /// The rows of each shared place that have its winning label.
    groups: Vec<Vec<u32>>,
    /// For the first row of a group, its group. Empty when there are no groups.
    group_of: Vec<u32>,
    /// The rows that lost a conflict.
    pub overruled: Vec<u32>,
    /// The rows that the guarantee leaves out because they have no usable place.
    pub degenerate: DegenerateRows,
    /// Some misread row takes part all the same, and may mislead scikit-learn on other rows.
    pub has_misread: bool,
}

impl Roster {
    /// The roster, and the row that stands for each place.
    pub fn new(data: &Labelled<'_>, options: &Options, stop: &Stop) -> Result<(Self, Vec<u32>)> {
        let places = DuplicateGroups::of(&*data.space, stop)?;
        if options.on_conflict == OnConflict::Raise {
            places.reject_conflicts(&data.labels)?;
        }
        let mut roster = Self {
            groups: Vec::new(),
            group_of: Vec::new(),
            overruled: Vec::new(),
            degenerate: data.space.degenerate_rows(),
            has_misread: false,
        };
        if !options.is_safe {
            roster.degenerate.misread.clear();
        }
        let kept_labels = options.kept_labels(data.classes);
        let mut stands = roster.without_outcasts(data, &kept_labels)?;
        for place in places.groups() {
            let place: Vec<u32> = place
                .iter()
                .copied()
                .filter(|&row| stands[row as usize])
                .collect();
            if place.len() > 1 {
                let first = roster.settle(data, &place, &kept_labels);
                place
                    .iter()
                    .for_each(|&row| stands[row as usize] = row == first);
            }
        }
        let rows = 0..data.len() as u32;
        Ok((roster, rows.filter(|&row| stands[row as usize]).collect()))
    }

    /// For each row, whether it takes part. Misread rows do if their class has no others: they
    /// have a place, and a classifier that reads them rightly should not lose a class.
    fn without_outcasts(&mut self, data: &Labelled<'_>, kept_labels: &[bool]) -> Result<Vec<bool>> {
        let DegenerateRows { zero, misread } = &self.degenerate;
        data.check_placed(zero)?;
        let mut stands = vec![true; data.len()];
        zero.iter()
            .chain(misread)
            .for_each(|&row| stands[row as usize] = false);
        if !misread.is_empty() {
            let mut is_sound = vec![false; data.classes];
            for (&label, &stands) in data.labels.iter().zip(&stands) {
                is_sound[label as usize] |= stands;
            }
            for &row in misread {
                let label = data.label(row) as usize;
                stands[row as usize] = !is_sound[label] || kept_labels[label];
                self.has_misread |= stands[row as usize];
            }
        }
        Ok(stands)
    }

    /// Gives a shared place its winning label, and returns the row that stands for it.
    fn settle(&mut self, data: &Labelled<'_>, place: &[u32], kept_labels: &[bool]) -> u32 {
        let first = winner(place, &data.labels, |label| kept_labels[label as usize]);
        let (group, losers): (Vec<u32>, Vec<u32>) = place
            .iter()
            .partition(|&&row| data.label(row) == data.label(first));
        self.overruled.extend(losers);
        self.group_of.resize(data.len(), ALONE);
        self.group_of[first as usize] = self.groups.len() as u32;
        self.groups.push(group);
        first
    }

    /// The row that stands for a place, followed by its duplicates.
    pub fn copies<'a>(&'a self, row: &'a u32) -> &'a [u32] {
        match self.group_of.get(*row as usize) {
            None | Some(&ALONE) => std::slice::from_ref(row),
            Some(&group) => &self.groups[group as usize],
        }
    }
}
