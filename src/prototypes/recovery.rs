//! Gives the clusters that a fit has lost a prototype each.

use super::clusters::{Cluster, ClusterSearch};
use super::context::FitContext;
use super::recall::GRACE;
use crate::Result;
use crate::run::unless_late;

/// A prototype that moves to one cluster may leave another, so there are this many rounds.
const ROUNDS: usize = 3;

/// In a round, the first attempt only adds and removes prototypes. The second also searches.
const ATTEMPTS: usize = 2;

/// A model that knows its errors on the training rows.
pub trait Recover: Sized {
    /// In ascending order.
    fn wrong(&self) -> &[usize];

    /// The weight of the wrong rows.
    fn errors(&self) -> f64;

    /// With a prototype for each cluster. Beyond the size `most`, the least useful ones are removed.
    fn with_clusters(
        &self,
        clusters: &[Cluster],
        most: usize,
        attempt: usize,
        context: &mut FitContext,
    ) -> Result<Self>;
}

/// Changes `model` only where that recovers a cluster and lowers the weighted error. Also gives
/// the clusters that stay lost. If there is no time to look for them, there are none.
pub fn recover_clusters<M: Recover>(
    mut model: M,
    mut search: ClusterSearch<'_, '_>,
    most: usize,
    context: &mut FitContext,
) -> Result<(M, Vec<Cluster>)> {
    let stop = context.stop.share(|left| left + GRACE);
    let mut lost_by = |model: &M| unless_late(search.lost(model.wrong(), &stop));
    let mut clusters = lost_by(&model)?.unwrap_or_default();
    let (mut round, mut attempt) = (0, 0);
    while !clusters.is_empty() && context.effort > 0.0 && round < ROUNDS && attempt < ATTEMPTS {
        let with_clusters = |model: &M, clusters: &[Cluster], context: &mut FitContext| {
            let next = (context.stop.check())
                .and_then(|()| model.with_clusters(clusters, most, attempt, context));
            context.unless_late(next)
        };
        let Some(mut next) = with_clusters(&model, &clusters, context)? else {
            break;
        };
        // A small cluster may lie between two that shared a prototype. One of those now needs its own.
        let has_split =
            |cluster: &Cluster| cluster.is_isolated && cluster.is_recovered(next.wrong());
        if next.errors() >= model.errors()
            && clusters.iter().any(has_split)
            && let Some(taken) = lost_by(&next)?.filter(|taken| !taken.is_empty())
        {
            next = with_clusters(&next, &taken, context)?.unwrap_or(next);
        }
        let is_recovered = |cluster: &Cluster| cluster.is_recovered(next.wrong());
        if clusters.iter().any(is_recovered) && next.errors() < model.errors() {
            clusters.retain(|cluster| !is_recovered(cluster));
            clusters = lost_by(&next)?.unwrap_or(clusters);
            (model, round, attempt) = (next, round + 1, 0);
        } else {
            attempt += 1;
        }
    }
    Ok((model, clusters))
}
