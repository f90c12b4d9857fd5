//! A run of numbers of any type that a double holds exactly.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use crate::{Error, InputError, MAX_MAGNITUDE, Result};

/// Numbers of one type, borrowed or owned.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant is named for its type")]
pub enum Values<'a> {
    F64(Cow<'a, [f64]>),
    F32(Cow<'a, [f32]>),
    I32(Cow<'a, [i32]>),
    I16(Cow<'a, [i16]>),
    U16(Cow<'a, [u16]>),
    I8(Cow<'a, [i8]>),
    U8(Cow<'a, [u8]>),
}

/// Evaluates `$body` with `$slice` as a slice of the values' own type, so that the choice of type
/// stays outside the loop over them.
macro_rules! with_values {
    ($values:expr, $slice:ident => $body:expr) => {
        with_values!($values, $slice => $body, F64 F32 I32 I16 U16 I8 U8)
    };
    ($values:expr, $slice:ident => $body:expr, $($variant:ident)+) => {
        match $values {
            $(#[allow(clippy::useless_conversion)]
            $crate::storage::Values::$variant(values) => {
                let $slice = &values[..];
                $body
            })+
        }
    };
}
pub(crate) use with_values;

/// The values in one parallel task.
const CHUNK: usize = 1 << 16;

impl Values<'_> {
    pub(crate) fn len(&self) -> usize {
        with_values!(self, values => values.len())
    }

    pub(super) fn view(&self) -> Values<'_> {
        match self {
            Self::F64(values) => Values::F64(Cow::Borrowed(values)),
            Self::F32(values) => Values::F32(Cow::Borrowed(values)),
            Self::I32(values) => Values::I32(Cow::Borrowed(values)),
            Self::I16(values) => Values::I16(Cow::Borrowed(values)),
            Self::U16(values) => Values::U16(Cow::Borrowed(values)),
            Self::I8(values) => Values::I8(Cow::Borrowed(values)),
            Self::U8(values) => Values::U8(Cow::Borrowed(values)),
        }
    }

    pub(super) fn owned(&self) -> Values<'static> {
        match self {
            Self::F64(values) => Values::F64(values.to_vec().into()),
            Self::F32(values) => Values::F32(values.to_vec().into()),
            Self::I32(values) => Values::I32(values.to_vec().into()),
            Self::I16(values) => Values::I16(values.to_vec().into()),
            Self::U16(values) => Values::U16(values.to_vec().into()),
            Self::I8(values) => Values::I8(values.to_vec().into()),
            Self::U8(values) => Values::U8(values.to_vec().into()),
        }
    }

    /// Whether they are single-precision floats, in which scikit-learn then computes.
    pub(crate) fn is_single(&self) -> bool {
        matches!(self, Self::F32(_))
    }

    /// Some of the values as doubles; in place, if that is what they are.
    #[inline]
    pub fn doubles(&self, range: Range<usize>) -> Cow<'_, [f64]> {
        match self {
            Self::F64(values) => Cow::Borrowed(&values[range]),
            _ => Cow::Owned(self.scaled(range, 1.0)),
        }
    }

    /// Some of the values, each times `factor`.
    pub(crate) fn scaled(&self, range: Range<usize>, factor: f64) -> Vec<f64> {
        with_values!(self, values => values[range].iter().map(|&v| f64::from(v) * factor).collect())
    }

    /// The position of the first value that fails `test`.
    pub(crate) fn first_failing(&self, test: impl Fn(f64) -> bool + Sync) -> Option<usize> {
        let fails = |chunk: usize| {
            let start = chunk * CHUNK;
            with_values!(self, values => {
                let values = values[start..self.len().min(start + CHUNK)].iter().map(|&v| f64::from(v));
                // The fold has no early exit, so it vectorises.
                let is_clean = values.clone().fold(true, |ok, value| ok & test(value));
                (!is_clean).then(|| start + values.take_while(|&value| test(value)).count())
            })
        };
        match self.len().div_ceil(CHUNK) {
            0 | 1 => fails(0),
            chunks => (0..chunks).into_par_iter().find_map_first(fails),
        }
    }

    /// Whether all are whole numbers of at most this magnitude, which is below 2^51.
    pub(crate) fn are_whole(&self, largest: f64) -> bool {
        // Adding this rounds to a whole number, without a call into libm.
        const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
        let is_whole = |value: f64| (value.abs() <= largest) & (value + ROUNDER - ROUNDER == value);
        self.first_failing(is_whole).is_none()
    }

    /// Whether some value exceeds this magnitude.
    pub(crate) fn exceed(&self, largest: f64) -> bool {
        self.first_failing(|value| value.abs() <= largest).is_some()
    }
}

/// Refuses NaN, infinity and huge values. `locate` gives the row and column of a position.
pub fn check_values(
    name: &str,
    values: &Values<'_>,
    locate: impl FnOnce(usize) -> (usize, usize),
) -> Result<()> {
    let at = values.first_failing(|value| value.abs() <= MAX_MAGNITUDE);
    at.map_or(Ok(()), |at| Err(bad_value(name, values, at, locate(at))))
}

/// Like [`check_values`], but NaN is a missing value.
pub fn check_present_values(
    name: &str,
    values: &Values<'_>,
    locate: impl FnOnce(usize) -> (usize, usize),
) -> Result<()> {
    let at = values.first_failing(|value| value.is_nan() | (value.abs() <= MAX_MAGNITUDE));
    at.map_or(Ok(()), |at| Err(bad_value(name, values, at, locate(at))))
}

fn bad_value(name: &str, values: &Values<'_>, at: usize, (row, column): (usize, usize)) -> Error {
    let name = name.into();
    match values.doubles(at..at + 1)[0] {
        value if value.is_nan() => InputError::NotANumber { name, row, column },
        value if value.is_infinite() => InputError::Infinite { name, row, column },
        value => InputError::ValueTooLarge {
            name,
            value,
            row,
            column,
        },
    }
    .into()
}
