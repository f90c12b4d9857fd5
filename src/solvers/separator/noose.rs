//! Enumerates nooses, as simple cycles of Delaunay edges with the triangle on the left of each.

use std::cell::OnceCell;

use super::circle::Circle;
use super::domain::{Domain, Rankings};
use super::sites::Sites;
use crate::geometry::Point2;
use crate::{Budget, Result};

/// A piece of a noose: from a triangle's first site, through its Voronoi vertex, to its second.
#[derive(Debug, Clone, Copy)]
struct Link {
    triangle: [u8; 3],
    /// The rows among the triangle's sites.
    defining: Sites,
    /// The rows in its circle.
    banned: Sites,
    /// The rows whose ray crosses the link.
    crossed: Sites,
    /// The row at the vertex, if any.
    at_vertex: Sites,
}

/// The sites, with the links between each two of them, which are worked out on first use.
pub struct Plane {
    points: Vec<Point2>,
    rows: Sites,
    outer: Sites,
    links: Vec<OnceCell<Box<[Link]>>>,
}

impl Plane {
    pub fn new(rows: &[Point2], outer: [Point2; 3]) -> Self {
        let points = [rows, &outer].concat();
        Self {
            rows: (0..rows.len()).collect(),
            outer: (rows.len()..points.len()).collect(),
            links: vec![OnceCell::new(); points.len().pow(2)],
            points,
        }
    }

    fn links(&self, from: usize, to: usize, budget: &Budget) -> Result<&[Link]> {
        let cell = &self.links[from * self.points.len() + to];
        if let Some(links) = cell.get() {
            return Ok(links);
        }
        let mut links = Vec::new();
        for apex in self.rows | self.outer {
            budget.check()?;
            links.extend(self.link([from, to, apex]));
        }
        // Small circles are the likeliest to be empty in a solution.
        links.sort_by_key(|link| link.banned.len());
        Ok(cell.get_or_init(|| links.into()))
    }

    fn link(&self, triangle: [usize; 3]) -> Option<Link> {
        let circle = Circle::through(&self.points, triangle)?;
        let rows = |test: &dyn Fn(usize) -> bool| self.rows.filter(|&row| test(row)).collect();
        let mut outer = self.outer;
        (!outer.any(|site| circle.contains(site))).then(|| Link {
            triangle: triangle.map(|site| site as u8),
            defining: rows(&|row| triangle.contains(&row)),
            banned: rows(&|row| circle.contains(row)),
            crossed: rows(&|row| circle.is_crossed_from(row)),
            at_vertex: rows(&|row| circle.is_centred_on(row)),
        })
    }
}

/// A closed noose in a domain.
pub struct Noose<'a> {
    links: &'a [&'a Link],
    /// The domain, with the noose's defining rows kept and the rows in its circles banned.
    pub domain: Domain,
}

impl Noose<'_> {
    /// The domains inside and outside. A row at a Voronoi vertex is in both, because a point on
    /// that vertex's circle could tie for it from either side.
    pub fn sides(&self) -> [Domain; 2] {
        let (mut inside, mut shared) = (Sites::NONE, Sites::NONE);
        for link in self.links {
            (inside, shared) = (inside ^ link.crossed, shared | link.at_vertex);
        }
        let whole = self.domain;
        [inside, (whole.rows | whole.candidates) - inside].map(|side| Domain {
            rows: whole.rows & (side | shared),
            kept: whole.kept,
            candidates: whole.candidates & side,
        })
    }

    /// Sites and Voronoi vertices in turn.
    pub fn corners(&self, plane: &Plane) -> Vec<Point2> {
        let corners = self.without_spikes().flat_map(|link| {
            let sites = link.triangle.map(usize::from);
            let circle = Circle::through(&plane.points, sites).expect("a link turns left");
            [plane.points[sites[0]], circle.centre()]
        });
        corners.collect()
    }

    /// The number of Voronoi vertices.
    pub fn length(&self) -> usize {
        self.without_spikes().count()
    }

    /// Two edges of one triangle lead from its vertex to a site and straight back.
    fn without_spikes(&self) -> impl Iterator<Item = &Link> {
        let previous = self.links.iter().cycle().skip(self.links.len() - 1);
        let pairs = self.links.iter().zip(previous);
        pairs.filter_map(|(&link, last)| (link.triangle[2] != last.triangle[0]).then_some(link))
    }
}

/// Which nooses to enumerate.
#[derive(Debug, Clone, Copy)]
pub struct Scope {
    /// The most candidates that a solution may keep.
    pub allowance: usize,
    /// Whether an outer point may be a corner.
    pub through_outer: bool,
    /// The walk gives up after this many links.
    pub max_links: usize,
}

