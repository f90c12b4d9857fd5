//! The first prototypes: a few rounds of k-means within each class, from k-means++ seeds.

use fastrand::Rng;

use super::working::Shortlist;
use super::working::kernel::{squared_distance, vectorised};
use super::working::{Epoch, Learned, Model, Survey, TrainingSet, WorkingRows, search};
use crate::Result;
use crate::data::sampling::{Sampler, by_class, class_sizes};
use crate::prototypes::context::FitContext;
use crate::util::lists::Lists;

const ROUNDS: usize = 4;

/// The means are taken over this many rows for each prototype, or over `MIN_ROWS`.
const ROWS_PER_POINT: usize = 15;
const MIN_ROWS: usize = 5000;

/// A class with more prototypes than this gets random seeds, since k-means++ takes quadratic time.
const MAX_CAREFUL_SEEDS: usize = 256;

/// `counts` prototypes of each class, which has at least so many `rows`, in the image of `matrix`.
/// If the time limit passes, they are the seeds or the means reached so far.
pub fn k_means(
    set: &TrainingSet,
    rows: &[u32],
    counts: &[usize],
    matrix: Option<WorkingRows>,
    context: &mut FitContext,
) -> Result<Learned> {
    let sample = sample(set, rows, counts, &mut context.rng);
    let mut learned = Learned::new(
        Model::new(set.rows.emptied(), Vec::new(), Vec::new()),
        matrix,
    );
    let image = learned.image(set.batch(&sample, 0..sample.len()));
    let mut seeds = Vec::new();
    for (of_class, &count) in by_class(&image.labels, set.classes).iter().zip(counts) {
        context.stop.check_cancelled()?;
        let mut of_class = of_class.to_vec();
        context.rng.shuffle(&mut of_class);
        if count <= MAX_CAREFUL_SEEDS && !image.rows.is_sparse() && context.stop.check().is_ok() {
            spread_seeds(&image, &mut of_class, count, &mut context.rng);
        }
        seeds.extend(of_class[..count].iter().map(|&at| sample.rows[at as usize]));
    }
    learned.model = learned.model_of(set, &seeds);
    let mut survey = Survey {
        lists: vec![Shortlist::EMPTY; image.len()],
        set: image,
        rows: sample.rows,
        share: 1.0,
    };
    for _ in 0..ROUNDS {
        if context
            .unless_late(search(
                &survey.set,
                &learned.model,
                &mut survey.lists,
                &context.stop,
            ))?
            .is_none()
        {
            break;
        }
        move_to_means(&survey, &mut learned.model);
    }
    Ok(learned)
}

/// Some rows of each class that gets prototypes, and at least one for each prototype.
fn sample(set: &TrainingSet, rows: &[u32], counts: &[usize], rng: &mut Rng) -> Epoch {
    let label = |row: u32| set.labels[row as usize];
    let rows: Vec<u32> = rows
        .iter()
        .copied()
        .filter(|&row| counts[label(row) as usize] > 0)
        .collect();
    let labels: Vec<u32> = rows.iter().map(|&row| label(row)).collect();
    let weights: Vec<f64> = rows
        .iter()
        .map(|&row| set.weights[row as usize].into())
        .collect();
    let sampler = Sampler {
        weights: &weights,
        minimum: &counts.iter().map(|count| 4 * count).collect::<Vec<_>>(),
        ..Sampler::new(&labels, set.classes)
    };
    let drawn = sampler.draw(
        MIN_ROWS.max(ROWS_PER_POINT * counts.iter().sum::<usize>()),
        rng,
    );
    let mut sample = Epoch {
        rows: drawn.rows.iter().map(|&at| rows[at as usize]).collect(),
        weights: drawn.weights.iter().map(|&weight| weight as f32).collect(),
    };
    // Rows of weight zero are seeds only where a class has too few others.
    let mut sizes = class_sizes(sample.rows.iter().map(|&row| label(row)), set.classes);
    for &row in rows.iter().filter(|&&row| set.weights[row as usize] == 0.0) {
        let class = label(row) as usize;
        if sizes[class] < counts[class] {
            sizes[class] += 1;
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

fn move_to_means(
    Survey {
        set, rows, lists, ..
    }: &Survey,
    model: &mut Model,
) {
    let share = |row: usize| set.weights[row] * set.trust(row);
    let members = lists
        .iter()
        .map(Shortlist::friend)
        .zip(0_usize..)
        .filter(|&(_, row)| set.weights[row] > 0.0);
    let cells = Lists::group(model.len(), members);
    let (mut means, mut averager) = (model.points.emptied(), set.averager());
    for (point, cell) in cells.iter().enumerate() {
        let distance = |row: &&usize| lists[**row].friends.distances[0].to_bits();
        let Some(&nearest) = cell.iter().min_by_key(distance) else {
            averager.push_mean(&mut means, &[(model.points.row(point), 1.0)]);
            continue;
        };
        let part = |row: usize| (set.rows.row(row), share(row).max(f32::MIN_POSITIVE));
        let others = cell.iter().copied().filter(|&row| row != nearest);
        let parts: Vec<_> = [nearest].into_iter().chain(others).map(part).collect();
        averager.push_mean(&mut means, &parts);
        model.anchors[point] = rows[nearest];
    }
    if set.on_sphere {
        means.normalise();
    }
    model.points = means;
}
