//! Rows in a file: points, centres, remembered rows and the matrix of a learned metric alike.
//!
//! Rows that lie on [`Levels`] are stored as their codes, and others in the narrowest type that
//! holds them. Either way they come back to the bit, in the type that they had.

use serde_json::Value;

use super::fields::{FileFields, as_count, narrowest, require, unsound};
use crate::classifier::rows::{select, structure};
use crate::prototypes::Levels;
use crate::storage::{Csr, Matrix, Rows, Values, with_values};
use crate::{Error, Result};

/// Columns are numbered in 32 bits.
const MAX_COLUMNS: u64 = 1 << 32;

/// The size of a row is estimated from about this many.
const SAMPLED_ROWS: usize = 100;

/// Rows, and the levels that they are rounded to.
pub struct StoredRows {
    pub rows: Rows<'static>,
    pub levels: Option<Levels>,
}

/// Declares the name of each type of [`Values`].
macro_rules! value_types {
    ($($variant:ident $type:ident),+) => {
        fn type_name(values: &Values<'_>) -> &'static str {
            match values {
                $(Values::$variant(_) => stringify!($type),)+
            }
        }

        /// What a value takes in memory.
        pub fn type_bytes(values: &Values<'_>) -> usize {
            match values {
                $(Values::$variant(_) => size_of::<$type>(),)+
            }
        }

        /// The array `name`, as values of the type that is named `kind`.
        fn read_values(fields: &FileFields, name: &str, kind: &str) -> Result<Values<'static>> {
            Ok(match kind {
                $(stringify!($type) => {
                    let exact = |v: f64| Some(v as $type).filter(|&own| {
                        f64::from(own) == v || f64::from(own).is_nan()
                    });
                    Values::$variant(fields.array(name, exact)?.into())
                })+
                _ => return Err(unsound(name)),
            })
        }
    };
}
value_types!(F64 f64, F32 f32, I32 i32, I16 i16, U16 u16, I8 i8, U8 u8);

/// What a value takes in a file, without levels.
pub fn bytes_per_value(values: &Values<'_>) -> usize {
    with_values!(values, own => narrowest(own)).bitsize() / 8
}

/// About what one of these rows takes in a file, without levels.
pub fn bytes_per_row(rows: &Rows<'_>) -> Result<usize> {
    let count = rows.shape().0;
    let sampled = Vec::from_iter((0..count as u32).step_by((count / SAMPLED_ROWS).max(1)));
    let some = select(rows, &sampled)?;
    let per_index = size_of::<u32>() * usize::from(matches!(rows, Rows::Sparse(_)));
    let bytes = some.values().len() * (bytes_per_value(some.values()) + per_index);
    Ok(bytes / sampled.len().max(1))
}

impl FileFields {
    pub fn set_rows(&mut self, name: &str, rows: &Rows<'_>, levels: Option<&Levels>) {
        let field = |part: &str| format!("{name}.{part}");
        let ((count, dims), values) = (rows.shape(), rows.values());
        self.set(&field("columns"), dims);
        self.set(&field("type"), type_name(values));
        let (mut shape, mut indices) = (vec![count, dims], Vec::new());
        if let Some((starts, columns)) = structure(rows) {
            self.set_integers(&field("starts"), &starts);
            self.set_list(&field("indices"), &columns);
            (shape, indices) = (vec![values.len()], columns);
        }
        if let Some(levels) = levels {
            self.set(&field("bits"), levels.bits);
            self.set_list(&field("offsets"), &levels.offsets);
            self.set_list(&field("steps"), &levels.steps);
        }
        match levels.and_then(|levels| encode(values, levels, column_finder(&indices, dims))) {
            Some(codes) => self.set_array(&field("codes"), &shape, &codes),
            None => with_values!(values, own => self.set_array(&field("values"), &shape, own)),
        }
    }

