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

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::Budget;
    use crate::prototypes::Options;
    use crate::space::{Distance, Labelled};

    /// Kept rows on a line.
    struct OnLine<'a> {
        data: (&'a [f64], &'a [u32]),
        kept: Vec<usize>,
        wrong: Vec<usize>,
    }

    impl<'a> OnLine<'a> {
        fn new(data @ (x, labels): (&'a [f64], &'a [u32]), kept: Vec<usize>) -> Self {
            let is_wrong = |&row: &usize| {
                let distance = |point: &usize| (x[*point] - x[row]).abs();
                let nearest = (kept.iter()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
                labels[*nearest.unwrap()] != labels[row]
            };
            let wrong = (0..x.len()).filter(is_wrong).collect();
            Self { data, kept, wrong }
        }
    }

    impl Recover for OnLine<'_> {
        fn wrong(&self) -> &[usize] {
            &self.wrong
        }

        fn errors(&self) -> f64 {
            self.wrong.len() as f64
        }

        fn with_clusters(
            &self,
            clusters: &[Cluster],
            _: usize,
            _: usize,
            _: &mut FitContext,
        ) -> Result<Self> {
            let added = clusters.iter().map(|cluster| cluster.rows[0] as usize);
            Ok(Self::new(
                self.data,
                added.chain(self.kept.clone()).collect(),
            ))
        }
    }

    #[test]
    fn a_cluster_between_two_that_share_a_prototype_is_recovered() {
        let (mut rng, mut x, mut labels) = (Rng::with_seed(0), Vec::new(), Vec::new());
        for (centre, label, rows) in [(0.0, 0, 300), (10.0, 1, 20), (20.0, 0, 300), (60.0, 1, 300)]
        {
            x.extend((0..rows).map(|_| centre + rng.f64()));
            labels.resize(x.len(), label);
        }
        let data = Labelled::dense(&x, 1, &labels, Distance::Euclidean).unwrap();
        let search = ClusterSearch::weighted(&data, &vec![1.0; x.len()]);
        let context = &mut FitContext::new(&Options::default(), &Budget::default());
        let model = OnLine::new((&x, &labels), vec![0, x.len() - 1]);
        assert_eq!(model.wrong.len(), 20);
        let (model, lost) = recover_clusters(model, search, usize::MAX, context).unwrap();
        assert_eq!((model.wrong.len(), lost.len()), (0, 0));
    }
}
