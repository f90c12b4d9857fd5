//! Moves given prototypes a stage further down the gradient, on one part of the rows. Where no
//! machine holds all rows, the prototypes visit random parts in turn, as they would mini-batches.

use std::borrow::Cow;

use super::answer::Answer;
use super::fit::{RATE, objective};
use super::learner::{Descent, Learner};
use super::{LearnOptions, Lesson, Prototypes};
use crate::prototypes::Options;
use crate::prototypes::job::Job;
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
    let mut job = Job::new(options, budget);
    let mut lesson = Lesson::new(
        (rows, learning.distance()),
        data,
        learning,
        options,
        &mut job,
    )?;
    let given = lesson.locate(&(0..prototypes).collect::<Vec<_>>());
    (given.iter()).for_each(|&row| lesson.sample.weights[row as usize] = 0.0);
    let model = lesson.sample.model_of(&given);
    let mut learner = Learner::new(Cow::Borrowed(&lesson.sample), None, model);
    let descent = Descent {
        objective: objective(1.0),
        steps: job.scaled(STEPS, |effort| effort * f64::from(span[1] - span[0])),
        rates: span.map(|share| RATE * (1.0 - share)),
    };
    learner.descend(descent, &job.stop)?;
    let answer = Answer::of_model(learner.snapshot(), lesson.given, &lesson.scaling, &job.stop)?;
    let verdict = answer.wrong_rows(labels, &job.stop)?;
    Ok(Prototypes::new(answer, verdict, []))
}
