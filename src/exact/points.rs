//! The points that the solver works on: one for each group of duplicate rows, numbered so that
//! nearby points have nearby numbers.

use std::collections::HashSet;

use super::chain::Chain;
use crate::consistency::{compare, failures};
use crate::neighbors::layout::order;
use crate::neighbors::{Closest, Engine, Nearest, Neighbor, all_rows};
use crate::space::{Labelled, Space};
use crate::{InputError, Result, Stop};

/// The most chains that are added against one solution.
const MAX_CHAINS: usize = 64;

/// The further enemies of such a chain are at most this many times as far as the violating one.
const MAX_DISTANCE_RATIO: f64 = 1.3;

pub struct DistinctPoints<'a> {
    data: Labelled<'a>,
    pub class_sizes: Vec<usize>,
    /// The input row of each point.
    source: Vec<u32>,
    engine: Engine<'a>,
    stop: Stop,
}

impl<'a> DistinctPoints<'a> {
    /// `distinct` has one row of each group of duplicates. Searches among the points fail when
    /// `stop` does.
    pub fn new(data: &Labelled<'a>, distinct: &[usize], stop: &Stop) -> Result<Self> {
        let mut source: Vec<u32> = distinct.iter().map(|&row| row as u32).collect();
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

    /// The `count` nearest points of each of `rows`, by rounded distance.
    pub fn nearest(&self, rows: &[u32], count: usize) -> Result<Vec<Vec<Neighbor>>> {
        let mut found = vec![Nearest::new(count); rows.len()];
        self.engine
            .scan(&self.space().probes(rows), &mut found, &self.stop)?;
        Ok(found.into_iter().map(Nearest::into_sorted).collect())
    }

    /// For each of `rows`, the nearest of `members`, unless it is beyond the row's `bound`.
    pub fn nearest_of(
        &self,
        members: &[u32],
        rows: &[u32],
        bound: &(dyn Fn(u32) -> f64 + Sync),
    ) -> Result<Vec<Option<Neighbor>>> {
        let engine = Engine::new(&self.data.space, members, &self.stop)?;
        let start = |row| Closest(None, bound(row));
        engine.map(self.space(), rows, &self.stop, start, |_, closest| {
            closest.0
        })
    }

    /// Those of `rows` that `kept` misclassifies under the exact rule, each with its nearest kept
    /// enemy.
    pub fn failures(&self, kept: &[u32], rows: &[u32]) -> Result<Vec<(u32, u32)>> {
        let failed = failures(&self.data, kept, rows, &self.stop)?.into_iter();
        Ok(failed
            .map(|(row, enemy)| (row, enemy.expect("every class keeps a point")))
            .collect())
    }

    /// Chains that rule out some of `failures`, each with its point: for each enemy, the failed
    /// point nearest to it. Each also covers up to `more` of that point's other enemies.
    pub fn violated_chains(
        &self,
        failures: &[(u32, u32)],
        more: usize,
    ) -> Result<Vec<(u32, Chain)>> {
        let measure = |&(row, enemy): &(u32, u32)| {
            (
                enemy,
                self.space().between(row, enemy, f64::INFINITY).to_bits(),
                row,
            )
        };
        let mut worst: Vec<_> = failures.iter().map(measure).collect();
        worst.sort_unstable();
        worst.dedup_by_key(|failure| failure.0);
        let chosen = worst.iter().step_by(1 + worst.len() / MAX_CHAINS);
        chosen
            .map(|&(enemy, bits, row)| {
                Ok((
                    row,
                    self.violated_chain(row, (f64::from_bits(bits), enemy), more)?,
                ))
            })
            .collect()
    }

    /// The clause against `enemy`, which comes with its distance, is exact. In the others, a friend
    /// in a near-tie counts as nearer.
    fn violated_chain(&self, row: u32, enemy: (f64, u32), more: usize) -> Result<Chain> {
        let (space, rounding) = (self.space(), self.space().rounding());
        let reach = if more == 0 {
            enemy.0
        } else {
            enemy.0 * MAX_DISTANCE_RATIO.powf(space.power())
        };
        let mut found = [Nearest::within(usize::MAX, rounding.beyond(reach))];
        self.engine
            .scan(&[space.probe(row)], &mut found, &self.stop)?;
        let [found] = found;
        let (mut nearer, mut friends, mut enemies) = (Vec::new(), Vec::new(), Vec::new());
        for near in found.into_sorted().chunks(256) {
            self.stop.check()?;
            for &other in near.iter().filter(|other| other.row != enemy.1) {
                let distance = other.distance();
                if self.label(other.row) != self.label(row) {
                    enemies.extend((enemies.len() < more && distance < reach).then_some(other));
                } else if compare(space, row, (distance, other.row), enemy).is_lt() {
                    nearer.push(other);
                } else {
                    friends.push(other);
                }
            }
        }
        let depth = |other: &Neighbor| {
            let may_be_nearer =
                |friend: &Neighbor| friend.distance() <= rounding.beyond(other.distance());
            match friends.partition_point(may_be_nearer) {
                0 => nearer.partition_point(may_be_nearer),
                farther => nearer.len() + farther,
            }
        };
        let others = enemies.iter().map(|other| (depth(other) as u32, other.row));
        let mut enemies: Vec<_> = others.chain([(nearer.len() as u32, enemy.1)]).collect();
        enemies.sort_unstable();
        let deepest = enemies[enemies.len() - 1].0 as usize;
        let friends = nearer
            .iter()
            .chain(&friends)
            .take(deepest)
            .map(|friend| friend.row)
            .collect();
        Ok(Chain {
            friends,
            enemies,
            is_core: false,
        })
    }

    /// The points among the input's `rows`.
    pub fn of_rows(&self, rows: &[usize]) -> Vec<u32> {
        let rows: HashSet<usize> = rows.iter().copied().collect();
        let mut points = all_rows(self.len());
        points.retain(|&point| rows.contains(&(self.source[point as usize] as usize)));
        points
    }

    /// The input row of `point`.
    pub fn row(&self, point: u32) -> usize {
        self.source[point as usize] as usize
    }

    /// The input rows of `points`, ascending.
    pub fn to_rows(&self, points: &[u32]) -> Vec<usize> {
        let mut rows: Vec<usize> = points
            .iter()
            .map(|&point| self.source[point as usize] as usize)
            .collect();
        rows.sort_unstable();
        rows
    }
}

/// The union of all consistent subsets of `distinct`, which is itself consistent. It is all of
/// them, unless some row is no nearer to any friend than to an enemy: that enemy can never be kept.
pub fn largest_consistent(
    data: &Labelled<'_>,
    distinct: &[usize],
    stop: &Stop,
) -> Result<Vec<usize>> {
    let mut kept: Vec<u32> = distinct.iter().map(|&row| row as u32).collect();
    let mut cause = None;
    loop {
        let mut is_banned = vec![false; data.len()];
        let failed = failures(data, &kept, &all_rows(data.len()), stop)?;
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
                return Err(InputError::TieWithEnemy {
                    row: row as usize,
                    enemy: enemy as usize,
                }
                .into());
            }
            _ if failed.is_empty() => return Ok(kept.iter().map(|&row| row as usize).collect()),
            _ => {}
        }
    }
}
