//! Finds the clusters that a model has lost.
//!
//! A smooth loss over a sample can miss ten rows among thousands, above all beside stray labels. But
//! the neighbours of a stray row are right, and those of a row in a lost cluster are wrong too. So
//! the search starts at a wrong row, and follows the links to the nearest rows. It has found a lost
//! cluster if few links lead further, and most of the rows that it has met are wrong and of one label.
//!
//! It costs one search among all rows for each wrong row. Where those are too many, it starts from a
//! sample of them.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::baseline::SEPARABLE_RECALL;
use super::neighbor_graph::{LINKS, NeighborGraph};
use crate::data::sampling::Sampler;
use crate::neighbors::Neighbor;
use crate::prototypes::options::Options;
use crate::space::Labelled;
use crate::{Result, Stop};

/// A cluster needs so many wrong rows that chance would put them together in under one fit in this many.
const CHANCE_ONE_IN: f64 = 100.0;

/// Clusters may touch. A link that leads among other labels is a leak. A cluster has at most one for
/// this many wrong rows, and an isolated cluster one for `ROWS_PER_LEAK_IF_ISOLATED`.
const ROWS_PER_LEAK: usize = 4;
const ROWS_PER_LEAK_IF_ISOLATED: usize = 50;

/// A cluster is isolated if the gap to the nearest other row is this many times the spacing on both
/// sides. That is measured from at most `MEASURED_NODES`, and `SURROUNDING_NODES` around each show how
/// common its errors are nearby.
const ISOLATION: f64 = 2.0;
const MEASURED_NODES: usize = 16;
const SURROUNDING_NODES: usize = 24;

/// So many wrong rows at one place are isolated, since their own spacing is zero. They must be this
/// share of the rows there, which rules out rounded rows of classes that overlap.
const CROWDED_ROWS: usize = 20;
const CROWDED_SHARE: f64 = 0.97;

/// How often a cluster takes in the wrong rows that adjoin it.
const ADJOINING_ROUNDS: usize = 4;

/// The neighbours of this many seeds are linked in one search, which can then use all threads.
const SEEDS_AT_ONCE: usize = 128;

/// Rows of one label that are each other's nearest neighbours, and that a model gets wrong.
#[derive(Debug, Clone)]
pub struct Cluster {
    pub label: u32,
    /// The first lies where they are densest.
    pub rows: Vec<u32>,
    /// Whether a wide gap surrounds it. Otherwise it may be a chance clump at a boundary.
    pub is_isolated: bool,
}

impl Cluster {
    /// Whether most of its rows are not among `wrong`, which ascends.
    pub fn is_recovered(&self, wrong: &[usize]) -> bool {
        let is_wrong = |row: &&u32| wrong.binary_search(&(**row as usize)).is_ok();
        2 * self.rows.iter().filter(is_wrong).count() < self.rows.len()
    }
}

/// It keeps what it has measured, so that it checks a second model more cheaply.
pub struct ClusterSearch<'d, 'a> {
    data: &'d Labelled<'a>,
    rows: Vec<u32>,
    graph: Option<NeighborGraph<'d, 'a>>,
    pub isolated_only: bool,
}

impl<'d, 'a> ClusterSearch<'d, 'a> {
    /// Only `rows` take part. They are in ascending order.
    pub fn new(data: &'d Labelled<'a>, mut rows: Vec<u32>) -> Self {
        rows.retain(|&row| !data.space.is_zero_vector(row));
        Self {
            data,
            rows,
            graph: None,
            isolated_only: false,
        }
    }

    /// Among the rows that have a weight.
    pub fn weighted(data: &'d Labelled<'a>, weights: &[f32]) -> Self {
        let rows = (0..data.len() as u32).filter(|&row| weights[row as usize] > 0.0);
        Self::new(data, rows.collect())
    }

    /// For a fit with these options. It finds nothing where the caller has asked for too little.
    pub fn for_fit(data: &'d Labelled<'a>, weights: &[f32], options: &Options) -> Self {
        match options.expects_all_clusters(data.classes) {
            true => Self::weighted(data, weights),
            false => Self::new(data, Vec::new()),
        }
    }

