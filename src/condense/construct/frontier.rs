//! For many rows in few dimensions: works on the rows near a class boundary, and checks the rest
//! a box at a time.
//!
//! A leaf of the rows' k-d tree is watched once it holds two labels or a row that some subset
//! failed. The check walks the tree with a shrinking list of the kept rows that could be nearest
//! to some point of the box, and stops where they all share the box's one label.

use crate::condense::problem::Problem;
use crate::neighbors::Leaves;
use crate::neighbors::layout::{Node, join};
use crate::{Result, Stop};

const MIN_ROWS: usize = 30_000;

pub struct Frontier {
    leaves: Leaves,
    /// For each node, the label that all its rows have.
    labels: Vec<Option<u32>>,
    /// For each leaf, whether it is watched.
    is_watched: Vec<bool>,
    watched: Vec<u32>,
}

impl Frontier {
    /// None where most rows would have to be watched anyway.
    pub fn new(problem: &Problem<'_>) -> Result<Option<Self>> {
        if problem.len() < MIN_ROWS || problem.rule.voters > 1 {
            return Ok(None);
        }
        let Some(leaves) = Leaves::new(&*problem.space)? else {
            return Ok(None);
        };
        let nodes = Node::count(problem.len());
        let mut frontier = Self {
            leaves,
            labels: vec![None; nodes],
            is_watched: vec![false; nodes],
            watched: Vec::new(),
        };
        frontier.label_nodes(problem, Node::root(problem.len()));
        Ok((frontier.watched.len() < problem.len() / 3).then_some(frontier))
    }

    fn label_nodes(&mut self, problem: &Problem<'_>, node: Node) -> Option<u32> {
        self.labels[node.id] = if let Some(children) = node.children() {
            let [a, b] = children.map(|child| self.label_nodes(problem, child));
            a.filter(|_| a == b)
        } else {
            let labels = &problem.labels[node.rows()];
            let pure = labels.iter().all(|&label| label == labels[0]);
            if !pure {
                self.watch(node);
            }
            pure.then_some(labels[0])
        };
        self.labels[node.id]
    }

    fn watch(&mut self, leaf: Node) {
        self.is_watched[leaf.id] = true;
        self.watched.extend(leaf.rows().map(|row| row as u32));
    }

    /// The watched and the kept rows, in ascending order.
    pub fn focus(&self, kept: &[u32]) -> Vec<u32> {
        let mut rows = [&self.watched, kept].concat();
        rows.sort();
        rows.dedup();
        rows
    }

    /// Watches leaves in which `kept` fails a row, and says whether there were any.
    pub fn extend(&mut self, problem: &Problem<'_>, kept: &[u32], stop: &Stop) -> Result<bool> {
        let failed = self.failed_leaves(problem, Node::root(problem.len()), kept, stop)?;
        // A poor subset fails whole clusters, and a sample of them is enough to repair it.
        let most = 256.max(self.watched.len() / 16);
        failed
            .iter()
            .step_by(failed.len() / most + 1)
            .for_each(|&leaf| self.watch(leaf));
        Ok(!failed.is_empty())
    }

    fn failed_leaves(
        &self,
        problem: &Problem<'_>,
        node: Node,
        kept: &[u32],
        stop: &Stop,
    ) -> Result<Vec<Node>> {
        if self.is_watched[node.id] {
            return Ok(Vec::new());
        }
        let kept = self
            .leaves
            .contenders(&*problem.space, node, kept, problem.rule.margin);
        if kept
            .iter()
            .all(|&row| Some(problem.labels[row as usize]) == self.labels[node.id])
        {
            return Ok(Vec::new());
        }
        let Some([a, b]) = node.children() else {
            let is_right = |row: u32| {
                let (view, probe) = (problem.view(row), problem.space.probe(row));
                let rank = |&k: &u32| view.rank(k, problem.space.distance(&probe, k));
                kept.iter()
                    .map(rank)
                    .min()
                    .is_some_and(|first| first.entry.is_friend())
            };
            return Ok(Vec::from_iter(
                (!node.rows().all(|row| is_right(row as u32))).then_some(node),
            ));
        };
        stop.check()?;
        let descend = |child| self.failed_leaves(problem, child, &kept, stop);
        let (a, b) = join(node.rows().len(), || descend(a), || descend(b));
        Ok([a?, b?].concat())
    }
}
