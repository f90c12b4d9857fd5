//! Finds the line, or the two parallel lines, that the rows lie on: exactly, in linear time, in
//! any dimension.

mod line;
mod pair;
mod rounding;
mod sort;
#[cfg(test)]
pub mod testing;

pub use pair::{LinePair, magnify};
pub use sort::sort_within;

use self::line::{Line, first_row};
use crate::{Budget, Error, InputError, Labelled, Points, Result};

/// A column that measures position along the one line that holds all rows.
pub fn common_axis(points: Points<'_>, budget: &Budget) -> Result<usize> {
    let line = Line::from(points, 0, 1..points.len());
    let Some(line) = line.filter(|_| points.dims() > 1) else {
        return Ok(0);
    };
    let Some(outlier) = first_row(points, budget, |row| !line.holds(row))? else {
        return Ok(line.axis);
    };
    let [a, b] = line.through;
    Err(if rounding::nearly_one_line(points, outlier) {
        InputError::RoundedOffLine { row: outlier, a, b }.into()
    } else {
        InputError::OffLine { row: outlier, a, b }.into()
    })
}

/// The two parallel lines that hold all rows, or `None` when one line does. Where several pairs
/// of lines fit, any serves.
pub fn two_lines(data: &Labelled<'_>, limit: usize, budget: &Budget) -> Result<Option<LinePair>> {
    let points = data.points()?;
    let Some(line) = Line::from(points, 0, 1..points.len()) else {
        return Ok(None);
    };
    let Some(c) = first_row(points, budget, |row| !line.holds(row))? else {
        return Ok(None);
    };
    // Two corners of any triangle share a line. The error names the first row that is off
    // the lines under the guess that fits the most leading rows.
    let [a, b] = line.through;
    let mut furthest = (0, [a, b, c]);
    for [a, b, c] in [[a, b, c], [a, c, b], [b, c, a]] {
        let line = Line::from(points, a, [b]).expect("the corners differ");
        match line.first_outlier(c, budget)? {
            None => return LinePair::new(data, line, limit, budget).map(Some),
            Some(outlier) => furthest = furthest.max((outlier, [a, b, c])),
        }
    }
    let (outlier, [a, b, c]) = furthest;
    Err(if rounding::nearly_two_lines(points, outlier) {
        InputError::RoundedOffTwoLines {
            row: outlier,
            a,
            b,
            c,
        }
        .into()
    } else {
        InputError::OffTwoLines {
            row: outlier,
            a,
            b,
            c,
        }
        .into()
    })
}

/// The two parallel lines that each hold one of two labels, or `None` when each label has one
/// place. `firsts` has the first row of each label.
pub fn line_per_label(
    data: &Labelled<'_>,
    firsts: [usize; 2],
    limit: usize,
    budget: &Budget,
) -> Result<Option<LinePair>> {
    let (points, labels) = (data.points()?, data.labels());
    let lines = firsts.map(|first| {
        let friends = (first..data.len()).filter(|&row| labels[row] == labels[first]);
        Line::from(points, first, friends)
    });
    let Some(line) = lines[0].or(lines[1]) else {
        if points.row(firsts[0]) == points.row(firsts[1]) {
            return Err(Error::Conflict(firsts[0], firsts[1]));
        }
        return Ok(None);
    };
    let [a, b] = line.through;
    let beside = firsts[usize::from(a == firsts[0])];
    let misplaced = |row| line.holds(row) != (labels[row] == labels[a]);
    let outlier = match first_row(points, budget, misplaced)? {
        None => line.first_outlier(beside, budget)?,
        found => found,
    };
    let Some(outlier) = outlier else {
        return LinePair::new(data, line, limit, budget).map(Some);
    };
    let is_conflict =
        |row| labels[row] != labels[outlier] && points.row(row) == points.row(outlier);
    if let Some(other) = first_row(points, budget, is_conflict)? {
        return Err(Error::Conflict(other.min(outlier), other.max(outlier)));
    }
    let row = outlier;
    let is_rounded = !line.holds(row) && rounding::nearly_line_per_label(points, labels, row);
    Err(match (labels[row] == labels[a], is_rounded) {
        (true, true) => InputError::RoundedOffOwnLine { row, a, b },
        (true, false) => InputError::OffOwnLine { row, a, b },
        (false, _) if line.holds(row) => InputError::OnOtherLine { row, a, b },
        (false, true) => InputError::RoundedOffParallel { row, beside, a, b },
        (false, false) => InputError::OffParallel { row, beside, a, b },
    }
    .into())
}

/// The first row of each label, when there are exactly two. The error points to `instead`.
pub fn two_labels(data: &Labelled<'_>, instead: &str) -> Result<[usize; 2]> {
    let labels = data.labels();
    let first_besides = |seen: &[u32]| labels.iter().position(|label| !seen.contains(label));
    let instead = instead.into();
    match first_besides(&labels[..1]) {
        Some(second) if data.classes() == 2 => Ok([0, second]),
        Some(second) => {
            let row = first_besides(&[labels[0], labels[second]]).expect("three labels");
            Err(InputError::ThirdLabel { row, instead }.into())
        }
        None => Err(InputError::OneLabel { instead }.into()),
    }
}
