//! The lengths that suit a model's steps, its temperature and the noise on its rows.

use crate::prototypes::learn::columns::median;
use crate::prototypes::learn::working::kernel::{squared_distance, squared_norm};
use crate::prototypes::learn::working::{Learned, Shortlist, Survey};

/// Each is a median over some rows.
#[derive(Clone, Copy)]
pub struct Scales {
    /// The gap between a row's squared distances to its nearest friend and enemy.
    pub gap: f32,
    /// The distance from a row to those prototypes, for each column.
    pub point: f32,
    /// The change of an entry of the map that moves a row's image by about as much.
    pub entry: f32,
    /// How far a row must move to reach the boundary between those prototypes, before any map.
    pub clearance: f32,
}

impl Scales {
    /// The points have so many `columns` without their padding.
    pub fn measure(learned: &Learned, survey: &Survey, columns: usize) -> Self {
        let of_lists = |value: &dyn Fn(&Shortlist) -> f32| typical(survey.lists.iter().map(value));
        let gap = |list: &Shortlist| (list.friends.distances[0] - list.enemies.distances[0]).abs();
        let radius =
            of_lists(&|list| 0.5 * (list.friends.distances[0] + list.enemies.distances[0]));
        let clearance = of_lists(&|list| {
            let [friend, enemy] =
                [list.friend(), list.enemy()].map(|at| learned.model.points.dense_row(at));
            0.5 * gap(list) / squared_distance(friend, enemy).sqrt()
        });
        let length = typical(survey.set.rows.rows().map(|row| row.squared_norm()));
        let (gain, rows) = learned.matrix.as_ref().map_or((1.0, 1), |matrix| {
            (
                (squared_norm(matrix.values()) / columns as f32)
                    .sqrt()
                    .max(1e-20),
                matrix.len(),
            )
        });
        Self {
            gap: of_lists(&gap),
            point: (radius / columns as f32).sqrt(),
            entry: gain * ((radius / length).min(1.0) / rows as f32).sqrt(),
            clearance: clearance / gain,
        }
    }
}

fn typical(values: impl Iterator<Item = f32>) -> f32 {
    let usable = values.filter(|value| value.is_normal()).map(f64::from);
    median(usable.collect()).unwrap_or(1.0) as f32
}
