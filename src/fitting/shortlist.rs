//! A row's few nearest prototypes: friends, which have its label, and enemies, which have another.

use super::smooth::margin;

/// How many friends a row lists, and how many enemies.
pub const LISTED: usize = 4;

/// Prototypes and their squared distances, nearest first. Unused places are infinitely far.
#[derive(Debug, Clone, Copy)]
pub struct Side {
    pub points: [u32; LISTED],
    pub distances: [f32; LISTED],
}

impl Side {
    pub(super) const EMPTY: Self = Self {
        points: [0; LISTED],
        distances: [f32::INFINITY; LISTED],
    };

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (usize, f32)> + Clone {
        let listed = self.points.iter().zip(&self.distances);
        (listed.map(|(&point, &distance)| (point as usize, distance)))
            .take_while(|entry| entry.1 < f32::INFINITY)
    }

    /// Without branches, which would be mispredicted. `distance` is not negative, so its bits sort
    /// as it does.
    #[inline(always)]
    pub(super) fn offer(&mut self, point: usize, distance: f32) {
        let pack =
            |distance: f32, point: u32| u64::from(distance.to_bits()) << 32 | u64::from(point);
        let mut carried = pack(distance, point as u32);
        for at in 0..LISTED {
            let held = pack(self.distances[at], self.points[at]);
            let stays = held.min(carried);
            carried = held.max(carried);
            (self.distances[at], self.points[at]) =
                (f32::from_bits((stays >> 32) as u32), stays as u32);
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Shortlist {
    pub friends: Side,
    pub enemies: Side,
}

impl Shortlist {
    pub const EMPTY: Self = Self {
        friends: Side::EMPTY,
        enemies: Side::EMPTY,
    };

    #[inline(always)]
    pub fn margin(&self) -> f32 {
        margin(self.friends.distances[0], self.enemies.distances[0])
    }

    /// Of the squared distances to the nearest friend and enemy.
    #[inline(always)]
    pub fn mean_distance(&self) -> f32 {
        0.5 * (self.friends.distances[0] + self.enemies.distances[0])
    }

    #[inline(always)]
    pub fn is_correct(&self) -> bool {
        self.friends.distances[0] < self.enemies.distances[0]
    }

    #[inline(always)]
    pub fn friend(&self) -> usize {
        self.friends.points[0] as usize
    }

    #[inline(always)]
    pub fn enemy(&self) -> usize {
        self.enemies.points[0] as usize
    }
}
