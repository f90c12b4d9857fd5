//! The margin of a row, and the losses that make a smooth objective of it.
//!
//! With `friend` and `enemy` the squared distances to the nearest prototype of the row's own label
//! and of another, the margin is `(friend - enemy) / (friend + enemy)`. It lies in [-1, 1], and is
//! negative where the row is right (Sato and Yamada's generalised learning vector quantisation).
//! The losses need only arithmetic and square roots, which round alike on every processor.

/// The margin of a row. A tie at distance zero is 0, and an infinite distance is a missing side.
#[inline]
pub fn margin(friend: f32, enemy: f32) -> f32 {
    let sum = friend + enemy;
    if friend == f32::INFINITY {
        1.0
    } else if sum == f32::INFINITY {
        -1.0
    } else if sum > 0.0 {
        (friend - enemy) / sum
    } else {
        0.0
    }
}

/// A smooth step from 0 to 1, and so a count of errors that gives up on hopeless rows.
#[inline]
pub fn step(x: f32) -> f32 {
    0.5 + 0.5 * x / (1.0 + x * x).sqrt()
}

/// The derivative of [`step`], as a share of its greatest.
#[inline]
pub fn step_slope(x: f32) -> f32 {
    let square = 1.0 + x * x;
    1.0 / (square * square.sqrt())
}

/// The integral of [`step`], which never gives up on a row.
#[inline]
pub fn hinge(x: f32) -> f32 {
    0.5 * (x + (1.0 + x * x).sqrt())
}
