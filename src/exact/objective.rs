//! The objective, as reformulated by the cores found so far (the OLL algorithm).
//!
//! The size of a consistent subset is the lower bound plus the number of true terms. At first there
//! is one term for each point. A core is a set of terms of which one must be true. Relaxing it adds
//! one to the bound, and replaces its terms by "at least 2 of them", "at least 3", and so on. Only
//! the lowest such level of each core is *active*, since the higher ones imply it. All windows
//! reformulate one objective, so no point is counted twice.

/// "At least `level` of the inputs of `node` are true". A point is a node with one input: itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Term {
    pub node: u32,
    pub level: u32,
}

#[derive(Debug, Clone)]
pub struct TotalizerNode {
    /// The terms of a core. Empty for a point.
    pub inputs: Vec<Term>,
    /// The active level: the lowest that is in no core yet. While it is false, so are all above it.
    level: u32,
    /// One of the points that the node counts. It decides which windows the node belongs to.
    pub anchor: u32,
    /// About how many points it counts.
    pub span: u32,
}

pub struct Objective {
    /// The points, then the cores.
    pub nodes: Vec<TotalizerNode>,
    /// For each point, the cores that are anchored there.
    cores_at: Vec<Vec<u32>>,
}

impl Objective {
    pub fn new(points: usize) -> Self {
        let point = |anchor| TotalizerNode {
            inputs: Vec::new(),
            level: 1,
            anchor,
            span: 1,
        };
        Self {
            nodes: (0..points as u32).map(point).collect(),
            cores_at: vec![Vec::new(); points],
        }
    }

    pub fn bound(&self) -> usize {
        self.nodes.len() - self.points()
    }

    pub fn points(&self) -> usize {
        self.cores_at.len()
    }

    pub fn node(&self, term: Term) -> &TotalizerNode {
        &self.nodes[term.node as usize]
    }

    /// The active terms anchored at `point`. They are all false in a subset that meets the bound.
    pub fn active_terms_at(&self, point: u32) -> impl Iterator<Item = Term> {
        let nodes = std::iter::once(point).chain(self.cores_at[point as usize].iter().copied());
        nodes.filter_map(|node| self.active_term(node))
    }

    fn active_term(&self, node: u32) -> Option<Term> {
        let TotalizerNode { inputs, level, .. } = &self.nodes[node as usize];
        let level = *level;
        (level as usize <= inputs.len().max(1)).then_some(Term { node, level })
    }

    /// Relaxes a core of active terms, which raises the bound by one. Returns the terms that become
    /// active.
    pub fn relax(&mut self, mut core: Vec<Term>) -> Vec<Term> {
        // Sorted by position, nearby inputs share the subtrees of the totalizer.
        core.sort_by_key(|&term| (self.node(term).anchor, term.node));
        let id = self.nodes.len() as u32;
        let anchor = self.node(core[core.len() / 2]).anchor;
        let spans = core.iter().map(|&term| self.node(term).span);
        let span = spans.fold(0, u32::saturating_add);
        for term in &core {
            // Every bound rests on this: a term that is relaxed twice would be counted twice.
            assert_eq!(
                self.active_term(term.node),
                Some(*term),
                "a core has only active terms"
            );
            self.nodes[term.node as usize].level += 1;
        }
        let changed: Vec<u32> = core.iter().map(|term| term.node).chain([id]).collect();
        self.cores_at[anchor as usize].push(id);
        self.nodes.push(TotalizerNode {
            inputs: core,
            level: 2,
            anchor,
            span,
        });
        changed
            .into_iter()
            .filter_map(|node| self.active_term(node))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points(nodes: &[u32]) -> Vec<Term> {
        nodes.iter().map(|&node| Term { node, level: 1 }).collect()
    }

    #[test]
    #[should_panic(expected = "only active terms")]
    fn a_point_is_not_counted_in_two_cores() {
        let mut objective = Objective::new(3);
        objective.relax(points(&[0, 1]));
        objective.relax(points(&[1, 2]));
    }

    #[test]
    #[should_panic(expected = "only active terms")]
    fn a_point_is_not_counted_twice_in_one_core() {
        Objective::new(3).relax(points(&[0, 1, 0]));
    }
}
