//! A fitted model as one C99 header: constant tables, and a scan of them in single precision.
//!
//! A prediction takes the row through the learned metric if there is one, refuses it if it is too
//! far from the summary's nearest centre, and lets the nearest points vote. Each part chooses its
//! tables first, so their size is known without any text.

mod header;
mod map;
mod metric;
mod points;
mod search;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod vote;

use self::map::MapTables;
use self::metric::CMetric;
use self::points::PointTables;
use self::table::Table;
use self::vote::ClassTable;
use super::model::Model;
use super::refusals::Refusals;
use super::vote::Vote;
use crate::storage::Rows;
use crate::{InputError, Result};

/// The most bytes of tables. Their text is several times as large, and a compiler needs far more.
const MAX_BYTES: usize = 1 << 24;

/// The most values in a row, which is always dense in C.
const MAX_COLUMNS: usize = 1 << 20;

/// The magnitudes that a `float` holds, with some room.
const FLOATS: std::ops::RangeInclusive<f64> = 1e-34..=1e37;

/// What to export.
pub struct Export<'a> {
    pub model: &'a Model,
    pub refusals: Option<&'a Refusals>,
}

/// The caller's texts, which may hold any bytes.
#[derive(Default)]
pub struct Spellings {
    /// One for each class.
    pub labels: Vec<Vec<u8>>,
    /// The label of the answer -1.
    pub outlier: Vec<u8>,
    /// One for each column, or none.
    pub columns: Vec<Vec<u8>>,
}

impl Spellings {
    /// Each class has its number as its label.
    pub fn numbered(classes: usize) -> Self {
        Self {
            labels: (0..classes).map(|class| class.to_string().into()).collect(),
            ..Self::default()
        }
    }
}

/// The tables of a header.
struct Program {
    name: String,
    features: usize,
    map: Option<MapTables>,
    /// The centres, and the distance from each beyond which a row is refused.
    summary: Option<(PointTables, Table)>,
    points: PointTables,
    classes: ClassTable,
    vote: Vote,
}

impl Export<'_> {
    /// The header, in which all names start with `name`.
    pub fn header(&self, name: &str, names: &Spellings) -> Result<String> {
        if !text::is_identifier(name) {
            let name = name.escape_debug().to_string();
            return Err(InputError::NotAnIdentifier { name }.into());
        }
        let (rows, metric) = self.points()?;
        self.check_magnitude(rows, metric)?;
        let (limit, columns) = (MAX_COLUMNS, self.model.columns());
        if columns > limit {
            return Err(InputError::TooManyColumnsForC { limit, columns }.into());
        }
        let program = self.program(name, rows, metric)?;
        let longest = names.labels.iter().map(Vec::len).max().unwrap_or(0);
        let bytes = program.bytes().iter().sum::<usize>() + names.labels.len() * (longest + 1);
        if bytes > MAX_BYTES {
            let limit = MAX_BYTES;
            return Err(InputError::TooManyBytesForC { bytes, limit }.into());
        }
        Ok(program.text(names))
    }

    /// The bytes of the tables of the model, and of those of the summary.
    pub fn bytes(&self) -> Result<[usize; 2]> {
        let (rows, metric) = self.points()?;
        Ok(self.program("model", rows, metric)?.bytes())
    }

    pub fn has_supported_distance(&self) -> bool {
        self.points().is_ok()
    }

    fn points(&self) -> Result<(&Rows<'static>, CMetric)> {
        let metric = self.model.index.distance().and_then(CMetric::of);
        Ok((
            &self.model.index.rows,
            metric.ok_or(InputError::DistanceNotInC)?,
        ))
    }

    /// Fails if the rows that the model was fitted on cannot have been floats.
    fn check_magnitude(&self, points: &Rows<'_>, metric: CMetric) -> Result<()> {
        let magnitude = match &self.model.map {
            Some(map) => {
                let sizes = map.scaling.factors.iter().map(|factor| factor.recip());
                let mut sizes = sizes.filter(|size| size.is_finite());
                let is_odd = |size: &f64| !FLOATS.contains(size);
                sizes.find(is_odd).unwrap_or(0.0)
            }
            None if metric == CMetric::Cosine => 0.0,
            None => radius(points),
        };
        if magnitude == 0.0 || FLOATS.contains(&magnitude) {
            return Ok(());
        }
        Err(InputError::MagnitudeNotInC { magnitude }.into())
    }

    fn program(&self, name: &str, rows: &Rows<'_>, metric: CMetric) -> Result<Program> {
        let model = self.model;
        let (levels, map_levels) = (model.point_levels(), model.map_levels());
        let summary = |refusals: &Refusals| -> Result<_> {
            let (centres, levels) = (&refusals.centres.rows, refusals.levels.as_ref());
            let points = PointTables::new(format!("{name}_centres"), centres, metric, levels)?;
            let limit = |&factor: &f32| points.measured(refusals.threshold / f64::from(factor));
            let limits = refusals.factors.iter().map(limit);
            let limits = Table::factors(format!("{name}_centres_limits"), limits);
            Ok((points, limits))
        };
        let map = |map| MapTables::new(format!("{name}_map"), map, map_levels, radius(rows));
        Ok(Program {
            name: name.into(),
            features: model.columns(),
            map: model.map.as_ref().map(map),
            summary: self.refusals.map(summary).transpose()?,
            points: PointTables::new(format!("{name}_points"), rows, metric, levels)?,
            classes: ClassTable::new(name, &model.labels),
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
        let mut own = self.map.as_ref().map_or(Vec::new(), MapTables::tables);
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
