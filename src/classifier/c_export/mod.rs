//! A fitted model as one C99 header: constant tables, and a scan of them in single precision.
//!
//! A prediction takes the row through the learned metric if there is one, refuses it if it is too
//! far from the summary's nearest centre, and lets the nearest points vote. Each part chooses its
//! tables first, so their size is known without any text.

mod header;
mod map;
mod points;
mod search;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod vote;

use self::map::Map;
use self::points::Points;
use self::table::Table;
use self::vote::Classes;
use super::index::Index;
use super::model::Model;
use super::vote::Vote;
pub use crate::prototypes::Levels;
use crate::space::Distance;
use crate::storage::Rows;
use crate::{Error, Result};

/// The most bytes of tables. Their text is several times as large, and a compiler needs far more.
const MAX_BYTES: usize = 1 << 24;

/// The most values in a row, which is always dense in C.
const MAX_COLUMNS: usize = 1 << 20;

/// The magnitudes that a `float` holds, with some room.
const FLOATS: std::ops::RangeInclusive<f64> = 1e-34..=1e37;

/// What to export.
pub struct Export<'a> {
    pub model: &'a Model,
    /// The levels that the points lie on, and those of the learned metric's matrix.
    pub levels: [Option<&'a Levels>; 2],
    pub summary: Option<Centres<'a>>,
}

/// The summary behind the answer "none of these".
pub struct Centres<'a> {
    pub rows: &'a Rows<'a>,
    pub levels: Option<Levels>,
    pub factors: &'a [f32],
    pub threshold: f64,
}

/// The caller's texts, which may hold any bytes.
#[derive(Default)]
pub struct Names {
    /// One for each class.
    pub labels: Vec<Vec<u8>>,
    /// The label of the answer -1.
    pub outlier: Vec<u8>,
    /// One for each column, or none.
    pub columns: Vec<Vec<u8>>,
}

impl Names {
    /// Each class has its number as its label.
    pub fn numbered(classes: usize) -> Self {
        Self {
            labels: (0..classes).map(|class| class.to_string().into()).collect(),
            ..Self::default()
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Metric {
    Euclidean,
    Manhattan,
    Cosine,
}

/// The tables of a header.
struct Program {
    name: String,
    features: usize,
    map: Option<Map>,
    /// The centres, and the distance from each beyond which a row is refused.
    summary: Option<(Points, Table)>,
    points: Points,
    classes: Classes,
    vote: Vote,
}

impl Export<'_> {
    /// The header, in which all names start with `name`.
    pub fn header(&self, name: &str, names: &Names) -> Result<String> {
        if !text::is_identifier(name) {
            return Err(Error::Invalid(format!(
                "name must be a C identifier, of ASCII letters, digits and underscores and with no \
                 digit first, not {name:?}"
            )));
        }
        let (rows, metric) = self.points()?;
        self.check_magnitude(rows, metric)?;
        let program = self.program(name, rows, metric)?;
        if program.features > MAX_COLUMNS {
            return Err(Error::Invalid(format!(
                "a row in C is dense, and may have {MAX_COLUMNS} columns, but the model has {}; \
                 hash them into fewer, or drop the empty ones",
                program.features
            )));
        }
        let longest = names.labels.iter().map(Vec::len).max().unwrap_or(0);
        let bytes = program.bytes().iter().sum::<usize>() + names.labels.len() * (longest + 1);
        if bytes > MAX_BYTES {
            return Err(Error::Invalid(format!(
                "the tables in C would take {bytes} bytes, and the most is {MAX_BYTES}; keep fewer \
                 points, or learn prototypes with max_bytes"
            )));
        }
        Ok(program.text(names))
    }

    /// The bytes of the tables of the model, and of those of the summary.
    pub fn bytes(&self) -> Result<[usize; 2]> {
        let (rows, metric) = self.points()?;
        Ok(self.program("model", rows, metric)?.bytes())
    }

    fn points(&self) -> Result<(&Rows<'static>, Metric)> {
        let Index::Rows(own) = &self.model.index else {
            return Err(unsupported());
        };
        let metric = match own.distance {
            Distance::Euclidean | Distance::Minkowski(2.0) => Metric::Euclidean,
            Distance::Manhattan | Distance::Minkowski(1.0) => Metric::Manhattan,
            Distance::Cosine => Metric::Cosine,
            _ => return Err(unsupported()),
        };
        Ok((&own.rows, metric))
    }

    /// Fails if the rows that the model was fitted on cannot have been floats.
    fn check_magnitude(&self, points: &Rows<'_>, metric: Metric) -> Result<()> {
        let magnitude = match &self.model.map {
            Some(map) => {
                let sizes = map.scaling.factors.iter().map(|factor| factor.recip());
                let mut sizes = sizes.filter(|size| size.is_finite());
                let is_odd = |size: &f64| !FLOATS.contains(size);
                sizes.find(is_odd).unwrap_or(0.0)
            }
            None if metric == Metric::Cosine => 0.0,
            None => radius(points),
        };
        if magnitude == 0.0 || FLOATS.contains(&magnitude) {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "the model's columns have a magnitude of about {magnitude:.0e}, which the floats of a \
             row in C cannot hold; rescale X"
        )))
    }

    fn program(&self, name: &str, rows: &Rows<'_>, metric: Metric) -> Result<Program> {
        let (model, [levels, map_levels]) = (self.model, self.levels);
        let summary = |centres: &Centres<'_>| -> Result<_> {
            let levels = centres.levels.as_ref();
            let points = Points::new(format!("{name}_centres"), centres.rows, metric, levels)?;
            let limit = |&factor: &f32| points.measured(centres.threshold / f64::from(factor));
            let limits = centres.factors.iter().map(limit);
            let limits = Table::factors(format!("{name}_centres_limits"), limits);
            Ok((points, limits))
        };
        let map = |map| Map::new(format!("{name}_map"), map, map_levels, radius(rows));
        Ok(Program {
            name: name.into(),
            features: (model.map.as_ref()).map_or(rows.shape().1, |map| map.scaling.dims),
            map: model.map.as_ref().map(map),
            summary: self.summary.as_ref().map(summary).transpose()?,
            points: Points::new(format!("{name}_points"), rows, metric, levels)?,
            classes: Classes::new(name, &model.labels),
            vote: model.vote,
        })
    }
}

impl Program {
    fn tables(&self) -> impl Iterator<Item = &Table> {
        self.parts().into_iter().flatten()
    }

    fn bytes(&self) -> [usize; 2] {
        (self.parts()).map(|tables| tables.into_iter().map(Table::bytes).sum())
    }

    /// The tables of the model, and those of the summary.
    fn parts(&self) -> [Vec<&Table>; 2] {
        let mut own = self.map.as_ref().map_or(Vec::new(), Map::tables);
        own.extend(self.points.tables());
        own.push(&self.classes.table);
        let summary = (self.summary.iter())
            .flat_map(|(centres, limits)| centres.tables().into_iter().chain([limits]));
        [own, summary.collect()]
    }
}

/// The typical magnitude of a row.
fn radius(rows: &Rows<'_>) -> f64 {
    let values = rows.values().doubles(0..rows.values().len());
    match rows {
        Rows::Dense(matrix) => points::radius(values.chunks(matrix.dims()), &[]),
        Rows::Sparse(csr) => {
            points::radius((0..csr.len() as u32).map(|row| &values[csr.span(row)]), &[])
        }
    }
}

fn unsupported() -> Error {
    Error::Invalid("C is written for the Euclidean, Manhattan and cosine metrics only".into())
}
