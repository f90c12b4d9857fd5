//! The boxes of a space whose rows are in tree order, for reasoning about many rows at once.

use super::layout::{Boxes, Node};
use crate::space::{Margin, Norm, Shape, Space};
use crate::{Points, Result};

const MAX_DIMS: usize = 3;

pub struct Leaves {
    boxes: Boxes,
    norm: Norm,
}

impl Leaves {
    /// None unless the space has few coordinates, and a distance that is a sum over them.
    pub fn new(space: &dyn Space) -> Result<Option<Self>> {
        match (space.shape(), space.coordinates()) {
            (
                Shape::Coordinates(norm @ (Norm::Euclidean | Norm::Manhattan), ..=MAX_DIMS),
                Some(points),
            ) => Boxes::new(points).map(|boxes| Some(Self { boxes, norm })),
            _ => Ok(None),
        }
    }

    /// The `members` that could be nearest to a point of the box. Each of the others is farther, by
    /// `margin` and everywhere in the box, than the member nearest its centre.
    pub fn contenders(
        &self,
        space: &dyn Space,
        node: Node,
        members: &[u32],
        margin: Margin,
    ) -> Vec<u32> {
        let points = space.coordinates().expect("the space that made the boxes");
        // Constants let the compiler unroll the common cases.
        match (self.norm, self.boxes.sides(node)) {
            (Norm::Euclidean, sides @ [_, _]) => {
                contenders(points, Norm::Euclidean, &sides[..2], members, margin)
            }
            (Norm::Euclidean, sides @ [_, _, _]) => {
                contenders(points, Norm::Euclidean, &sides[..3], members, margin)
            }
            (norm, sides) => contenders(points, norm, sides, members, margin),
        }
    }
}

#[inline(always)]
fn contenders(
    points: Points<'_>,
    norm: Norm,
    sides: &[[f64; 2]],
    members: &[u32],
    margin: Margin,
) -> Vec<u32> {
    let (mut centre, mut outermost) = ([0.0; MAX_DIMS], 0.0);
    for (centre, [low, high]) in centre.iter_mut().zip(sides) {
        *centre = low.midpoint(*high);
        outermost += high.max(-low).powi(2);
    }
    let at = |row: u32| &points.coords()[row as usize * sides.len()..][..sides.len()];
    let mut nearest = (u64::MAX, 0);
    for &row in members {
        nearest = nearest.min((
            norm.distance(&centre[..sides.len()], at(row)).to_bits(),
            row,
        ));
    }
    let best = at(nearest.1);
    // Twice the margin, which leaves room for the rounding here.
    let (relative, slack) = (2.0 * margin.relative, 2.0 * margin.slack(outermost));
    let mut contenders = Vec::new();
    for &row in members {
        let (mut lead, mut farthest) = (0.0, 0.0);
        for ((&[low, high], best), other) in sides.iter().zip(best).zip(at(row)) {
            // A column's share of the lead is monotone, so it is least at one end.
            let a = (norm.term(low - other), norm.term(low - best));
            let b = (norm.term(high - other), norm.term(high - best));
            lead += (a.0 - a.1).min(b.0 - b.1);
            farthest += (a.0 + a.1).max(b.0 + b.1);
        }
        if lead <= farthest * relative + slack {
            contenders.push(row);
        }
    }
    contenders
}
