//! Moves given prototypes a stage further down the gradient, on one part of the rows. Where no
//! machine holds all rows, the prototypes visit random parts in turn, as they would mini-batches.

use std::borrow::Cow;

use super::descent::{Descent, Learner};
use super::output::Output;
use super::schedule::{RATE, objective};
use super::{LearnOptions, Prototypes, TrainingData};
use crate::prototypes::Options;
use crate::prototypes::context::FitContext;
use crate::space::Labelled;
use crate::storage::Rows;
use crate::{Budget, Error, Result};

/// The steps of all stages together, at an effort of one.
const STEPS: usize = 300;

/// One visit of the prototypes to a part of the rows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stage {
    /// How many of the first rows are the prototypes. Every class has one.
    pub prototypes: usize,
    /// Where the visit starts and ends, as shares of the whole descent. Steps shrink along it.
    pub span: [f32; 2],
}

/// The prototypes among `rows`, moved to suit the others. [`Options::size`] plays no part.
pub fn refine_prototypes(
    rows: &Rows<'_>,
    labels: &[u32],
    cosine: bool,
    Stage { prototypes, span }: Stage,
    options: &Options,
    budget: &Budget,
) -> Result<Prototypes> {
    let learning = &LearnOptions {
        cosine,
        ..LearnOptions::default()
    };
    let data = Labelled::new(learning.distance().open(rows.clone())?, labels)?;
    options.validate(labels, data.classes)?;
    let firsts = labels.iter().copied().take(prototypes);
    if prototypes > labels.len()
        || crate::data::sampling::class_sizes(firsts, data.classes).contains(&0)
    {
        return Err(Error::Invalid("each class needs a prototype".into()));
    }
    let mut context = FitContext::new(options, budget);
    let mut training = TrainingData::new(
        (rows, learning.distance()),
        data,
        learning,
        options,
        &mut context,
    )?;
    let given = training.locate(&(0..prototypes).collect::<Vec<_>>());
    (given.iter()).for_each(|&row| training.sample.weights[row as usize] = 0.0);
    let model = training.sample.model_of(&given);
    let mut learner = Learner::new(Cow::Borrowed(&training.sample), None, model);
    let descent = Descent {
        objective: objective(1.0),
        steps: context.scaled(STEPS, |effort| effort * f64::from(span[1] - span[0])),
        rates: span.map(|share| RATE * (1.0 - share)),
    };
    learner.descend(descent, &context.stop)?;
    let answer = Output::of_model(
        learner.snapshot(),
        training.given,
        &training.scaling,
        &context.stop,
    )?;
    let evaluation = answer.misclassified_rows(labels, &context.stop)?;
    Ok(Prototypes::new(answer, evaluation, []))
}
