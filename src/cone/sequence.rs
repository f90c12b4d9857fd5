//! A linked list that can also be bisected, in O(log n) amortised time: a threaded splay tree,
//! which splays only after a long search, since rotations miss the cache.
//! The standard ordered collections need keys, and the arcs of a moving front have none.

use std::ops::{Index, IndexMut};

/// Names an item until it is removed; then it may come to name another.
pub(super) type Handle = u32;

const NONE: Handle = Handle::MAX;
const BEFORE: usize = 0;
const AFTER: usize = 1;

pub(super) struct SplayList<I> {
    nodes: Vec<SplayNode<I>>,
    free: Vec<Handle>,
    root: Handle,
}

struct SplayNode<I> {
    item: I,
    parent: Handle,
    children: [Handle; 2],
    neighbours: [Handle; 2],
}

impl<I> SplayList<I> {
    /// A sequence of one item, which has handle 0.
    pub fn new(item: I) -> Self {
        let node = SplayNode {
            item,
            parent: NONE,
            children: [NONE; 2],
            neighbours: [NONE; 2],
        };
        Self {
            nodes: vec![node],
            free: Vec::new(),
            root: 0,
        }
    }

    pub fn previous(&self, at: Handle) -> Option<Handle> {
        Some(self.node(at).neighbours[BEFORE]).filter(|&handle| handle != NONE)
    }

    pub fn next(&self, at: Handle) -> Option<Handle> {
        Some(self.node(at).neighbours[AFTER]).filter(|&handle| handle != NONE)
    }

    /// The last item that is `reached`, or else the first. Those that are must come first.
    pub fn bisect(&mut self, mut reached: impl FnMut(&I) -> bool) -> Handle {
        let (mut at, mut found, mut depth) = (self.root, None, 0);
        loop {
            depth += 1;
            let node = self.node(at);
            let after = reached(&node.item);
            if after {
                found = Some(at);
            }
            match node.children[usize::from(after)] {
                NONE => break,
                child => at = child,
            }
        }
        if depth > 4 + 3 * (self.nodes.len() - self.free.len()).ilog2() / 2 {
            self.splay(at);
        }
        found.unwrap_or(at)
    }

    pub fn insert_after(&mut self, at: Handle, item: I) -> Handle {
        let next = self.node(at).neighbours[AFTER];
        let node = SplayNode {
            item,
            parent: NONE,
            children: [NONE; 2],
            neighbours: [NONE; 2],
        };
        let new = if let Some(free) = self.free.pop() {
            *self.node_mut(free) = node;
            free
        } else {
            self.nodes.push(node);
            self.nodes.len() as Handle - 1
        };
        match self.node(at).children[AFTER] {
            NONE => self.attach(at, AFTER, new),
            _ => self.attach(next, BEFORE, new),
        }
        self.link(at, new);
        self.link(new, next);
        new
    }

    /// Removes an item, which must not be the only one.
    pub fn remove(&mut self, at: Handle) {
        let [previous, next] = self.node(at).neighbours;
        match self.node(at).children {
            [NONE, child] | [child, NONE] => self.replace(at, child),
            _ => {
                // The next item has no child before it, so it can leave its place for this one.
                self.replace(next, self.node(next).children[AFTER]);
                let children = self.node(at).children;
                self.attach(next, BEFORE, children[BEFORE]);
                self.attach(next, AFTER, children[AFTER]);
                self.replace(at, next);
            }
        }
        self.link(previous, next);
        self.free.push(at);
    }

    /// Hangs `new` where `old` hangs.
    fn replace(&mut self, old: Handle, new: Handle) {
        if self.root == old {
            self.root = new;
        }
        self.attach(self.node(old).parent, self.side(old), new);
    }

    fn node(&self, at: Handle) -> &SplayNode<I> {
        &self.nodes[at as usize]
    }

    fn node_mut(&mut self, at: Handle) -> &mut SplayNode<I> {
        &mut self.nodes[at as usize]
    }

    fn link(&mut self, previous: Handle, next: Handle) {
        if previous != NONE {
            self.node_mut(previous).neighbours[AFTER] = next;
        }
        if next != NONE {
            self.node_mut(next).neighbours[BEFORE] = previous;
        }
    }

    fn attach(&mut self, parent: Handle, side: usize, child: Handle) {
        if parent != NONE {
            self.node_mut(parent).children[side] = child;
        }
        if child != NONE {
            self.node_mut(child).parent = parent;
        }
    }

    /// Which child of its parent a node is.
    fn side(&self, at: Handle) -> usize {
        let parent = self.node(at).parent;
        usize::from(parent != NONE && self.node(parent).children[AFTER] == at)
    }

    fn rotate_up(&mut self, at: Handle) {
        let (parent, side) = (self.node(at).parent, self.side(at));
        self.attach(self.node(parent).parent, self.side(parent), at);
        self.attach(parent, side, self.node(at).children[1 - side]);
        self.attach(at, 1 - side, parent);
    }

    fn splay(&mut self, at: Handle) {
        while self.node(at).parent != NONE {
            let parent = self.node(at).parent;
            if self.node(parent).parent != NONE {
                let straight = self.side(at) == self.side(parent);
                self.rotate_up(if straight { parent } else { at });
            }
            self.rotate_up(at);
        }
        self.root = at;
    }
}

impl<I> Index<Handle> for SplayList<I> {
    type Output = I;
    fn index(&self, at: Handle) -> &I {
        &self.node(at).item
    }
}

impl<I> IndexMut<Handle> for SplayList<I> {
    fn index_mut(&mut self, at: Handle) -> &mut I {
        &mut self.node_mut(at).item
    }
}
