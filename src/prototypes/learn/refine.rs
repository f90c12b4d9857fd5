//! Moves given prototypes a stage further down the gradient, on one part of the rows. Where no
//! machine holds all rows, the prototypes visit random parts in turn, as they would mini-batches.

use super::candidate::{Candidate, Loss};
use super::input::Input;
use super::margin::Learner;
use super::result::Prototypes;
use super::working::{Learned, Model};
use crate::data::sampling::{Quota, class_sizes};
use crate::prototypes::context::FitContext;
use crate::prototypes::options::Options;
use crate::storage::Rows;
use crate::{Budget, Error, Result};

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
    let mut input = Input::new(rows, labels, cosine, options)?;
    let classes = input.data.classes;
    if prototypes > labels.len()
        || class_sizes(labels.iter().copied().take(prototypes), classes).contains(&0)
    {
        return Err(Error::Invalid("each class needs a prototype".into()));
    }
    input.weights[..prototypes].fill(0.0);
    let mut context = FitContext::new(options, budget);
    let view = input.plain_view(&context.stop)?;
    let given = view.set.gather(&input.all_rows[..prototypes]);
    let model = Model::new(
        given.rows,
        given.labels,
        input.all_rows[..prototypes].to_vec(),
    );
    let mut learner = Learner::new(
        &view.set,
        &input.all_rows,
        Learned::new(model, None),
        &mut context.rng,
    );
    learner.refine(span, &context)?;
    let candidate = Candidate {
        input: &input,
        view: &view,
        rank: None,
        allowance: None,
        loss: Loss::Margin,
        quota: Quota::free(prototypes, classes),
    };
    let output = candidate
        .finish(&input.all_rows, learner.learned, &mut context)?
        .output(0);
    let evaluation = output.evaluate(&input, &context.stop)?;
    let options = Options {
        synthetic_rows: prototypes,
        ..options.clone()
    };
    Prototypes::checked((output, evaluation), (&input, &options), [], &context.stop)
}
