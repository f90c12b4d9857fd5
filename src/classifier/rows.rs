//! Copies of rows that keep their number type, so that bytes stay bytes.

use std::mem::discriminant;
use std::ops::Range;

use crate::neighbors::all_rows;
use crate::prototypes::Levels;
use crate::storage::{Csr, Matrix, RowBuffer, Rows, Values};
use crate::{Result, memory};

/// Some rows of one source.
struct Piece<'a> {
    source: &'a Rows<'a>,
    rows: &'a [u32],
}

/// The rows at some positions.
pub fn select(source: &Rows<'_>, rows: &[u32]) -> Result<Rows<'static>> {
    join(&[Piece { source, rows }])
}

/// One under the other, in the form of the first that has a row. All have the same columns.
pub fn stack(sources: &[&Rows<'_>]) -> Result<Rows<'static>> {
    let all: Vec<_> = sources.iter().map(|own| all_rows(own.shape().0)).collect();
    let pieces = (sources.iter().zip(&all)).map(|(source, rows)| Piece { source, rows });
    let pieces: Vec<_> = pieces.filter(|piece| !piece.rows.is_empty()).collect();
    match pieces.is_empty() {
        true => select(sources[0], &[]),
        false => join(&pieces),
    }
}

/// Of a table of distances, those between the rows at some positions.
pub fn select_square(table: &Rows<'_>, rows: &[u32]) -> Result<Rows<'static>> {
    let width = table.shape().1;
    let cell = |from: u32, to: u32| from as usize * width + to as usize;
    let cells = (rows.iter()).flat_map(|&from| rows.iter().map(move |&to| cell(from, to)));
    memory::ensure(8 * rows.len() * rows.len())?;
    let values = copy(table.values(), cells.map(|at| (table.values(), at..at + 1)));
    Matrix::new("X", values, rows.len()).map(Rows::Dense)
}

/// The 256 levels that span each column, and the rows on them. None for sparse or incomplete rows.
pub fn round_to_bytes(rows: &Rows<'_>) -> Option<(Levels, Rows<'static>)> {
    let Rows::Dense(matrix) = rows else {
        return None;
    };
    matrix.check_complete().ok()?;
    let (dims, mut values) = (
        matrix.dims(),
        rows.values().scaled(0..rows.values().len(), 1.0),
    );
    let (mut offsets, mut steps) = (Vec::new(), Vec::new());
    for column in 0..dims {
        let own = values.iter().skip(column).step_by(dims);
        let (low, high) = own.fold((f64::MAX, f64::MIN), |(a, b), &v| (a.min(v), b.max(v)));
        let single = |value: f64| f64::from((value as f32).clamp(f32::MIN, f32::MAX));
        let (offset, step) = (
            single(low),
            single((high - low) / 255.0).max(f32::MIN_POSITIVE.into()),
        );
        for value in values.iter_mut().skip(column).step_by(dims) {
            *value = offset + step * ((*value - offset) / step).round().clamp(0.0, 255.0);
        }
        offsets.push(offset as f32);
        steps.push(step as f32);
    }
    let values = match rows.values().is_single() {
        true => Values::F32(values.iter().map(|&value| value as f32).collect()),
        false => Values::F64(values.into()),
    };
    let rounded = Rows::Dense(Matrix::new("X", values, dims).ok()?);
    Some((
        Levels {
            bits: 8,
            offsets,
            steps,
        },
        rounded,
    ))
}

/// Where the values of a row are.
pub fn span(rows: &Rows<'_>, row: u32) -> Range<usize> {
    match rows {
        Rows::Dense(matrix) => matrix.span(row),
        Rows::Sparse(csr) => csr.span(row),
    }
}

/// Where each sparse row starts and the last ends, and the column of each value.
pub fn structure(rows: &Rows<'_>) -> Option<(Vec<usize>, Vec<u32>)> {
    let all = &all_rows(rows.shape().0);
    joint_structure(&[Piece {
        source: rows,
        rows: all,
    }])
}

fn joint_structure(pieces: &[Piece<'_>]) -> Option<(Vec<usize>, Vec<u32>)> {
    let (mut starts, mut columns) = (vec![0], Vec::new());
    for piece in pieces {
        let Rows::Sparse(csr) = piece.source else {
            return None;
        };
        for &row in piece.rows {
            columns.extend(csr.columns(row));
            starts.push(columns.len());
        }
    }
    Some((starts, columns))
}

fn join(pieces: &[Piece<'_>]) -> Result<Rows<'static>> {
    let first = pieces[0].source;
    if (pieces.iter()).any(|piece| discriminant(piece.source) != discriminant(first)) {
        let mut buffer = RowBuffer::like(first);
        (pieces.iter()).try_for_each(|piece| buffer.extend(piece.source, piece.rows))?;
        return buffer.finish();
    }
    let spans = pieces.iter().flat_map(|piece| {
        (piece.rows.iter()).map(|&row| (piece.source.values(), span(piece.source, row)))
    });
    memory::ensure(24 * spans.clone().map(|(_, span)| span.len()).sum::<usize>())?;
    let is_alike =
        |piece: &Piece<'_>| discriminant(piece.source.values()) == discriminant(first.values());
    let values = match pieces.iter().all(is_alike) {
        true => copy(first.values(), spans),
        false => copy(&Values::F64(Vec::new().into()), spans),
    };
    let dims = first.shape().1;
    match joint_structure(pieces) {
        None => Matrix::with_missing("X", values, dims).map(Rows::Dense),
        Some((starts, columns)) => {
            Rows::Sparse(Csr::new("X", &starts, &columns, values, dims)?).to_owned()
        }
    }
}

/// The values in `spans`, in the type of `like`, which is their own or holds them exactly.
fn copy<'a>(
    like: &Values<'_>,
    spans: impl Iterator<Item = (&'a Values<'a>, Range<usize>)>,
) -> Values<'static> {
    macro_rules! copy_as {
        ($($variant:ident $type:ty),+) => {
            match like {$(
                Values::$variant(_) => {
                    let mut all = Vec::new();
                    for (values, span) in spans {
                        match values {
                            Values::$variant(own) => all.extend_from_slice(&own[span]),
                            _ => all.extend(values.doubles(span).iter().map(|&v| v as $type)),
                        }
                    }
                    Values::$variant(all.into())
                }
            )+}
        };
    }
    copy_as!(F64 f64, F32 f32, I32 i32, I16 i16, U16 u16, I8 i8, U8 u8)
}
