//! The events of the sweep, in order.

use std::cmp::Ordering;

use crate::solvers::lines::LinePair;
use crate::{Budget, Result};

/// One move of the sweep: some handovers, then a check of the sites at one position.
#[derive(Debug, Default)]
pub struct SweepStep {
    /// For each line, the old and the new guard, counted along that line. No site is both an old
    /// and a new guard in one step, because its own position lies between the two midpoints.
    pub handovers: [Vec<[u16; 2]>; 2],
    pub checked: Vec<usize>,
}

/// A step to each position that has a site, and another there if a midpoint falls on it.
pub fn steps(lines: &LinePair, budget: &Budget) -> Result<Vec<SweepStep>> {
    let mut sites: Vec<usize> = (0..lines.rows.len()).collect();
    sites.sort_by(|&a, &b| lines.compare_positions(a, b));
    let stops: Vec<&[usize]> = sites
        .chunk_by(|&a, &b| lines.compare_positions(a, b).is_eq())
        .collect();
    let step = |stop: &[usize]| SweepStep {
        checked: stop.to_vec(),
        ..SweepStep::default()
    };
    let mut steps: Vec<[SweepStep; 2]> =
        stops.iter().map(|stop| [step(stop), step(stop)]).collect();
    for line in 0..2 {
        let sites = lines.sites(line);
        for old in sites.clone() {
            budget.check()?;
            let mut stop = 0;
            for new in old + 1..sites.end {
                let tied = loop {
                    match lines.compare_distances(stops[stop][0], old, new) {
                        Ordering::Less => stop += 1,
                        order => break order.is_eq(),
                    }
                };
                let guards = [old, new].map(|site| (site - sites.start) as u16);
                steps[stop][usize::from(tied)].handovers[line].push(guards);
            }
        }
    }
    let needed = |[arrive, tie]: [SweepStep; 2]| {
        let has_handovers = tie.handovers.iter().any(|list| !list.is_empty());
        [Some(arrive), has_handovers.then_some(tie)]
    };
    Ok(steps.into_iter().flat_map(needed).flatten().collect())
}
