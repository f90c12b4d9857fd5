//! The start of each row's order, over a sample of candidates. Searching these lists in place of
//! the geometry makes a step cheap and keeps memory linear in the rows.

use fastrand::Rng;

use crate::condense::kept_neighbors::KeptNeighbors;
use crate::condense::problem::{Problem, Ranked, RankedRow};
use crate::neighbors::BLOCK;
use crate::util::lists::Lists;
use crate::{Result, Stop, memory};

/// The most candidates drawn from the cell of one kept row, unless cells are so few that this
/// would give under `FEW` in all.
const PER_CELL: usize = 32;
const FEW: usize = 3000;

/// The most candidates, unless that is under four for each kept row. In many dimensions, making
/// the lists costs rows times candidates.
const CANDIDATES: usize = 30_000;

/// A list ends this many kept rows beyond the voters. The search cannot leave a row without a kept
/// row in its list, so short lists restrict it. With two in place of ten, subsets are a tenth
/// larger.
pub const SPARE: usize = 10;

/// The entries that all lists may have together, unless that is under `SHORTEST` for each.
const VOLUME: usize = 24_000_000;
const SHORTEST: usize = 12;
const LONGEST: usize = 700;

pub struct Neighborhoods {
    /// Empty for a row that is left out, which a later check must cover.
    pub lists: Lists<RankedRow>,
    /// The rows that may be kept, each with the kept row whose cell it is in.
    pub candidates: Vec<(u32, u32)>,
}

impl Neighborhoods {
    /// Each row gets a list for each of `stretches`, by which its friends are pushed back.
    pub fn new(
        problem: &Problem<'_>,
        kept: &[u32],
        spare: usize,
        stretches: &[f64],
        rng: &mut Rng,
        stop: &Stop,
    ) -> Result<Self> {
        let (voters, rows) = (problem.rule.voters, problem.judged());
        let longest = (VOLUME / problem.len())
            .clamp(SHORTEST, LONGEST)
            .max(4 * voters + 8);
        let spare = spare.min(longest / 4);
        let table = KeptNeighbors::new(problem, kept, spare, stop)?;
        // The lists should reach several kept rows before they are cut.
        let most = CANDIDATES
            .max(4 * kept.len())
            .min(kept.len() * longest / (voters + 3));
        let candidates = draw(problem, kept, &table, most, rng);
        let members: Vec<u32> = candidates.iter().map(|candidate| candidate.0).collect();
        let members = problem.index(&members, stop)?;
        let finish = |row: u32, near: Vec<Ranked>| {
            let last_voter = table.row(row)[voters - 1];
            let Some(&last) = near.last().filter(|&&last| last >= last_voter) else {
                return Vec::new();
            };
            let stretched = |&stretch: &f64| {
                if stretch == 1.0 {
                    return near.iter().map(|ranked| ranked.entry).collect();
                }
                let mut near: Vec<Ranked> = near
                    .iter()
                    .map(|ranked| ranked.stretched(stretch))
                    .collect();
                near.sort();
                near.iter()
                    .take_while(|&&ranked| ranked <= last)
                    .map(|ranked| ranked.entry)
                    .collect()
            };
            stretches
                .iter()
                .map(stretched)
                .collect::<Vec<Vec<RankedRow>>>()
        };
        // A list has about this many entries. It is held here, and in two instances with its
        // occurrences.
        let entries = longest.min((voters + spare) * candidates.len() / kept.len());
        memory::ensure(rows.len() * stretches.len() * (64 + 24 * entries))?;
        let limit = (longest, |row| table.row(row)[voters + spare - 1]);
        let mut lists = Lists::new();
        // In batches, so that only a few rows at a time have lists of their own.
        for rows in rows.chunks(8 * BLOCK * rayon::current_num_threads()) {
            memory::ensure_pieces(rows.len() * (1 + stretches.len()))?;
            for (&row, found) in rows
                .iter()
                .zip(problem.rank(rows, &members, limit, stop, finish)?)
            {
                lists.pad(row as usize * stretches.len());
                found.iter().for_each(|list| lists.push(list));
            }
        }
        lists.pad(problem.len() * stretches.len());
        Ok(Self { lists, candidates })
    }
}

/// The kept rows, and random others taken evenly from all cells up to `most` in all.
fn draw(
    problem: &Problem<'_>,
    kept: &[u32],
    table: &KeptNeighbors,
    most: usize,
    rng: &mut Rng,
) -> Vec<(u32, u32)> {
    let is_kept = problem.mask(kept);
    let mut others =
        problem.rows_where(|row| problem.role(row).is_judged() && !is_kept[row as usize]);
    rng.shuffle(&mut others);
    let mut drawn = vec![0; problem.len()];
    let mut turns = vec![Vec::new(); PER_CELL.max(FEW / kept.len())];
    for row in others {
        let cell = table.row(row)[0].entry.row();
        if let Some(turn) = turns.get_mut(drawn[cell as usize]) {
            turn.push((row, cell));
            drawn[cell as usize] += 1;
        }
    }
    let kept = kept.iter().map(|&row| (row, row));
    let mut candidates: Vec<(u32, u32)> =
        kept.chain(turns.into_iter().flatten()).take(most).collect();
    candidates.sort_unstable();
    candidates
}
