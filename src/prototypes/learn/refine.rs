//! Moves given prototypes a stage further down the gradient, on one part of the rows. Where no
//! machine holds all rows, the prototypes visit random parts in turn, as they would mini-batches.
//! At the end, a part with the rows that they get wrong shows the clusters that they have lost.

use super::input::{Input, ScaledRows};
use super::learner::{Learned, Learner};
use super::result::Prototypes;
use crate::data::sampling::class_sizes;
use crate::fitting::{Codebook, FitContext, Training};
use crate::prototypes::fit::Checked;
use crate::prototypes::options::{LearnOptions, Options};
use crate::storage::Rows;
use crate::{Budget, InputError, Result};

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
    stage: Stage,
    options: &Options,
    budget: &Budget,
) -> Result<Prototypes> {
    let part = DescentPart::new((rows, labels), cosine, stage.prototypes, options, budget)?;
    let context = &mut options.context(budget);
    let Checked { fitted, errors } = part.visit(stage, context)?;
    Prototypes::checked(
        &part.input,
        (fitted.output(), errors),
        &part.options,
        [],
        &budget.stop,
    )
}

/// The first `prototypes` of `rows`, with one in each isolated cluster of the others that they have
/// lost. They grow in number only under [`Size::Auto`]. The stat `recovered` says whether they changed.
#[cfg(feature = "python")]
pub fn recover_prototypes(
    data: (&Rows<'_>, &[u32]),
    cosine: bool,
    prototypes: usize,
    options: &Options,
    budget: &Budget,
) -> Result<Prototypes> {
    use crate::Stat;
    use crate::data::sampling::Quota;
    use crate::prototypes::diagnostics::clusters::ClusterSearch;
    use crate::prototypes::diagnostics::recall::LostCluster;
    use crate::prototypes::fit::{Trainer, recover_clusters};

    let part = DescentPart::new(data, cosine, prototypes, options, budget)?;
    let (context, input, span) = (&mut options.context(budget), &part.input, [0.0; 2]);
    let checked = part.visit(Stage { prototypes, span }, context)?;
    let (learner, before) = (checked.fitted.learner, checked.errors.weight);
    // Wrong rows are denser here than right ones, so those along a boundary would pass for clusters.
    let mut search = ClusterSearch::weighted(&input.data, &input.weights);
    search.isolated_only = true;
    let most = match options.quota(input.data.classes) {
        Some(quota) => Quota {
            total: prototypes,
            ..quota
        },
        None => Quota::free(learner.sizes().most.max(prototypes), input.data.classes),
    };
    let (Checked { fitted, errors }, clusters) =
        recover_clusters(&learner, checked, search, &most, context)?;
    let (stats, output) = (
        [("recovered", Stat::Flag(errors.weight < before))],
        fitted.output(),
    );
    let mut found =
        Prototypes::checked(input, (output, errors), &part.options, stats, &budget.stop)?;
    found.recall.lost_clusters = LostCluster::among(&clusters);
    Ok(found)
}

/// Rows, of which the first are prototypes and have no weight.
struct DescentPart<'a> {
    input: Input<'a>,
    view: ScaledRows,
    options: Options,
}

impl<'a> DescentPart<'a> {
    fn new(
        (rows, labels): (&'a Rows<'a>, &'a [u32]),
        cosine: bool,
        prototypes: usize,
        options: &Options,
        budget: &Budget,
    ) -> Result<Self> {
        let distance = LearnOptions {
            cosine,
            ..LearnOptions::default()
        }
        .distance();
        let mut input = Input::new(rows, labels, distance, options)?;
        let given = labels.iter().copied().take(prototypes);
        if prototypes > labels.len() || class_sizes(given, input.data.classes).contains(&0) {
            return Err(InputError::ClassWithoutPrototype.into());
        }
        let mut options = options.clone();
        options.sample_weights.resize(labels.len(), 1.0);
        options.sample_weights[..prototypes].fill(0.0);
        input.weights[..prototypes].fill(0.0);
        let weights = input.without_outvoted(input.weights.clone(), &budget.stop)?;
        let view = input.plain_view(&weights, &budget.stop)?;
        Ok(Self {
            input,
            view,
            options,
        })
    }

    fn visit(&self, stage: Stage, context: &mut FitContext) -> Result<Checked<Learned<'_>>> {
        let (set, rows) = (&self.view.set, &self.input.all_rows);
        let mut codebook = Codebook::empty(set, None);
        codebook.add_rows(set, &rows[..stage.prototypes]);
        let mut training = Training::new(set, rows, codebook, &mut context.rng);
        training.refine(stage.span, context)?;
        let learner = Learner::plain(&self.input, &self.view);
        Checked::new(
            &learner,
            learner.finish(training, false, context)?,
            &context.stop,
        )
    }
}
