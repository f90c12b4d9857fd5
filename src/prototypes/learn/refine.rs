//! Moves given prototypes a stage further down the gradient, on one part of the rows. Where no
//! machine holds all rows, the prototypes visit random parts in turn, as they would mini-batches.
//! At the end, a part with the rows that they get wrong shows the clusters that they have lost.

use super::candidate::{Candidate, Loss};
use super::checked::Checked;
use super::input::{Input, View};
use super::margin::Learner;
use super::result::Prototypes;
use super::working::{Learned, Model};
use crate::data::sampling::{Quota, class_sizes};
use crate::prototypes::context::FitContext;
use crate::prototypes::options::Options;
use crate::storage::Rows;
use crate::{Budget, Error, Result, Stop};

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
    let input = input_after(prototypes, (rows, labels), cosine, options)?;
    let mut context = FitContext::new(options, budget);
    let view = input.plain_view(&context.stop)?;
    let quota = Quota::free(prototypes, input.data.classes);
    let (candidate, learned) = first_rows(&input, &view, quota);
    let mut learner = Learner::new(&view.set, &input.all_rows, learned, &mut context.rng);
    learner.refine(span, &context)?;
    let fitted = candidate.finish(&input.all_rows, learner.learned, &mut context)?;
    let checked = Checked::new(fitted, 0, &context.stop)?;
    present(checked, prototypes, options, &context.stop)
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
    use crate::prototypes::recovery::{Recover, recover_clusters};
    use crate::prototypes::size::size_limit;
    use crate::prototypes::{ClusterSearch, LostCluster, Size};

    let input = input_after(prototypes, data, cosine, options)?;
    let (mut context, classes) = (FitContext::new(options, budget), input.data.classes);
    let view = input.plain_view(&context.stop)?;
    let quota = options.quota(classes).unwrap_or(Quota::free(0, classes));
    let (candidate, learned) = first_rows(
        &input,
        &view,
        Quota {
            total: prototypes,
            ..quota
        },
    );
    let fitted = candidate.finish(&input.all_rows, learned, &mut context)?;
    let checked = Checked::new(fitted, 0, &context.stop)?;
    // Wrong rows are denser here than right ones, so those along a boundary would pass for clusters.
    let mut search = ClusterSearch::weighted(&input.data, &input.weights);
    search.isolated_only = true;
    let most = match options.size {
        Size::Auto => size_limit(input.data.len(), classes),
        _ => prototypes,
    };
    let before = checked.errors();
    let (checked, clusters) = recover_clusters(checked, search, most, &mut context)?;
    let recovered = Stat::Flag(checked.errors() < before);
    let mut found = present(checked, prototypes, options, &context.stop)?;
    found.recall.lost_clusters = LostCluster::among(&clusters);
    found.stats.insert("recovered", recovered);
    Ok(found)
}

/// The first rows are so many `prototypes`, and have no weight.
fn input_after<'a>(
    prototypes: usize,
    (rows, labels): (&'a Rows<'a>, &'a [u32]),
    cosine: bool,
    options: &Options,
) -> Result<Input<'a>> {
    let mut input = Input::new(rows, labels, cosine, options)?;
    if prototypes > labels.len()
        || class_sizes(labels.iter().copied().take(prototypes), input.data.classes).contains(&0)
    {
        return Err(Error::Invalid("each class needs a prototype".into()));
    }
    input.weights[..prototypes].fill(0.0);
    Ok(input)
}

/// As many of the first rows as the quota has, as prototypes.
fn first_rows<'v>(input: &'v Input<'v>, view: &'v View, quota: Quota) -> (Candidate<'v>, Learned) {
    let rows = &input.all_rows[..quota.total];
    let given = view.set.gather(rows);
    let model = Model::new(given.rows, given.labels, rows.to_vec());
    let candidate = Candidate {
        input,
        view,
        rank: None,
        allowance: None,
        loss: Loss::Margin,
        quota,
    };
    (candidate, Learned::new(model, None))
}

fn present(
    checked: Checked<'_>,
    prototypes: usize,
    options: &Options,
    stop: &Stop,
) -> Result<Prototypes> {
    let options = Options {
        synthetic_rows: prototypes,
        ..options.clone()
    };
    let input = checked.fitted.candidate.input;
    Prototypes::checked(
        (checked.output, checked.evaluation),
        (input, &options),
        [],
        stop,
    )
}