    /// The lost clusters of a model that gets the rows `wrong` wrong, the largest first.
    pub fn lost(&mut self, wrong: &[usize], stop: &Stop) -> Result<Vec<Cluster>> {
        self.lost_around(wrong, wrong, stop)
    }

    /// The same, but only from `starts`, which are some of the wrong rows.
    pub fn lost_around(
        &mut self,
        starts: &[usize],
        wrong: &[usize],
        stop: &Stop,
    ) -> Result<Vec<Cluster>> {
        let wrong = self.taking_part(wrong);
        if starts.is_empty() || wrong.len() <= LINKS {
            return Ok(Vec::new());
        }
        let all = self.rows.len();
        let fewest = |own: usize| {
            let elsewhere = (wrong.len() - own + 1) as f64 / (all - own + 2) as f64;
            fewest_rows(elsewhere.min(0.5), all)
        };
        let (mut errors, starts) = self.errors(starts, &wrong, stop)?;
        let mut seeds = starts.clone();
        seeds.retain(|&row| 2 * errors.support(row) > LINKS);
        let radius = |row: u32| errors.graph.radius(errors.graph.node(row));
        seeds.sort_by(|&a, &b| radius(a).total_cmp(&radius(b)));
        let (mut clusters, mut met) = (Vec::new(), BTreeSet::new());
        for (at, &seed) in seeds.iter().enumerate() {
            if at % SEEDS_AT_ONCE == 0 {
                errors.link_neighbors(&seeds[at..seeds.len().min(at + SEEDS_AT_ONCE)], stop)?;
            }
            if met.contains(&seed) {
                continue;
            }
            stop.check()?;
            let (mut nodes, leaks) = errors.follow_links(seed, stop)?;
            let label = errors.graph.data.label(seed);
            if leaks.is_some() {
                errors.add_fringe(&mut nodes, &starts, label);
            }
            let is_new = (errors.wrong_rows(&nodes, label).iter()).all(|row| !met.contains(row));
            if is_new && leaks == Some(0) {
                errors.add_adjoining(&mut nodes, label, stop)?;
            }
            let rows = errors.wrong_rows(&nodes, label);
            met.extend(rows.iter().copied());
            if let Some(leaks) = leaks
                && is_new
                && rows.len() >= fewest(rows.len()).max(ROWS_PER_LEAK * leaks)
                && errors.is_lost(&nodes, label)
            {
                clusters.push(Cluster {
                    label,
                    is_isolated: rows.len() >= ROWS_PER_LEAK_IF_ISOLATED * leaks
                        && errors.is_isolated(nodes, label, all, stop)?,
                    rows,
                });
            }
        }
        clusters.retain(|cluster| cluster.is_isolated || !self.isolated_only);
        clusters.sort_by_key(|cluster| std::cmp::Reverse(cluster.rows.len()));
        Ok(clusters)
    }

    /// The `wrong` rows that may be the start of a cluster, since their nearest neighbour is wrong
    /// and has their label. Those with the most such neighbours come first.
    pub fn supported(&mut self, wrong: &[usize], stop: &Stop) -> Result<Vec<u32>> {
        let rows = self.taking_part(wrong);
        if rows.len() < 2 {
            return Ok(Vec::new());
        }
        let (errors, mut rows) = self.errors(wrong, &rows, stop)?;
        rows.retain(|&row| errors.neighbors_agree(row).next() == Some(true));
        rows.sort_by_cached_key(|&row| std::cmp::Reverse(errors.support(row)));
        Ok(rows)
    }

    fn taking_part(&self, rows: &[usize]) -> Vec<u32> {
        let rows = rows.iter().map(|&row| row as u32);
        rows.filter(|row| self.rows.binary_search(row).is_ok())
            .collect()
    }

    /// Also as many of `starts` as half of the graph's capacity allows, which it has linked.
    fn errors<'e>(
        &'e mut self,
        starts: &[usize],
        wrong: &'e [u32],
        stop: &Stop,
    ) -> Result<(ErrorGraph<'e, 'd, 'a>, Vec<u32>)> {
        let starts = self.taking_part(starts);
        let graph = match &mut self.graph {
            Some(graph) => graph,
            none => none.insert(NeighborGraph::new(self.data, &self.rows, stop)?),
        };
        let labels: Vec<u32> = starts.iter().map(|&row| self.data.label(row)).collect();
        let sample = Sampler::new(&labels, self.data.classes)
            .draw(graph.capacity / 2, &mut Rng::with_seed(0));
        let starts: Vec<u32> = sample.rows.iter().map(|&at| starts[at as usize]).collect();
        let nodes: Vec<u32> = starts.iter().map(|&row| graph.node(row)).collect();
        graph.link(&nodes, stop)?;
        Ok((ErrorGraph { graph, wrong }, starts))
    }
}

