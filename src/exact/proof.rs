//! The lower-bound search: disjoint cores, then OLL on windows that grow until one holds the whole
//! problem.
//!
//! Each step depends only on the input, so the subset that it ends with does too.

use super::core_log::CoreLog;
use super::derivation::Source;
use super::encode::add_chain;
use super::lazy::{add_violated_exactly, add_violated_from_lists, kept};
use super::limits::{Limits, OnProgress};
use super::model::ClauseModel;
use super::oll::{ConflictBudgets, Oll, OllStatus};
use super::packing::pack;
use super::sat::SatSolver;
use crate::neighbors::all_rows;
use crate::{Result, Stop};

/// Cores are minimised with some effort, since every redundant term makes all later SAT calls
/// harder.
const BUDGETS: ConflictBudgets = ConflictBudgets {
    per_core: usize::MAX,
    per_point_removed: 10,
    per_output_removed: 60,
};

/// The rows of a minimum consistent subset, unless the solver outgrows its memory. Some subset
/// must be consistent.
pub fn prove(
    model: &ClauseModel<'_>,
    limits: Limits,
    log: &mut dyn CoreLog,
    stop: &Stop,
    on_progress: OnProgress<'_>,
) -> Result<Option<Vec<usize>>> {
    let points = model.points();
    let mut oll = load(model, limits, log, stop, on_progress)?;
    if !solve_windows(model, &mut oll, limits, log, on_progress)? {
        return Ok(None);
    }
    let mut lazy_constraints = |sat: &mut SatSolver, is_final: bool| {
        Ok(add_violated_from_lists(&model.neighbors, sat)
            || is_final && add_violated_exactly(points, sat)?)
    };
    let everywhere = &all_rows(points.len());
    let outcome = oll.solve(everywhere, BUDGETS, &mut lazy_constraints, log, on_progress)?;
    if outcome != OllStatus::Satisfiable {
        return Ok(None);
    }
    let kept = kept(points.len(), &oll.sat);
    assert_eq!(
        kept.len(),
        oll.objective.bound(),
        "all active terms are false"
    );
    Ok(Some(points.to_rows(&kept)))
}

fn load(
    model: &ClauseModel<'_>,
    limits: Limits,
    log: &mut dyn CoreLog,
    stop: &Stop,
    on_progress: OnProgress<'_>,
) -> Result<Oll> {
    let mut sat = SatSolver::new(model.chains.len(), stop)?;
    if log.needs_tracer() {
        sat.start_tracing();
    }
    let probed = || model.chains.iter().zip((0..).map(Source::Probe));
    for (chain, source) in probed().filter(|(chain, _)| !chain.friends.is_empty()) {
        on_progress(0)?;
        if sat.literal_count() < limits.max_literals / 2 {
            add_chain(&mut sat, chain, source);
        }
    }
    for class in &model.classes {
        add_chain(&mut sat, class, Source::Rule(class.friends[0]));
    }
    let cores = probed().filter(|(chain, _)| chain.is_core);
    let cores = cores
        .map(|(chain, source)| (&chain.friends[..], source))
        .collect();
    let objective = pack(&mut sat, model.chains.len(), cores, log, on_progress)?;
    Ok(Oll::new(sat, objective, limits.max_literals))
}

/// Covers the class boundaries with overlapping windows, in rounds. The next round has larger
/// windows if most were solved, and otherwise more conflicts. Returns false when memory runs out.
fn solve_windows(
    model: &ClauseModel<'_>,
    oll: &mut Oll,
    limits: Limits,
    log: &mut dyn CoreLog,
    on_progress: OnProgress<'_>,
) -> Result<bool> {
    let points = model.points();
    let mut centres = all_rows(points.len());
    centres.retain(|&point| model.chains[point as usize].is_core);
    let mut rng = fastrand::Rng::with_seed(0);
    let mut lazy_constraints =
        |sat: &mut SatSolver, _| Ok(add_violated_from_lists(&model.neighbors, sat));
    let (mut size, mut per_core) = (limits.window, limits.conflicts);
    while size < points.len() / 3 {
        rng.shuffle(&mut centres);
        let mut covered = vec![false; points.len()];
        let (mut solved, mut hard) = (0, 0);
        for &centre in &centres {
            if covered[centre as usize] {
                continue;
            }
            let near = points.nearest(&[centre], size)?.remove(0);
            let window: Vec<u32> = near.iter().map(|neighbor| neighbor.row).collect();
            for &point in &window[..size / 2] {
                covered[point as usize] = true;
            }
            let budgets = ConflictBudgets {
                per_core,
                ..BUDGETS
            };
            match oll.solve(&window, budgets, &mut lazy_constraints, log, on_progress)? {
                OllStatus::Satisfiable => solved += 1,
                OllStatus::OutOfConflicts => hard += 1,
                OllStatus::OutOfMemory => return Ok(false),
            }
        }
        if hard > solved {
            per_core = per_core.saturating_mul(2);
        } else {
            size *= 2;
        }
    }
    Ok(true)
}
