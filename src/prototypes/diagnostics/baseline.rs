//! What prototypes are measured against: the nearest of all rows, with each row left out in turn.

use fastrand::Rng;

use crate::data::sampling::{Sampler, class_sizes};
use crate::neighbors::{Engine, Nearest};
use crate::prototypes::validation::Predictor;
use crate::space::Labelled;
use crate::{Result, Stop};

/// The baseline is estimated on this many rows, or on `ROWS_PER_CLASS` for each class.
const ROWS: usize = 500;
const ROWS_PER_CLASS: usize = 4;

/// Up to this many rows at the least distance vote, as duplicates of a row do.
const TIED_VOTERS: usize = 12;

/// A class is rare if it has less than this share of the rows of an average class.
const RARE_SHARE: f64 = 0.1;

/// See [`Baseline::raise_rare_classes`].
const RARE_FLOOR: f64 = 0.03;

/// A class is separable if the baseline gets at least this share of its rows right.
pub const SEPARABLE_RECALL: f64 = 0.7;

/// The baseline, as estimated on a sample.
#[derive(Default)]
pub struct Baseline {
    /// Its weighted accuracy, less one standard error.
    pub accuracy: f64,
    /// The sampled rows of rare, separable classes that it gets right.
    rare_rows: Vec<u32>,
    /// Of `rare_rows`. Each class has the same total, and their sum is one.
    rare_weights: Vec<f64>,
    /// Those of them that it gets nearly all right.
    separable_classes: Vec<u32>,
}

impl Baseline {
    pub fn estimate(
        data: &Labelled<'_>,
        weights: &[f32],
        rng: &mut Rng,
        stop: &Stop,
    ) -> Result<Self> {
        let wide: Vec<f64> = weights.iter().map(|&weight| weight.into()).collect();
        let sampler = Sampler {
            weights: &wide,
            ..Sampler::new(&data.labels, data.classes)
        };
        let sample = sampler.draw(ROWS.max(ROWS_PER_CLASS * data.classes), rng);
        let correct = leave_one_out(data, weights, &sample.rows, stop)?;
        let total: f64 = sample.weights.iter().sum();
        let shares = sample.weights.iter().map(|weight| weight / total);
        let outcomes = shares.zip(correct.iter().map(|&is_correct| f64::from(is_correct)));
        let accuracy: f64 = outcomes.clone().map(|(share, hit)| share * hit).sum();
        let variance: f64 = outcomes
            .map(|(share, hit)| (share * (hit - accuracy)).powi(2))
            .sum();

        let sizes =
            |rows: &[u32]| class_sizes(rows.iter().map(|&row| data.label(row)), data.classes);
        let mut rare_rows: Vec<u32> = (sample.rows.iter().zip(&correct))
            .filter_map(|(&row, &is_correct)| is_correct.then_some(row))
            .collect();
        let (sampled, hits) = (sizes(&sample.rows), sizes(&rare_rows));
        let all = class_sizes(data.labels.iter().copied(), data.classes);
        let is_rare =
            |class: usize| is_rare_size(all[class], data) && 2 * hits[class] > sampled[class];
        rare_rows.retain(|&row| is_rare(data.label(row) as usize));
        let rare_classes = (0..data.classes).filter(|&class| is_rare(class)).count();
        let weight = |&row: &u32| 1.0 / (rare_classes * hits[data.label(row) as usize]) as f64;
        Ok(Self {
            accuracy: accuracy - variance.sqrt(),
            rare_weights: rare_rows.iter().map(weight).collect(),
            rare_rows,
            separable_classes: (0..data.classes as u32)
                .filter(|&class| {
                    is_rare(class as usize)
                        && is_separable(hits[class as usize], sampled[class as usize])
                })
                .collect(),
        })
    }

    /// The weights to train on. A rare class that lies apart counts for at least `RARE_FLOOR` of an
    /// average class. Otherwise each of its clusters would be worth less than a prototype that fits
    /// the noise of a common class.
    pub fn raise_rare_classes(&self, data: &Labelled<'_>, weights: &[f32]) -> Vec<f32> {
        let (mut totals, mut factors) = (vec![0.0; data.classes], vec![1.0; data.classes]);
        let rows = data.labels.iter().zip(weights);
        (rows.clone()).for_each(|(&label, &weight)| totals[label as usize] += f64::from(weight));
        let floor = RARE_FLOOR * totals.iter().sum::<f64>() / data.classes as f64;
        for &class in &self.separable_classes {
            factors[class as usize] = (floor / totals[class as usize]).max(1.0) as f32;
        }
        rows.map(|(&label, weight)| weight * factors[label as usize])
            .collect()
    }

    pub fn has_rare_class(data: &Labelled<'_>) -> bool {
        let sizes = class_sizes(data.labels.iter().copied(), data.classes);
        sizes.into_iter().any(|size| is_rare_size(size, data))
    }

    /// A model's balanced recall on the rare rows; one if there are none. Rare classes have too few
    /// validation rows, so their training rows count as well.
    pub fn rare_recall(&self, model: &impl Predictor, stop: &Stop) -> Result<f64> {
        let correct = model.are_correct(&self.rare_rows, stop)?;
        let missed = correct
            .iter()
            .zip(&self.rare_weights)
            .filter(|(is_correct, _)| !**is_correct);
        Ok(1.0 - missed.map(|(_, weight)| weight).sum::<f64>())
    }
}

/// Whether the baseline, with so many `hits` on some `rows` of a class, shows that the class lies
/// apart. Two rows that are each other's nearest neighbour may be so by chance.
pub fn is_separable(hits: usize, rows: usize) -> bool {
    hits > 2 && hits as f64 >= SEPARABLE_RECALL * rows as f64
}

fn is_rare_size(size: usize, data: &Labelled<'_>) -> bool {
    ((size * data.classes) as f64) < RARE_SHARE * data.len() as f64
}

/// For each of `rows`, whether most of the nearest other rows have its label. Only rows at the
/// least distance vote, and only rows with a positive weight exist.
pub fn leave_one_out(
    data: &Labelled<'_>,
    weights: &[f32],
    rows: &[u32],
    stop: &Stop,
) -> Result<Vec<bool>> {
    let members: Vec<u32> = (0..data.len() as u32)
        .filter(|&row| weights[row as usize] > 0.0)
        .collect();
    let finish = |row: u32, nearest: Nearest| {
        let mut nearest = nearest.into_sorted();
        nearest.retain(|other| other.row != row);
        let tied = nearest
            .iter()
            .filter(|other| other.distance() == nearest[0].distance());
        let friends = tied
            .clone()
            .filter(|other| data.label(other.row) == data.label(row));
        2 * friends.count() > tied.count()
    };
    let start = |_| Nearest::new(TIED_VOTERS + 1);
    Engine::new(&data.space, &members, stop)?.map(&*data.space, rows, stop, start, finish)
}