/// The fewest wrong rows of a cluster among so many `rows`, where this `share` of them are wrong.
fn fewest_rows(share: f64, rows: usize) -> usize {
    let expected =
        std::iter::successors(Some(CHANCE_ONE_IN * rows as f64), |runs| Some(runs * share));
    expected
        .take_while(|&runs| runs >= 1.0)
        .count()
        .max(LINKS + 1)
}

/// The graph, and the rows that one model gets wrong, in ascending order.
struct ErrorGraph<'e, 'd, 'a> {
    graph: &'e mut NeighborGraph<'d, 'a>,
    wrong: &'e [u32],
}

impl ErrorGraph<'_, '_, '_> {
    fn is_wrong_with(&self, row: u32, label: u32) -> bool {
        self.graph.data.label(row) == label && self.wrong.binary_search(&row).is_ok()
    }

    fn rows<'n>(&'n self, nodes: &'n [u32]) -> impl Iterator<Item = u32> + 'n {
        (nodes.iter()).flat_map(|&node| self.graph.rows_at(node).iter().copied())
    }

    fn wrong_rows(&self, nodes: &[u32], label: u32) -> Vec<u32> {
        (self
            .rows(nodes)
            .filter(|&row| self.is_wrong_with(row, label)))
        .collect()
    }

    /// For each of a row's nearest other rows in turn, whether it is wrong and has the row's label.
    fn neighbors_agree(&self, row: u32) -> impl Iterator<Item = bool> {
        let (node, label) = (self.graph.node(row), self.graph.data.label(row));
        let linked = self.graph.links(node).iter().map(|link| link.row);
        let rows = ([node].into_iter().chain(linked)).flat_map(|node| self.graph.rows_at(node));
        (rows.filter(move |&&other| other != row).take(LINKS))
            .map(move |&other| self.is_wrong_with(other, label))
    }

    fn support(&self, row: u32) -> usize {
        self.neighbors_agree(row).filter(|&agrees| agrees).count()
    }

    /// Takes the first step of [`follow_links`](Self::follow_links) for all `seeds`, if the graph has room.
    fn link_neighbors(&mut self, seeds: &[u32], stop: &Stop) -> Result<()> {
        let links = (seeds.iter()).flat_map(|&seed| self.graph.links(self.graph.node(seed)));
        let nodes: Vec<u32> = links.map(|link| link.row).collect();
        self.graph.link(&nodes, stop).map(drop)
    }

    /// The nodes that links lead to from `seed`, short of those among other labels, and the number of
    /// such leaks. It gives up, with no number, once most rows are right or have another label.
    fn follow_links(&mut self, seed: u32, stop: &Stop) -> Result<(Vec<u32>, Option<usize>)> {
        let (label, mut frontier) = (self.graph.data.label(seed), vec![self.graph.node(seed)]);
        let (mut nodes, mut seen) = (Vec::new(), BTreeSet::from([frontier[0]]));
        let (mut all, mut wrong, mut leaks) = (0, 0, 0);
        while !frontier.is_empty() {
            all += self.rows(&frontier).count();
            wrong += self.wrong_rows(&frontier, label).len();
            if all > 2 * wrong + LINKS || !self.graph.link(&frontier, stop)? {
                nodes.extend(frontier);
                return Ok((nodes, None));
            }
            let before = frontier.len();
            frontier.retain(|&node| !self.is_among_others(node, label));
            leaks += before - frontier.len();
            nodes.extend(&frontier);
            let linked = frontier.iter().flat_map(|&node| self.graph.links(node));
            frontier = (linked
                .map(|link| link.row)
                .filter(|&node| seen.insert(node)))
            .collect();
        }
        Ok((nodes, Some(leaks)))
    }

    /// Whether most rows at a node and at its links have another label.
    fn is_among_others(&self, node: u32, label: u32) -> bool {
        let linked = self.graph.links(node).iter().map(|link| link.row);
        let nodes: Vec<u32> = linked.chain([node]).collect();
        let has_label = |&row: &u32| self.graph.data.label(row) == label;
        2 * self.rows(&nodes).filter(has_label).count() < self.rows(&nodes).count()
    }

    /// No link leads to the outermost rows of a cluster. Adds those of `rows` whose links lead into it.
    fn add_fringe(&self, nodes: &mut Vec<u32>, rows: &[u32], label: u32) {
        let inner: BTreeSet<u32> = nodes.iter().copied().collect();
        let of_label = (rows.iter()).filter(|&&row| self.graph.data.label(row) == label);
        let leads_in = |node: &u32| {
            let links = self.graph.links(*node);
            !inner.contains(node) && links.iter().any(|link| inner.contains(&link.row))
        };
        let fringe = of_label.map(|&row| self.graph.node(row)).filter(leads_in);
        nodes.extend(fringe.collect::<BTreeSet<u32>>());
    }

    /// Along a line, the links break a cluster into short chains. Adds the nearest other nodes, as long
    /// as they are all wrong and have this label.
    fn add_adjoining(&self, nodes: &mut Vec<u32>, label: u32, stop: &Stop) -> Result<()> {
        for _ in 0..ADJOINING_ROUNDS {
            let (_, beyond) = self.surroundings(nodes, stop)?;
            let belongs = |other: &&Neighbor| {
                (self.graph.rows_at(other.row).iter()).all(|&row| self.is_wrong_with(row, label))
            };
            let adjoining = (beyond.iter()).flat_map(|others| others.iter().take_while(belongs));
            let adjoining: BTreeSet<u32> = adjoining.map(|other| other.row).collect();
            if adjoining.is_empty() {
                break;
            }
            nodes.extend(adjoining);
        }
        Ok(())
    }

    /// Some of the `nodes`, which it sorts, and for each of those the nearest nodes beyond them all.
    fn surroundings(
        &self,
        nodes: &mut [u32],
        stop: &Stop,
    ) -> Result<(Vec<u32>, Vec<Vec<Neighbor>>)> {
        nodes.sort_unstable();
        let step = nodes.len().div_ceil(MEASURED_NODES);
        let measured: Vec<u32> = nodes.iter().copied().step_by(step).collect();
        let beyond = (self.graph).nearest_beyond(&measured, (nodes, SURROUNDING_NODES), stop)?;
        Ok((measured, beyond))
    }

    /// Whether the nodes' rows mostly have this label, and are mostly wrong.
    fn is_lost(&self, nodes: &[u32], label: u32) -> bool {
        let has_label = |&row: &u32| self.graph.data.label(row) == label;
        let own = self.rows(nodes).filter(has_label).count();
        own as f64 >= SEPARABLE_RECALL * self.rows(nodes).count() as f64
            && 2 * self.wrong_rows(nodes, label).len() > own
    }

    /// Whether chance cannot explain a cluster, among `all` rows, and a wide gap surrounds it.
    fn is_isolated(
        &mut self,
        mut nodes: Vec<u32>,
        label: u32,
        all: usize,
        stop: &Stop,
    ) -> Result<bool> {
        let (measured, beyond) = self.surroundings(&mut nodes, stop)?;
        let around: BTreeSet<u32> = beyond.iter().flatten().map(|other| other.row).collect();
        if around.is_empty() || self.may_be_chance(&nodes, &Vec::from_iter(around), label, all) {
            return Ok(false);
        }
        let is_crowded = |&node: &u32| {
            let (wrong, rows) = (
                self.wrong_rows(&[node], label).len(),
                self.graph.rows_at(node).len(),
            );
            wrong >= CROWDED_ROWS && wrong as f64 >= CROWDED_SHARE * rows as f64
        };
        if nodes.iter().any(is_crowded) {
            return Ok(true);
        }
        let others: Vec<u32> = beyond.iter().map(|others| others[0].row).collect();
        let spacings = self.graph.nearest_beyond(&others, (&[], 1), stop)?;
        self.graph.link(&[&others[..], &measured].concat(), stop)?;
        let ratio = ISOLATION.powf(self.graph.data.space.power());
        let is_apart = |&at: &usize| {
            let spacing = (self.graph.radius(measured[at])).max(spacings[at][0].distance());
            let mut links = self.graph.links(others[at]).iter();
            beyond[at][0].distance() > ratio * spacing
                && !links.any(|link| nodes.binary_search(&link.row).is_ok())
        };
        Ok(2 * (0..measured.len()).filter(is_apart).count() > measured.len())
    }

    /// Where classes overlap, errors are far more common `around` a cluster than among `all` rows.
    fn may_be_chance(&self, nodes: &[u32], around: &[u32], label: u32, all: usize) -> bool {
        let counts = |nodes: &[u32]| {
            (
                self.wrong_rows(nodes, label).len(),
                self.rows(nodes).count(),
            )
        };
        let ((wrong, rows), (wrong_around, rows_around)) = (counts(nodes), counts(around));
        let share = ((wrong_around + 2) as f64 / (rows_around + 4) as f64).min(0.9);
        // Chernoff's bound on the chance of so many wrong rows.
        let term = |count: usize, chance: f64| match count {
            0 => 0.0,
            _ => count as f64 * (count as f64 / (rows as f64 * chance)).ln(),
        };
        let surprise = term(wrong, share) + term(rows - wrong, 1.0 - share);
        wrong as f64 <= share * rows as f64 || surprise < (CHANCE_ONE_IN * all as f64).ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::Distance;
    use crate::storage::{Matrix, Rows};

    /// A square of 2,000 rows of label 0, and then `extra` rows of label 1, which are all wrong.
    fn lost(extra: impl Fn(&mut Rng) -> [f64; 2], count: usize) -> Vec<Cluster> {
        let rng = &mut Rng::with_seed(1);
        let mut values: Vec<f64> = (0..4000).map(|_| rng.f64()).collect();
        values.extend((0..count).flat_map(|_| extra(rng)));
        let labels: Vec<u32> = (0..2000 + count)
            .map(|row| u32::from(row >= 2000))
            .collect();
        let rows = Rows::Dense(Matrix::trusted(values, 2));
        let data = Labelled::from_rows(rows, &labels, Distance::Euclidean).unwrap();
        let wrong: Vec<usize> = (2000..labels.len()).collect();
        let mut search = ClusterSearch::weighted(&data, &vec![1.0; labels.len()]);
        search.lost(&wrong, &Stop::default()).unwrap()
    }

    fn summary(clusters: &[Cluster]) -> Vec<(u32, usize, bool)> {
        let of = |cluster: &Cluster| (cluster.label, cluster.rows.len(), cluster.is_isolated);
        clusters.iter().map(of).collect()
    }

    #[test]
    fn rows_that_lie_apart_are_one_isolated_cluster() {
        let apart = |rng: &mut Rng| [3.0 + 0.2 * rng.f64(), 0.2 * rng.f64()];
        assert_eq!(summary(&lost(apart, 12)), [(1, 12, true)]);
        assert_eq!(summary(&lost(|_| [3.0, 0.0], 12)), [(1, 12, true)]);
    }

    #[test]
    fn many_equal_rows_are_isolated_without_a_gap() {
        assert_eq!(summary(&lost(|_| [0.5, 0.5], 30)), [(1, 30, true)]);
    }

    #[test]
    fn chains_along_a_line_are_one_cluster() {
        let chains = |rng: &mut Rng| [3.0 + 0.05 * f64::from(rng.u8(..3)) + 0.01 * rng.f64(), 0.0];
        assert_eq!(summary(&lost(chains, 36)), [(1, 36, true)]);
    }

    #[test]
    fn stray_labels_and_a_few_outliers_are_no_cluster() {
        assert!(lost(|rng| [rng.f64(), rng.f64()], 200).is_empty());
        assert!(lost(|rng| [3.0 + 0.2 * rng.f64(), 0.0], 4).is_empty());
    }

    #[test]
    fn a_region_that_touches_another_class_is_not_isolated() {
        let found = lost(|rng| [1.0 + rng.f64(), rng.f64()], 2000);
        assert!(found[0].rows.len() > 1900 && !found[0].is_isolated);
    }
}
