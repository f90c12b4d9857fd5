//! Takes a model back to the caller's space, and evaluates it there in double precision.

use super::input::Input;
use super::points::PrototypeMatrix;
use crate::fitting::{Codebook, Grids};
use crate::neighbors::{all_rows, open_both};
use crate::prototypes::budget::{Levels, Quantization, simplify};
use crate::prototypes::calibration::class_distances::ClassDistances;
use crate::prototypes::evaluation::{Errors, Members, SafeRule};
use crate::prototypes::metric::scaling::{Entries, entries};
use crate::prototypes::metric::{LinearMap, Scaling};
use crate::space::{Distance, Labelled};
use crate::storage::{Matrix, Rows};
use crate::{Result, Stop};

/// Rows that are not safely right join the prototypes for at most this many rounds.
const REPAIR_ROUNDS: usize = 8;

/// Prototypes in the caller's space, or in the image of `map`.
pub struct Output {
    pub points: PrototypeMatrix,
    pub labels: Vec<u32>,
    pub map: Option<LinearMap>,
    pub quantization: Option<Quantization>,
    /// Between the points and the rows, or the rows' images.
    distance: Distance,
}

impl Output {
    pub fn new(
        input: &Input<'_>,
        points: PrototypeMatrix,
        labels: Vec<u32>,
        map: Option<LinearMap>,
    ) -> Self {
        let distance = if map.is_some() {
            Distance::Euclidean
        } else {
            input.distance
        };
        Self {
            points,
            labels,
            map,
            quantization: None,
            distance,
        }
    }

    pub fn of_codebook(input: &Input<'_>, scaling: &Scaling, codebook: &Codebook) -> Self {
        let rank = codebook.columns;
        let Some(matrix) = &codebook.matrix else {
            let mut output = Self::empty(input);
            for (point, &label) in codebook.points.rows().zip(&codebook.labels) {
                let (columns, values) = scaling.restore(point);
                output.push((Some(&columns), values.into()), label);
            }
            return output;
        };
        let values = codebook
            .points
            .rows()
            .flat_map(|point| &point.values[..rank]);
        Self {
            points: PrototypeMatrix::dense(values.map(|&value| value.into()).collect(), rank),
            labels: codebook.labels.clone(),
            map: Some(LinearMap::new(scaling, matrix, rank)),
            quantization: None,
            distance: Distance::Euclidean,
        }
    }

    /// The same for a codebook that is rounded to `grids`, whose columns may share their levels.
    pub fn of_rounded(
        input: &Input<'_>,
        scaling: &Scaling,
        (codebook, grids): (&Codebook, &Grids),
        shares_levels: bool,
    ) -> Self {
        let width = codebook.columns;
        let levels = if shares_levels { 1 } else { width };
        let mut map = codebook
            .matrix
            .as_ref()
            .map(|matrix| LinearMap::new(scaling, matrix, width));
        let shift = map.as_mut().map(simplify);
        let quantization = Quantization {
            points: Levels::of(&grids.points, levels, |at, [offset, step]| match &shift {
                Some(shift) => [offset + shift[at], step],
                None => [
                    offset / scaling.factors[at] + scaling.centre[at],
                    step / scaling.factors[at],
                ],
            }),
            map: grids
                .map
                .as_ref()
                .map(|grid| Levels::of(grid, width, |_, level| level)),
        };
        let values = quantization
            .points
            .values(&grids.points, &codebook.points, width);
        let mut points = PrototypeMatrix::like(input.rows);
        match map {
            Some(_) => points = PrototypeMatrix::dense(values, width),
            None => values
                .chunks(width)
                .for_each(|point| points.push((Some(&scaling.columns), point.into()))),
        }
        Self {
            quantization: Some(quantization),
            ..Self::new(input, points, codebook.labels.clone(), map)
        }
    }

    /// Some of the rows themselves. Under cosine they get length one, unless they are to be exact.
    pub fn of_rows(input: &Input<'_>, kept: &[usize], is_exact: bool) -> Self {
        let mut output = Self::empty(input);
        for &row in kept {
            let point = entries(input.rows, row as u32);
            match is_exact {
                true => output.points.push(point),
                false => place(&mut output.points, output.distance, point),
            }
            output.labels.push(input.data.labels[row]);
        }
        output
    }

    fn empty(input: &Input<'_>) -> Self {
        Self {
            points: PrototypeMatrix::like(input.rows),
            labels: Vec::new(),
            map: None,
            quantization: None,
            distance: input.distance,
        }
    }

    /// It finishes even past the time limit.
    pub fn errors(&self, input: &Input<'_>, stop: &Stop) -> Result<Errors> {
        self.errors_on(&self.images(input.rows, stop)?, input, stop)
    }

    pub fn class_distances(
        &self,
        input: &Input<'_>,
        rows: &[u32],
        stop: &Stop,
    ) -> Result<ClassDistances> {
        let chosen = PrototypeMatrix::of_rows(input.rows, rows.iter().copied());
        let chosen = chosen.rows()?;
        let [space, queries] = open_both(
            self.distance,
            self.points.rows()?,
            self.images(&chosen, stop)?,
        )?;
        let (members, labels) = (
            all_rows(self.labels.len()),
            (&self.labels[..], input.data.classes),
        );
        ClassDistances::new(
            &space,
            &members,
            labels,
            (&*queries, &all_rows(rows.len())),
            stop,
        )
    }

    /// Makes prototypes of the rows that are wrong and not `ignored`, which is in ascending order.
    /// Gives the last errors if that puts them all right within `most` prototypes.
    pub fn repair(
        &mut self,
        input: &Input<'_>,
        ignored: &[usize],
        most: usize,
        stop: &Stop,
    ) -> Result<Option<Errors>> {
        let (images, labels) = (self.images(input.rows, stop)?, &input.data.labels);
        for _ in 0..REPAIR_ROUNDS {
            let errors = self.errors_on(&images, input, stop)?;
            let failed = errors
                .wrong
                .iter()
                .filter(|row| ignored.binary_search(row).is_err());
            match failed.clone().count() {
                0 => return Ok(Some(errors)),
                count if self.labels.len() + count > most => break,
                _ => failed.for_each(|&row| self.push(entries(&images, row as u32), labels[row])),
            }
        }
        Ok(None)
    }

    fn images<'r>(&self, rows: &'r Rows<'r>, stop: &Stop) -> Result<Rows<'r>> {
        match &self.map {
            Some(map) => Ok(Rows::Dense(Matrix::trusted(
                map.apply(rows, stop)?,
                map.rank(),
            ))),
            None => Ok(rows.view()),
        }
    }

    fn errors_on(&self, images: &Rows<'_>, input: &Input<'_>, stop: &Stop) -> Result<Errors> {
        let [space, rows] = open_both(self.distance, self.points.rows()?, images.view())?;
        let data = Labelled::new(rows, &input.data.labels[..])?;
        let rule = SafeRule::of(&data)?.covering(&space);
        let members = Members {
            space: &space,
            labels: &self.labels,
            rows: &all_rows(self.labels.len()),
        };
        Errors::of(members, (&data, &input.weights), rule, stop)
    }

    fn push(&mut self, point: Entries<'_>, label: u32) {
        place(&mut self.points, self.distance, point);
        self.labels.push(label);
    }
}

fn place(points: &mut PrototypeMatrix, distance: Distance, point: Entries<'_>) {
    match distance {
        Distance::Cosine => points.push_direction(point),
        _ => points.push(point),
    }
}
