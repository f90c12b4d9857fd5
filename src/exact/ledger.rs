//! The objective, as the cores found so far have rewritten it (the OLL algorithm).
//!
//! The size of a consistent subset is `bound` plus the number of true terms that are still owed.
//! At first there is one term for each site. A core, a set of terms of which one must be true,
//! moves one unit into `bound` and replaces its terms by "at least 2 of them", "at least 3", and so
//! on. All windows add to one ledger, so no site is counted twice.

/// "At least `level` of the inputs of `node` are true". A site is a node with one input: itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Term {
    pub node: u32,
    pub level: u32,
}

#[derive(Debug, Clone)]
pub struct Node {
    /// A core, or nothing for a site.
    pub inputs: Vec<Term>,
    /// The lowest level that is in no core yet. While it is false, so are all above it.
    level: u32,
    /// A site among those that the node counts.
    pub home: u32,
    /// About how many sites it counts.
    pub span: u32,
}

pub struct Ledger {
    /// The sites, then the cores.
    pub nodes: Vec<Node>,
    /// For each site, the cores that are at home there.
    residents: Vec<Vec<u32>>,
}

impl Ledger {
    pub fn new(sites: usize) -> Self {
        let site = |home| Node {
            inputs: Vec::new(),
            level: 1,
            home,
            span: 1,
        };
        Self {
            nodes: (0..sites as u32).map(site).collect(),
            residents: vec![Vec::new(); sites],
        }
    }

    pub fn bound(&self) -> usize {
        self.nodes.len() - self.sites()
    }

    pub fn sites(&self) -> usize {
        self.residents.len()
    }

    pub fn node(&self, term: Term) -> &Node {
        &self.nodes[term.node as usize]
    }

    /// The terms at home at `site` that must be false for a subset to meet the bound.
    pub fn owed_at(&self, site: u32) -> impl Iterator<Item = Term> {
        let nodes = std::iter::once(site).chain(self.residents[site as usize].iter().copied());
        nodes.filter_map(|node| self.owed(node))
    }

    fn owed(&self, node: u32) -> Option<Term> {
        let Node { inputs, level, .. } = &self.nodes[node as usize];
        let level = *level;
        (level as usize <= inputs.len().max(1)).then_some(Term { node, level })
    }

    /// Raises the bound by a core of owed terms. Returns the terms that take their place.
    pub fn pay(&mut self, mut core: Vec<Term>) -> Vec<Term> {
        // Near inputs then share the subtrees of a counter.
        core.sort_by_key(|&term| (self.node(term).home, term.node));
        let id = self.nodes.len() as u32;
        let home = self.node(core[core.len() / 2]).home;
        let spans = core.iter().map(|&term| self.node(term).span);
        let span = spans.fold(0, u32::saturating_add);
        for term in &core {
            debug_assert_eq!(self.owed(term.node), Some(*term));
            self.nodes[term.node as usize].level += 1;
        }
        let changed: Vec<u32> = core.iter().map(|term| term.node).chain([id]).collect();
        self.residents[home as usize].push(id);
        self.nodes.push(Node {
            inputs: core,
            level: 2,
            home,
            span,
        });
        changed
            .into_iter()
            .filter_map(|node| self.owed(node))
            .collect()
    }
}