/// The most edges that a balanced cycle can need, when `allowance` rows are added to `kept` ones.
fn longest_cycle(allowance: usize, kept: usize) -> usize {
    // One row is then a third, and a noose around any edge at that row fixes it.
    if allowance <= 3 {
        return 2;
    }
    let sites = allowance + kept + 3;
    (8 * sites).isqrt().min(sites)
}

/// What the walk calls with each noose; a value ends the walk.
pub type Visitor<'v, T> = dyn FnMut(&Noose<'_>) -> Result<Option<T>> + 'v;

/// A depth-first walk over the nooses of one domain.
pub struct NooseWalk<'a> {
    plane: &'a Plane,
    rankings: &'a Rankings,
    budget: &'a Budget,
    domain: Domain,
    scope: Scope,
    path: Vec<&'a Link>,
    /// The numbers of edges that this round of the walk covers.
    shortest: usize,
    longest: usize,
    /// Whether a path was too long for this round.
    cut_short: bool,
}

impl<'a> NooseWalk<'a> {
    pub fn new(
        plane: &'a Plane,
        rankings: &'a Rankings,
        budget: &'a Budget,
        domain: Domain,
        scope: Scope,
    ) -> Self {
        Self {
            plane,
            rankings,
            budget,
            domain,
            scope,
            path: Vec::new(),
            shortest: 2,
            longest: 2,
            cut_short: false,
        }
    }

    /// Visits the nooses that a solution could have, short ones first.
    pub fn find<T>(mut self, visit: &mut Visitor<'_, T>) -> Result<Option<T>> {
        let limit = longest_cycle(self.scope.allowance, self.domain.kept.len());
        loop {
            let rows = self.domain.kept | self.domain.candidates;
            let mut corners = rows;
            if self.scope.through_outer {
                corners = corners | self.plane.outer;
            }
            // A cycle starts at its lowest site. The outer triangle itself separates nothing.
            for start in rows {
                corners = corners - Sites::only(start);
                if let Some(found) = self.extend(self.domain, start, start, corners, visit)? {
                    return Ok(Some(found));
                }
            }
            if self.longest == limit || !std::mem::take(&mut self.cut_short) {
                return Ok(None);
            }
            self.shortest = self.longest + 1;
            self.longest = limit.min(self.longest + self.longest / 2);
        }
    }

    /// Continues the path, which leads from `start` to `last`, back to `start` or to one of
    /// `unused`.
    fn extend<T>(
        &mut self,
        domain: Domain,
        start: usize,
        last: usize,
        unused: Sites,
        visit: &mut Visitor<'_, T>,
    ) -> Result<Option<T>> {
        let edges = self.path.len() + 1;
        let closing = (edges >= self.shortest).then_some(start);
        let mut onward = unused & (domain.kept | domain.candidates | self.plane.outer);
        if edges == self.longest {
            self.cut_short = true;
            onward = Sites::NONE;
        }
        for next in closing.into_iter().chain(onward) {
            self.budget.check()?;
            for link in self.plane.links(last, next, self.budget)? {
                if self.scope.max_links == 0 {
                    return Ok(None);
                }
                let Some(domain) = self.admit(domain, link) else {
                    continue;
                };
                self.path.push(link);
                let found = if next == start {
                    self.close(domain, visit)?
                } else {
                    self.extend(domain, start, next, unused - Sites::only(next), visit)?
                };
                self.path.pop();
                if found.is_some() {
                    return Ok(found);
                }
            }
        }
        Ok(None)
    }

    /// The domain once `link` is part of the noose, unless no solution can have it.
    fn admit(&mut self, domain: Domain, link: &Link) -> Option<Domain> {
        let added = link.defining - domain.kept;
        if link.banned.meets(domain.kept) || !(added - domain.candidates).is_empty() {
            return None;
        }
        let spent = ((domain.kept | added) - self.domain.kept).len();
        let left = self.scope.allowance.checked_sub(spent)?;
        self.scope.max_links -= 1;
        let mut next = domain.keeping(added);
        next.candidates = next.candidates - link.banned;
        if next == domain {
            return Some(domain);
        }
        let next = self.rankings.narrow(next)?;
        (self.rankings.lower_bound(next) <= left).then_some(next)
    }

    fn close<T>(&self, domain: Domain, visit: &mut Visitor<'_, T>) -> Result<Option<T>> {
        let links = &self.path;
        let noose = Noose { links, domain };
        // The cycle around one triangle shrinks to a point. The noose around one of its edges fixes
        // the same rows and more, so it stands in.
        if noose.length() == 0 {
            return Ok(None);
        }
        visit(&noose)
    }
}
