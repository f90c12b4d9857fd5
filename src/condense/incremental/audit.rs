//! How safe each row is under a subset that was chosen without it: for streams, and for data in
//! parts.

use crate::neighbors::layout::order;
use crate::neighbors::{Engine, FriendAndEnemy, all_rows, has_tree};
use crate::space::Labelled;
use crate::{InputError, Result, Stop, memory};

/// Ratios are clamped to this factor either way, which bounds the search.
const MAX_RATIO: f64 = 16.0;

/// For each row, the ratio of its distances to the nearest friend and the nearest enemy in `kept`.
/// The first includes the margin of the safe rule, so the row is safe if the ratio is below one.
/// A degenerate row gets NaN. With `is_far`, the margin is that of a subset whose stat
/// `far_from_origin` is set.
pub fn audit(data: &Labelled<'_>, kept: &[u32], is_far: bool, stop: &Stop) -> Result<Vec<f64>> {
    if kept.iter().any(|&row| row as usize >= data.len()) {
        return Err(InputError::KeptRowOutOfRange.into());
    }
    let (mut margin, degenerate) = (data.space.margin()?, data.space.degenerate_rows());
    if is_far {
        margin.per_exposure = 0.0;
    }
    let data = data.sketched(data.len() * kept.len().saturating_sub(2000), stop)?;
    let start = |row| {
        FriendAndEnemy::new(&data.labels, data.label(row), &margin, &*data.space, row)
            .up_to_ratio(MAX_RATIO)
    };
    let engine = Engine::new(&data.space, kept, stop)?;
    let mut rows = all_rows(data.len());
    if has_tree(&*data.space) {
        // Consecutive queries are then close together, and share a walk through the tree.
        order(&*data.space, &mut rows, stop)?;
    }
    let found = engine.map(&*data.space, &rows, stop, start, |_, found| ratio(&found))?;
    let mut ratios = memory::filled(0.0, data.len())?;
    (rows.iter().zip(found)).for_each(|(&row, ratio)| ratios[row as usize] = ratio);
    for &row in degenerate.zero.iter().chain(&degenerate.misread) {
        ratios[row as usize] = f64::NAN;
    }
    Ok(ratios)
}

fn ratio(found: &FriendAndEnemy<'_>) -> f64 {
    if found.is_safe() {
        (found.friend / found.enemy).clamp(1.0 / MAX_RATIO, 1.0_f64.next_down())
    } else if found.friend == found.enemy {
        1.0
    } else {
        (found.friend / found.enemy).clamp(1.0, MAX_RATIO)
    }
}
