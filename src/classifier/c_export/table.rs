//! A constant array in the header, in the narrowest type that holds its numbers.

use super::text::{fill, float, list, single};

/// The integer types, narrowest first: name, bytes, and range.
const INTEGERS: [(&str, usize, f64, f64); 5] = [
    ("uint8_t", 1, 0.0, 255.0),
    ("int8_t", 1, -128.0, 127.0),
    ("uint16_t", 2, 0.0, 65_535.0),
    ("int16_t", 2, -32_768.0, 32_767.0),
    ("uint32_t", 4, 0.0, 4_294_967_295.0),
];

const UNPACK: &str = "
static inline int $TABLE_at(unsigned long at) {
    const uint8_t *bytes = $TABLE + at * $BITS / 8;
    return (int)($WORD >> (at * $BITS % 8) & $MASKu);
}
";

pub struct Table {
    name: String,
    values: Vec<f64>,
    storage: Storage,
}

#[derive(Clone, Copy)]
enum Storage {
    Floats,
    Integers(&'static str, usize),
    /// `values` are bytes that hold codes of so many bits, the first code in the lowest.
    Packed(usize),
    /// All entries are the one float in `values`, which stands in the code.
    Constant,
}

impl Table {
    pub fn floats(name: String, values: impl IntoIterator<Item = f64>) -> Self {
        let values = values.into_iter().map(|value| single(value).into());
        Self {
            name,
            values: values.collect(),
            storage: Storage::Floats,
        }
    }

    /// Like [`floats`](Self::floats), but it takes no room if all are equal.
    pub fn factors(name: String, values: impl IntoIterator<Item = f64>) -> Self {
        let mut table = Self::floats(name, values);
        if table.values.iter().all(|&value| value == table.values[0]) {
            table.values.truncate(1);
            table.storage = Storage::Constant;
        }
        table
    }

    /// Of whole numbers that fit in 16 bits, or that are not negative and fit in 32.
    pub fn integers(name: String, values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let (kind, bytes) = integer_type(&values).expect("they are small whole numbers");
        Self {
            name,
            values,
            storage: Storage::Integers(kind, bytes),
        }
    }

    /// Of codes below `2^bits`.
    pub fn codes(name: String, codes: impl IntoIterator<Item = u16>, bits: u8) -> Self {
        if bits >= 8 {
            return Self::integers(name, codes.into_iter().map(f64::from));
        }
        let (bits, mut bytes) = (usize::from(bits), Vec::<u8>::new());
        for (at, code) in codes.into_iter().enumerate() {
            let [low, high] = (code << (at * bits % 8)).to_le_bytes();
            // Where a code can straddle two bytes, the reader always loads two.
            let first = at * bits / 8;
            bytes.resize(first + if 8 % bits == 0 { 1 } else { 2 }, 0);
            bytes[first] |= low;
            if high != 0 {
                bytes[first + 1] = high;
            }
        }
        Self {
            name,
            values: bytes.into_iter().map(f64::from).collect(),
            storage: Storage::Packed(bits),
        }
    }

    pub fn bytes(&self) -> usize {
        self.values.len()
            * match self.storage {
                Storage::Floats => 4,
                Storage::Integers(_, bytes) => bytes,
                Storage::Packed(_) => 1,
                Storage::Constant => 0,
            }
    }

    /// The C expression for an entry.
    pub fn at(&self, index: &str) -> String {
        match self.storage {
            Storage::Packed(_) => format!("{}_at({index})", self.name),
            Storage::Constant => float(self.values[0]),
            _ => format!("{}[{index}]", self.name),
        }
    }

    /// The same, as a `float`.
    pub fn float_at(&self, index: &str) -> String {
        match self.storage {
            Storage::Floats | Storage::Constant => self.at(index),
            _ => format!("(float){}", self.at(index)),
        }
    }

    pub fn definition(&self) -> String {
        let (kind, literal): (_, fn(f64) -> String) = match self.storage {
            Storage::Constant => return String::new(),
            Storage::Floats => ("float", float),
            Storage::Integers(kind, _) => (kind, |value| (value as i64).to_string()),
            Storage::Packed(_) => ("uint8_t", |value| value.to_string()),
        };
        let mut text = fill(
            "static const $TYPE $TABLE[$LENGTH] = {\n    $VALUES\n};",
            &[
                ("TYPE", &kind),
                ("TABLE", &self.name),
                ("LENGTH", &self.values.len()),
                ("VALUES", &list(self.values.iter().copied().map(literal))),
            ],
        );
        if let Storage::Packed(bits) = self.storage {
            let word = match 8 % bits {
                0 => "(unsigned)bytes[0]",
                _ => "(bytes[0] | (unsigned)bytes[1] << 8)",
            };
            text += &fill(
                UNPACK,
                &[
                    ("TABLE", &self.name),
                    ("BITS", &bits),
                    ("WORD", &word),
                    ("MASK", &((1 << bits) - 1)),
                ],
            );
        }
        text
    }
}

/// The name and the bytes of the narrowest type for `values`, if they are whole and one holds them.
pub fn integer_type(values: &[f64]) -> Option<(&'static str, usize)> {
    let is_held = |low, high| (values.iter()).all(|v| v.fract() == 0.0 && (low..=high).contains(v));
    let found = INTEGERS.iter().find(|kind| is_held(kind.2, kind.3));
    found.map(|kind| (kind.0, kind.1))
}

/// The code of `value` among the `2^bits` levels `offset + step * code`.
pub fn code(value: f64, (offset, step): (f64, f64), bits: u8) -> u16 {
    let code = if step == 0.0 {
        0.0
    } else {
        (value - offset) / step
    };
    code.round().clamp(0.0, f64::from((1_u32 << bits) - 1)) as u16
}
