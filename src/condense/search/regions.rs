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
use crate::condense::problem::{Entry, Problem};
use crate::lists::Lists;
use crate::{Result, Stop};

const NONE: u32 = u32::MAX;

/// `count` instances that share out the candidates. More than one needs a single voter.
pub fn split(
    problem: &Problem<'_>,
    near: &Neighborhoods,
    kept: &[u32],
    count: usize,
    rng: &mut Rng,
    stop: &Stop,
) -> Result<Vec<Instance>> {
    let is_kept = problem.mark(kept);
    let region = if count == 1 {
        vec![0; problem.len()]
    } else {
        assign(near, kept, &is_kept, count, rng)
    };
    let region_of = |entry: &Entry| region[entry.row() as usize] as usize;
    let mut instances: Vec<Instance> = (0..count)
        .map(|_| Instance::new(problem.rule.voters))
        .collect();
    let mut local = vec![NONE; problem.len()];
    for &(row, _) in &near.candidates {
        let instance = &mut instances[region[row as usize] as usize];
        local[row as usize] = instance.add_candidate(row, problem.role(row).pinned);
    }
    let localise = |entry: &Entry| Entry::new(local[entry.row() as usize], entry.is_friend());
    let lists_per_row = near.lists.len() / problem.len();
    let (mut parts, mut touched) = (vec![Vec::new(); count], Vec::new());
    for row in 0..near.lists.len() {
        if row % 4096 == 0 {
            stop.check()?;
        }
        let list = &near.lists[row];
        if count == 1 {
            parts[0].extend(list.iter().map(localise));
            instances[0].add_row(
                row as u32,
                problem.roles[row / lists_per_row].need,
                &mut parts[0],
                true,
            );
            continue;
        }
        let Some(first) = list.iter().position(|entry| is_kept[entry.row() as usize]) else {
            continue;
        };
        let owner = region_of(&list[first]);
        let mut rivals = (first..list.len())
            .filter(|&at| !list[at].is_friend() && region_of(&list[at]) != owner);
        let earliest = rivals.clone().next().unwrap_or(list.len());
        let latest = rivals
            .find(|&at| is_kept[list[at].row() as usize])
            .unwrap_or(list.len());
        for entry in &list[..rng.usize(earliest..=latest)] {
            let part = &mut parts[region_of(entry)];
            if part.is_empty() {
                touched.push(region_of(entry));
            }
            part.push(localise(entry));
        }
        for region in touched.drain(..) {
            instances[region].add_row(row as u32, 1, &mut parts[region], region == owner);
        }
    }
    instances.par_iter_mut().for_each(Instance::finish);
    Ok(instances)
}

/// The region of each candidate. Regions grow over the kept rows, each time taking the one that is
/// first or second for the most rows together with a kept row already inside.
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
