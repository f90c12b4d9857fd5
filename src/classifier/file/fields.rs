//! Named values and arrays, and their bytes.
//!
//! The arrays are the tensors of a safetensors file, each in the narrowest type that holds it
//! exactly. The values are one JSON object in its metadata. One more tensor has a checksum.

use std::collections::BTreeMap;
use std::ops::{Range, RangeBounds};

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde_json::{Map, Value};

use crate::{Error, InputError, Result, memory};

/// The number of the format that is written, and the latest that is read.
const FORMAT: u64 = 1;

const METADATA_KEY: &str = "minsubset";

/// The CRC-32 of all other bytes of the file. Every format must keep it, so that a reader can tell
/// a later file from a damaged one.
const CHECKSUM: &str = "checksum";

#[derive(Default, Clone)]
pub struct FileFields {
    pub values: Map<String, Value>,
    pub tensors: BTreeMap<String, Tensor>,
}

#[derive(Clone)]
pub struct Tensor {
    pub shape: Vec<usize>,
    dtype: Dtype,
    bytes: Vec<u8>,
}

/// Declares the types of a tensor, narrowest first.
macro_rules! tensor_types {
    ($($dtype:ident $type:ty),+) => {
        /// The first type that holds each of `numbers` to the bit.
        pub fn narrowest<T: Copy + Into<f64>>(numbers: &[T]) -> Dtype {
            let holds = |convert: fn(f64) -> f64| {
                let is_same = |v: f64| v.is_nan() && convert(v).is_nan() || convert(v).to_bits() == v.to_bits();
                numbers.iter().all(|&number| is_same(number.into()))
            };
            $(if holds(|v| f64::from(v as $type)) {
                return Dtype::$dtype;
            })+
            unreachable!("a double holds itself")
        }

        impl Tensor {
            fn new<T: Copy + Into<f64>>(shape: Vec<usize>, numbers: &[T]) -> Self {
                let (dtype, doubles) = (narrowest(numbers), numbers.iter().map(|&v| v.into()));
                let bytes = match dtype {
                    $(Dtype::$dtype => doubles.flat_map(|v: f64| (v as $type).to_le_bytes()).collect(),)+
                    _ => unreachable!("`narrowest` gives no other"),
                };
                Self { shape, dtype, bytes }
            }

            /// None for a type that is never written.
            fn map<T>(&self, mut convert: impl FnMut(f64) -> T) -> Option<Vec<T>> {
                match self.dtype {
                    $(Dtype::$dtype => {
                        let numbers = self.bytes.as_chunks().0.iter();
                        Some(numbers.map(|&own| convert(<$type>::from_le_bytes(own).into())).collect())
                    })+
                    _ => None,
                }
            }
        }
    };
}
tensor_types!(U8 u8, I8 i8, U16 u16, I16 i16, I32 i32, F32 f32, F64 f64);

pub fn unsound(name: &str) -> Error {
    let name = name.escape_debug().to_string();
    InputError::UnsoundField { name }.into()
}

/// Fails with the `name` of a field, unless it `is_sound`.
pub fn require(is_sound: bool, name: &str) -> Result<()> {
    is_sound.then_some(()).ok_or_else(|| unsound(name))
}

/// JSON has no infinity and no NaN, so those are text.
pub fn real_value(number: f64) -> Value {
    match number.is_finite() {
        true => number.into(),
        false => number.to_string().into(),
    }
}

pub fn as_real(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.parse().ok())
}

pub fn as_count(value: &Value) -> Option<usize> {
    value.as_u64()?.try_into().ok()
}

