//! The rows that a proof works on: one for each place, with near rows numbered alike.

use crate::consistency::{compare, failures};
use crate::neighbors::layout::order;
use crate::neighbors::{Engine, Nearest, Neighbor, all_rows};
use crate::space::{Labelled, Space};
use crate::{Error, Result, Stop};

pub struct Sites<'a> {
    data: Labelled<'a>,
    pub class_sizes: Vec<usize>,
    /// The caller's row for each site.
    pub source: Vec<u32>,
    engine: Engine<'a>,
    stop: Stop,
}

impl<'a> Sites<'a> {
    /// `firsts` has one row of each place. Searches among the sites fail when `stop` does.
    pub fn new(data: &Labelled<'a>, firsts: &[usize], stop: &Stop) -> Result<Self> {
        let mut source: Vec<u32> = firsts.iter().map(|&row| row as u32).collect();
        order(&*data.space, &mut source, stop)?;
        let data = data.part(&source)?;
        let mut class_sizes = vec![0; data.classes];
        data.labels
            .iter()
            .for_each(|&l| class_sizes[l as usize] += 1);
        Ok(Self {
            engine: Engine::new(&data.space, &all_rows(source.len()), stop)?,
            data,
            class_sizes,
            source,
            stop: stop.clone(),
        })
    }

    pub fn len(&self) -> usize {
        self.data.len()
    }

    pub fn space(&self) -> &dyn Space {
        &*self.data.space
    }

    pub fn label(&self, row: u32) -> u32 {
        self.data.label(row)
    }

    /// The `count` nearest sites of each of `rows`, by rounded distance.
    pub fn nearest(&self, rows: &[u32], count: usize) -> Result<Vec<Vec<Neighbor>>> {
        let mut found = vec![Nearest::new(count); rows.len()];
        self.engine
            .scan(&self.space().probes(rows), &mut found, &self.stop)?;
        Ok(found.into_iter().map(Nearest::into_sorted).collect())
    }

    /// The sites that `kept` fails under the exact rule, each with its nearest kept enemy.
    pub fn failures(&self, kept: &[u32]) -> Result<Vec<(u32, Option<u32>)>> {
        failures(&self.data, kept, &self.stop)
    }

    /// The friends of `row` that are strictly nearer than `enemy`.
    pub fn rescuers(&self, row: u32, enemy: u32) -> Result<Vec<u32>> {
        let (space, mut rescuers) = (self.space(), Vec::new());
        let probe = space.probe(row);
        let enemy = (space.distance(&probe, enemy), enemy);
        let mut friends = all_rows(self.len());
        friends.retain(|&other| self.label(other) == self.label(row));
        for friends in friends.chunks(256) {
            self.stop.check()?;
            let mut distances = vec![0.0; friends.len()];
            space.distances(&probe, friends, &mut distances, &self.stop)?;
            let measured = distances.into_iter().zip(friends.iter().copied());
            let nearer = measured.filter(|&friend| compare(space, row, friend, enemy).is_lt());
            rescuers.extend(nearer.map(|friend| friend.1));
        }
        Ok(rescuers)
    }
}

/// The union of all consistent subsets of `firsts`, which is itself consistent. It is all of them,
/// unless some row is no nearer to any friend than to an enemy: that enemy can never be kept.
pub fn largest_consistent(
    data: &Labelled<'_>,
    firsts: &[usize],
    stop: &Stop,
) -> Result<Vec<usize>> {
    let mut kept: Vec<u32> = firsts.iter().map(|&row| row as u32).collect();
    let mut cause = None;
    loop {
        let mut is_banned = vec![false; data.len()];
        let failed = failures(data, &kept, stop)?;
        for (row, enemy) in failed
            .iter()
            .filter_map(|&(row, enemy)| Some((row, enemy?)))
        {
            cause.get_or_insert((row, enemy));
            is_banned[enemy as usize] = true;
        }
        kept.retain(|&row| !is_banned[row as usize]);
        let mut is_present = vec![false; data.classes];
        kept.iter()
            .for_each(|&row| is_present[data.label(row) as usize] = true);
        match cause {
            Some((row, enemy)) if is_present.contains(&false) => {
                return Err(Error::Invalid(format!(
                    "no subset is consistent: row {row} of X is as near to row {enemy}, which has \
                     another label, as to any row of its own; drop or relabel such rows, or use \
                     condense, which lists them in `ignored`"
                )));
            }
            _ if failed.is_empty() => return Ok(kept.iter().map(|&row| row as usize).collect()),
            _ => {}
        }
    }
}
