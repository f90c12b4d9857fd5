//! Splits the search into instances whose answers can be joined without a check.
//!
//! Each candidate belongs to one region, and each row to the region of its first kept row. A row
//! cuts its list before the first kept enemy of any other region. Its own region must then keep a
//! friend first, and each other region must keep a friend first or nothing at all. Whichever region
//! supplies the first kept row overall, it is a friend.

use std::collections::BinaryHeap;

use fastrand::Rng;
use rayon::prelude::*;

use super::instance::Instance;
use super::neighborhoods::Neighborhoods;
use crate::condense::problem::{Problem, RankedRow};
use crate::util::lists::Lists;
use crate::{Result, Stop};

const NONE: u32 = u32::MAX;

/// The problem as one instance.
pub fn whole(problem: &Problem<'_>, near: &Neighborhoods, stop: &Stop) -> Result<Instance> {
    let (mut instances, local) = assign_candidates(problem, near, 1, |_| 0);
    let (mut instance, mut entries) = (instances.remove(0), Vec::new());
    let lists_per_row = near.lists.len() / problem.len();
    for row in 0..near.lists.len() {
        if row % 4096 == 0 {
            stop.check()?;
        }
        entries.extend(near.lists[row].iter().map(|entry| localise(entry, &local)));
        let need = problem.roles[row / lists_per_row].need;
        instance.add_row(row as u32, need, &mut entries, true);
    }
    instance.finish();
    Ok(instance)
}

/// `count` instances that share out the candidates. It needs a single voter.
pub fn split(
    problem: &Problem<'_>,
    near: &Neighborhoods,
    kept: &[u32],
    count: usize,
    rng: &mut Rng,
    stop: &Stop,
) -> Result<Vec<Instance>> {
    let is_kept = problem.mask(kept);
    let region = assign(near, kept, &is_kept, count, rng);
    let region_of = |entry: &RankedRow| region[entry.row() as usize] as usize;
    let (mut instances, local) =
        assign_candidates(problem, near, count, |row| region[row] as usize);
    let (mut parts, mut touched) = (vec![Vec::new(); count], Vec::new());
    for row in 0..near.lists.len() {
        if row % 4096 == 0 {
            stop.check()?;
        }
        let Some((owner, list)) = cut(&near.lists[row], &is_kept, region_of, rng) else {
            continue;
        };
        for entry in list {
            let part = &mut parts[region_of(entry)];
            if part.is_empty() {
                touched.push(region_of(entry));
            }
            part.push(localise(entry, &local));
        }
        for region in touched.drain(..) {
            instances[region].add_row(row as u32, 1, &mut parts[region], region == owner);
        }
    }
    instances.par_iter_mut().for_each(Instance::finish);
    Ok(instances)
}

/// Instances with their candidates but no rows, and each candidate's number in its instance.
fn assign_candidates(
    problem: &Problem<'_>,
    near: &Neighborhoods,
    count: usize,
    region_of: impl Fn(usize) -> usize,
) -> (Vec<Instance>, Vec<u32>) {
    let mut instances: Vec<Instance> = (0..count)
        .map(|_| Instance::new(problem.rule.voters))
        .collect();
    let mut local = vec![NONE; problem.len()];
    for &(row, _) in &near.candidates {
        let instance = &mut instances[region_of(row as usize)];
        local[row as usize] = instance.add_candidate(row, problem.role(row).pinned);
    }
    (instances, local)
}

fn localise(entry: &RankedRow, local: &[u32]) -> RankedRow {
    RankedRow::new(local[entry.row() as usize], entry.is_friend())
}

/// The region that owns a list, and the list up to a random point between the first enemy of
/// another region and the first such enemy that is kept.
fn cut<'l>(
    list: &'l [RankedRow],
    is_kept: &[bool],
    region_of: impl Fn(&RankedRow) -> usize,
    rng: &mut Rng,
) -> Option<(usize, &'l [RankedRow])> {
    let first = list
        .iter()
        .position(|entry| is_kept[entry.row() as usize])?;
    let owner = region_of(&list[first]);
    let mut rivals =
        (first..list.len()).filter(|&at| !list[at].is_friend() && region_of(&list[at]) != owner);
    let earliest = rivals.clone().next().unwrap_or(list.len());
    let latest = rivals
        .find(|&at| is_kept[list[at].row() as usize])
        .unwrap_or(list.len());
    Some((owner, &list[..rng.usize(earliest..=latest)]))
}

/// The region of each candidate: that of its first kept row.
fn assign(
    near: &Neighborhoods,
    kept: &[u32],
    is_kept: &[bool],
    count: usize,
    rng: &mut Rng,
) -> Vec<u32> {
    let rows = near.lists.len();
    let first_two = |row: usize| {
        let mut found = near.lists[row]
            .iter()
            .map(|entry| entry.row())
            .filter(|&at| is_kept[at as usize]);
        [found.next().unwrap_or(NONE), found.next().unwrap_or(NONE)]
    };
    let nearest: Vec<[u32; 2]> = (0..rows).map(first_two).collect();
    let pairs = nearest.iter().filter(|pair| pair[1] != NONE);
    let links = Lists::group(
        rows,
        pairs.flat_map(|&[a, b]| [(a as usize, b), (b as usize, a)]),
    );
    let mut region = grow(&links, kept, count, rng);
    for &(row, cell) in &near.candidates {
        // The row that was first when the lists were made may have gone since.
        let known = [nearest[row as usize][0], cell]
            .into_iter()
            .find(|&at| at != NONE && is_kept[at as usize]);
        if !is_kept[row as usize] {
            region[row as usize] = known.map_or(0, |at| region[at as usize]);
        }
    }
    region
}

/// The region of each kept row. Two are linked once for each row that has them first and second,
/// and a region grows by the row that has the largest share of its links inside.
fn grow(links: &Lists<u32>, kept: &[u32], count: usize, rng: &mut Rng) -> Vec<u32> {
    let rows = links.len();
    let mut seeds = kept.to_vec();
    rng.shuffle(&mut seeds);
    let mut region = vec![NONE; rows];
    let (mut pull, mut edge) = (vec![0_u32; rows], BinaryHeap::<(u32, u32, u32)>::new());
    for taken in 0..kept.len() {
        let current = taken * count / kept.len();
        if taken > 0 && current != (taken - 1) * count / kept.len() {
            edge.drain().for_each(|(_, _, row)| pull[row as usize] = 0);
        }
        let mut choices =
            std::iter::from_fn(|| edge.pop().map(|top| top.2).or_else(|| seeds.pop()));
        let row = choices
            .find(|&row| region[row as usize] == NONE)
            .expect("a kept row is left");
        region[row as usize] = current as u32;
        for &other in links[row as usize]
            .iter()
            .filter(|&&other| region[other as usize] == NONE)
        {
            pull[other as usize] += 1;
            let share = pull[other as usize] as f32 / links[other as usize].len() as f32;
            edge.push((share.to_bits(), rng.u32(..), other));
        }
    }
    region
}