impl FileFields {
    /// Null is left out.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        let value = value.into();
        if !value.is_null() {
            self.values.insert(name.into(), value);
        }
    }

    /// An empty array is left out.
    pub fn set_array<T: Copy + Into<f64>>(&mut self, name: &str, shape: &[usize], numbers: &[T]) {
        if !numbers.is_empty() {
            (self.tensors).insert(name.into(), Tensor::new(shape.to_vec(), numbers));
        }
    }

    pub fn set_list<T: Copy + Into<f64>>(&mut self, name: &str, numbers: &[T]) {
        self.set_array(name, &[numbers.len()], numbers);
    }

    /// Of counts and positions, which are far below 2^53.
    pub fn set_integers<T: Copy + TryInto<i64>>(&mut self, name: &str, numbers: &[T]) {
        let double = |&number: &T| number.try_into().unwrap_or(i64::MAX) as f64;
        self.set_list(name, &numbers.iter().map(double).collect::<Vec<_>>());
    }

    /// A value that may be absent. It fails if it is there, and `read` refuses it.
    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let value = self.values.get(name).filter(|value| !value.is_null());
        (value.map(|value| read(value).ok_or_else(|| unsound(name)))).transpose()
    }

    pub fn get<'a, T>(
        &'a self,
        name: &str,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<T> {
        self.optional(name, read)?.ok_or_else(|| unsound(name))
    }

    /// False if it is absent.
    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.optional(name, Value::as_bool)?.unwrap_or(false))
    }

    pub fn real(&self, name: &str, range: impl RangeBounds<f64>) -> Result<f64> {
        self.get(name, |value| as_real(value).filter(|v| range.contains(v)))
    }

    pub fn integer(&self, name: &str, range: impl RangeBounds<i64>) -> Result<i64> {
        self.get(name, |value| value.as_i64().filter(|v| range.contains(v)))
    }

    /// An array, which is empty if it is absent. It fails if `read` refuses a number.
    pub fn array<T: Default>(&self, name: &str, read: impl Fn(f64) -> Option<T>) -> Result<Vec<T>> {
        let Some(tensor) = self.tensors.get(name) else {
            return Ok(Vec::new());
        };
        memory::ensure(tensor.bytes.len().saturating_mul(size_of::<T>()))?;
        let mut is_sound = true;
        let numbers = tensor.map(|number| {
            let own = read(number);
            is_sound &= own.is_some();
            own.unwrap_or_default()
        });
        numbers.filter(|_| is_sound).ok_or_else(|| unsound(name))
    }

    pub fn reals(&self, name: &str, range: impl RangeBounds<f64>) -> Result<Vec<f64>> {
        self.array(name, |number| range.contains(&number).then_some(number))
    }

    /// Finite numbers in single precision.
    pub fn singles(&self, name: &str) -> Result<Vec<f32>> {
        self.array(name, |v| Some(v as f32).filter(|v| v.is_finite()))
    }

    pub fn integers<T>(&self, name: &str, range: Range<i64>) -> Result<Vec<T>>
    where
        T: Default + TryFrom<i64>,
    {
        self.array(name, |number| {
            let is_sound = number.fract() == 0.0 && range.contains(&(number as i64));
            T::try_from(number as i64).ok().filter(|_| is_sound)
        })
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut values = self.values.clone();
        values.entry("format").or_insert(FORMAT.into());
        let metadata = [(METADATA_KEY.into(), Value::Object(values).to_string())];
        let blank = Tensor {
            shape: vec![1],
            dtype: Dtype::U32,
            bytes: vec![0; 4],
        };
        let tensors = self.tensors.iter().map(|(name, own)| (&name[..], own));
        let views = tensors.chain([(CHECKSUM, &blank)]).map(|(name, own)| {
            TensorView::new(own.dtype, own.shape.clone(), &own.bytes).map(|view| (name, view))
        });
        memory::ensure(self.tensors.values().map(|own| own.bytes.len()).sum())?;
        let mut bytes = (views.collect::<std::result::Result<Vec<_>, _>>())
            .and_then(|views| safetensors::serialize(views, Some(metadata.into_iter().collect())))
            .map_err(|_| InputError::TooLargeToSave)?;
        seal(&mut bytes).ok_or(InputError::TooLargeToSave)?;
        Ok(bytes)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged = |_| match is_safetensors(bytes) {
            true => InputError::DamagedFile,
            false => InputError::NotAModelFile,
        };
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let file = SafeTensors::deserialize(bytes).map_err(damaged)?;
        let text = (header.metadata().as_ref()).and_then(|metadata| metadata.get(METADATA_KEY));
        let text = text.ok_or(InputError::NotAModelFile)?;
        let place = checksum_place(&file, bytes).ok_or(InputError::DamagedFile)?;
        if bytes[place.clone()] != checksum(bytes, place) {
            return Err(InputError::DamagedFile.into());
        }

        memory::ensure(bytes.len())?;
        let owned = |(name, view): (String, TensorView<'_>)| {
            let tensor = Tensor {
                shape: view.shape().to_vec(),
                dtype: view.dtype(),
                bytes: view.data().to_vec(),
            };
            (name, tensor)
        };
        let tensors = file.tensors().into_iter().filter(|own| own.0 != CHECKSUM);
        let fields = Self {
            values: serde_json::from_str(text).map_err(|_| unsound(METADATA_KEY))?,
            tensors: tensors.map(owned).collect(),
        };
        match fields.get("format", Value::as_u64)? {
            0 => Err(unsound("format")),
            found if found > FORMAT => {
                let newest = FORMAT;
                Err(InputError::LaterFormat { found, newest }.into())
            }
            _ => Ok(fields),
        }
    }
}

/// Writes the checksum into a file that has room for one.
pub fn seal(bytes: &mut [u8]) -> Option<()> {
    let place = checksum_place(&SafeTensors::deserialize(bytes).ok()?, bytes)?;
    let sum = checksum(bytes, place.clone());
    bytes[place].copy_from_slice(&sum);
    Some(())
}

/// Whether it starts as one does: with the length of a header, and then a JSON object.
fn is_safetensors(bytes: &[u8]) -> bool {
    bytes.get(size_of::<u64>()) == Some(&b'{')
}

fn checksum_place(file: &SafeTensors<'_>, bytes: &[u8]) -> Option<Range<usize>> {
    let data = file.tensor(CHECKSUM).ok()?.data();
    let start = data.as_ptr().addr() - bytes.as_ptr().addr();
    (data.len() == 4).then_some(start..start + 4)
}

fn checksum(bytes: &[u8], place: Range<usize>) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&bytes[..place.start]);
    hasher.update(&bytes[place.end..]);
    hasher.finalize().to_le_bytes()
}