    /// They may have missing values.
    pub fn rows(&self, name: &str) -> Result<StoredRows> {
        let field = |part: &str| format!("{name}.{part}");
        let is_width = |dims: &usize| (1..=MAX_COLUMNS).contains(&(*dims as u64));
        let dims = self.get(&field("columns"), |value| as_count(value).filter(is_width))?;
        let kind = self.get(&field("type"), Value::as_str)?;
        let starts: Vec<usize> = self.integers(&field("starts"), 0..i64::MAX)?;
        let indices: Vec<u32> = self.integers(&field("indices"), 0..dims as i64)?;
        let levels = self.levels(name, dims)?;

        let values = match &levels {
            Some(levels) if self.tensors.contains_key(&field("codes")) => {
                let codes: Vec<u16> = self.integers(&field("codes"), 0..1 << levels.bits)?;
                let column = column_finder(&indices, dims);
                let values =
                    (codes.iter().enumerate()).map(|(at, &c)| level(levels, column(at), c));
                match kind {
                    "f32" => Values::F32(values.map(|value| value as f32).collect()),
                    _ => Values::F64(values.collect()),
                }
            }
            _ => read_values(self, &field("values"), kind)?,
        };
        let rows = match starts.is_empty() {
            true => Matrix::with_missing(name, values, dims).map(Rows::Dense),
            false => Csr::new(name, &starts, &indices, values, dims)
                .and_then(|csr| Rows::Sparse(csr).to_owned()),
        };
        let rows = rows.map_err(|error| blame(error, name))?;
        Ok(StoredRows { rows, levels })
    }

    fn levels(&self, name: &str, dims: usize) -> Result<Option<Levels>> {
        let field = |part: &str| format!("{name}.{part}");
        let bits = |value: &Value| value.as_u64().filter(|bits| matches!(bits, 1..=8 | 16));
        let Some(bits) = self.optional(&field("bits"), bits)? else {
            return Ok(None);
        };
        let (offsets, steps) = (
            self.singles(&field("offsets"))?,
            self.singles(&field("steps"))?,
        );
        let is_sound = [1, dims].contains(&steps.len()) && offsets.len() == steps.len();
        require(is_sound, &field("steps"))?;
        Ok(Some(Levels {
            bits: bits as u8,
            offsets,
            steps,
        }))
    }
}

/// An error about input becomes one about the field `name`, since a file's reader gave no X.
pub fn blame(error: Error, name: &str) -> Error {
    match error {
        Error::Invalid(_) => unsound(name),
        other => other,
    }
}

/// The column of each value, given the `indices` of sparse rows or else none.
fn column_finder(indices: &[u32], dims: usize) -> impl Fn(usize) -> usize {
    move |at| indices.get(at).map_or(at % dims, |&column| column as usize)
}

fn offset_and_step(levels: &Levels, column: usize) -> (f64, f64) {
    let at = column.min(levels.steps.len() - 1);
    (levels.offsets[at].into(), levels.steps[at].into())
}

fn level(levels: &Levels, column: usize, code: u16) -> f64 {
    let (offset, step) = offset_and_step(levels, column);
    offset + step * f64::from(code)
}

/// The code of each value, if they are floats that all come back to the bit.
fn encode(
    values: &Values<'_>,
    levels: &Levels,
    column: impl Fn(usize) -> usize,
) -> Option<Vec<u16>> {
    let round: fn(f64) -> f64 = match values {
        Values::F64(_) => |value| value,
        Values::F32(_) => |value| f64::from(value as f32),
        _ => return None,
    };
    let top = f64::from((1_u32 << levels.bits) - 1);
    let code = |(at, &value): (usize, &f64)| {
        let (offset, step) = offset_and_step(levels, column(at));
        let code = ((value - offset) / step).round().clamp(0.0, top) as u16;
        (round(level(levels, column(at), code)).to_bits() == value.to_bits()).then_some(code)
    };
    let doubles = values.doubles(0..values.len());
    doubles.iter().enumerate().map(code).collect()
}
