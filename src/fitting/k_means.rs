//! A few rounds of Lloyd's k-means within each class, from k-means++ seeds.

use fastrand::Rng;

use super::codebook::Codebook;
use super::context::FitContext;
use super::kernel::{squared_distance, vectorised};
use super::search::search;
use super::shortlist::Shortlist;
use super::training_set::{Epoch, TrainingSet};
use crate::Result;
use crate::data::sampling::{Sampler, by_class, class_sizes};
use crate::util::lists::Lists;
use crate::util::positions::pick;

const ROUNDS: usize = 4;

/// A class with more points than this gets random seeds, since k-means++ takes quadratic time.
const MAX_CAREFUL_SEEDS: usize = 256;

/// Fills an empty `codebook` with `counts` points of each class, which has at least so many `rows`.
/// If the time limit passes, they are the seeds or the means reached so far.
pub fn k_means(
    (set, rows): (&TrainingSet, &[u32]),
    counts: &[usize],
    mut codebook: Codebook,
    context: &mut FitContext,
) -> Result<Codebook> {
    let sample = sample(set, rows, counts, &mut context.rng);
    let image = codebook.image(set.batch(&sample, 0..sample.len()));
    let mut seeds = Vec::new();
    for (of_class, &count) in by_class(&image.labels, set.classes).iter().zip(counts) {
        context.stop.check_cancelled()?;
        let mut of_class = of_class.to_vec();
        context.rng.shuffle(&mut of_class);
        if count <= MAX_CAREFUL_SEEDS && !image.rows.is_sparse() && context.stop.check().is_ok() {
            spread_seeds(&image, &mut of_class, count, &mut context.rng);
        }
        seeds.extend(pick(&sample.rows, &of_class[..count]));
    }
    codebook.add_rows(set, &seeds);
    let mut lists = vec![Shortlist::EMPTY; image.len()];
    for _ in 0..ROUNDS {
        let searched = search(&image, &codebook, &mut lists, &context.stop);
        if context.unless_late(searched)?.is_none() {
            break;
        }
        move_to_means(&image, &lists, &mut codebook);
    }
    Ok(codebook)
}

/// Some rows of each class that gets points, and at least one for each point.
fn sample(set: &TrainingSet, rows: &[u32], counts: &[usize], rng: &mut Rng) -> Epoch {
    let mut rows = rows.to_vec();
    rows.retain(|&row| counts[set.labels[row as usize] as usize] > 0);
    let labels = pick(&set.labels, &rows);
    let weights: Vec<f64> = pick(&set.weights, &rows)
        .into_iter()
        .map(f64::from)
        .collect();
    let sampler = Sampler {
        weights: &weights,
        minimum: &counts.iter().map(|count| 4 * count).collect::<Vec<_>>(),
        ..Sampler::new(&labels, set.classes)
    };
    let drawn = sampler.draw((15 * counts.iter().sum::<usize>()).max(5000), rng);
    let mut sample = Epoch {
        rows: pick(&rows, &drawn.rows),
        weights: drawn.weights.iter().map(|&weight| weight as f32).collect(),
    };
    // Rows of weight zero are seeds only where a class has too few others.
    let mut sizes = class_sizes(pick(&labels, &drawn.rows), set.classes);
    for ((&row, &label), &weight) in rows.iter().zip(&labels).zip(&weights) {
        if weight == 0.0 && sizes[label as usize] < counts[label as usize] {
            sizes[label as usize] += 1;
            sample.rows.push(row);
            sample.weights.push(0.0);
        }
    }
    sample
}

/// Moves `count` seeds to the front of `rows`, each drawn by its squared distance to the earlier ones.
fn spread_seeds(set: &TrainingSet, rows: &mut [u32], count: usize, rng: &mut Rng) {
    let chance = |&row: &u32| set.weights[row as usize] * set.trust(row as usize);
    let mut states: Vec<(u32, f32, f32)> = rows
        .iter()
        .map(|row| (*row, chance(row), set.outlier_threshold()))
        .collect();
    for at in 0..count {
        let mass = |state: &(u32, f32, f32)| f64::from(state.1) * f64::from(state.2);
        let mut left = rng.f64() * states[at..].iter().map(mass).sum::<f64>();
        let drawn = states[at..].iter().position(|state| {
            left -= mass(state);
            left < 0.0
        });
        states.swap(at, at + drawn.unwrap_or(0));
        rows[at] = states[at].0;
        let seed = set.rows.dense_row(rows[at] as usize);
        vectorised(
            #[inline(always)]
            || {
                for (row, _, distance) in &mut states[at + 1..] {
                    *distance =
                        distance.min(squared_distance(seed, set.rows.dense_row(*row as usize)));
                }
            },
        );
    }
}

/// A point without rows stays.
fn move_to_means(set: &TrainingSet, lists: &[Shortlist], codebook: &mut Codebook) {
    let members = lists.iter().map(Shortlist::friend).zip(0_usize..);
    let cells = Lists::group(
        codebook.len(),
        members.filter(|&(_, row)| set.weights[row] > 0.0),
    );
    let parts = |(point, cell): (usize, &[usize])| {
        let distance = |row: &&usize| lists[**row].friends.distances[0].to_bits();
        let Some(&nearest) = cell.iter().min_by_key(distance) else {
            return vec![(codebook.points.row(point), 1.0)];
        };
        let share = |row: usize| (set.weights[row] * set.trust(row)).max(f32::MIN_POSITIVE);
        let others = cell.iter().copied().filter(|&row| row != nearest);
        let rows = [nearest].into_iter().chain(others);
        rows.map(|row| (set.rows.row(row), share(row))).collect()
    };
    codebook.points = set.means(cells.iter().enumerate().map(parts));
}
